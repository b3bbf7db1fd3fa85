"""Each site's bias and error variance as moving averages of its past (Heinrich et al. 2021)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fieldcast.data.training import Training
from fieldcast.distributions import Distribution, Normal
from fieldcast.margins.base import Margin, Parameter, smallest_scale
from fieldcast.margins.seasonal.site_normal import SiteNormal
from fieldcast.margins.seasonal.weighting import (
    EXPONENTIAL,
    SIMPLE,
    ErrorRecord,
    Scheme,
    ScoreCurve,
    Weighting,
    bias_curve,
    error_records,
    variance_curve,
)
from fieldcast.support.arrays import Array, finite_mean
from fieldcast.support.caching import Memo
from fieldcast.support.errors import NotEnoughHistory, unknown
from fieldcast.support.settings import setting

MEANS = ("own", "ema")
_SCHEMES = {"sma": SIMPLE, "ema": EXPONENTIAL}
#: Errors that choose a weighting parameter. With more, an even spread of sites stands for all.
_TUNING_ERRORS = 120_000

_records: Memo[list[ErrorRecord]] = Memo()
_curves: Memo[ScoreCurve] = Memo()


def tuning_curve(
    training: Training, scheme: Scheme | Literal["sma", "ema"], bias: Weighting | None = None
) -> ScoreCurve:
    """What chooses the weights of the bias (MSE) or, given those, of the variance (CRPS).

    Monthly data is tuned once a year, on all months of the years that the training covers.

    Parameters
    ----------
    training : Training
        The past errors.
    scheme : {'sma', 'ema'}
        The kind of moving average.
    bias : optional
        The `best` of another curve; with it, the curve is that of the variance.

    Returns
    -------
    ScoreCurve
        With `values`, their `scores`, and the `best`.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> curve = fc.tuning_curve(archive.training("2004-02-16"), "ema")
    >>> len(curve.values) == len(curve.scores)
    True
    """
    if isinstance(scheme, str):
        if scheme not in _SCHEMES:
            raise unknown("moving average", scheme, _SCHEMES)
        return tuning_curve(training, _SCHEMES[scheme], bias)
    dates = len(training.times)
    pool = training
    if training.period == "month" and dates > 1:
        dates *= 12
        pool = training.at_new_year().history(dates, every_month=True)

    def compute() -> ScoreCurve:
        sites = max(_TUNING_ERRORS // dates, 50)
        records = _records.get(pool.fingerprint, lambda: error_records(pool.thinned(sites)))
        return variance_curve(records, scheme, bias) if bias else bias_curve(records, scheme)

    return _curves.get((pool.fingerprint, scheme, bias), compute)


def chosen_weighting(
    training: Training, scheme: Scheme, fixed: float | None = None, bias: Weighting | None = None
) -> Weighting:
    return tuning_curve(training, scheme, bias).best if fixed is None else Weighting(scheme, fixed)


@dataclass(frozen=True, eq=False)
class FittedMovingAverage(SiteNormal):
    bias_weighting: Weighting
    variance_weighting: Weighting

    def hindcasts(self, training: Training) -> Iterator[tuple[Distribution, Array]]:
        """The means as forecast at the time, with today's variance; early ones are too noisy."""
        [record] = error_records(training)
        means = training.observation + record.residuals(self.bias_weighting)
        sd = np.sqrt(self.variance[training.sites.matches_in(self.sites)])
        for mean in means:
            reported = np.flatnonzero(np.isfinite(mean))
            yield Normal(mean[reported], sd[reported]), reported


def _fit(
    training: Training, bias: Weighting, scheme: Scheme, fixed: float | None
) -> FittedMovingAverage:
    [record] = error_records(training)
    residuals = record.residuals(bias)
    if np.isnan(residuals).all():
        raise NotEnoughHistory(
            "A moving average needs a past forecast that had an earlier error at its site to learn "
            "from. Lengthen the window."
        )
    weighting = chosen_weighting(training, scheme, fixed, bias)
    variance = weighting.variances(residuals, np.array([len(residuals)]))[0]
    intercept = -bias.latest(record.errors)
    return FittedMovingAverage(
        sites=training.sites,
        intercept=intercept,
        slope=np.ones_like(intercept),
        variance=np.maximum(variance, smallest_scale(training.observation) ** 2),
        spread_weight=np.zeros_like(intercept),
        typical_forecast=finite_mean(training.observation + record.errors, axis=0),
        summary=(
            Parameter(f"{bias.scheme.parameter} (bias)", bias.value),
            Parameter(f"{scheme.parameter} (variance)", weighting.value),
            Parameter("Intercept", float(intercept.mean()), "value"),
            Parameter("Variance", float(variance.mean()), "variance"),
        ),
        bias_weighting=bias,
        variance_weighting=weighting,
    )


@dataclass(frozen=True)
class SimpleMovingAverage(Margin):
    length: int | None = setting(None, "Window length for the bias", kind=int, low=1)
    variance_length: int | None = setting(None, "Window length for the variance", kind=int, low=1)
    #: With 'ema', variance models can be compared around one and the same mean.
    mean: str = setting("own", "Mean", choices=MEANS)
    needs_every_system = True
    is_bell_shaped = True

    def fit(self, training: Training) -> FittedMovingAverage:
        scheme, fixed = (SIMPLE, self.length) if self.mean == "own" else (EXPONENTIAL, None)
        bias = chosen_weighting(training, scheme, fixed)
        return _fit(training, bias, SIMPLE, self.variance_length)


@dataclass(frozen=True)
class ExponentialMovingAverage(Margin):
    decay: float | None = setting(None, "Decay for the bias", kind=float, low=0, high=10)
    variance_decay: float | None = setting(
        None, "Decay for the variance", kind=float, low=0, high=10
    )
    needs_every_system = True
    is_bell_shaped = True

    def fit(self, training: Training) -> FittedMovingAverage:
        bias = chosen_weighting(training, EXPONENTIAL, self.decay)
        return _fit(training, bias, EXPONENTIAL, self.variance_decay)
