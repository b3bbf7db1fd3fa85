"""Local bias and variance: what each site and its neighbours have been getting wrong lately.

A regression pooled over all sites decides how far to trust each running mean.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.training import Training
from fieldcast.distributions import Distribution, Normal
from fieldcast.geostat.variogram import thinned
from fieldcast.margins.auto import predictors
from fieldcast.margins.auto.history import WILD, History, history_of
from fieldcast.margins.auto.known import HistoryView
from fieldcast.margins.auto.predictors import first_guess, gathered
from fieldcast.margins.auto.ridge import fit_ridge
from fieldcast.margins.auto.summary import Layout
from fieldcast.margins.base import FittedMargin, Parameter, per_member
from fieldcast.margins.caution import CautiousMargin
from fieldcast.margins.papers.normal_regression import Coefficients, fit_regression
from fieldcast.support.arrays import Array
from fieldcast.support.caching import Memo
from fieldcast.support.errors import NotEnoughHistory

_MAXIMUM_ROWS = 60_000
_MEAN_TERMS = predictors.recent_errors, predictors.group_departures
_VARIANCE_TERMS = predictors.variances, predictors.shortcomings

_fixed_fits: Memo[tuple[Coefficients, tuple[str, ...]]] = Memo()


@dataclass(frozen=True, eq=False)
class FittedLocal(FittedMargin):
    history: History
    coefficients: Coefficients
    names: tuple[str, ...]

    def _moments(self, view: HistoryView) -> tuple[Array, Array]:
        x, v = (gathered(view, sets)[1].swapaxes(0, 1) for sets in (_MEAN_TERMS, _VARIANCE_TERMS))
        return first_guess(view) + self.coefficients.mean(x), self.coefficients.scale(v)

    def predict(self, case: Case) -> Normal:
        [mean], [sd] = self._moments(self.history.known_at(self.history.issues[-1:]).view_of(case))
        return Normal(mean, sd)

    def hindcasts(self, training: Training) -> Iterator[tuple[Distribution, Array]]:
        view = self.history.past(self.history.times.searchsorted(training.times), training.sites)
        for mean, sd, observed in zip(*self._moments(view), training.observation, strict=True):
            reported = np.flatnonzero(np.isfinite(observed))
            yield Normal(mean[reported], sd[reported]), reported

    def parameters(self) -> list[Parameter]:
        fit = self.coefficients
        means, variances = self.names[: len(fit.slopes)], self.names[len(fit.slopes) :]
        return [
            Parameter("Intercept", fit.intercept, "value"),
            *per_member("Mean coefficient", fit.slopes, means),
            *per_member("Variance coefficient", fit.variance_slopes, variances),
            Parameter("Base variance", fit.base_variance, "variance"),
        ]


@dataclass(frozen=True)
class Local(CautiousMargin):
    borrows_from_neighbours = True
    is_bell_shaped = True

    def fit(self, training: Training) -> FittedLocal:
        window = len(training.times)
        record = training.history(2 * window)
        layout = Layout.of(record, slow=min(window, 4 * training.usual_dates))
        history = history_of(record, layout, by_group=False)
        if not layout.is_fixed:
            return FittedLocal(history, *self._regression(history))
        key = record.past_fingerprint, layout
        return FittedLocal(history, *_fixed_fits.get(key, partial(self._regression, history)))

    def _regression(self, history: History) -> tuple[Coefficients, tuple[str, ...]]:
        date, site = np.nonzero(history.is_informed)
        if len(date) < 5 or len(history.errors) < 2:
            raise NotEnoughHistory(
                "Too short a history: the local method needs five errors, from two dates or more. "
                "Lengthen the window."
            )
        rows = thinned(len(date), _MAXIMUM_ROWS)
        date, site = date[rows], site[rows]
        view = history.past(history.issues[:-1])
        (means, x), (variances, v) = gathered(view, _MEAN_TERMS), gathered(view, _VARIANCE_TERMS)
        x, v = x[:, date, site], v[:, date, site]
        ridge = fit_ridge(x, history.missed[date, site], date)
        # Errors on dates left out are the honest guide to how wide a forecast must be.
        spread = fit_regression(np.zeros((1, len(date))), v, ridge.held_out_errors)
        # Minimum CRPS fits the middle of heavy-tailed errors; scaled to their variance, intervals
        # hold what they should and sums over a region get the right spread.
        gain = float(np.mean(np.minimum((ridge.held_out_errors / spread.scale(v)) ** 2, WILD**2)))
        gain = max(gain, 1e-6)
        variance = gain * spread.base_variance, gain * spread.variance_slopes
        fit = Coefficients(ridge.intercept, ridge.slopes, *variance)
        return fit, (*means, *variances)
