"""Exact simulation on grids by circulant embedding (Wood and Chan 1994)."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import fft

from fieldcast.geo.distance import arc_of_chord, wrap_longitude
from fieldcast.geo.grid import Grid
from fieldcast.geostat.covariance import Correlation
from fieldcast.support.arrays import Array
from fieldcast.support.parallel import run_blocks

#: Negative eigenvalues are dropped only if that moves no correlation by more than this.
TOLERANCE = 1e-3
#: How far a projection may stretch distances; a correlation is then off by at most 0.011.
DISTORTION = 0.03
_PADDINGS = (2, 3, 4, 6, 8)
_LARGEST_PLANE = 4_200_000
_LARGEST_STACK = 20_000_000


def _wrapped_lags(size: int) -> Array:
    return np.minimum(np.arange(size), size - np.arange(size))


def _negligible_beyond(correlation: Correlation) -> float:
    km = np.linspace(0, correlation.reach, 161)
    return float(km[correlation(km) > TOLERANCE / 10].max() + km[1])


def _complex_noise(amplitude: Array, rng: np.random.Generator) -> Array:
    """Normal real and imaginary parts with this standard deviation, by Box and Muller's method.

    In single precision its functions are vectorised, which makes it the quickest.
    """
    radius, angle = rng.random((2, *amplitude.shape), np.float32)
    radius = np.sqrt(np.float32(-2) * np.log(1 - radius)) * amplitude
    angle *= np.float32(2 * np.pi)
    noise = np.empty(amplitude.shape, np.complex64)
    np.multiply(radius, np.cos(angle), out=noise.real)
    np.multiply(radius, np.sin(angle), out=noise.imag)
    return noise


def _is_admissible(eigenvalues: Array) -> bool:
    return bool(-np.minimum(eigenvalues, 0).sum() <= TOLERANCE / 2 * eigenvalues.sum())


@dataclass(frozen=True, eq=False)
class PlaneEmbedding:
    """For a grid with even steps in km, embedded in a torus."""

    amplitude: Array
    shape: tuple[int, int]

    @classmethod
    def build(
        cls, shape: tuple[int, int], steps: tuple[float, float], correlation: Correlation
    ) -> "PlaneEmbedding | None":
        """The smallest embedding that is positive, or `None` if the range is too long for any."""
        longer_side = max(shape[0] * steps[0], shape[1] * steps[1])
        for padding in _PADDINGS:
            # A long range needs room along the short side of a narrow grid as well.
            sides = padding * longer_side / np.array(steps)
            if padding == 2:
                # Beyond the reach, it does no harm that opposite edges of the torus meet.
                reach = _negligible_beyond(correlation) / np.array(steps)
                sides = shape + np.minimum(shape, np.ceil(reach))
            rows, columns = (fft.next_fast_len(int(side)) for side in sides)
            if padding > 2 and rows * columns > _LARGEST_PLANE:
                break
            lags = np.hypot(
                steps[0] * _wrapped_lags(rows)[:, None], steps[1] * _wrapped_lags(columns)
            )
            eigenvalues = fft.fft2(correlation(lags)).real
            if _is_admissible(eigenvalues):
                kept = np.maximum(eigenvalues, 0)
                return cls(np.sqrt(kept / kept.sum()).astype(np.float32), shape)
        return None

    def simulate(self, size: int, rng: np.random.Generator) -> Array:
        rows, columns = self.shape
        pairs = (size + 1) // 2
        fields, streams = np.empty((pairs, 2, rows, columns)), rng.spawn(pairs)

        def fill(start: int, stop: int) -> None:
            for pair in range(start, stop):
                spectrum = _complex_noise(self.amplitude, streams[pair])
                partial = fft.fft(spectrum, axis=1, overwrite_x=True)[:, :columns]
                field = fft.fft(partial, axis=0)[:rows]
                fields[pair] = field.real, field.imag  # independent of each other

        run_blocks(fill, pairs, work=20.0 * pairs * self.amplitude.size)
        return fields.reshape(-1, rows, columns)[:size]


@dataclass(frozen=True, eq=False)
class ParallelEmbedding:
    """For a longitude-latitude grid: circulant along parallels, a dense factor across them."""

    factors: Array
    ring: int
    columns: int

    @classmethod
    def build(cls, grid: Grid, correlation: Correlation) -> "ParallelEmbedding | None":
        rows, columns = grid.shape
        turns = np.abs(wrap_longitude(np.diff(grid.lon[0])))
        step, lat = turns.mean(), grid.lat[:, 0]
        if np.ptp(turns) > 1e-3 * step:
            return None
        whole = round(360 / step)
        for padding in _PADDINGS:
            ring = min(fft.next_fast_len(padding * columns), whole)
            closes = ring < whole or abs(whole * step - 360) < 0.01 * step
            if ring < columns or not closes or ring * rows**2 > _LARGEST_STACK:
                break
            lags = step * np.arange(ring // 2 + 1)[:, None, None]
            half = correlation(_between_parallels(lat, lags))
            spectra = fft.rfft(half[_wrapped_lags(ring)], axis=0).real
            with suppress(np.linalg.LinAlgError):
                return cls(np.linalg.cholesky(spectra), ring, columns)
            eigenvalues, vectors = np.linalg.eigh(spectra)
            if _is_admissible(eigenvalues):
                return cls(vectors * np.sqrt(np.maximum(eigenvalues, 0))[:, None], ring, columns)
        return None

    def simulate(self, size: int, rng: np.random.Generator) -> Array:
        rows = self.factors.shape[1]
        fields = np.empty((size, rows, self.columns))
        for start in range(0, size, 32):
            noise = rng.standard_normal((self.ring, rows, min(32, size - start)))
            spectra = fft.rfft(noise, axis=0)
            mixed = (self.factors @ spectra.view(float)).view(complex)
            fields[start : start + 32] = fft.irfft(mixed, self.ring, axis=0)[: self.columns].T
        return fields


def _between_parallels(lat: Array, lags: Array) -> Array:
    """Distances (lag, row, row) in km. The haversine formula keeps its sines off that grid."""
    north = np.radians(lat)
    along = np.sin((north[:, None] - north) / 2) ** 2
    across = np.outer(np.cos(north), np.cos(north)) * np.sin(np.radians(lags) / 2) ** 2
    return arc_of_chord(2 * np.sqrt(along + across))


def even_steps(grid: Grid) -> tuple[float, float] | None:
    """The row and column steps in km, if they are even and at right angles within `DISTORTION`."""
    along_rows, along_columns = grid.steps
    lengths = np.linalg.norm(along_rows, axis=-1), np.linalg.norm(along_columns, axis=-1)
    skew = np.abs((along_rows * along_columns).sum(axis=-1))
    if (skew >= DISTORTION * lengths[0] * lengths[1]).any():
        return None
    if any(np.abs(length / length.mean() - 1).max() > DISTORTION for length in lengths):
        return None
    return float(lengths[0].mean()), float(lengths[1].mean())


def embed(grid: Grid, correlation: Correlation) -> PlaneEmbedding | ParallelEmbedding | None:
    """An embedding that gives the grid the right correlation in km, if there is one."""
    steps = even_steps(grid)
    if steps and (plane := PlaneEmbedding.build(grid.shape, steps, correlation)):
        return plane
    return ParallelEmbedding.build(grid, correlation) if grid.is_rectilinear else None
