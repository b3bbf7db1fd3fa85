"""The plan of a composite over time. Its case is a run, dated by the last lead that it reads."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np

from fieldcast.areas.statistics import STATISTICS, composite
from fieldcast.backtesting.journey import Journey
from fieldcast.backtesting.plan import Plan, verifiable_dates
from fieldcast.backtesting.tile_plan import TilePlan
from fieldcast.backtesting.when import (
    TIME_STATISTICS,
    Span,
    Timeline,
    leads_of,
    steps_for,
    when_from,
)
from fieldcast.data.archive import Archive
from fieldcast.data.case import Case
from fieldcast.data.collection import Collection
from fieldcast.data.quantity import Quantity
from fieldcast.data.run import Step
from fieldcast.data.times import DateLike, lead_text
from fieldcast.geo.sites import Sites
from fieldcast.io.leads import Leads, lead_label
from fieldcast.methods import Method
from fieldcast.methods.across_leads import RunModel, fit_run, is_joint
from fieldcast.question import Question
from fieldcast.support.arrays import Array, digest
from fieldcast.support.errors import FieldcastError


@dataclass(frozen=True, eq=False)
class TimePlan(Plan):
    """Fields and observations have the shape (..., lead, site)."""

    spans_leads = True

    when: Span | Journey = field(kw_only=True)
    steps: tuple[Step, ...] = field(kw_only=True)
    #: For the wind models, the leads up to the last step as one series.
    hours: Archive | None = field(kw_only=True)
    is_reversed: bool = field(default=False, kw_only=True)

    @classmethod
    def over(cls, question: Question, steps: tuple[Step, ...] | None = None) -> TimePlan:
        """`steps` may hold more leads than are read."""
        when, methods = when_from(question), question.methods
        steps = steps or steps_for(question.data, when)
        for step in steps:
            for method in methods:
                if obstacle := method.obstacle(step.archive):
                    raise FieldcastError(f"At the lead {step.label}: {obstacle}")
        last = steps[-1].archive
        if question.grid and last.grid is None:
            if last.model_grid is None:
                raise FieldcastError("This data has no grid. Use the stations.")
            last = last.model_grid
        hours = _as_one_series(question.data, steps) if any(map(is_joint, methods)) else None
        question = replace(question, statistic=question.statistic or "mean")
        plan = cls.of(
            question, last, when=when, steps=steps, hours=hours, is_reversed=question.reverse
        )
        if question.time_statistic == "sum" and STATISTICS[plan.statistic].is_share:
            raise FieldcastError("Shares of an area do not add up. Take their mean or maximum.")
        return plan

    @property
    def fingerprint(self) -> str:
        when: Any = self.when
        if isinstance(when, Journey):
            when = when.route.fingerprint, when.depart, when.speed
        steps = [(step.lead, step.archive.fingerprint) for step in self.steps]
        return digest(super().fingerprint, when, steps, self.hours and self.hours.fingerprint)

    @property
    def quantity(self) -> Quantity:
        own = super().quantity
        if isinstance(self.when, Journey):
            return replace(own, name=f"{own.name} on the journey")
        over_time, leads = self.when.statistic, lead_text(str(self.when.leads))
        title = TIME_STATISTICS[over_time][0].lower()
        name = own.name if over_time == self.statistic else f"{title} of the {own.name}"
        upper = own.upper
        if over_time == "sum":  # a total of three days is no longer a "24-hour precipitation"
            name, upper = re.sub(r"\d+-hour ", "", name), np.inf
        return replace(own, name=f"{name}, {leads}", upper=upper)

    @property
    def settings(self) -> dict[str, Any]:
        """The options that ask for it."""
        if isinstance(self.when, Journey):
            turned = {"reverse": True} if self.is_reversed else {}
            speed = {} if self.when.speed is None else {"speed": self.when.speed}
            return {"depart": lead_label(self.when.depart), **speed, **turned}
        return {"over": str(self.when.leads), "time_statistic": self.when.statistic}

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline.of(np.array([step.lead for step in self.steps]), self.steps[0].archive)

    def dates(self, start: DateLike | None, end: DateLike | None) -> Array:
        return self.complete(verifiable_dates(self.archive, (), start=start, end=end), self.methods)

    def complete(self, dates: Array, methods: Sequence[Method]) -> Array:
        """Those of the dates whose run has every step, each with all the training it needs."""
        runs = []
        for step in self.steps:
            ready = [method.ready_dates(step.archive) for method in methods if not is_joint(method)]
            runs.append(step.archive.issued[reduce(np.intersect1d, ready, step.dates)])
        if (hours := self.hours) is not None:
            starts = np.unique(hours.issued, return_index=True)[1]
            ready = [method.ready_dates(hours) for method in methods if is_joint(method)]
            runs.append(hours.issued[reduce(np.intersect1d, ready, starts)])
        dates = np.intersect1d(dates, self.steps[-1].dates)
        dates = dates[np.isin(self.steps[-1].archive.issued[dates], reduce(np.intersect1d, runs))]
        if not len(dates):
            raise FieldcastError(
                "No run on these dates has all of these leads and a full training window at each. "
                "Choose later dates, or a shorter window."
            )
        return dates

    def fit(self, method: Method, time: np.datetime64) -> RunModel:
        issued = self.archive.issued[self.archive.index(time)]
        return fit_run(method, self.steps, issued, self.hours)

    def run(self, date: int) -> tuple[Case, Array, Array]:
        """The last lead's case at the sites with a forecast throughout, observations, positions."""
        issued, sites = self.archive.issued[date], self.archive.sites.take(self.sites)
        covered, observations = np.ones(len(sites), bool), []
        for step in self.steps:
            case, observed = step.read(issued, sites)
            covered &= self.has_forecast(case.forecast, step.archive)
            observations.append(observed)
        return case.take(covered), np.array(observations)[:, covered], self.sites[covered]

    def reporting(self, date: int) -> tuple[Case, Array, Array]:
        case, observations, positions = self.run(date)
        reported = self.has_reported(observations, case.sites)
        observations = observations[:, reported] if reported.any() else np.empty(0)
        return case.take(reported), observations, positions[reported]

    def has_reported(self, observations: Array, sites: Sites) -> Array:
        """For each site, whether it was observed at every lead that is read there."""
        is_missing = ~np.isfinite(observations)
        if not isinstance(self.when, Journey) or not len(sites):
            return np.asarray(~is_missing.any(axis=0))
        site, weights = self._readings(sites)
        lacking = site[(is_missing[:, site] & (weights > 0)).any(axis=0)]
        return ~np.isin(np.arange(len(sites)), lacking)

    @cached_property
    def _all_readings(self) -> tuple[Sites, Array, Array]:
        assert isinstance(self.when, Journey)
        sites = self.archive.sites.take(self.sites)
        site, moments = self.when.readings(sites, self.timeline.turns)
        return sites, site, self.timeline.weights(moments)

    def _readings(self, sites: Sites) -> tuple[Array, Array]:
        """Of a journey: each reading's position in `sites`, and weights (lead, reading)."""
        every, site, weights = self._all_readings
        among = every.positions_in(sites)[site]
        return among[among >= 0], weights[:, among >= 0]

    def reduced(self, values: Array, case: Case) -> Array:
        if isinstance(self.when, Journey):
            site, weights = self._readings(case.sites)
            met = np.where(weights > 0, values[..., site] * weights, 0).sum(axis=-2)
            sizes, statistic = self.sizes(case.sites)[site], str(self.statistic)
            return composite(met, statistic, weights=sizes, threshold=self.threshold)[..., None]
        return TIME_STATISTICS[self.when.statistic][1](super().reduced(values, case), axis=-2)


def plan_of(question: Question) -> Plan:
    if question.is_over_time:
        return TimePlan.over(question)
    return TilePlan.tiled(question) if question.tiling else Plan.of(question, question.archive)


def _as_one_series(data: Collection, steps: Sequence[Step]) -> Archive:
    if steps[0].archive.is_stitched:
        if steps[0].archive is not steps[-1].archive:
            raise FieldcastError(
                f"The wind models draw within one range of leads, such as {steps[0].archive.lead}."
            )
        return steps[0].archive
    first = next(lead for lead in leads_of(data) if lead > 0 or lead == steps[0].lead)
    return data.archive(str(Leads(first, steps[-1].lead)))
