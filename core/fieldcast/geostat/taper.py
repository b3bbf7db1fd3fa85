"""A sample covariance, tapered by distance and held without its zeros."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from fieldcast.geo.distance import EARTH_RADIUS, chord_of_arc
from fieldcast.support.arrays import Array, digest
from fieldcast.support.caching import Memo
from fieldcast.support.progress import checkpoint

#: Half a great circle, in km. Up to this range the taper is positive definite on the sphere.
LONGEST_RANGE = 20_000.0
_TILE = 192
_PROBES = 200
_REMEMBERED_SITES = 6000  # beyond this, the taper is too large to keep from date to date


def taper(t: ArrayLike) -> Array:
    """φ(t) = (1 − t) sin(2πt)/(2πt) + (1 − cos 2πt)/(2π²t) up to t = 1, and zero beyond.

    φ is a correlation function in three dimensions (Gneiting 2002). With compact support, that
    makes it one of the great-circle distance too (Gneiting 2013, Theorem 3).

    >>> taper([0, 0.5, 1]).round(6).tolist()
    [1.0, 0.202642, 0.0]
    """
    held = np.clip(t, 1e-12, 1.0)
    angle = np.pi * held
    sinc = np.sin(angle) / angle
    return sinc * ((1 - held) * np.cos(angle) + held * sinc) * (held < 1)


def pairs_within(points: Array, range_km: float) -> float:
    """About how many ordered pairs of the unit vectors are within the range of each other."""
    probes = points[:: max(1, len(points) // _PROBES)]
    counts = KDTree(points).query_ball_point(probes, chord_of_arc(range_km), return_length=True)
    return float(np.mean(counts)) * len(points)


@dataclass(frozen=True, eq=False)
class _Tile:
    rows: Array
    columns: Array
    values: Array


_tapers: Memo[list[_Tile]] = Memo()


@dataclass(frozen=True, eq=False)
class TaperedCovariance:
    """The matrix φ(distance / range) ∘ XᵀX, in single precision.

    Each tile is dense: some sites close together, by the sites within range of any of them. That
    stores about twice the non-zeros, and multiplies many times faster than a sparse matrix.
    """

    tiles: tuple[_Tile, ...]
    diagonal: Array

    @classmethod
    def of(cls, samples: Array, points: Array, range_km: float) -> "TaperedCovariance":
        """From `samples` X (sample, site), already scaled, at the unit vectors `points`."""
        by_site = np.ascontiguousarray(samples.T, dtype=np.float32)
        weights: Iterable[_Tile] = _taper_tiles(points, range_km)
        if len(points) <= _REMEMBERED_SITES:
            weights = _tapers.get(digest(points, range_km), partial(list, weights))
        tiles = [
            replace(tile, values=tile.values * (by_site[tile.rows] @ by_site[tile.columns].T))
            for tile in weights
        ]
        return cls(tuple(tiles), (samples**2).sum(axis=0))

    def __matmul__(self, vectors: Array) -> Array:
        """The product with vectors of shape (site, count)."""
        given = np.ascontiguousarray(vectors, dtype=np.float32)
        product = np.empty_like(given)
        for tile in self.tiles:
            product[tile.rows] = tile.values @ given[tile.columns]
        return product


def _taper_tiles(points: Array, range_km: float) -> Iterator[_Tile]:
    reach = float(chord_of_arc(range_km))
    for rows in _clusters(points, np.arange(len(points))):
        checkpoint()
        centre = points[rows].mean(axis=0)
        from_centre = np.linalg.norm(points - centre, axis=1)
        nearby = np.flatnonzero(from_centre < from_centre[rows].max() + reach)
        chords = cdist(points[rows], points[nearby]).astype(np.float32)
        within = chords.min(axis=0) < reach
        half_angles = np.arcsin(np.minimum(chords[:, within] / 2, 1))
        weights = taper(half_angles * np.float32(2 * EARTH_RADIUS / range_km))
        yield _Tile(rows, nearby[within], np.ascontiguousarray(weights))


def _clusters(points: Array, index: Array) -> Iterator[Array]:
    """Compact groups of sites, from halving along the longest side."""
    if len(index) <= _TILE:
        yield index
        return
    own = points[index]
    for half in np.array_split(index[own[:, np.ptp(own, axis=0).argmax()].argsort()], 2):
        yield from _clusters(points, half)
