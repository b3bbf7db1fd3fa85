"""The 'When' of Regions & routes: one time, a span of the run, or a journey."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel_material_ui as pmui
import param

from fieldcast.areas import Area, Route
from fieldcast.backtesting.journey import Journey
from fieldcast.backtesting.when import TIME_STATISTICS, Timeline, adds_up, leads_of
from fieldcast.composites.answer import percent
from fieldcast.composites.over_time import TimeComposite, composite_in_run
from fieldcast.composites.over_time import departure_chances as chances_of
from fieldcast.composites.time_words import moment_text
from fieldcast.data.times import lead_text
from fieldcast.io.leads import lead_label, parse_leads
from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Block, Figure
from fieldcast_dashboard.pages.base import Page
from fieldcast_dashboard.plots.journey import departure_chances, distance_by_time
from fieldcast_dashboard.selection import Selection

NOW, SPAN, JOURNEY = "now", "span", "journey"
_WHENS = {"One time": NOW, "A span": SPAN, "A journey": JOURNEY}
_OVER_TIME = {title: name for name, (title, _) in TIME_STATISTICS.items()}
_USUAL_STEPS = 3
_USUAL_HOURS = 12 * 3600


class WhenPage(Page):
    """The choices of when. Empty ones are chosen from the data."""

    when = param.Selector(objects=_WHENS, default=NOW)
    first = param.String("", label="From")
    last = param.String("", label="To")
    time_statistic = param.Selector(objects=["", *TIME_STATISTICS], label="Over time")
    depart = param.String("")
    speed = param.Number(80.0, bounds=(0.1, 2000))
    own_times = param.Boolean(True, doc="Whether a track that has times goes by them.")
    reverse = param.Boolean(False)

    def area(self, selection: Selection, when: str) -> Area | None:
        raise NotImplementedError

    def suits(self, selection: Selection, name: str, value: Any) -> bool:
        if name == "when" and value == JOURNEY:
            is_route = isinstance(self.area(selection, JOURNEY), Route)
            is_hourly = selection.archive.period == "instant"
            return is_route and is_hourly and self.suits(selection, name, SPAN)
        if name == "when":
            return value == NOW or len(_lead_labels(selection)) > 1
        if name in ("first", "last"):
            return value in _lead_labels(selection)
        if name == "depart":
            return self.when != JOURNEY or bool(self._departures(selection, value))
        return name != "time_statistic" or value != "sum" or adds_up(selection.archive)

    def _has_times(self, selection: Selection) -> bool:
        return isinstance(route := self.area(selection, JOURNEY), Route) and bool(route.times)

    def _speed(self, selection: Selection) -> float | None:
        return None if self.own_times and self._has_times(selection) else self.speed

    def _departures(self, selection: Selection, only: str = "") -> list[str]:
        """Those of the round times, or of this one, from which the journey fits into the run."""
        route, leads = self.area(selection, JOURNEY), np.array(list(leads_of(selection.collection)))
        if selection.archive.period != "instant" or len(leads) < 2 or not isinstance(route, Route):
            return []
        timeline, fitting = Timeline.of(leads, selection.archive), []
        round_times = (lead_label(round(moment)) for moment in timeline.moments() if moment >= 0)
        duration = Journey(route, 0, self._speed(selection)).arrival
        for label in [only] if only else round_times:
            with suppress(FieldcastError):
                timeline.weights(parse_leads(label).first + np.array([0, duration]))
                fitting.append(label)
        return fitting

    def when_options(self, selection: Selection, statistic: str) -> dict[str, Any]:
        """The keywords that ask for the composite over time; none for one time."""
        if self.when == NOW:
            return {}
        leads = _lead_labels(selection)
        if self.when == JOURNEY:
            depart = self.depart or next(iter(self._departures(selection)), leads[0])
            return {"depart": depart, "speed": self._speed(selection), "reverse": self.reverse}
        first = self.first or leads[0]
        last = self.last or _usual_last(leads[leads.index(first) :] if first in leads else leads)
        if selection.archive.interval.reduction == "sum" and statistic == "mean":
            usual = "sum"
        else:
            usual = statistic if statistic in ("min", "max") else "mean"
        return {"over": f"{first}..{last}", "time_statistic": self.time_statistic or usual}

    def when_controls(self, selection: Selection, statistic: str) -> list[Any]:
        controls = [self.offer(selection, "when", "When", width=124)]
        options, leads = self.when_options(selection, statistic), _lead_labels(selection)
        if self.when == JOURNEY:
            labels = dict.fromkeys([*self._departures(selection), options["depart"]])
            times = {_departure_text(selection.issued, label): label for label in labels}
            speeds = {"start": 0.1, "end": 2000, "step": 10}
            controls.append(
                self.choice("depart", "Depart (UTC)", times, value=options["depart"], width=170)
            )
            if self._has_times(selection):
                controls.append(self.widget("own_times", pmui.Switch, label="Own times"))
            if options["speed"] is not None:
                controls.append(
                    self.widget("speed", pmui.FloatInput, label="km/h", width=130, **speeds)
                )
            controls.append(self.widget("reverse", pmui.Switch, label="Reverse"))
        elif self.when == SPAN:
            first, last = options["over"].split("..")
            later = leads[leads.index(first) :] if first in leads else leads
            how = options["time_statistic"]
            controls += [
                self.choice("first", "From", _spelled([*leads, first]), value=first, width=100),
                self.choice("last", "To", _spelled([*later, last]), value=last, width=100),
                self.offer(
                    selection, "time_statistic", "Over time", _OVER_TIME, value=how, width=124
                ),
            ]
        return controls

    @param.depends("first", watch=True)
    def _keep_in_order(self) -> None:
        with suppress(FieldcastError):
            has_both = self.first and self.last
            if has_both and parse_leads(self.last).first < parse_leads(self.first).first:
                self.last = ""


def _spelled(leads: list[str]) -> dict[str, str]:
    return {lead_text(lead): lead for lead in leads}


def _lead_labels(selection: Selection) -> list[str]:
    period = selection.archive.period
    return [lead_label(lead, period) for lead in leads_of(selection.collection)] or ["0h"]


def _usual_last(leads: list[str]) -> str:
    """Three leads, or twelve hours of them if that is more."""
    amounts = np.array([parse_leads(lead).first for lead in leads])
    is_hourly = parse_leads(leads[0]).period == "instant"
    within = int((amounts < amounts[0] + _USUAL_HOURS).sum()) if is_hourly else 0
    return leads[min(max(within, _USUAL_STEPS), len(leads)) - 1]


def _departure_text(issued: np.datetime64, label: str) -> str:
    try:
        seconds = parse_leads(label).first
    except FieldcastError:
        return label
    return moment_text(issued + np.timedelta64(seconds, "s"), dated=seconds >= 7 * 86400)


def journey_blocks(
    selection: Selection, question: Question, forecast: TimeComposite
) -> list[Block]:
    def whole_run() -> tuple[pd.DataFrame, pd.Series]:
        drawn = composite_in_run(question, whole_run=True)
        return drawn.chance_along(), chances_of(question, drawn.departures().index)

    method, plan = forecast.method, forecast.plan
    # The chances depend on the side of the threshold, but not on the ratio.
    side = "above" if plan.asks_about_exceeding else "below"
    question = replace(question, cost_loss=None, harm=side)
    along, departures = selection.memo.get(replace(question, depart="0h").key, whole_run)
    assert isinstance(plan.when, Journey)
    seconds, km = plan.when.schedule
    times = forecast.case.issued + seconds.round().astype("timedelta64[s]")
    beyond = "more than {}" if plan.asks_about_exceeding else "{} or less"
    event = beyond.format(forecast.case.quantity.amount(plan.threshold or 0))
    blocks: list[Block] = [
        Figure(
            key="distance-time",
            title=f"Chance of {event}, by place and time",
            colour=method.colour,
            caption=f"The line is the journey. {plan.timeline.rule}",
            draw=partial(distance_by_time, along, times, km),
            data=lambda: along,
            columns=7,
        )
    ]
    if len(departures) > 1:
        lowest = departures.min()
        caption = "Every departure has the same chance."
        if departures.max() > lowest:
            first = moment_text(departures.idxmin())
            caption = f"The chance is lowest, {percent(lowest)}, when leaving on {first} UTC."
        blocks.append(
            Figure(
                key="departures",
                title="Chance for each departure",
                colour=method.colour,
                caption=f"{caption} Differences of a few points may be sampling noise.",
                draw=partial(departure_chances, departures, forecast.period[0], method.colour),
                data=departures.to_frame,
                columns=5,
            )
        )
    return blocks
