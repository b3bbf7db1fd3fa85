"""Margins that learn from the whole record: one regression on its history, or a blend of several.

Coefficients and weights are fitted again at fixed dates, ever further apart as the record grows.
The running means that they act on are those of each forecast's own issue time.
"""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import pairwise
from typing import ClassVar

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.known import DEFAULT_WINDOW
from fieldcast.data.quantity import Quantity
from fieldcast.data.training import Training
from fieldcast.distributions import Censored, Distribution, Empirical
from fieldcast.distributions.curve import QuantileCurve, signed_power
from fieldcast.geostat.variogram import thinned
from fieldcast.margins.auto import recipes
from fieldcast.margins.auto.blending import Evidence, raw_quantiles
from fieldcast.margins.auto.families import Family
from fieldcast.margins.auto.forest import FEWEST_CASES, FOREST, FittedForest, ForestTrial
from fieldcast.margins.auto.history import History, history_of
from fieldcast.margins.auto.known import HistoryView, Known
from fieldcast.margins.auto.recent import Placement
from fieldcast.margins.auto.recipes import FittedRecipe, Recipe, Trial
from fieldcast.margins.auto.strangers import widened, widening
from fieldcast.margins.auto.summary import Layout
from fieldcast.margins.base import FittedMargin, Parameter, per_member
from fieldcast.margins.caution import CASES_PER_COEFFICIENT, TOO_LITTLE, CautiousMargin
from fieldcast.support.arrays import Array
from fieldcast.support.caching import Memo
from fieldcast.support.errors import NotEnoughHistory
from fieldcast.support.settings import setting

RAW = "Raw ensemble"
IMPORTANCE = "Rise in CRPS without the predictor (%)"
#: Dates × sites that are read, that a fit learns from, and that its forecasts are scored on.
_MOST_READ, _MOST_FITTED, _MOST_SCORED = 1_000_000, 60_000, 12_000
_MOST_SITES = 1500
_STRANGER_DATES, _STRANGER_SITES = 60, 100
#: Refits while the record doubles, at the least. A short or a seasonal one learns from each date.
_REFITS, _EARLY_REFITS = 4, 16
_FEWEST_DATES, _FEWEST_CASES = 3, 8
#: The half-life of the slow memory for monthly and yearly means.
_SLOW_YEARS = 10


def is_settled(record: Training) -> bool:
    """Whether it is so long that a few more dates would change little."""
    return record.period == "instant" and record.date_count >= 2 * _EARLY_REFITS


@dataclass(frozen=True, eq=False)
class Choice:
    """What was learnt at a refit."""

    layout: Layout
    #: The regressions in use, with their weights. The rest of the weight is the raw ensemble's.
    fits: tuple[tuple[FittedRecipe | FittedForest, float], ...]
    #: If they were compared: each candidate's weight and CRPS on dates left out, and the blend's.
    weights: dict[str, float]
    scores: dict[str, float]
    blend_score: float
    dates: int
    blends_roots: bool = False
    #: How much wider it is at a site that has never reported.
    for_strangers: float = 1.0
    #: For each predictor, by what share the forest's CRPS rises without it.
    importance: dict[str, float] = field(default_factory=dict)

    @property
    def raw_weight(self) -> float:
        return self.weights.get(RAW, 0.0)

    def blend(self, parts: list[Distribution], members: Array) -> Distribution:
        weighted = list(zip(parts, (weight for _, weight in self.fits), strict=True))
        if self.raw_weight:
            weighted.append((Empirical(members), self.raw_weight))
        if len(weighted) == 1:
            return weighted[0][0]
        return QuantileCurve.average(weighted, roots=self.blends_roots)


_choices: Memo[Choice] = Memo()
_history = partial(history_of, by_group=True)


