"""Simple reference forecasts that any serious method should beat."""

from dataclasses import dataclass

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.training import Training
from fieldcast.distributions import Normal
from fieldcast.geo.sites import Sites
from fieldcast.margins.base import FittedMargin, Margin, Parameter
from fieldcast.margins.regression import smallest_scale
from fieldcast.support.arrays import Array, finite_mean, finite_variance
from fieldcast.support.errors import NotEnoughHistory


@dataclass(frozen=True, eq=False)
class FittedErrorDressing(FittedMargin):
    bias: float
    sd: float

    def predict(self, case: Case) -> Normal:
        return Normal(finite_mean(case.forecast, axis=0) + self.bias, self.sd)

    def parameters(self) -> list[Parameter]:
        return [
            Parameter("Intercept", self.bias, "value"),
            Parameter("Variance", self.sd**2, "variance"),
        ]


@dataclass(frozen=True)
class ErrorDressing(Margin):
    """The ensemble mean plus a normal with the mean and variance of its past errors."""

    fits_by_surface = True

    def fit(self, training: Training) -> FittedErrorDressing:
        forecast, observation = training.rows()
        if len(observation) < 2:
            raise NotEnoughHistory("A variance needs two past errors. Lengthen the window.")
        errors = observation - finite_mean(forecast, axis=1)
        sd = max(float(errors.std(ddof=1)), smallest_scale(observation))
        return FittedErrorDressing(float(errors.mean()), sd)


@dataclass(frozen=True, eq=False)
class FittedClimatology(FittedMargin):
    sites: Sites
    means: Array
    sds: Array

    def predict(self, case: Case) -> Normal:
        source = case.sites.matches_in(self.sites)
        return Normal(self.means[source], self.sds[source])


@dataclass(frozen=True)
class Climatology(Margin):
    """A normal fitted to each site's own observations; one with too few borrows its neighbour's."""

    def fit(self, training: Training) -> FittedClimatology:
        observation = training.observation
        counts = np.isfinite(observation).sum(axis=0)
        if counts.max() < 2:
            raise NotEnoughHistory(
                "Climatology needs two observations at a site. Lengthen the window."
            )
        usable = counts >= min(3, counts.max())
        own = observation[:, usable]
        sds = np.maximum(np.sqrt(finite_variance(own)), smallest_scale(own))
        return FittedClimatology(training.sites.take(usable), finite_mean(own, axis=0), sds)
