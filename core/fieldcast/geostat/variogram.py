"""Empirical variograms on great-circle distance, and their weighted least squares fit."""

from dataclasses import dataclass
from types import EllipsisType

import numpy as np
from numba import njit
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist

from fieldcast.geo.distance import EARTH_RADIUS, arc_of_chord, chord_of_arc
from fieldcast.geostat.covariance import EXPONENTIAL, Correlation, Covariance
from fieldcast.support.arrays import Array, ratio
from fieldcast.support.parallel import run_blocks

#: A variogram gains little from more sites than this, and its cost is quadratic.
MAXIMUM_SITES = 1500
SMOOTHNESS_LIMITS = (0.1, 2.5)


@dataclass(frozen=True, eq=False)
class Variogram:
    """For each distance bin: the mean distance in km, the semivariance, and the number of pairs.

    `value` and `pairs` may have leading axes, one variogram each.
    """

    distance: Array
    value: Array
    pairs: Array

    def pooled(self, which: Array | EllipsisType = ...) -> "Variogram":
        """One variogram from those picked along the first axis, without empty bins."""
        bins = len(self.distance)
        pairs = self.pairs[which].reshape(-1, bins)
        total = (np.nan_to_num(self.value[which]).reshape(-1, bins) * pairs).sum(axis=0)
        count = pairs.sum(axis=0)
        return Variogram(self.distance[count > 0], ratio(total, count)[count > 0], count[count > 0])


def thinned(count: int, limit: int = MAXIMUM_SITES) -> Array:
    """Positions of at most `limit` sites. Unlike a regular stride, chance keeps close pairs."""
    if count <= limit:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, limit, replace=False))


def _separations(points: Array) -> Array:
    chords = pdist(points)
    return np.sort(chords[chords > 0])


def equal_width_bins(points: Array, count: int = 40) -> Array:
    """Bin edges out to the median distance: the near pairs are the ones that shape a field."""
    chords = _separations(points[thinned(len(points), 400)])
    if not len(chords):
        return np.array([0.0, 1.0])
    longest = chords[len(chords) // 2] if len(chords) > 10 * count else chords[-1]
    bins = int(np.clip(len(chords) // 2, 1, count))
    return np.linspace(0, 1.000001 * float(arc_of_chord(longest)), bins + 1)


def equal_count_bins(points: Array, count: int = 300) -> Array:
    """Bin edges that share out the nearest 90% of the pairs, with fewer bins for few pairs."""
    chords = _separations(points)
    if not len(chords):
        return np.array([0.0, 1.0])
    used = int(np.ceil(0.9 * len(chords)))
    bins = int(np.clip(used // 30, min(used, 3), count))
    last_pairs = np.linspace(0, used, bins + 1)[1:].round().astype(int) - 1
    # On a grid many pairs share a distance; the margin keeps them in one bin despite rounding.
    return np.concatenate([[0], np.unique((arc_of_chord(chords[last_pairs]) + 1e-3).round(3))])


def empirical_variogram(points: Array, values: Array, edges: Array) -> Variogram:
    """The variogram of each field in `values` (..., site), at sites given as unit vectors.

    Bins are closed below. Missing values and pairs at one position are left out.
    """
    columns = np.ascontiguousarray(values.reshape(-1, len(points)).T, dtype=float)
    chords, where = chord_of_arc(edges), np.ascontiguousarray(points)
    parts = run_blocks(
        lambda start, stop: _sum_pairs(where, columns, chords, start, stop),
        len(points),
        work=len(points) ** 2 * (columns.shape[1] + 20) / 16,
    )
    squares, pairs, lengths, site_pairs = (
        np.sum(part, axis=0) for part in zip(*parts, strict=True)
    )
    distance = np.where(site_pairs > 0, ratio(lengths, site_pairs), (edges[1:] + edges[:-1]) / 2)
    shape = (*values.shape[:-1], len(edges) - 1)
    return Variogram(distance, ratio(squares, 2 * pairs).T.reshape(shape), pairs.T.reshape(shape))


@njit(cache=True, nogil=True)
def _sum_pairs(
    points: Array, values: Array, edges: Array, start: int, stop: int
) -> tuple[Array, Array, Array, Array]:
    bins, fields = len(edges) - 1, values.shape[1]
    squares, pairs = np.zeros((bins, fields)), np.zeros((bins, fields))
    lengths, site_pairs = np.zeros(bins), np.zeros(bins)
    # A table finds a pair's bin in a step or two, where bisection mispredicts at every turn.
    slots = 8 * bins
    per_chord = slots / edges[-1]
    first_bin = np.zeros(slots + 1, np.int64)
    for slot in range(1, slots + 1):
        index = first_bin[slot - 1]
        while index < bins - 1 and edges[index + 1] < (slot - 1e-6) / per_chord:
            index += 1
        first_bin[slot] = index
    for i in range(start, stop):
        for j in range(i):
            chord = 0.0
            for axis in range(3):
                chord += (points[i, axis] - points[j, axis]) ** 2
            chord = np.sqrt(chord)
            if chord == 0 or chord < edges[0] or chord > edges[-1]:
                continue
            index = first_bin[int(chord * per_chord)]
            while index < bins - 1 and chord >= edges[index + 1]:
                index += 1
            lengths[index] += 2 * EARTH_RADIUS * np.arcsin(min(chord / 2, 1.0))
            site_pairs[index] += 1
            for field in range(fields):
                square = (values[i, field] - values[j, field]) ** 2
                present = square == square
                squares[index, field] += square if present else 0.0
                pairs[index, field] += 1.0 if present else 0.0
    return squares, pairs, lengths, site_pairs


def fit_variogram(
    variogram: Variogram, *, fit_smoothness: bool = False, largest_variance: float = np.inf
) -> Covariance:
    """Minimise Σ n (γ̂/γ − 1)² over the bins (Cressie 1985), for an exponential or a Matérn.

    A variogram that is still rising at its last bin says nothing of its sill;
    `largest_variance` then keeps the continuous part from growing without end.
    """
    distance, level = variogram.distance, float(variogram.value.max())
    if level <= 0:
        return Covariance(0.0, 1e-12, Correlation(100 * float(distance[-1])))
    value, root_weight = variogram.value / level, np.sqrt(variogram.pairs / variogram.pairs.sum())

    def model(x: Array) -> Covariance:
        smoothness = float(x[3]) if fit_smoothness else EXPONENTIAL
        return Covariance(float(x[0]), float(x[1]), Correlation(float(np.exp(x[2])), smoothness))

    def misfit(x: Array) -> Array:
        return root_weight * (value / np.maximum(model(x).variogram(distance), 1e-9) - 1)

    free = 4 if fit_smoothness else 3
    ceiling = max(largest_variance / level, 1e-6)
    low = [0, 1e-9, np.log(distance[0] / 3), SMOOTHNESS_LIMITS[0]][:free]
    high = [2, ceiling, np.log(30 * distance[-1]), SMOOTHNESS_LIMITS[1]][:free]
    start = [value[0] / 2, 1 - value[0] / 2, np.log(distance[-1] / 2), EXPONENTIAL][:free]
    best = model(least_squares(misfit, np.clip(start, low, high), bounds=(low, high)).x)
    return Covariance(best.nugget * level, best.variance * level, best.correlation)
