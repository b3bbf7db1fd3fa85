"""Local bias and variance: what each site and its neighbours have been getting wrong lately.

A regression pooled over all sites decides how far to trust each running mean. Every predictor of
a training date is built only from what was known at that date's own issue time, as it will be
for the forecast.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from fieldcast.data.case import Case
from fieldcast.data.times import hour_of
from fieldcast.data.training import Training
from fieldcast.distributions import Distribution, Normal
from fieldcast.geo.sites import Sites
from fieldcast.geostat.variogram import thinned
from fieldcast.margins.base import FittedMargin, Margin, Parameter, per_member
from fieldcast.margins.emos import ensemble_variance
from fieldcast.margins.normal_regression import Coefficients, fit_regression
from fieldcast.margins.recent import RunningMean, fading_memory, neighbour_weights
from fieldcast.margins.ridge import fit_ridge
from fieldcast.support.arrays import Array, finite_mean
from fieldcast.support.errors import NotEnoughHistory

FAST_HALF_LIFE = 2.0  # dates; the slow half-life is the window
_MAXIMUM_ROWS = 60_000

#: Where some sites stand among the known ones, and the weights of their neighbours.
Placement = tuple[Array, csr_array]


@dataclass(frozen=True, eq=False)
class _Past:
    """Running means at the known sites, by kind of memory, for one issue time or several."""

    errors: dict[str, RunningMean]
    forecasts: dict[str, RunningMean]
    #: The ensemble mean's departure from `forecasts`, which neighbours and new sites borrow.
    anomalies: dict[str, RunningMean]

    def last(self) -> "_Past":
        parts = self.errors, self.forecasts, self.anomalies
        return _Past(*({name: mean.last() for name, mean in part.items()} for part in parts))

    def predictors(
        self, centre: Array, variance: Array, where: Placement
    ) -> tuple[Array, dict[str, Array]]:
        """A first guess, and predictors of its error, from ensemble moments (issue, site)."""
        levels = {name: mean.levels(*where) for name, mean in self.errors.items()}
        slow = levels.pop("slow")
        site, around = slow.own - slow.neighbours, slow.neighbours - slow.domain
        found = {"Site error, slow": site, "Nearby error, slow": around}
        for name, recent in levels.items():
            found[f"Site error, {name}"] = recent.own - recent.neighbours - site
            found[f"Nearby error, {name}"] = recent.neighbours - recent.domain - around
        for name, usual in self.forecasts.items():
            anomaly = self.anomalies[name].levels(*where)
            own = centre - usual.sums[:, where[0]] / np.maximum(usual.counts[:, where[0]], 1e-300)
            found[f"Site anomaly, {name}"] = anomaly.trust * (own - anomaly.neighbours)
            found[f"Nearby anomaly, {name}"] = anomaly.neighbours - anomaly.domain
        found["Domain anomaly, fast"] = self.anomalies["fast"].levels(*where).domain
        found["Ensemble spread"] = np.sqrt(variance)
        return centre + slow.own, found


def _variance_terms(
    squares: RunningMean, predictors: dict[str, Array], where: Placement
) -> dict[str, Array]:
    recent = squares.levels(*where)
    change = sum(predictors[f"{scale} anomaly, fast"] for scale in ("Site", "Nearby", "Domain"))
    return {
        "Site variance": recent.own,
        "Nearby variance": recent.neighbours,
        "Ensemble variance": predictors["Ensemble spread"] ** 2,
        "Squared anomaly": np.square(change),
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
        centre, variance = (
            finite_mean(case.forecast, axis=0)[None],
            ensemble_variance(case.forecast),
        )
        guess, predictors = self.past.predictors(centre, variance, where)
        terms = _variance_terms(self.squares, predictors, where)
        mean = guess[0] + self.coefficients.mean(np.vstack(list(predictors.values())))
        return Normal(mean, self.coefficients.scale(np.vstack(list(terms.values()))))

    def hindcasts(self, training: Training) -> Iterator[tuple[Distribution, Array]]:
        positions = training.sites.positions_in(self.sites)
        for mean, sd, observed in zip(*self.hindcast, training.observation, strict=True):
            reported = np.flatnonzero(np.isfinite(observed))
            yield Normal(mean[positions[reported]], sd[positions[reported]]), reported

    def parameters(self) -> list[Parameter]:
        fit = self.coefficients
        means, variances = self.names[: len(fit.slopes)], self.names[len(fit.slopes) :]
        return [
            Parameter("Intercept", fit.intercept, "value"),
            *per_member("Mean coefficient", fit.slopes, means),
            *per_member("Variance coefficient", fit.variance_slopes, variances),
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
        variance = np.vstack([*map(ensemble_variance, history.forecast), 0 * latest])
        observed_centre = centre[:-1] + 0 * errors
        forecasts = {n: RunningMean.of(observed_centre, memories[n]) for n in ("slow", "fast")}
        past = _Past(
            {name: RunningMean.of(errors, memory) for name, memory in memories.items()},
            forecasts,
            {name: usual.departure_of(centre) for name, usual in forecasts.items()},
        )
        guess, predictors = past.predictors(centre, variance, where)
        # A date on which nothing was known yet says nothing on how to use what is known.
        informed = np.isfinite(errors) & (history.known_counts > 0)[:, None]
        missed = np.where(informed, observation - guess[:-1], np.nan)
        squares = RunningMean.of(missed**2, memories["slow"])
        terms = _variance_terms(squares, predictors, where)

        date, site = np.nonzero(informed)
        if len(date) < 5:
            raise NotEnoughHistory(
                "Too short a history: the local method needs several training dates that were "
                "themselves issued after earlier observations. Lengthen the window."
            )
        rows = thinned(len(date), _MAXIMUM_ROWS)
        date, site = date[rows], site[rows]
        x, v = (np.stack(list(part.values()))[:, :-1] for part in (predictors, terms))
        ridge = fit_ridge(x[:, date, site], missed[date, site], date)
        # Errors on dates left out are the honest guide to how wide a forecast must be.
        spread = fit_regression(np.zeros((1, len(date))), v[:, date, site], ridge.held_out_errors)
        # Minimum CRPS fits the middle of heavy-tailed errors; scaled to their variance, intervals
        # hold what they should and sums over a region get the right spread.
        gain = float(np.mean((ridge.held_out_errors / spread.scale(v[:, date, site])) ** 2))
        fit = Coefficients(
            ridge.intercept,
            ridge.slopes,
            gain * spread.base_variance,
            gain * spread.variance_slopes,
        )
        hindcast = guess[:-1] + fit.mean(x.swapaxes(0, 1)), fit.scale(v.swapaxes(0, 1))
        names = (*predictors, *terms)
        recent = np.stack(hindcast)[:, -window:].copy()
        return FittedLocal(sites, past.last(), squares.last(), fit, names, recent)
