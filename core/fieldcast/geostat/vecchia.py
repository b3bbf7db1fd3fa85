"""Vecchia's approximation: each site is conditioned on its nearest predecessors alone.

It gives simulation and likelihood at a cost linear in the number of sites, on any geometry.
"""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.spatial import KDTree

from fieldcast.geo.distance import arc_of_chord, chord_of_arc
from fieldcast.geostat.covariance import Correlation
from fieldcast.support.arrays import Array
from fieldcast.support.parallel import run_blocks

NONE = -1
_TABLE_SIZE = 4096
_JITTER = 1e-7
_LEVELS = 11


def coarse_to_fine(points: Array) -> Array:
    """An order that covers the domain evenly before filling it in, to keep long correlations."""
    shuffled = np.random.default_rng(0).permutation(len(points))
    scaled = (points - points.min(axis=0))[shuffled] / (np.ptp(points, axis=0).max() or 1)
    level = np.full(len(points), _LEVELS)
    for finer in reversed(range(_LEVELS)):
        boxes = (scaled * 2**finer).astype(np.int64) @ (1 << 20 * np.arange(3))
        level[np.unique(boxes, return_index=True)[1]] = finer
    return shuffled[np.argsort(level, kind="stable")]


def predecessors(points: Array, count: int, first: int = 0) -> Array:
    """For each point from `first` on, its nearest earlier points, padded with `NONE`."""
    found = np.full((len(points) - first, count), NONE)
    start = max(first, 1)
    while start < len(points):
        # At least half of the tree comes earlier, so a few times `count` candidates are enough.
        stop = min(2 * start, len(points), start + 50_000)
        ranks = np.arange(1, min(3 * count + 1, stop) + 1)
        near = KDTree(points[:stop]).query(points[start:stop], k=ranks)[1]
        later = near >= np.arange(start, stop)[:, None]
        order = np.argsort(later, axis=1, kind="stable")[:, :count]
        chosen = np.take_along_axis(np.where(later, NONE, near), order, axis=1)
        found[start - first : stop - first, : chosen.shape[1]] = chosen
        start = stop
    return found


@dataclass(frozen=True, eq=False)
class Conditionals:
    """Kriging weights and standard deviations of the last points, given their neighbours."""

    neighbours: Array
    weights: Array
    sd: Array

    @classmethod
    def of(
        cls, points: Array, neighbours: Array, correlation: Correlation, nugget_share: float = 0.0
    ) -> "Conditionals":
        extent = np.linalg.norm(np.ptp(points, axis=0))
        longest = max(min(float(extent), float(chord_of_arc(correlation.reach))), 1e-12)
        roots = np.linspace(0, np.sqrt(longest), _TABLE_SIZE)
        table = (1 - nugget_share) * correlation(arc_of_chord(roots**2))
        weights, sd = np.zeros(neighbours.shape), np.empty(len(neighbours))
        arguments = np.ascontiguousarray(points), neighbours, table, 1 / roots[1], weights, sd
        work = len(neighbours) * neighbours.shape[1] ** 3 / 3
        run_blocks(lambda a, b: _krige(*arguments, a, b), len(neighbours), work=work)
        return cls(neighbours, weights, sd)

    def simulate(self, earlier: Array, noise: Array) -> Array:
        """Continue fields `earlier` (field, point) to the last points, given their white noise."""
        values = np.ascontiguousarray(np.hstack([earlier, noise * self.sd]).T)
        _propagate(values, self.neighbours, self.weights)
        return values[earlier.shape[1] :].T

    def innovations(self, values: Array) -> Array:
        """The standardised surprise of each value, given its neighbours."""
        return (values - (self.weights * values[self.neighbours]).sum(axis=1)) / self.sd


@njit(cache=True, nogil=True, fastmath=True)
def _krige(
    points: Array,
    neighbours: Array,
    table: Array,
    per_root: float,
    weights: Array,
    sd: Array,
    start: int,
    stop: int,
) -> None:
    width = neighbours.shape[1]
    factor, local = np.empty((width + 1, width + 1)), np.empty((width + 1, 3))
    for row in range(start, stop):
        size = 0
        while size < width and neighbours[row, size] != NONE:
            size += 1
        # With the point itself last, one Cholesky factor holds both the weights and the variance.
        for i in range(size + 1):
            own = neighbours[row, i] if i < size else len(points) - len(neighbours) + row
            for axis in range(3):
                local[i, axis] = points[own, axis]
            left = 1 + _JITTER
            for j in range(i):
                square = 0.0
                for axis in range(3):
                    square += (local[i, axis] - local[j, axis]) ** 2
                position = min(np.sqrt(np.sqrt(square)) * per_root, len(table) - 1.000001)
                slot = int(position)
                entry = table[slot] + (position - slot) * (table[slot + 1] - table[slot])
                for k in range(j):
                    entry -= factor[i, k] * factor[j, k]
                factor[i, j] = entry / factor[j, j]
                left -= factor[i, j] ** 2
            factor[i, i] = np.sqrt(max(left, _JITTER))
        sd[row] = factor[size, size]
        for i in range(size - 1, -1, -1):
            entry = factor[size, i]
            for k in range(i + 1, size):
                entry -= factor[k, i] * weights[row, k]
            weights[row, i] = entry / factor[i, i]


@njit(cache=True, nogil=True, fastmath=True)
def _propagate(values: Array, neighbours: Array, weights: Array) -> None:
    first = len(values) - len(neighbours)
    for row in range(len(neighbours)):
        for k in range(neighbours.shape[1]):
            if neighbours[row, k] != NONE:
                target, source = values[first + row], values[neighbours[row, k]]
                for field in range(len(target)):
                    target[field] += weights[row, k] * source[field]
