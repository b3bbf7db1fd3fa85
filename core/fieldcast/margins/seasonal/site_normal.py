"""A normal margin with coefficients for each site: the form of every seasonal margin."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldcast.data.case import Case
from fieldcast.distributions import Normal
from fieldcast.geo.distance import nearest
from fieldcast.geo.sites import Sites
from fieldcast.margins.base import FittedMargin, Parameter
from fieldcast.support.arrays import Array, ensemble_variance, finite_mean


@dataclass(frozen=True, eq=False)
class SiteNormal(FittedMargin):
    """N(intercept + slope × ensemble mean, variance + spread_weight × ensemble variance).

    A site that was not in training takes the coefficients of the nearest one that was, and a
    variance that is larger by what such borrowing typically gets wrong.
    """

    sites: Sites
    intercept: Array
    slope: Array
    variance: Array
    spread_weight: Array
    #: Each site's mean forecast in training.
    typical_forecast: Array
    summary: tuple[Parameter, ...]

    def predict(self, case: Case) -> Normal:
        source = case.sites.matches_in(self.sites)
        mean = self.intercept[source] + self.slope[source] * finite_mean(case.forecast, axis=0)
        variance = self.variance[source]
        if self.spread_weight.any():
            variance = variance + self.spread_weight[source] * ensemble_variance(case.forecast)
        if (new := case.sites.positions_in(self.sites) < 0).any():
            variance = variance + new * self._borrowing_variance
        return Normal(mean, np.sqrt(variance))

    def parameters(self) -> list[Parameter]:
        return list(self.summary)

    @cached_property
    def _borrowing_variance(self) -> float:
        """The mean squared change in a site's mean if it took its neighbour's coefficients."""
        other = nearest(self.sites.points, self.sites.points, 2)[1][:, -1]
        change = self.intercept[other] - self.intercept
        change += (self.slope[other] - self.slope) * self.typical_forecast
        return float(np.mean(change**2))
