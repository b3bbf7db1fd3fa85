"""One date's forecast of a composite: the minimum, maximum, mean or a share over an area."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr

from fieldcast.areas.base import Area
from fieldcast.backtesting.plan import Plan, date_stream
from fieldcast.data.archive import Archive
from fieldcast.data.case import Case
from fieldcast.data.collection import Collection
from fieldcast.data.quantity import Quantity
from fieldcast.data.times import DateLike
from fieldcast.dependence.model import Model
from fieldcast.distributions import Empirical
from fieldcast.geo.distance import centre_of
from fieldcast.geo.sites import make_sites
from fieldcast.io.export import forecast_dataset
from fieldcast.methods import Method
from fieldcast.methods import method as method_named
from fieldcast.question import Question
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.settings import values_of


@dataclass(frozen=True, eq=False, repr=False)
class CompositeForecast:
    """The distribution of a statistic over an area, from fields drawn at the area's sites alone."""

    area: Area
    method: Method
    plan: Plan
    #: The raw forecast at the area's sites that have one.
    case: Case
    #: The drawn fields (member, site), and what was observed there; NaN without a report.
    fields: Array
    observations: Array
    #: What the fits assumed.
    notices: tuple[str, ...] = ()

    def __repr__(self) -> str:
        low, median, high = (self.quantile(level) for level in (0.1, 0.5, 0.9))
        return (
            f"<{self.quantity.label()} for {self.area.name!r} by {self.method.id}: "
            f"{median:.2f}, 80% between {low:.2f} and {high:.2f}>"
        )

    @property
    def quantity(self) -> Quantity:
        return self.plan.quantity

    @cached_property
    def values(self) -> Array:
        """The composite of each member."""
        return self.plan.reduced(self.fields, self.case)[:, 0]

    @property
    def _has_reported(self) -> Array:
        return np.isfinite(self.observations)

    @property
    def reported(self) -> Self:
        """The same members at the sites that reported, which is what compares with `observed`."""
        kept = self._has_reported
        if kept.all() or not kept.any():
            return self
        fields, observations = self.fields[..., kept], self.observations[..., kept]
        return replace(self, case=self.case.take(kept), fields=fields, observations=observations)

    @property
    def is_fully_observed(self) -> bool:
        return bool(self._has_reported.all())

    @property
    def observed(self) -> float:
        """The composite of the observations at the sites that reported; NaN if none has."""
        own = self.reported
        if not own.is_fully_observed:
            return np.nan
        return float(self.plan.reduced(own.observations, own.case)[0])

    def quantile(self, level: float) -> float:
        if not 0 <= level <= 1:
            raise FieldcastError(f"Quantile levels lie between 0 and 1, but {level} was given.")
        return float(Empirical(self.values[:, None]).quantile(level)[0])

    def cdf(self, value: float) -> float:
        """The chance of a composite at or below `value`."""
        return float(np.mean(self.values <= value))

    def to_dataset(self) -> xr.Dataset:
        """The composite's members as CF NetCDF holds them: one site, at the area's centre.

        It has an observation only if every site reported.
        """
        plan, sites = self.plan, self.case.sites
        place = make_sites(*centre_of(sites.lon, sites.lat), ids=[self.area.name])
        values = self.values[:, None]
        return forecast_dataset(
            values,
            replace(self.case, forecast=values, sites=place, quantity=self.quantity),
            observation=[self.observed if self.is_fully_observed else np.nan],
            method=self.method.id,
            settings=values_of(self.method)
            | {"statistic": plan.statistic, "threshold": plan.threshold},
            seed=plan.seed,
            period=plan.archive.period,
            interval=None if plan.spans_leads else plan.archive.interval,
            simulated=plan.archive.simulated,
        )


def composite_forecast(
    archive: Archive,
    method: str | Method,
    area: Area,
    date: DateLike,
    *,
    statistic: str = "mean",
    threshold: float | None = None,
    cost_loss: float | None = None,
    harm: str | None = None,
    members: int | None = None,
    seed: int = 0,
    train_to: DateLike | None = None,
    folds: str | None = None,
    grid: bool = False,
) -> CompositeForecast:
    """The forecast for a whole area on one date, whichever of its sites reported.

    Its `reported` part covers the sites that did, as `backtest` does. With `grid`, it covers the
    cells of the model's grid instead of the stations. The other options are those of `backtest`.

    Parameters
    ----------
    archive : Archive
        The forecasts and observations.
    method : str or Method
        The method.
    area : Area
        The region, route or stations.
    date : date
        The valid time.
    statistic : str
        One of 'min', 'max', 'mean', 'share-above' and 'share-below'.
    threshold, cost_loss, harm, members, seed, train_to, folds
        As for `backtest`.
    grid : bool
        Use the cells of the model's grid.

    Returns
    -------
    CompositeForecast
        With the `values` of the members, `quantile`, `cdf`, `observed`, `reported` and
        `to_dataset`.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> road = fc.Route.through("Pass", [(-122.33, 47.59), (-120.55, 46.97)], width=30)
    >>> frost = fc.composite_forecast(
    ...     archive, "raw", road, "2004-02-16", statistic="min", threshold=0
    ... )
    >>> len(frost.values)
    8
    """
    asked = dict(locals())
    data, methods = Collection.of(asked.pop("archive")), (method_named(asked.pop("method")),)
    return composite_at_one_time(Question(data, methods, **asked))


def composite_at_one_time(question: Question) -> CompositeForecast:
    archive = source = question.archive
    [method], area = question.methods, question.area
    assert area is not None
    time = archive.times[-1 if question.date is None else archive.index(question.date)]
    if question.grid and archive.grid is None:
        if archive.model_grid is None or not archive.has_model_grid(time):
            raise FieldcastError(f"There is no grid for {archive.label(time)}. Use the stations.")
        source = archive.model_grid
    plan, model = Plan.of(question, source), method.fit(archive.training(time))
    case, observations = _case(plan, source.index(time), area)
    fields = drawn_fields(plan, model, case)
    return CompositeForecast(area, method, plan, case, fields, observations, model.notices)


def drawn_fields(plan: Plan, model: Model, case: Case) -> Array:
    [method], forecast = plan.methods, model.predict(case)
    size = forecast.dependence.natural_size(forecast.margin) or plan.members
    fields = forecast.draw(size, date_stream(plan.seed, method, case.time))
    if not np.isfinite(fields).all():
        raise FieldcastError(f"{method.title} gave no finite forecast at some of the sites.")
    return fields


def _case(plan: Plan, date: int, area: Area) -> tuple[Case, Array]:
    forecast, observations = plan.archive.read(date)
    whole = plan.archive.case(date, forecast)
    present = plan.sites[plan.has_forecast(forecast, plan.archive)[plan.sites]]
    if not len(present):
        raise FieldcastError(
            f"No site of '{area.name}' has a forecast for {plan.archive.label(whole.time)}. "
            "Choose another date, or enlarge the area."
        )
    return whole.take(present), observations[present]
