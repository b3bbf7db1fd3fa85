"""Weighted averages of a site's earlier errors, and the choice of the weights out of sample.

Time is counted in steps of one record: years of one calendar month, or dates for daily data.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fieldcast.data.times import month_of
from fieldcast.data.training import Training
from fieldcast.support.arrays import Array, finite_mean, finite_variance, ratio
from fieldcast.support.progress import checkpoint
from fieldcast.verify.closed_forms import crps_normal

#: A site with fewer past errors makes up the number with the variance of all sites.
FEWEST_ERRORS = 3
#: Averages of fewer steps are much the same whatever the weights, so they are not scored.
_BURN_IN = 5
#: The weight of what lies outside a window, which counts only where the window holds no value.
_TRACE = 1e-13
#: Scores this many standard errors from the lowest tie with it. The bare minimum of a few dozen
#: correlated fields follows their noise, and too short a memory costs more than too long a one.
_TIE = 0.5


@dataclass(frozen=True)
class Scheme:
    """A family of weights by age (1 for the latest step), with one parameter."""

    title: str
    parameter: str
    weights: Callable[[Array, float], Array]
    #: The values worth trying on a record of a given length, the longest memory first.
    candidates: Callable[[int], Array]


def _window(age: Array, length: float) -> Array:
    return (age <= length) * 1.0


def _lengths(steps: int) -> Array:
    return np.unique(np.geomspace(1, steps, 28).round())[::-1]


def _fading(age: Array, decay: float) -> Array:
    return np.exp(-decay * (age - 1))


def _decays(steps: int) -> Array:
    return np.concatenate([np.arange(12), np.arange(12, 30, 3), [30, 35, 40, 50, 70, 100]]) / 100


SIMPLE = Scheme("Simple moving average", "Window length", _window, _lengths)
EXPONENTIAL = Scheme("Exponential moving average", "Decay", _fading, _decays)


@dataclass(frozen=True)
class Weighting:
    scheme: Scheme
    value: float

    def averages(self, values: Array, known_counts: Array) -> Array:
        """For each count, the average (site,) of that many first values; NaN if all are missing."""
        age = known_counts[:, None] - np.arange(len(values))
        weights = self.scheme.weights(np.maximum(age, 1), self.value)
        weights = np.maximum(weights, _TRACE) * (age > 0)
        present = np.isfinite(values)
        return ratio(weights @ np.where(present, values, 0), weights @ present)

    def latest(self, values: Array) -> Array:
        return self.averages(values, np.array([len(values)]))[0]

    def variances(self, residuals: Array, known_counts: Array) -> Array:
        """The averages of the squared residuals, steadied where a site has few of them."""
        own = self.averages(residuals**2, known_counts)
        counts = (known_counts[:, None] > np.arange(len(residuals))) * 1.0 @ np.isfinite(residuals)
        trust = np.minimum(counts / FEWEST_ERRORS, 1)
        return trust * np.nan_to_num(own) + (1 - trust) * finite_mean(own, axis=1)[:, None]


@dataclass(frozen=True, eq=False)
class ErrorRecord:
    """Ensemble mean minus observation (step, site), and how many steps were known at each."""

    #: The positions of the steps among the training dates.
    dates: Array
    errors: Array
    known_counts: Array

    def residuals(self, bias: Weighting) -> Array:
        """The errors left by the bias correction that was possible at the time.

        With a lead about as long as the record none was, and the other steps' mean stands in.
        """
        if np.count_nonzero(self.known_counts) < min(FEWEST_ERRORS, len(self.errors) - 2):
            others = np.isfinite(self.errors).sum(axis=0) - 1
            return self.errors - ratio(np.nansum(self.errors, axis=0) - self.errors, others)
        return self.errors - bias.averages(self.errors, self.known_counts)


def error_records(training: Training) -> list[ErrorRecord]:
    """One record for each calendar month of monthly data; otherwise a single one."""
    errors = finite_mean(training.forecast, axis=1) - training.observation
    months = month_of(training.times) * (training.period == "month")
    known = training.known_counts
    groups = (np.flatnonzero(months == month) for month in np.unique(months))
    return [ErrorRecord(own, errors[own], np.searchsorted(own, known[own])) for own in groups]


@dataclass(frozen=True, eq=False)
class ScoreCurve:
    """The mean score of past forecasts, each made from earlier steps alone, by parameter value."""

    scheme: Scheme
    values: Array
    scores: Array
    #: The standard error, over dates, of each score's difference from the lowest.
    standard_errors: Array

    @property
    def best(self) -> Weighting:
        """The longest memory that scores about as well as any; the longest if none was scored."""
        tied = self.scores <= self.scores.min() * (1 + 1e-9) + _TIE * self.standard_errors
        return Weighting(self.scheme, float(self.values[tied.argmax()]))


def bias_curve(records: list[ErrorRecord], scheme: Scheme) -> ScoreCurve:
    """The mean squared error of the bias-corrected ensemble mean."""
    return _curve(records, scheme, lambda k, weighting: records[k].residuals(weighting) ** 2)


def variance_curve(records: list[ErrorRecord], scheme: Scheme, bias: Weighting) -> ScoreCurve:
    """The CRPS of the normal around the mean that `bias` gives."""
    residuals = [record.residuals(bias) for record in records]

    def crps(k: int, weighting: Weighting) -> Array:
        variances = weighting.variances(residuals[k], records[k].known_counts)
        return crps_normal(0, np.sqrt(variances), residuals[k])

    return _curve(records, scheme, crps)


def _curve(
    records: list[ErrorRecord], scheme: Scheme, score: Callable[[int, Weighting], Array]
) -> ScoreCurve:
    steps = max(len(record.errors) for record in records)
    scored = [record.known_counts >= min(_BURN_IN, steps // 2) for record in records]
    values, by_date = scheme.candidates(steps), []
    for value in values:
        checkpoint()
        cases = np.vstack([score(k, Weighting(scheme, value))[s] for k, s in enumerate(scored)])
        by_date.append(finite_mean(cases, axis=1))
    table, counts = np.array(by_date), np.isfinite(cases).sum(axis=1)
    scores = ratio(np.nan_to_num(table) @ counts, counts.sum())
    variances = finite_variance(table - table[scores.argmin()], axis=1)
    standard_errors = np.nan_to_num(np.sqrt(ratio(variances, (counts > 0).sum())))
    return ScoreCurve(scheme, values, scores, standard_errors)
