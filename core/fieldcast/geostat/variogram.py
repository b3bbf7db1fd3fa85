"""Empirical variograms on great-circle distance, and their weighted least squares fit."""

from dataclasses import dataclass
from functools import lru_cache
from types import EllipsisType

import numpy as np
from numba import njit
from scipy.optimize import least_squares
from scipy.spatial.distance import pdist

from fieldcast.geo.distance import arc_of_chord
from fieldcast.geostat.covariance import EXPONENTIAL, Correlation, Covariance
from fieldcast.geostat.pairs import BinnedPairs
from fieldcast.support.arrays import Array, ratio
from fieldcast.support.newton import damped_newton

#: A variogram gains little from more sites than this, and its cost is quadratic.
MAXIMUM_SITES = 1500
SMOOTHNESS_LIMITS = (0.1, 2.5)
_BUCKETS = 20_000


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
    return _random_positions(count, limit).copy()


@lru_cache(64)
def _random_positions(count: int, limit: int) -> Array:
    return np.sort(np.random.default_rng(0).choice(count, limit, replace=False))


def _separations(points: Array) -> Array:
    chords = pdist(points)
    return chords if chords.all() else chords[chords > 0]


def order_statistics(values: Array, ranks: Array) -> Array:
    """`np.sort(values)[ranks]` of values from 0 up. It sorts only buckets that hold a rank."""
    per_value = min(len(values), _BUCKETS) / (values.max() or 1.0)
    counts = _bucket_counts(values, per_value, _BUCKETS + 1)
    is_wanted = np.zeros(len(counts), bool)
    homes = np.searchsorted(counts.cumsum(), ranks, side="right")
    is_wanted[homes] = True
    skipped = np.where(is_wanted, 0, counts).cumsum()
    return np.sort(_in_buckets(values, per_value, is_wanted))[ranks - skipped[homes]]


@njit(cache=True, nogil=True)
def _bucket_counts(values: Array, per_value: float, buckets: int) -> Array:
    counts = np.zeros(buckets, np.int64)
    for value in values:
        counts[int(value * per_value)] += 1
    return counts


@njit(cache=True, nogil=True)
def _in_buckets(values: Array, per_value: float, is_wanted: Array) -> Array:
    kept, count = np.empty(len(values)), 0
    for value in values:
        kept[count] = value
        count += is_wanted[int(value * per_value)]
    return kept[:count]


def equal_width_bins(points: Array, count: int = 40) -> Array:
    """Bin edges out to the median distance: the near pairs are the ones that shape a field."""
    chords = _separations(points[thinned(len(points), 400)])
    if not len(chords):
        return np.array([0.0, 1.0])
    rank = len(chords) // 2 if len(chords) > 10 * count else len(chords) - 1
    [longest] = order_statistics(chords, np.array([rank]))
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
    longest = arc_of_chord(order_statistics(chords, last_pairs))
    # On a grid many pairs share a distance; the margin keeps them in one bin despite rounding.
    return np.concatenate([[0], np.unique((longest + 1e-3).round(3))])


def empirical_variogram(points: Array, values: Array, edges: Array) -> Variogram:
    """The variogram of each field in `values` (..., site), at sites given as unit vectors.

    Bins are closed below. Missing values and pairs at one position are left out.
    """
    binned = BinnedPairs.of(points, edges)
    squares, pairs = binned.sums(values.reshape(-1, len(points)))
    shape = (*values.shape[:-1], len(edges) - 1)
    semivariance = ratio(squares, 2 * pairs)
    return Variogram(binned.distance.copy(), semivariance.reshape(shape), pairs.reshape(shape))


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
    low = np.array([0, 1e-9, np.log(distance[0] / 3), SMOOTHNESS_LIMITS[0]])[:free]
    high = np.array([2, ceiling, np.log(30 * distance[-1]), SMOOTHNESS_LIMITS[1]])[:free]
    start = [value[0] / 2, 1 - value[0] / 2, np.log(distance[-1] / 2), EXPONENTIAL][:free]
    first, has_arrived = np.clip(start, low, high), False
    if not fit_smoothness:
        found, has_arrived = _fit_exponential(distance, value, root_weight, first, low, high)
    if not has_arrived:
        found = least_squares(misfit, first, bounds=(low, high)).x
    best = model(found)
    return Covariance(best.nugget * level, best.variance * level, best.correlation)


def _fit_exponential(
    distance: Array, value: Array, root_weight: Array, start: Array, low: Array, high: Array
) -> tuple[Array, bool]:
    """The nugget, variance and log range by Gauss-Newton steps, and whether they converged."""
    slopes = np.ones((3, len(distance)))

    def objective(x: Array) -> tuple[float, Array, Array]:
        scaled = distance * np.exp(-x[2])
        correlation = np.exp(-scaled)
        slopes[1], slopes[2] = 1 - correlation, -x[1] * scaled * correlation
        model = np.maximum(x[0] + x[1] * slopes[1], 1e-9)
        quotient = root_weight * value / model
        misfit, jacobian = quotient - root_weight, slopes * (-quotient / model)
        return misfit @ misfit / 2, jacobian @ misfit, jacobian @ jacobian.T

    x, has_arrived = damped_newton(objective, start, low, high, tolerance=1e-11)
    # With no variance left the range has no gradient, and a better fit may lie elsewhere.
    return x, has_arrived and bool(x[1] > low[1])