@dataclass(frozen=True, eq=False)
class FittedRecord(FittedMargin):
    choice: Choice
    #: What was known at the issue time, of the values (False) and of their roots (True).
    known: dict[bool, Known]
    #: The positions of the record's dates in the archive, which hindcasts read again.
    dates: Array
    quantity: Quantity
    #: Whether it is shown by its coefficients, and not as a blend.
    is_one_regression: bool
    notices: tuple[str, ...] = ()

    def _blend(self, parts: list[Distribution], members: Array) -> Distribution:
        blend = self.choice.blend(parts, members)
        return Censored.within(blend, self.quantity.lower, self.quantity.upper)

    def predict(self, case: Case) -> Distribution:
        choice = self.choice
        views = {roots: known.view_of(case) for roots, known in self.known.items()}
        cases = np.zeros(len(case.sites), int), np.arange(len(case.sites))
        parts = [fit.predict(views[fit.recipe.family.roots], cases) for fit, _ in choice.fits]
        blend = choice.blend(parts, case.forecast)
        if choice.for_strangers > 1:
            new = np.flatnonzero(next(iter(views.values())).where.positions < 0)
            blend = widened(blend, new, choice.for_strangers) if len(new) else blend
        return Censored.within(blend, self.quantity.lower, self.quantity.upper)

    def hindcasts(self, training: Training) -> Iterator[tuple[Distribution, Array]]:
        date, site = np.nonzero(np.isfinite(training.observation))
        edges = date.searchsorted(np.arange(len(training.times) + 1))
        days = [slice(*ends) for ends in pairwise(edges)]
        record = replace(training, dates=self.dates, dates_needed=0)
        issues = self.dates.searchsorted(training.dates)
        views = {
            roots: _history(record, self.choice.layout, roots=roots).past(issues, training.sites)
            for roots in self.known
        }
        by_fit = [
            fit.predict_in_parts(views[fit.recipe.family.roots], (date, site), days)
            for fit, _ in self.choice.fits
        ]
        for members, day, *parts in zip(training.forecast, days, *by_fit, strict=True):
            yield self._blend(parts, members[:, site[day]]), site[day]

    def parameters(self) -> list[Parameter]:
        choice = self.choice
        if self.is_one_regression:
            return [
                p
                for fit, _ in choice.fits
                if isinstance(fit, FittedRecipe)
                for p in fit.parameters()
            ]
        names = list(choice.weights)
        scores = np.array([*choice.scores.values(), choice.blend_score])
        return [
            *per_member("Weight in the blend", np.array(list(choice.weights.values())), names),
            *per_member("CRPS on dates left out", scores, [*names, "The blend"], "value"),
            *per_member(
                IMPORTANCE, 100 * np.array([*choice.importance.values()]), [*choice.importance]
            ),
        ]

    def explanation(self) -> str:
        choice, amount = self.choice, self.quantity.amount
        if self.is_one_regression:
            return ""
        used = sorted(((w, name) for name, w in choice.weights.items() if w >= 0.005), reverse=True)
        text = (
            f"Chosen: {', '.join(f'{name} ({weight:.0%})' for weight, name in used)}. Each "
            f"candidate was scored on blocks of the {choice.dates:,} past dates, left out of its "
            f"fit in turn. There this choice had a CRPS of "
            f"{amount(choice.blend_score, '.3g')}"
        )
        if RAW in choice.scores:
            text += f", and the raw ensemble {amount(choice.scores[RAW], '.3g')}"
        if not choice.importance:
            return f"{text}."
        ranked = sorted(choice.importance.items(), key=lambda pair: -pair[1])
        useful = ", ".join(f"{name} ({rise:+.0%})" for name, rise in ranked if rise >= 0.005)
        return f"{text}. Shuffling a predictor raises the forest's CRPS for: {useful or 'none'}."


