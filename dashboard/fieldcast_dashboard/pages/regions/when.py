"""The 'When' of Regions & routes: one time, a span of the run, or a journey."""

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import panel_material_ui as pmui
import param

from fieldcast.areas import Route
from fieldcast.backtesting.when import TIME_STATISTICS, Journey, Timeline, leads_of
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
    first = param.String("")
    last = param.String("")
    time_statistic = param.Selector(objects=["", *TIME_STATISTICS])
    depart = param.String("")
    speed = param.Number(80.0, bounds=(0.1, 2000))

    def when_options(self, selection: Selection, statistic: str) -> dict[str, Any]:
        """The keywords that ask for the composite over time; none for one time."""
        if self.when == NOW:
            return {}
        leads = _lead_labels(selection)
        if self.when == JOURNEY:
            return {"depart": self.depart or _departures(selection)[0], "speed": self.speed}
        first = self.first or leads[0]
        last = self.last or _usual_last(leads[leads.index(first) :] if first in leads else leads)
        if selection.archive.interval.reduction == "sum" and statistic == "mean":
            usual = "sum"
        else:
            usual = statistic if statistic in ("min", "max") else "mean"
        return {"over": f"{first}..{last}", "time_statistic": self.time_statistic or usual}

    def when_controls(self, selection: Selection, statistic: str) -> list[Any]:
        controls = [self.selector("when", "When", width=124)]
        options, leads = self.when_options(selection, statistic), _lead_labels(selection)
        if self.when == JOURNEY:
            issued = selection.issued
            labels = dict.fromkeys([*_departures(selection), options["depart"]])
            times = {_departure_text(issued, label): label for label in labels}
            return [
                *controls,
                self.choice("depart", "Depart (UTC)", times, value=options["depart"], width=170),
                self.widget(
                    "speed", pmui.FloatInput, label="km/h", start=0.1, end=2000, step=10, width=130
                ),
            ]
        if self.when == SPAN:
            first, last = options["over"].split("..")
            later = leads[leads.index(first) :] if first in leads else leads
            controls += [
                self.choice("first", "From", _spelled([*leads, first]), value=first, width=100),
                self.choice("last", "To", _spelled([*later, last]), value=last, width=100),
                self.choice(
                    "time_statistic",
                    "Over time",
                    _OVER_TIME,
                    value=options["time_statistic"],
                    width=124,
                ),
            ]
        return controls

    @param.depends("first", watch=True)
    def _keep_in_order(self) -> None:
        with suppress(FieldcastError):
            if (
                self.last
                and self.first
                and parse_leads(self.last).first < parse_leads(self.first).first
            ):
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


def _departures(selection: Selection) -> list[str]:
    if selection.archive.period != "instant":
        return ["0h"]
    leads = np.array(list(leads_of(selection.collection)) or [0])
    moments = Timeline.of(leads, selection.archive).moments()
    return [lead_label(round(moment)) for moment in moments if moment >= 0]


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

    along, departures = selection.memo.get(replace(question, depart=None).key, whole_run)
    route, method, plan = forecast.area, forecast.method, forecast.plan
    assert isinstance(route, Route) and isinstance(plan.when, Journey)
    beyond = "more than {}" if plan.asks_about_exceeding else "{} or less"
    event = beyond.format(forecast.case.quantity.amount(plan.threshold or 0))
    blocks: list[Block] = [
        Figure(
            key="distance-time",
            title=f"Chance of {event}, by place and time",
            colour=method.colour,
            caption=f"The line is the journey. {plan.timeline.rule}",
            draw=partial(distance_by_time, along, route.length, forecast.period),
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
