"""One run's forecast of a composite over time: a night, a storm or a journey."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import xarray as xr

from fieldcast.areas.base import Area
from fieldcast.backtesting.journey import Journey
from fieldcast.backtesting.time_plan import TimePlan
from fieldcast.backtesting.when import steps_for, when_from
from fieldcast.composites.forecast import CompositeForecast, composite_at_one_time, drawn_fields
from fieldcast.composites.whole_run import usable_steps
from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.times import DateLike, parse_time
from fieldcast.io.leads import lead_label
from fieldcast.methods import Method
from fieldcast.methods import method as method_named
from fieldcast.question import Question
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option


@dataclass(frozen=True, eq=False, repr=False)
class TimeComposite(CompositeForecast):
    """`fields` are (member, lead, site), and `observations` (lead, site)."""

    plan: TimePlan

    @property
    def _has_reported(self) -> Array:
        return self.plan.has_reported(self.observations, self.case.sites)

    @property
    def period(self) -> tuple[np.datetime64, np.datetime64]:
        """When the span or the journey starts and ends."""
        issued, when = self.case.issued, self.plan.when
        if isinstance(when, Journey):
            return _after(issued, when.depart), _after(issued, when.arrival)
        first, last = (step.time(issued) for step in (self.plan.steps[0], self.plan.steps[-1]))
        starts, ends = self.plan.archive.interval.bounds(np.array([first, last]))
        return starts[0], ends[1]

    def to_dataset(self) -> xr.Dataset:
        start, end = self.period
        extent = {"time_coverage_start": f"{start}Z", "time_coverage_end": f"{end}Z"}
        return super().to_dataset().assign_attrs(self.plan.settings | extent)

    def leaving_at(self, depart: int, speed: float | None = None) -> "TimeComposite":
        """The same members on a journey that starts `depart` seconds into the run."""
        journey = replace(self._journey, depart=depart, speed=speed or self._journey.speed)
        self.plan.timeline.weights(np.array([journey.depart, journey.arrival]))
        return replace(self, plan=replace(self.plan, when=journey))

    @property
    def _journey(self) -> Journey:
        if not isinstance(self.plan.when, Journey):
            raise FieldcastError("Only a journey has a time of departure.")
        return self.plan.when

    def _chance(self, values: Array) -> Array:
        if self.plan.threshold is None:
            raise FieldcastError(
                "A chance needs a threshold. Give one with ", Option("threshold"), "."
            )
        return np.mean((values > self.plan.threshold) == self.plan.asks_about_exceeding, axis=0)

    @property
    def chance(self) -> float:
        return float(self._chance(self.values))

    def departures(self) -> pd.Series:
        """The chance of the event for each time of departure that the drawn leads allow."""
        journey, chances = self._journey, {}
        self._chance(self.values)  # refuses a journey without a threshold
        for depart in self.plan.timeline.moments(journey.arrival - journey.depart):
            with suppress(FieldcastError):  # a lead is missing on the way
                chances[_after(self.case.issued, depart)] = self.leaving_at(round(depart)).chance
        return pd.Series(chances, name="chance", dtype=float).rename_axis("departure")

    def chance_along(self) -> pd.DataFrame:
        """Times by sites: the chance of the event at each, by the km at which it is passed."""
        site, km, _ = self._journey.route.passes(self.case.sites)
        order, rows = np.argsort(km, kind="stable"), {}
        for moment in self.plan.timeline.moments():
            try:
                weights = self.plan.timeline.weights(np.array([moment]))[:, 0]
            except FieldcastError:
                chance = np.full(len(km), np.nan)
            else:
                chance = self._chance(weights[weights > 0] @ self.fields[:, weights > 0])[site]
            rows[_after(self.case.issued, moment)] = chance[order]
        return pd.DataFrame(rows, pd.Index(km[order], name="km")).T.rename_axis("time")


def _after(issued: np.datetime64, seconds: float) -> np.datetime64:
    return issued + np.timedelta64(round(seconds), "s")


def composite_over_time(
    data: Collection | Archive,
    method: str | Method,
    area: Area,
    date: DateLike | None = None,
    *,
    run: DateLike | None = None,
    over: str | None = None,
    time_statistic: str | None = None,
    depart: str | None = None,
    speed: float | None = None,
    reverse: bool = False,
    statistic: str = "mean",
    threshold: float | None = None,
    cost_loss: float | None = None,
    harm: str | None = None,
    members: int | None = None,
    seed: int = 0,
    train_to: DateLike | None = None,
    folds: str | None = None,
    grid: bool = False,
    whole_run: bool = False,
) -> TimeComposite:
    """One run's forecast for an area over a span of leads, or for a journey along a route.

    Each member is drawn jointly over the area's sites and the leads; nothing else is simulated.

    Parameters
    ----------
    data : Collection
        The forecasts at several leads.
    method : str or Method
        The method.
    area : Area
        The region, route or stations.
    date, run : date, optional
        The valid time of the last lead that is read, or else the run's issue time. By default the
        last run that has the leads.
    over, time_statistic, depart, speed, reverse, statistic, threshold, cost_loss, harm
        As for `backtest`.
    members, seed, train_to, folds
        As for `backtest`.
    grid : bool
        Use the cells of the model's grid.
    whole_run : bool
        For a journey, draw every lead, so that other departures need no new simulation. The
        members are then other ones, and their chances differ by sampling noise.

    Returns
    -------
    TimeComposite
        Like the result of `composite_forecast`. A journey also has `departures()`,
        `chance_along()` and `leaving_at(seconds)`.

    Examples
    --------
    >>> data = fc.open("germany-rain")
    >>> total = fc.composite_over_time(
    ...     data, "raw", fc.find_area("Saarland", data.archive()), run="2021-07-12",
    ...     over="24h..72h", time_statistic="sum", threshold=20,
    ... )
    >>> fc.answer(total).question
    'Chance of more than 20 mm over this region from Monday to Wednesday'
    """
    asked = dict(locals())
    del asked["data"], asked["method"], asked["whole_run"]
    question = Question(Collection.of(data), (method_named(method),), **asked)
    if not question.is_over_time:
        raise FieldcastError("Say when, with ", Option("over"), " or ", Option("depart"), ".")
    return composite_in_run(question, whole_run=whole_run)


def composite_of(question: Question) -> CompositeForecast:
    """The forecast that a question about one method, an area and a date or run asks for."""
    return (composite_in_run if question.is_over_time else composite_at_one_time)(question)


def composite_in_run(question: Question, *, whole_run: bool = False) -> TimeComposite:
    [method], area, plan = question.methods, question.area, TimePlan.over(question)
    assert area is not None
    issued = _run_of(plan, question.date) if question.run is None else parse_time(question.run)
    if whole_run and isinstance(plan.when, Journey):
        plan = TimePlan.over(question, usable_steps(question.data, plan.steps, method, issued))
    time = plan.steps[-1].time(issued)
    case, observations, _ = plan.run(plan.archive.index(time))
    if not len(case.sites):
        raise FieldcastError(
            f"No site of '{area.name}' has a forecast at all of these leads. Choose another run, "
            "or enlarge the area."
        )
    model = plan.fit(method, time)
    fields = drawn_fields(plan, model, case)
    notices = (*model.notices, *(plan.when.notices if isinstance(plan.when, Journey) else ()))
    return TimeComposite(area, method, plan, case, fields, observations, notices)


def departure_chances(question: Question, departures: pd.Index) -> pd.Series:
    """For times of departure in the question's run, the very chance that asking for each gives."""
    assert question.run is not None
    drawn: dict[tuple[int, ...], TimeComposite] = {}
    chances = {}
    for moment in departures.to_numpy("datetime64[s]"):
        depart = int((moment - parse_time(question.run)).astype(int))
        with suppress(FieldcastError):  # the method cannot forecast these leads on their own
            own = replace(question, depart=lead_label(depart))
            # Departures that read the same leads have the same members.
            leads = tuple(step.lead for step in steps_for(own.data, when_from(own)))
            if leads not in drawn:
                drawn[leads] = composite_in_run(own)
            chances[moment] = drawn[leads].leaving_at(depart).chance
    return pd.Series(chances, name="chance", dtype=float).rename_axis("departure")


def _run_of(plan: TimePlan, date: DateLike | None) -> np.datetime64:
    last = plan.steps[-1]
    if date is None:
        return last.archive.issued[plan.complete(last.dates, ())[-1]]
    return last.archive.issued[last.archive.index(date)]