@dataclass(frozen=True)
class RecordMargin(CautiousMargin):
    uses_whole_record = True
    borrows_from_neighbours = True
    #: Whether its recipes compete with each other and with the raw ensemble on any record.
    always_compares: ClassVar[bool] = False

    @abstractmethod
    def recipes(self, record: Training, history: History) -> tuple[Recipe, ...]: ...

    def notices(self, choice: Choice) -> tuple[str, ...]:
        return (TOO_LITTLE,) if choice.raw_weight else ()

    def seen(self, training: Training) -> Training:
        return training.whole_record(_MOST_READ)

    def doubt(self, training: Training, fitted: FittedMargin) -> float:
        return 0.0  # the choice has weighed it already, on dates left out

    def fit(self, training: Training) -> FittedRecord:
        record = self.seen(training)
        earlier = record.at_last_refit(_REFITS if is_settled(record) else _EARLY_REFITS)
        choice = _choices.get((self, earlier.past_fingerprint), lambda: self._choose(earlier))
        used, known = [fit.recipe for fit, _ in choice.fits], {}
        for roots in {recipe.family.roots for recipe in used}:
            asked = [one for r in used if r.family.roots == roots for one in r.predictors]
            known[roots] = _history(record, choice.layout, roots=roots).at_target(asked)
        shown = not self.always_compares, self.notices(choice)
        return FittedRecord(choice, known, record.dates, record.quantity, *shown)

    def _choose(self, record: Training) -> Choice:
        slow = max(record.usual_dates, DEFAULT_WINDOW)
        layout = Layout.of(record, slow if record.period == "instant" else _SLOW_YEARS)
        history = _history(record, layout, roots=False)
        sites = thinned(len(history.sites), _MOST_SITES)
        dates = np.flatnonzero(history.is_informed[:, sites].any(axis=1))
        dates = dates[thinned(len(dates), _MOST_FITTED // len(sites))]
        cases = np.nonzero(history.is_informed[dates][:, sites])
        date, site = dates[cases[0]], sites[cases[1]]
        observation, quantity = history.observation[date, site], record.quantity
        informative = np.count_nonzero(observation > quantity.lower + 1e-9)
        if len(dates) < _FEWEST_DATES or informative < _FEWEST_CASES:
            raise NotEnoughHistory(
                f"Too short a history: a regression needs {_FEWEST_CASES} informative cases on "
                f"{_FEWEST_DATES} dates."
            )
        wanted = self.recipes(record, history)
        kinds = {one.family.roots for one in wanted}
        histories = {r: _history(record, layout, roots=r) for r in kinds}
        views = {r: own.past(dates, history.sites.take(sites)) for r, own in histories.items()}
        trials: dict[str, Trial | ForestTrial] = {}
        for recipe in wanted:
            own = histories[roots := recipe.family.roots].observation[date, site]
            if recipe is not FOREST:
                trials[recipe.title] = Trial(recipe, views[roots], (cases[0], cases[1]), own)
            elif len(date) >= FEWEST_CASES:
                trials[recipe.title] = ForestTrial(views[roots], (cases[0], cases[1]), own)
        if not self.always_compares:
            [fit] = (trial.fitted() for trial in trials.values() if isinstance(trial, Trial))
            is_enough = informative >= CASES_PER_COEFFICIENT * fit.coefficient_count
            if is_enough or not self.cautious or record.forecast_is_anomaly:
                return Choice(layout, ((fit, 1.0),), {}, {}, np.nan, len(dates))

        scored = thinned(len(date), _MOST_SCORED)
        power = 2 if quantity.lower == 0 and history.is_often_dry else 1
        bounds = quantity.lower, quantity.upper
        evidence = Evidence(observation[scored], date[scored], *bounds, power)
        held_out = {name: trial.held_out_quantiles(scored) for name, trial in trials.items()}
        if not record.forecast_is_anomaly:
            raw = record.summarised(raw_quantiles)[0][date[scored], :, site[scored]].T
            held_out = {RAW: raw} | held_out
        candidates = signed_power(np.array(list(held_out.values())), 1 / power)
        weights = evidence.weights(candidates, blend=self.always_compares)
        shares = dict(zip(held_out, weights.tolist(), strict=True))
        fits = tuple((trials[name].fitted(), shares[name]) for name in trials if shares[name])
        scores = dict(zip(held_out, map(evidence.mean_crps, candidates), strict=True))
        blend_score = evidence.mean_crps(np.tensordot(weights, candidates, 1))
        choice = Choice(layout, fits, shares, scores, blend_score, len(record.times), power == 2)
        if isinstance(forest := trials.get(FOREST.title), ForestTrial):
            choice = replace(choice, importance=forest.importance)
        if not fits or history.is_often_dry or len(sites) < 2:
            return choice
        factor = _for_strangers(choice, record, histories, dates, sites)
        return replace(choice, for_strangers=factor)


def _for_strangers(
    choice: Choice, record: Training, histories: dict[bool, History], dates: Array, sites: Array
) -> float:
    """Tried on the latest dates at some of the sites."""
    dates, sites = dates[-_STRANGER_DATES:], sites[thinned(len(sites), _STRANGER_SITES)]
    history = histories[False]
    date, site = np.nonzero(history.is_informed[dates][:, sites])
    if len(np.unique(site)) < 2:
        return 1.0
    views: dict[bool, HistoryView] = {}
    tried = history.sites.take(sites)
    as_new = Placement.of(tried, history.sites, as_new=True)
    for roots in {fit.recipe.family.roots for fit, _ in choice.fits}:
        views[roots] = replace(histories[roots].past(dates, tried), where=as_new)
    parts = [fit.predict(views[fit.recipe.family.roots], (date, site)) for fit, _ in choice.fits]
    members = np.empty((0, 0))
    if choice.raw_weight:
        members = record.summarised(raw_quantiles)[0][dates[date], :, sites[site]].T
    observed = history.observation[dates[date], sites[site]]
    return widening(choice.blend(parts, members), observed, site)


@dataclass(frozen=True)
class AnnualCycle(RecordMargin):
    """The seasonal cycle in bias, slope and variance, with recent errors on top."""

    is_bell_shaped = True

    def recipes(self, record: Training, history: History) -> tuple[Recipe, ...]:
        return (recipes.LONG_RECORD,)

    def notices(self, choice: Choice) -> tuple[str, ...]:
        short = "The record spans less than a year, so no annual cycle is fitted yet."
        return super().notices(choice) + (() if choice.layout.has_years else (short,))


@dataclass(frozen=True)
class AmountRegression(RecordMargin):
    """A regression on square roots, with a point mass at zero."""

    family: Family
    climate: bool = setting(True, "Use each site's own record")

    def recipes(self, record: Training, history: History) -> tuple[Recipe, ...]:
        return (recipes.for_amounts(self.family, climate=self.climate),)


@dataclass(frozen=True)
class Auto(RecordMargin):
    """The blend of regressions and the raw ensemble that did best on dates left out."""

    always_compares = True

    def recipes(self, record: Training, history: History) -> tuple[Recipe, ...]:
        usual = self._usual(record, history)
        if not record.predictors:
            return usual
        richest = usual[1] if history.is_often_dry else usual[-1]
        return (*usual, recipes.with_predictors(richest), FOREST)

    def _usual(self, record: Training, history: History) -> tuple[Recipe, ...]:
        recent = recipes.UNEQUAL_GROUPS if history.has_unequal_groups else recipes.RECENT_ERRORS
        general: tuple[Recipe, ...] = recipes.SITE_BIAS, recent
        if history.layout.is_long or history.layout.has_years:
            general += (recipes.LONG_RECORD,)
        if record.quantity.lower != 0 or record.forecast_is_anomaly:
            return general
        if history.is_often_dry:
            return (*recipes.FOR_RAIN, recipes.FOR_WIND)
        return (*general, recipes.FOR_WIND)

    def notices(self, choice: Choice) -> tuple[str, ...]:
        if choice.raw_weight < 0.5:
            return ()
        return (
            "Nothing has clearly scored below the raw ensemble, so the forecast leans toward it.",
        )
