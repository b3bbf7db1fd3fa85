"""The question that a composite over time answers, in words."""

import numpy as np
import pandas as pd

from fieldcast.backtesting.journey import Journey, pace_text
from fieldcast.composites.over_time import TimeComposite
from fieldcast.data.intervals import DAY

_WEEK = np.timedelta64(7, "D")
_EXTREMES = {"min": "lowest values", "max": "highest values"}


def moment_text(time: np.datetime64 | pd.Timestamp, *, dated: bool = False) -> str:
    """Such as 'Monday 06:00'."""
    stamp = pd.Timestamp(time).round("min")
    return f"{_day(stamp, dated)} {stamp:%H:%M}"


def _day(stamp: pd.Timestamp, dated: bool) -> str:
    return f"{stamp:%A} {stamp.day} {stamp:%b}" if dated else f"{stamp:%A}"


def period_text(forecast: TimeComposite) -> str:
    """Such as 'from Monday to Wednesday'. A clock is named unless the days are whole in UTC."""
    start, end = forecast.period
    archive, when = forecast.plan.archive, forecast.plan.when
    dated = bool(end - forecast.case.issued > _WEEK)
    if isinstance(when, Journey):
        return f"leaving {moment_text(start, dated=dated)} UTC {pace_text(when.speed)}"
    if archive.period != "instant":
        times = [archive.when(step.time(forecast.case.issued)) for step in forecast.plan.steps]
        return f"from {times[0]} to {times[-1]}"
    if archive.interval.seconds == DAY and start == start.astype("datetime64[D]"):
        first, last = (_day(pd.Timestamp(t), dated) for t in (start, end - np.timedelta64(1, "D")))
        return f"on {first}" if first == last else f"from {first} to {last}"
    return f"from {moment_text(start, dated=dated)} to {moment_text(end, dated=dated)} UTC"


def question_text(forecast: TimeComposite, event: str, inside: str, across: str) -> str:
    """`event` is such as 'frost' or 'more than 5 mm', and `inside` such as 'in this region'."""
    plan, period = forecast.plan, period_text(forecast)
    # A low minimum or a high maximum needs one site; the reverse needs them all.
    somewhere = (plan.statistic == "max") == plan.asks_about_exceeding
    where = "somewhere" if somewhere else "everywhere"
    if isinstance(plan.when, Journey):
        where = "on average" if plan.statistic == "mean" else where
        journey = "this journey in reverse" if plan.is_reversed else "this journey"
        return f"Chance of {event} {where} on {journey}, {period}"
    over_time = plan.when.statistic
    if over_time in ("min", "max"):
        place = f"on average {across}" if plan.statistic == "mean" else f"{where} {inside}"
        often = (
            "at some time" if (over_time == "max") == plan.asks_about_exceeding else "throughout"
        )
        return f"Chance of {event} {place} {often} {period}"
    if plan.statistic == "mean":
        return f"Chance of {event}{' on average' if over_time == 'mean' else ''} {across} {period}"
    verb = "add up to" if over_time == "sum" else "average"
    return f"Chance that the {_EXTREMES[plan.statistic or 'max']} {inside} {verb} {event} {period}"
