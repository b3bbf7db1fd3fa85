"""Bringing forecasts and observations to the same valid times."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fieldcast.data.times import Period, end_of_period, format_time, parse_time
from fieldcast.io.leads import STEP, parse_leads, shifted
from fieldcast.io.options import Ambiguous, Reading
from fieldcast.io.pairing.merging import merge
from fieldcast.io.stack import ABSENT, NO_TIME, Stack
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option, count

_PERIODS = ("instant", "month", "year")
_MONTH = np.timedelta64(28, "D")
_COMPLETE = 0.9  # the share of a month or year that its mean has to cover


def dated(stack: Stack, reading: Reading) -> Stack:
    """The stack with a valid time for every record."""
    options, undated = reading.options, np.isnat(stack.valid)
    if not undated.any():
        return stack
    if not undated.all():
        raise FieldcastError("Some of the files have times and others have none. Add them to all.")
    if not np.isnat(stack.issued).any():
        if options.lead is None:
            raise Ambiguous(f"'{stack.source}' has issue times, but no lead or valid time.", "lead")
        lead = parse_leads(options.lead, options.period or "instant")
        return replace(
            stack, valid=shifted(stack.issued, lead.first, lead.period), period=lead.period
        )
    if options.valid_time is None or len(stack) > 1:
        raise Ambiguous(
            Message(
                f"'{stack.source}' has no date: add a column or coordinate called valid_time, or "
                "name it with ",
                Option("columns", "valid=NAME"),
                ". Or is it a single forecast, valid at one time?",
            ),
            "valid_time",
        )
    return replace(stack, valid=np.array([parse_time(options.valid_time)]))


def period_of(forecast: Stack, reading: Reading) -> Period:
    """Whether the forecasts are for moments, or means over months or years."""
    options = reading.options
    if options.period is not None:
        reading.choose("period", _PERIODS, "periods")
        return options.period
    if forecast.period is not None:
        return forecast.period
    if options.lead is not None and (period := parse_leads(options.lead).period) != "instant":
        return period
    times = np.unique(forecast.valid)
    leads = forecast.valid - forecast.issued
    day = (times - times.astype("datetime64[M]")).astype("timedelta64[D]").astype(int) + 1
    monthly = (
        len(times) > 2
        and np.diff(times).min() >= _MONTH
        and np.isin(day, (1, 14, 15, 16, 17)).all()
    )
    if not monthly or ((leads > np.timedelta64(0)) & (leads < _MONTH / 2)).any():
        return "instant"
    reading.warn(
        "The valid times are taken to stand for monthly means. If not, say ",
        Option("period", "instant"),
        ".",
    )
    return "month"


def in_periods(stack: Stack, period: Period, reading: Reading) -> Stack:
    """Records stamped with the first day of their month or year; shorter steps are averaged."""
    if period == "instant":
        if stack.period not in (None, period) and reading.options.period is None:
            raise FieldcastError(
                f"'{stack.source}' holds means over a {stack.period}, but the forecasts do not. "
                "Average them too, with ",
                Option("period", stack.period),
                ".",
            )
        return stack
    if period == "month" and stack.period == "year" and reading.options.period is None:
        raise FieldcastError(
            f"'{stack.source}' holds yearly values, but the forecasts are monthly."
        )
    start = stack.valid.astype(f"datetime64[{STEP[period]}]").astype("datetime64[s]")
    rows = (
        pd.Series(np.arange(len(stack)))
        .groupby([stack.issued.astype(int), start.astype(int)])
        .agg(list)
    )
    if len(rows) == len(stack):
        return replace(stack, valid=start)
    step = np.median(np.diff(np.unique(stack.valid)))
    whole = [
        [(row, 1 / len(group)) for row in group]
        for group in rows
        if len(group) * step
        >= _COMPLETE * (end_of_period(start[group[:1]], period)[0] - start[group[0]])
    ]
    if not whole:
        raise FieldcastError(
            f"'{stack.source}' covers no whole {period}, so it gives no mean over one."
        )
    partial = (
        f"; {count(len(rows) - len(whole), f'incomplete {period}')} left out"
        if len(whole) < len(rows)
        else ""
    )
    reading.warn(f"The values of '{stack.source}' are averaged over each {period}{partial}.")
    return replace(stack, valid=start).summed(whole)


def observed_at(observations: Stack, forecast: Stack, period: Period, reading: Reading) -> Stack:
    """The observations for each of the forecast's records; NaN where there are none."""
    own = _records(observations).get_indexer(_records(forecast))
    # Observations stored beside each run belong to that run's forecasts.
    if (own != ABSENT).all() and not np.isnat(observations.issued).any():
        return observations.take(own)
    pooled = replace(
        observations, issued=np.full(len(observations), NO_TIME), span=0 * observations.span
    )
    pooled = merge([pooled], reading, observed=True)
    rows = pd.Index(pooled.valid).get_indexer(forecast.valid)
    if (rows == ABSENT).all():
        reading.warn(
            "No observation is at the time of a forecast: forecasts run "
            f"{_extent(forecast.valid, period)} and observations "
            f"{_extent(pooled.valid, period)}. Check ",
            Option("lead"),
            " and ",
            Option("timezone"),
            ".",
        )
    elif spare := len(pooled) - np.count_nonzero(rows != ABSENT):
        reading.warn(f"Not used: {count(spare, 'observed time')} with no forecast at this lead.")
    return pooled.take(rows)


def _records(stack: Stack) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays([stack.valid.astype(np.int64), stack.issued.astype(np.int64)])


def _extent(times: Array, period: Period) -> str:
    return f"from {format_time(times.min(), period)} to {format_time(times.max(), period)}"
