"""Variogram prediction bands: does an ensemble have the texture of the observed field?"""

from dataclasses import dataclass, replace

import numpy as np

from fieldcast.geostat.variogram import empirical_variogram, equal_count_bins, thinned
from fieldcast.support.arrays import Array, digest, finite_mean, ratio
from fieldcast.support.caching import Memo

_bins: Memo[Array] = Memo(transient=True)


@dataclass(frozen=True, eq=False)
class VariogramBand:
    """By distance in km: the observed field's variogram, and the range of the members' own."""

    distance: Array
    observed: Array
    lower: Array
    upper: Array
    members: int

    @property
    def inside(self) -> Array:
        return (self.lower <= self.observed) & (self.observed <= self.upper)

    @property
    def coverage(self) -> float:
        return float(finite_mean(self.inside))

    def relative(self) -> "VariogramBand":
        """The same band, in percent above the observed variogram."""
        lower, upper = (100 * (ratio(edge, self.observed) - 1) for edge in (self.lower, self.upper))
        return replace(self, observed=0 * self.observed, lower=lower, upper=upper)

    @property
    def nominal(self) -> float:
        """The coverage of a calibrated ensemble."""
        return (self.members - 1) / (self.members + 1)


def variogram_band(
    forecast: Array, observation: Array, points: Array, *, gridded: bool = False
) -> VariogramBand:
    """The band of fields (member, site) at the observed sites, in up to 300 bins of equal count.

    A grid gets 30: finer bins would each hold the pairs of one direction, and so zigzag.
    """
    reported = np.flatnonzero(np.isfinite(observation))
    chosen = reported[thinned(len(reported), 1000)]
    if len(chosen) < 2:
        nothing = np.empty(0)
        return VariogramBand(nothing, nothing, nothing, nothing, len(forecast))
    where = points[chosen]
    count = 30 if gridded else 300
    edges = _bins.get((digest(where), count), lambda: equal_count_bins(where, count))
    variograms = empirical_variogram(where, np.vstack([observation, forecast])[:, chosen], edges)
    filled = variograms.pairs[0] > 0
    observed, members = variograms.value[0, filled], variograms.value[1:, filled]
    limits = np.fmin.reduce(members), np.fmax.reduce(members)
    return VariogramBand(variograms.distance[filled], observed, *limits, len(forecast))
