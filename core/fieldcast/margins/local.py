"""Local bias and variance: what each site and its neighbours have been getting wrong lately.

A regression pooled over all sites decides how far to trust each running mean. Every predictor of
a training date is built only from what was known at that date's own issue time, as it will be
for the forecast.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from fieldcast.arrays import Array, finite_mean, finite_variance
from fieldcast.data.case import Case
from fieldcast.data.times import hour_of
from fieldcast.data.training import Training
from fieldcast.distributions import Distribution, Normal
from fieldcast.errors import NotEnoughHistory
from fieldcast.geo.sites import Sites
from fieldcast.geostat.variogram import thinned
from fieldcast.margins.base import FittedMargin, Margin, Parameter
from fieldcast.margins.normal_regression import Coefficients, fit_regression
from fieldcast.margins.recent import RunningMean, fading_memory, neighbour_weights

FAST_HALF_LIFE = 2.0  # dates; the slow half-life is the window
RIDGE = 10.0  # rows
_MAXIMUM_ROWS = 60_000


@dataclass(frozen=True, eq=False)
class _Past:
    """Running means at the known sites, for one issue time or several."""

    errors: dict[str, RunningMean]
    forecasts: RunningMean
    #: The ensemble mean's departure from its running mean, which new sites borrow.
    anomalies: RunningMean

    def last(self) -> "_Past":
        errors = {name: mean.last() for name, mean in self.errors.items()}
        return _Past(errors, self.forecasts.last(), self.anomalies.last())

    def predictors(
        self, centre: Array, positions: Array, weights: csr_array
    ) -> tuple[Array, dict[str, Array]]:
        """A first guess, and the predictors of its error, for ensemble means (issue, site)."""
        levels = {name: mean.levels(positions, weights) for name, mean in self.errors.items()}
        slow = levels.pop("slow")
        found = {
            "Site, slow": slow.own - slow.neighbours,
            "Neighbours, slow": slow.neighbours - slow.domain,
        }
        for name, own in levels.items():
            found[f"Site, {name}"] = own.own - own.neighbours - found["Site, slow"]
            found[f"Neighbours, {name}"] = own.neighbours - own.domain - found["Neighbours, slow"]
            found[f"Domain, {name}"] = own.domain - slow.domain
        counts, sums = self.forecasts.counts[:, positions], self.forecasts.sums[:, positions]
        own_anomaly = slow.trust * (centre - sums / np.maximum(counts, 1e-12))
        around = self.anomalies.levels(positions, weights).neighbours
        found["Forecast anomaly"] = own_anomaly + (1 - slow.trust) * around
        found["Neighbours' forecast anomaly"] = around
        return centre + slow.own, found


def _variance_terms(
    squares: RunningMean, spread: Array, positions: Array, weights: csr_array
) -> dict[str, Array]:
    recent = squares.levels(positions, weights)
    return {
        "Site variance": recent.own,
        "Neighbours' variance": recent.neighbours,
        "Ensemble variance": np.nan_to_num(spread),
        "Short record": 1 - recent.trust,
    }


@dataclass(frozen=True, eq=False)
class FittedLocal(FittedMargin):
    sites: Sites
    past: _Past
    squares: RunningMean
    coefficients: Coefficients
    names: tuple[str, ...]
    #: Means and standard deviations (window date, site), as they would have been forecast.
    hindcast: Array

    def predict(self, case: Case) -> Normal:
        where = case.sites.positions_in(self.sites), neighbour_weights(case.sites, self.sites)
        guess, predictors = self.past.predictors(finite_mean(case.forecast, axis=0)[None], *where)
        terms = _variance_terms(self.squares, finite_variance(case.forecast)[None], *where)
        mean = guess[0] + self.coefficients.mean(np.vstack(list(predictors.values())))
        return Normal(mean, self.coefficients.scale(np.vstack(list(terms.values()))))

    def hindcasts(self, training: Training) -> Iterator[tuple[Distribution, Array]]:
        positions = training.sites.positions_in(self.sites)
        for mean, sd, observed in zip(*self.hindcast, training.observation, strict=True):
            reported = np.flatnonzero(np.isfinite(observed))
            yield Normal(mean[positions[reported]], sd[positions[reported]]), reported

    def parameters(self) -> list[Parameter]:
        fit = self.coefficients
        values = dict(zip(self.names, [*fit.slopes, *fit.variance_slopes], strict=True))
        return [
            Parameter("Intercept", fit.intercept, "value"),
            *(Parameter("Coefficient", float(v), member=name) for name, v in values.items()),
            Parameter("Base variance", fit.base_variance, "variance"),
        ]


def _memories(history: Training, window: int) -> dict[str, Array]:
    """Weights (issue, date) for each training date and then for the target."""
    dates = len(history.times)
    known = np.append(history.known_counts, dates)
    slow = fading_memory(known, dates, window)
    memories = {"slow": slow, "fast": fading_memory(known, dates, FAST_HALF_LIFE)}
    hours = hour_of(np.append(history.times, history.target))
    if np.ptp(hours) > 0:
        memories["same hour"] = slow * (hours[:, None] == hours[:-1])
    return memories


@dataclass(frozen=True)
class Local(Margin):
    def fit(self, training: Training) -> FittedLocal:
        window = len(training.times)
        history = training.history(2 * window)
        sites, observation = history.sites, history.observation
        memories = _memories(history, window)
        where = np.arange(len(sites)), neighbour_weights(sites, sites)

        target = training.target_case()
        positions = sites.positions_in(target.sites)
        latest = np.where(positions >= 0, finite_mean(target.forecast, axis=0)[positions], np.nan)
        centre = np.vstack([finite_mean(history.forecast, axis=1), latest])
        errors = observation - centre[:-1]
        forecasts = RunningMean.of(centre[:-1] + 0 * errors, memories["slow"])
        anomaly = centre * forecasts.counts - forecasts.sums
        past = _Past(
            {name: RunningMean.of(errors, memory) for name, memory in memories.items()},
            forecasts,
            RunningMean(np.nan_to_num(anomaly), forecasts.counts * np.isfinite(anomaly)),
        )
        guess, predictors = past.predictors(centre, *where)
        # A date on which nothing was known yet says nothing on how to use what is known.
        informed = np.isfinite(errors) & (history.known_counts > 0)[:, None]
        missed = np.where(informed, observation - guess[:-1], np.nan)
        squares = RunningMean.of(missed**2, memories["slow"])
        spread = np.vstack([finite_variance(history.forecast, axis=1), latest * 0])
        terms = _variance_terms(squares, spread, *where)

        date, site = np.nonzero(informed)
        if len(date) < 5:
            raise NotEnoughHistory(
                "Too short a history: the local method needs several training dates that were "
                "themselves issued after earlier observations. Lengthen the window."
            )
        rows = thinned(len(date), _MAXIMUM_ROWS)
        date, site = date[rows], site[rows]
        x, v = (np.stack(list(part.values()))[:, :-1] for part in (predictors, terms))
        fit = fit_regression(x[:, date, site], v[:, date, site], missed[date, site], ridge=RIDGE)
        hindcast = guess[:-1] + fit.mean(x.swapaxes(0, 1)), fit.scale(v.swapaxes(0, 1))
        names = (*predictors, *terms)
        recent = np.stack(hindcast)[:, -window:].copy()
        return FittedLocal(sites, past.last(), squares.last(), fit, names, recent)
