"""Non-homogeneous Gaussian regression, grouped as in Heinrich et al. (2021).

The mean a + b × ensemble mean is fitted by least squares, and then the variance
c² + d² × ensemble variance by minimum CRPS.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fieldcast.data.training import Training
from fieldcast.margins.base import Margin, Parameter, smallest_scale
from fieldcast.margins.seasonal.moving_average import MEANS, chosen_weighting
from fieldcast.margins.seasonal.site_normal import SiteNormal
from fieldcast.margins.seasonal.variance_regression import fit_variances
from fieldcast.margins.seasonal.weighting import (
    EXPONENTIAL,
    FEWEST_ERRORS,
    Weighting,
    error_records,
)
from fieldcast.support.arrays import Array, ensemble_variance, finite_mean, ratio
from fieldcast.support.errors import NotEnoughHistory
from fieldcast.support.settings import setting

_PLAIN_MEAN = Weighting(EXPONENTIAL, 0)
#: Each site's intercept and slope, and the errors (time, site), which are NaN in gaps.
_MeanFit = tuple[Array, Array, Array]


@dataclass(frozen=True)
class NGR(Margin):
    """Coefficients for each site, from the target's calendar month."""

    #: With 'ema', variance models can be compared around one and the same mean.
    mean: str = setting("own", "Mean", choices=MEANS)
    by_month: ClassVar[bool] = True
    by_site: ClassVar[bool] = True
    needs_every_system = True
    is_bell_shaped = True

    def fit(self, training: Training) -> SiteNormal:
        data = training
        if not self.by_month and training.period == "month":
            data = training.history(12 * len(training.times) + 11, every_month=True)
        forecast = np.where(np.isnan(data.observation), np.nan, finite_mean(data.forecast, axis=1))
        line = self._fit_mean(data, forecast) if self.mean == "own" else _ema_mean(training, data)
        intercept, slope, errors = line

        counts = np.isfinite(errors).sum(axis=0)
        usable = counts >= (FEWEST_ERRORS if self.by_site else 1)
        if counts[usable].sum() < FEWEST_ERRORS:
            where = " at a site" if self.by_site else ""
            raise NotEnoughHistory(
                f"A regression needs {FEWEST_ERRORS} past errors{where}. Lengthen the window."
            )
        spread = ensemble_variance(data.forecast)[:, usable]
        variance, spread_weight = self._fit_variance(errors[:, usable], spread)
        variance = np.maximum(variance, smallest_scale(data.observation) ** 2)
        intercept, slope = intercept[usable], slope[usable]
        summary = (
            Parameter("Intercept", float(np.median(intercept)), "value"),
            Parameter("Slope", float(np.median(slope))),
            Parameter("Base variance", float(np.median(variance)), "variance"),
            Parameter("Spread coefficient", float(np.median(spread_weight))),
        )
        sites, typical = data.sites.take(usable), finite_mean(forecast[:, usable], axis=0)
        return SiteNormal(sites, intercept, slope, variance, spread_weight, typical, summary)

    def _fit_mean(self, data: Training, forecast: Array) -> _MeanFit:
        intercept, slope = _lines(forecast, data.observation, axis=0 if self.by_site else None)
        return intercept, slope, data.observation - intercept - slope * forecast

    def _fit_variance(self, errors: Array, spread: Array) -> tuple[Array, Array]:
        if self.by_site:
            return fit_variances(errors, 1.0, spread)
        return _pooled_variances(errors, np.ones(errors.shape[1]), spread)


@dataclass(frozen=True)
class MonthNGR(NGR):
    """One set of coefficients for all sites, from the target's calendar month."""

    by_site = False
    fits_by_surface = True


@dataclass(frozen=True)
class SiteNGR(NGR):
    """Coefficients for each site, from all months."""

    by_month = False


@dataclass(frozen=True)
class AdaptiveNGR(NGR):
    """One regression for all sites, on anomalies from each site's means over the earlier years.

    Each site's own mean squared error takes the place of the constant in the variance.
    """

    by_site = False

    def _fit_mean(self, data: Training, forecast: Array) -> _MeanFit:
        pair = forecast, data.observation
        x, y = (values - _PLAIN_MEAN.averages(values, data.known_counts) for values in pair)
        offset, slope = _lines(x, y, axis=None)
        usual_forecast, usual_observation = map(_PLAIN_MEAN.latest, pair)
        intercept = offset + usual_observation - slope * usual_forecast
        return intercept, slope, y - offset - slope * x

    def _fit_variance(self, errors: Array, spread: Array) -> tuple[Array, Array]:
        local = _PLAIN_MEAN.variances(errors, np.array([len(errors)]))[0]
        return _pooled_variances(errors, np.maximum(local, smallest_scale(errors) ** 2), spread)


def _lines(x: Array, y: Array, axis: int | None) -> tuple[Array, Array]:
    """Each site's intercept and slope, from its own rows or from all. A constant x has slope 1."""
    centre, level = finite_mean(x, axis), finite_mean(y, axis)
    variance = finite_mean((x - centre) ** 2, axis)
    slope = ratio(finite_mean((x - centre) * (y - level), axis), variance)
    slope = np.where(variance > (1e-7 * centre) ** 2, slope, 1) * np.ones(x.shape[1])
    return level - slope * centre, slope


def _pooled_variances(errors: Array, base: Array, spread: Array) -> tuple[Array, Array]:
    c, d = fit_variances(*(v.reshape(-1, 1) for v in np.broadcast_arrays(errors, base, spread)))
    return c * base, d * np.ones(len(base))


def _ema_mean(training: Training, data: Training) -> _MeanFit:
    """The mean of the margin 'ema', with its out-of-sample errors on the dates of `data`."""
    bias = chosen_weighting(training, EXPONENTIAL)
    [own] = error_records(training)
    errors = np.empty(data.observation.shape)
    for record in error_records(data):
        errors[record.dates] = record.residuals(bias)
    intercept = -bias.latest(own.errors)[data.sites.matches_in(training.sites)]
    return intercept, np.ones_like(intercept), errors
