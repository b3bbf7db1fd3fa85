"""Simple reference forecasts that any serious method should beat."""

from dataclasses import dataclass, replace

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.quantity import Quantity
from fieldcast.data.training import Training
from fieldcast.distributions import Distribution, Empirical, Normal, Patchwork
from fieldcast.geo.sites import Sites
from fieldcast.margins.base import FittedMargin, Margin, Parameter, smallest_scale
from fieldcast.margins.caution import CautiousMargin
from fieldcast.support.arrays import Array, finite_mean, finite_variance
from fieldcast.support.errors import NotEnoughHistory

_NO_EARLIER_YEARS = (
    "Where earlier years hold too little of this season, there is no climatology. Recent "
    "observations stand in for it, and are easy to beat."
)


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
class ErrorDressing(CautiousMargin):
    """The ensemble mean plus a normal with the mean and variance of its past errors."""

    fits_by_surface = True
    needs_every_system = True
    is_bell_shaped = True
    reads_target = False

    def fit(self, training: Training) -> FittedErrorDressing:
        forecast, observation = training.rows()
        if len(observation) < 2:
            raise NotEnoughHistory("A variance needs two past errors. Lengthen the window.")
        errors = observation - finite_mean(forecast, axis=1)
        sd = max(float(errors.std(ddof=1)), smallest_scale(observation))
        return FittedErrorDressing(float(errors.mean()), sd)


def climate_distribution(values: Array, quantity: Quantity, is_seasonal: bool) -> Distribution:
    """From past observations (date, site)."""
    return Empirical(values) if _is_skewed(quantity, is_seasonal) else _normal_of(values)


def _is_skewed(quantity: Quantity, is_seasonal: bool) -> bool:
    """Single values of rain or wind are far from normal; their monthly means less so."""
    return quantity.lower == 0 and not is_seasonal


def _normal_of(values: Array) -> Normal:
    sds = np.maximum(np.sqrt(finite_variance(values)), smallest_scale(values))
    return Normal(finite_mean(values, axis=0), sds)


@dataclass(frozen=True, eq=False)
class FittedClimatology(FittedMargin):
    sites: Sites
    #: The observations (date, site) that stand for the climate.
    values: Array
    is_empirical: bool
    notices: tuple[str, ...] = ()

    def predict(self, case: Case) -> Distribution:
        source = case.sites.matches_in(self.sites)
        if self.is_empirical:
            # As one part, lest a dependence take the past dates for the ensemble's members.
            return Patchwork((Empirical(self.values[:, source]),), (np.arange(len(source)),))
        whole = _normal_of(self.values)
        return Normal(whole.mean()[source], whole.std()[source])


@dataclass(frozen=True)
class Climatology(Margin):
    """Each site's observations at this time of year; one with too few borrows its neighbour's.

    With a window of its own, or without earlier years, it is a normal fitted to the window. That
    is no climatology, and is shown as 'Recent observations'.
    """

    def fit(self, training: Training) -> FittedClimatology:
        if training.has_own_window:
            return _of_window(training)
        values, sites = training.climate()
        if len(sites):
            is_empirical = _is_skewed(training.quantity, training.period != "instant")
            return FittedClimatology(sites, values, is_empirical)
        return replace(_of_window(training), notices=(_NO_EARLIER_YEARS,))


def _of_window(training: Training) -> FittedClimatology:
    observation = training.observation
    counts = np.isfinite(observation).sum(axis=0)
    if counts.max() < 2:
        raise NotEnoughHistory("A spread needs two observations at a site. Lengthen the window.")
    usable = counts >= min(3, counts.max())
    return FittedClimatology(
        training.sites.take(usable), observation[:, usable], is_empirical=False
    )
