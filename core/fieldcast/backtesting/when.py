"""The part of a run that a composite covers: a span of leads, or a journey along a route."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fieldcast.areas import Route
from fieldcast.areas.route import NOT_CHAINED
from fieldcast.backtesting.journey import Journey
from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.intervals import SHARE_AHEAD
from fieldcast.data.run import Step
from fieldcast.data.units import kind_of
from fieldcast.io.leads import Leads, lead_label, parse_leads
from fieldcast.question import Question
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Option, listing

#: For each statistic over time, its title and its function.
TIME_STATISTICS: dict[str, tuple[str, Callable[..., Array]]] = {
    "sum": ("Sum", np.sum),
    "min": ("Minimum", np.min),
    "max": ("Maximum", np.max),
    "mean": ("Mean", np.mean),
}
_HOUR = 3600
_ROUND_STEPS = tuple(round(hours * _HOUR) for hours in (0.5, 1, 2, 3, 6, 12, 24))
_MOST_MOMENTS = 60
_ROUNDING = 1e-6  # seconds


@dataclass(frozen=True)
class Span:
    leads: Leads
    statistic: str


def when_from(question: Question) -> Span | Journey:
    data, area, depart, speed = question.data, question.area, question.depart, question.speed
    if depart is None and speed is None:
        return _span(data, question.over, question.time_statistic)
    if question.over is not None or question.time_statistic is not None:
        raise FieldcastError(
            "A journey reads each point when it is passed, so it takes no ",
            Option("over"),
            " or ",
            Option("time_statistic"),
            ".",
        )
    if depart is None or (speed is None and not (isinstance(area, Route) and area.times)):
        raise FieldcastError(
            "A journey needs both ",
            Option("depart"),
            " and ",
            Option("speed"),
            ". Only a track with times of its own needs no speed.",
        )
    if not isinstance(area, Route):
        raise FieldcastError("A journey needs a route. Give one with ", Option("area"), ".")
    if not area.is_chained:
        raise FieldcastError(NOT_CHAINED)
    if speed is not None and not (math.isfinite(speed) and speed > 0):
        raise FieldcastError(f"The speed must be above zero, in km/h, not {speed}.")
    start = parse_leads(depart)
    if start.first != start.last or start.period != "instant" or data.archive().period != "instant":
        raise FieldcastError(
            "A journey departs at one lead, such as 6h, of a forecast by hours or days."
        )
    return Journey(
        area.reversed() if question.reverse else area, start.first, speed and float(speed)
    )


def _span(data: Collection, over: str | None, statistic: str | None) -> Span:
    if over is None or statistic is None:
        raise FieldcastError(
            "A composite over time needs the leads, such as ",
            Option("over", "24h..72h"),
            ", and what to take over them with ",
            Option("time_statistic"),
            f": {listing(TIME_STATISTICS)}.",
        )
    if statistic not in TIME_STATISTICS:
        raise unknown("statistic over time", statistic, TIME_STATISTICS)
    return Span(parse_leads(over, data.archive().period), statistic)


def leads_of(data: Collection) -> dict[int, str]:
    """Every lead in order, with the label of the archive that holds it."""
    found = {}
    for label in data.leads:
        if (own := parse_leads(label)).first == own.last:
            found[own.first] = label
        else:
            archive = data.archive(label)
            found |= dict.fromkeys((archive.times - archive.issued).astype(int).tolist(), label)
    return dict(sorted(found.items()))


def steps_of(data: Collection, leads: Sequence[int]) -> tuple[Step, ...]:
    homes = leads_of(data)
    archives = {label: data.archive(label) for label in dict.fromkeys(homes[k] for k in leads)}
    period = next(iter(archives.values())).period
    return tuple(Step(archives[homes[k]], lead_label(k, period), k) for k in leads)


def steps_for(data: Collection, when: Span | Journey) -> tuple[Step, ...]:
    """The leads that a span or a journey reads."""
    leads, example = np.array(list(leads_of(data))), data.archive()
    if len(leads) < 2:
        raise FieldcastError(
            f"A composite over time needs several leads, and {example.title} has "
            f"{'one, ' + example.lead if example.lead else 'none stated'}."
        )
    if isinstance(when, Journey):
        # Both ends, and every lead between them.
        ends = Timeline.of(leads, example).weights(np.array([when.depart, when.arrival]))
        first, last = np.flatnonzero(ends.any(axis=1))[[0, -1]]
        return steps_of(data, leads[first : last + 1].tolist())
    labels = [lead_label(lead, example.period) for lead in leads]
    for end in (when.leads.first, when.leads.last):
        if end not in leads or when.leads.period != example.period:
            fault = "goes beyond the run" if end > leads[-1] else "must start and end on a lead"
            raise FieldcastError(
                f"The span {fault}: there is no {lead_label(end, when.leads.period)}. "
                f"The leads are {listing(labels[:-1], 8)} and {labels[-1]}."
            )
    steps = steps_of(data, [k for k in leads.tolist() if when.leads.first <= k <= when.leads.last])
    if when.statistic == "sum":
        _check_sum(steps)
    return steps


def adds_up(archive: Archive) -> bool:
    """Whether its values are amounts, whose sum over time means something."""
    quantity, reduction = archive.quantity, archive.interval.reduction
    is_amount = reduction == "instant" and kind_of(quantity.units) in (None, "length")
    return (reduction == "sum" or is_amount) and not quantity.is_temperature


def _check_sum(steps: Sequence[Step]) -> None:
    archive = steps[0].archive
    quantity, interval = archive.quantity, archive.interval
    if not adds_up(archive):
        raise FieldcastError(
            f"A sum of {quantity.name} over time means nothing: only amounts such as rain add up. "
            "Take its mean, minimum or maximum instead."
        )
    gaps = np.diff([step.lead for step in steps])
    own_length = interval.seconds if archive.period == "instant" else interval.months
    if archive.period == "year" or not len(gaps):
        return
    length = own_length or gaps.min()
    if (gaps < length).any():
        raise FieldcastError(
            f"These leads hold {interval} that overlap, so their sum would count some of it twice."
        )
    if (gaps > length).any():
        missing = steps[int((gaps > length).argmax())].lead + int(length)
        raise FieldcastError(
            f"The lead {lead_label(missing, archive.period)} is missing, so the sum would leave a "
            "part of the span out."
        )


@dataclass(frozen=True, eq=False)
class Timeline:
    """How a moment of a run is read from its leads, all in seconds after the run's start."""

    leads: Array
    #: The length of each value's interval, and how much of that lies after its lead.
    length: int
    ahead: float

    @classmethod
    def of(cls, leads: Array, archive: Archive) -> Timeline:
        interval = archive.interval
        return cls(leads, interval.seconds, interval.seconds * SHARE_AHEAD[interval.stamp])

    @property
    def extent(self) -> tuple[float, float]:
        return self.leads[0] + self.ahead - self.length, self.leads[-1] + self.ahead

    @property
    def turns(self) -> Array:
        """The times between which a value is constant, or changes at one rate."""
        return self.leads + self.ahead

    @property
    def rule(self) -> str:
        if self.length:
            return "Each point takes the value of the interval during which it is passed."
        return (
            "Between two leads, each member is interpolated linearly in time, so a peak between "
            "them is missed."
        )

    def moments(self, duration: float = 0) -> Array:
        """Evenly spaced times, a round step apart, from which `duration` more fits into the run."""
        start, end = self.extent
        fitting = (step for step in _ROUND_STEPS if (end - start) / step <= _MOST_MOMENTS)
        return np.arange(start, end - duration + _ROUNDING, next(fitting, _ROUND_STEPS[-1]))

    def weights(self, moments: Array) -> Array:
        """The share of each lead in each moment, as (lead, moment)."""
        start, end = self.extent
        if moments.min() < start - _ROUNDING or moments.max() > end + _ROUNDING:
            raise FieldcastError(
                f"The journey lasts from {moments.min() / _HOUR:.3g} h to "
                f"{moments.max() / _HOUR:.3g} h after the start of the run, which covers only "
                f"{start / _HOUR:g} h to {end / _HOUR:g} h. "
                "Leave at another time, or travel faster."
            )
        each = np.eye(len(self.leads))
        if not self.length:
            return np.array([np.interp(moments, self.leads, row) for row in each])
        ends = self.turns
        holding = np.minimum(np.searchsorted(ends, moments + _ROUNDING), len(ends) - 1)
        if (uncovered := moments < ends[holding] - self.length - _ROUNDING).any():
            raise FieldcastError(
                f"A lead is missing: none covers {moments[uncovered][0] / _HOUR:.3g} h after the "
                "start of the run."
            )
        return each[:, holding]
