"""One method's forecast for one date. Each part is made when a statistic first asks for it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from fieldcast.backtesting.climate import Climate
from fieldcast.backtesting.plan import Plan, date_stream
from fieldcast.backtesting.prediction import Prediction
from fieldcast.data.case import Case
from fieldcast.dependence.model import Forecast, Model
from fieldcast.distributions import Distribution, Empirical
from fieldcast.geo.sites import Sites
from fieldcast.methods import Method
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

_NOT_FINITE = "The method gave no finite forecast at some of the sites."


class Draws:
    """One method's latest forecast for a date, and its fields. Tiles of all sizes share them."""

    def __init__(self) -> None:
        self._sites: Sites | None = None
        self._fields: dict[int, Array] = {}

    def forecast(self, model: Model, case: Case) -> Forecast:
        if self._sites is None or self._sites.fingerprint != case.sites.fingerprint:
            self._forecast = model.predict(case)
            self._sites, self._fields = case.sites, {}
        return self._forecast

    def fields(self, size: int, rng: np.random.Generator) -> Array:
        if size not in self._fields:
            drawn = self._forecast.draw(size, rng)
            if not np.isfinite(drawn).all():
                raise FieldcastError(_NOT_FINITE)
            self._fields[size] = drawn
        return self._fields[size]


class DateForecast(Prediction):
    def __init__(
        self,
        plan: Plan,
        method: Method,
        case: Case,
        observation: Array,
        climate: Callable[[], Climate | None],
        draws: Draws,
    ) -> None:
        self.plan, self.case, self.model = plan, case, plan.fit(method, case.time)
        self._method, self._observation, self._climate = method, observation, climate
        self._draws = draws
        self._forecast = forecast = draws.forecast(self.model, case)
        self._natural_size = forecast.dependence.natural_size(forecast.margin)
        #: Whether it is a plain ensemble, which keeps its own size.
        self.is_plain = bool(self._natural_size)
        self.members = len(forecast.case.members) if self.is_plain else plan.members
        sites = None if plan.statistic else case.sites
        # A prediction is frozen.
        vars(self).update(sites=sites, weights=plan.weights(case), level=plan.level, _scores={})
        vars(self).update(threshold=plan.event_threshold)
        vars(self).update(has_low_tail=plan.quantity.element.tail == "lower")
        vars(self).update(quantile_levels=plan.quantile_levels)
        vars(self).update(is_climatology=method.is_climatology)
        if not np.isfinite(self.probability if plan.is_of_one_event else self.mean).all():
            raise FieldcastError(_NOT_FINITE)

    def stream(self, *use: str) -> np.random.Generator:
        """Each use has its own random numbers, so none depends on what else is computed."""
        return date_stream(self.plan.seed, self._method, self.case.time, *use)

    @cached_property
    def fields(self) -> Array:  # type: ignore[override]
        drawn = self._draws.fields(self._natural_size or self.plan.score_members, self.stream())
        return self.plan.reduced(drawn, self.case)

    @cached_property
    def ensemble(self) -> Array:  # type: ignore[override]
        return self.fields[: self._natural_size or self.plan.members]

    @cached_property
    def margin(self) -> Distribution:  # type: ignore[override]
        if not self.plan.statistic:
            return self._forecast.margin
        if self.is_climatology and self.climate is not None:
            return self.climate.distribution  # the past composites themselves
        return Empirical(self.fields)

    @cached_property
    def climate(self) -> Climate | None:  # type: ignore[override]
        return self._climate()

    @cached_property
    def on_grid(self) -> tuple[Array, Array] | None:  # type: ignore[override]
        """At the verified cells, or else on an analysis beside the stations."""
        plan, forecast, observation = self.plan, self._forecast, self._observation
        archive, time, threshold = plan.archive, self.case.time, plan.threshold
        if threshold is None or plan.statistic:
            return None
        if archive.grid is None:
            analysis, is_whole = archive.model_grid, len(plan.sites) == len(archive.sites)
            if analysis is None or not (is_whole and archive.has_model_grid(time)):
                return None
            if not analysis.has_pairs[analysis.index(time)]:
                return None
            try:
                forecast = self.model.predict(analysis.at(time))
            except FieldcastError:
                return None  # a method for stations alone is still verified at those
            observation = analysis.observed(forecast.case)
        occurred = np.where(np.isfinite(observation), observation > threshold, np.nan)
        paint = forecast.case.sites.paint
        return paint(1 - forecast.margin.cdf(threshold)), paint(occurred)
