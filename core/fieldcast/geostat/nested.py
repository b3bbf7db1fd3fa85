"""A correlation of several scales: a nugget, two ranges that count height, and a shared part."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import nnls
from scipy.spatial.distance import pdist, squareform

from fieldcast.geo.distance import arc_of_chord, nearest
from fieldcast.geo.sites import Sites
from fieldcast.geostat.variogram import order_statistics
from fieldcast.support.arrays import Array, ratio

_DISTANCE_CLASSES = 16
_CLIMBS = (100, 250, 500, 1000)  # m
_KM_PER_METRE = (0.0, 0.03, 0.1, 0.3)
_RANGES = 9
#: Height has to cut the misfit by this share, since it rules out the fast simulation of grids.
_WORTHWHILE = 0.1


def heights(sites: Sites) -> Array:
    """Elevations in m; a site without one takes that of the nearest site that has one."""
    known = np.isfinite(sites.elevation)
    if known.all() or not known.any():
        return np.nan_to_num(sites.elevation)
    return sites.elevation[known][nearest(sites.points, sites.points[known])[1][:, 0]]


@dataclass(frozen=True)
class NestedCorrelation:
    """Shares of the variance, which add up to one with the nugget."""

    shared: float = 0.0
    shares: tuple[float, ...] = ()
    ranges: tuple[float, ...] = ()
    #: How many km of distance one metre of height counts as.
    km_per_metre: float = 0.0

    @property
    def nugget(self) -> float:
        return max(1 - self.shared - sum(self.shares), 0.0)

    def matrix(self, sites: Sites) -> Array:
        height = heights(sites)
        apart = np.hypot(sites.distances(), self.km_per_metre * (height[:, None] - height))
        matrix = self.shared + self.nugget * np.eye(len(sites))
        for share, length in zip(self.shares, self.ranges, strict=True):
            matrix += share * np.exp(-apart / length)
        return matrix


class PairClasses:
    """The pairs of sites that reported together, classed by distance and difference in height."""

    def __init__(self, sites: Sites, present: Array) -> None:
        self._present = present.astype(float)
        together = self._present.T @ self._present
        self._pairs = np.nonzero(np.triu(together, 1))
        height, (first, second) = heights(sites), self._pairs
        km = arc_of_chord(pdist(sites.points)[squareform(together, checks=False) > 0])
        climb = np.abs(height[first] - height[second])
        # Narrow classes for near pairs, which are few and shape a field.
        shares = np.linspace(0, 1, _DISTANCE_CLASSES + 1)[1:-1] ** 2.5
        ranks = np.ceil(shares * (len(km) - 1)).astype(int)
        edges = order_statistics(km, ranks) if len(km) else shares
        labels = np.digitize(km, edges) * (len(_CLIMBS) + 1) + np.digitize(climb, _CLIMBS)
        self._classes = (np.cumsum(np.bincount(labels) > 0) - 1)[labels]
        weights = together[first, second]
        self.counts = np.bincount(self._classes, weights)
        self.km, self.climb = (self._mean(values * weights) for values in (km, climb))

    def _mean(self, sums: Array) -> Array:
        return ratio(np.bincount(self._classes, sums), self.counts)

    def semivariances(self, fields: Array) -> Array:
        values = np.nan_to_num(fields)
        squares = (values**2).T @ self._present
        return self._mean(((squares + squares.T) / 2 - values.T @ values)[self._pairs])


def fit_nested(classes: PairClasses, semivariances: Array) -> NestedCorrelation:
    """Least squares on the semivariances of fields with unit variance, in one class or more."""
    # Pairs in a class share their sites, so the evidence grows more slowly than their number.
    weights = classes.counts**0.25 / np.maximum(semivariances, 0.1)
    farthest = max(float(classes.km.max()), 1e-3)
    ranges = np.geomspace(
        np.clip(classes.km.min(), farthest / 300, farthest / 2), farthest, _RANGES
    )

    def attempt(km_per_metre: float) -> tuple[float, NestedCorrelation]:
        curves = np.exp(-np.hypot(classes.km, km_per_metre * classes.climb) / ranges[:, None])
        fits = []
        for two in map(list, combinations(range(_RANGES), 2)):
            design = np.vstack([np.ones(len(weights)), curves[two], np.zeros(len(weights))])
            # The last column is the nugget, and a heavy last row makes the shares add up to one.
            heavy = 100 * weights.sum()
            rows = np.vstack([(design * weights).T, np.full(4, heavy)])
            shares, misfit = nnls(rows, np.append((1 - semivariances) * weights, heavy))
            shared, short, long, _ = (shares / shares.sum()).tolist()
            model = NestedCorrelation(shared, (short, long), tuple(ranges[two]), km_per_metre)
            fits.append((misfit**2, model))
        return min(fits, key=lambda fit: fit[0])

    level_misfit, level = attempt(0.0)
    if not classes.climb.any() or len(weights) < _DISTANCE_CLASSES:
        return level
    misfit, sloped = min(map(attempt, _KM_PER_METRE[1:]), key=lambda fit: fit[0])
    return sloped if misfit < (1 - _WORTHWHILE) * level_misfit else level
