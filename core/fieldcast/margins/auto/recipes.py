"""Regressions on a history: which family and predictors each has, its fit, and its forecasts."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fieldcast.distributions import Distribution
from fieldcast.margins.auto import predictors as terms
from fieldcast.margins.auto.blending import LEVELS
from fieldcast.margins.auto.families import Family, GammaFamily, LogisticFamily, StudentFamily
from fieldcast.margins.auto.known import HistoryView
from fieldcast.margins.auto.location_scale import LocationScale, RegressionRows
from fieldcast.margins.auto.predictors import TermSet, gathered
from fieldcast.margins.base import Parameter, per_member, smallest_scale
from fieldcast.support.arrays import Array

FOLDS = 4
#: The issue and the site of each case, as positions in a view.
Cases = tuple[Array, Array]


@dataclass(frozen=True)
class Recipe:
    title: str
    family: Family
    location: tuple[TermSet, ...]
    #: Terms of the scale's logarithm: variances enter by their own logarithms, the others as such.
    variances: tuple[TermSet, ...]
    other_scale: tuple[TermSet, ...] = ()

    @property
    def predictors(self) -> tuple[Callable[[HistoryView], object], ...]:
        return self.offset, *self.location, *self.variances, *self.other_scale

    def offset(self, view: HistoryView) -> Array:
        """The location when no predictor is trusted."""
        return view.centre if self.family.roots else terms.first_guess(view)

    def rows(self, view: HistoryView, cases: Cases, y: Array, unit: float) -> RegressionRows:
        size, flat = view.centre.size, np.ravel_multi_index(cases, view.centre.shape)
        x, variances, others = (
            gathered(view, sets)[1].reshape(-1, size).take(flat, axis=1)
            for sets in (self.location, self.variances, self.other_scale)
        )
        z = np.vstack([np.log(variances / unit**2 + 0.05) / 2, others])
        return RegressionRows(y / unit, self.offset(view)[cases] / unit, x / unit, z, cases[0])


@dataclass(frozen=True, eq=False)
class FittedRecipe:
    recipe: Recipe
    #: A typical error, which makes the fit the same in any units.
    unit: float
    fit: LocationScale
    location_names: tuple[str, ...]
    scale_names: tuple[str, ...]

    def predict(self, view: HistoryView, cases: Cases) -> Distribution:
        [own] = self.predict_in_parts(view, cases, [slice(None)])
        return own

    def predict_in_parts(
        self, view: HistoryView, cases: Cases, parts: list[slice]
    ) -> list[Distribution]:
        rows = self.recipe.rows(view, cases, np.zeros(len(cases[0])), self.unit)
        location, scale = self.fit(rows)
        make = self.recipe.family.distribution
        return [make(location[part], scale[part], self.fit.shape, self.unit) for part in parts]

    @property
    def coefficient_count(self) -> int:
        slopes = np.append(self.fit.location.slopes, self.fit.log_scale.slopes)
        return 2 + int(np.count_nonzero(slopes)) + len(self.fit.shape)

    def parameters(self) -> list[Parameter]:
        fit = self.fit
        return [
            *per_member("Location coefficient", fit.location.slopes, self.location_names),
            *per_member("Log-scale coefficient", fit.log_scale.slopes, self.scale_names),
            *self.recipe.family.shape_parameters(fit.shape, self.unit),
        ]


class Trial:
    """A recipe and the cases that it may learn from."""

    def __init__(self, recipe: Recipe, view: HistoryView, cases: Cases, y: Array) -> None:
        self._recipe, self._view = recipe, view
        errors = y - recipe.offset(view)[cases]
        self._unit = max(float(np.sqrt(np.mean(errors**2))), smallest_scale(y))
        self._rows = recipe.rows(view, cases, y, self._unit)

    def fitted(self) -> FittedRecipe:
        recipe = self._recipe
        location, scale = (
            tuple(dict.fromkeys(name for one in sets for name in one(self._view)))
            for sets in (recipe.location, recipe.variances + recipe.other_scale)
        )
        return FittedRecipe(recipe, self._unit, recipe.family.fit(self._rows), location, scale)

    def held_out_quantiles(self, scored: Array) -> Array:
        """Quantiles (level, case) for some cases, each from a fit without its block of dates."""
        rows, family = self._rows, self._recipe.family
        order = np.unique(rows.dates, return_inverse=True)[1]
        fold = order * FOLDS // (order.max() + 1)
        quantiles = np.empty((len(LEVELS), len(scored)))
        for left_out in np.unique(fold[scored]):
            fit, own = family.fit(rows.take(fold != left_out)), fold[scored] == left_out
            location, scale = fit(rows.take(scored[own]))
            forecast = family.distribution(location, scale, fit.shape, self._unit)
            quantiles[:, own] = forecast.uncensored_quantile(LEVELS[:, None])
        return quantiles


SITE_BIAS = Recipe("Site bias", StudentFamily(), (), (terms.site_variance, terms.ensemble_variance))
RECENT_ERRORS = Recipe(
    "Recent errors",
    StudentFamily(),
    (terms.recent_errors, terms.daily_cycle, terms.earlier_hours),
    (terms.variances, terms.recent_variances),
    (terms.shortcomings, terms.daily_cycle),
)
UNEQUAL_GROUPS = replace(RECENT_ERRORS, location=(*RECENT_ERRORS.location, terms.group_departures))
LONG_RECORD = Recipe(
    "Whole record",
    StudentFamily(),
    (
        *RECENT_ERRORS.location,
        terms.latest_report,
        terms.group_departures,
        terms.shared_errors,
        terms.lasting_errors,
        terms.seasonal_bias_and_slope,
    ),
    (*RECENT_ERRORS.variances, terms.disagreement),
    (*RECENT_ERRORS.other_scale, terms.annual_cycle),
)


def with_predictors(recipe: Recipe) -> Recipe:
    location = (*recipe.location, terms.further)
    return replace(recipe, title="With predictors", location=location)


def for_amounts(family: Family, *, climate: bool) -> Recipe:
    """A regression on square roots; with `climate`, also on what each site has been getting."""
    name = "Censored logistic" if isinstance(family, LogisticFamily) else "Shifted gamma"
    location: tuple[TermSet, ...] = (
        terms.amounts,
        terms.group_departures,
        terms.daily_cycle,
        terms.seasonal_bias_and_slope,
    )
    variances: tuple[TermSet, ...] = (
        terms.squared_mean,
        terms.ensemble_variance,
        terms.disagreement,
    )
    cycles = terms.annual_cycle, terms.daily_cycle
    if not climate:
        return Recipe(name, family, location, variances, cycles)
    location, variances = (*location, terms.site_climate), (*variances, terms.site_variance)
    return Recipe(f"{name}, with the site's record", family, location, variances, cycles)


FOR_RAIN = (
    for_amounts(LogisticFamily(), climate=False),
    for_amounts(LogisticFamily(), climate=True),
    for_amounts(GammaFamily(), climate=True),
)
FOR_WIND = Recipe(
    "Censored logistic, with recent errors",
    LogisticFamily(),
    (terms.amounts, terms.site_error, *LONG_RECORD.location),
    (*LONG_RECORD.variances, terms.squared_mean),
    LONG_RECORD.other_scale,
)
