"""Forecasts over the intervals that are verified, which begin and end as the observed ones do."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fieldcast.data.intervals import DAY, Interval, Reduction, add_months
from fieldcast.io.leads import lead_label
from fieldcast.io.options import Ambiguous, Reading
from fieldcast.io.pairing import covering, spans
from fieldcast.io.pairing.stating import require_as_stated
from fieldcast.io.stack import Stack, seconds
from fieldcast.support.arrays import Array
from fieldcast.support.messages import Message, Option


def combination(stack: Stack, interval: Interval) -> Reduction:
    """Against a total, a rate is averaged, and against a rate, totals are added."""
    if stack.reduction == "sum":
        return "sum"
    return "mean" if interval.reduction == "sum" else interval.reduction


def formed(
    forecast: Stack, observations: Stack | None, interval: Interval, reading: Reading
) -> Stack:
    how = combination(forecast, interval)
    if interval.months:
        wanted = _months(forecast, interval)
    else:
        wanted = _steps(forecast, observations, interval, reading)
    if wanted is None:
        return forecast
    records = _terms(forecast, wanted, how, interval)
    if not any(records) and forecast.reduction == "instant" and reading.options.stamp is None:
        # A run without its first moment has the samples that end each step.
        forecast = replace(forecast, valid=forecast.starts)
        records = _terms(forecast, wanted, how, interval)
    if not any(records):
        option = "accumulation" if how == "sum" else "period"
        cause = f"No {replace(interval, reduction=how)} can be formed from '{forecast.source}'."
        if observations is not None and getattr(reading.options, option):
            hint = " The observations' own length is stated with "
            cause = Message(cause, hint, Option("obs_accumulation"), ".")
        raise Ambiguous(cause, option, map(lead_label, spans.lengths_of(forecast)))
    if max(map(len, records)) > 1:
        require_as_stated(forecast)
    kept = np.flatnonzero([bool(terms) for terms in records])
    records = [records[i] for i in kept]
    if how == "sum" and spans.shares_starts(forecast):
        reading.warn(
            f"'{forecast.source}' holds running totals; they are turned into totals over "
            f"{interval.length}. Choose another length with ",
            Option("accumulation"),
            ".",
        )
    elif max(map(len, records)) > 1:
        reading.warn(f"The forecasts are combined into {replace(interval, reduction=how)}.")
    whole = covering.combined(forecast, records, how, [times[kept] for times in wanted])
    return replace(whole, reduction=how)


def _terms(
    forecast: Stack, wanted: tuple[Array, Array, Array], how: Reduction, interval: Interval
) -> list[covering.Terms]:
    runs, starts, ends = wanted
    if forecast.reduction == "instant" and not interval.months:
        # A day has the samples that fall within it, also if it begins between two of them.
        step, tick = forecast.span.min().astype("m8[s]"), forecast.valid[0]
        starts, ends = (edge + (tick - edge) % step for edge in (starts, ends))
    return covering.terms_for(forecast, runs, starts, ends, how, gaps=bool(interval.months))


def _distinct(runs: Array, ends: Array) -> tuple[Array, ...]:
    table = pd.DataFrame({"run": runs, "end": ends}).drop_duplicates()
    return tuple(table[name].to_numpy("datetime64[s]") for name in table)


def _months(forecast: Stack, interval: Interval) -> tuple[Array, Array, Array] | None:
    """Runs, starts and ends of the values worth forming; `None` if the records are just those."""
    if (add_months(forecast.starts, interval.months) == forecast.valid).all():
        return None
    runs, ends = _distinct(forecast.issued, add_months(forecast.valid - np.timedelta64(1, "s"), 1))
    starts = add_months(ends, -interval.months)
    kept = pd.DatetimeIndex(starts).month == 1 if interval.months == 12 else slice(None)
    return runs[kept], starts[kept], ends[kept]


def _steps(
    forecast: Stack, observations: Stack | None, interval: Interval, reading: Reading
) -> tuple[Array, Array, Array] | None:
    """As `_months`. Local days are not all equally long, and need not begin at midnight UTC."""
    length = interval.seconds
    if (spans.whole_days(forecast.span) == length).all():
        return None
    runs, ends = _distinct(forecast.issued, forecast.valid)
    # The observed interval that ends nearest sets the clock; without one, midnight UTC does.
    theirs, slack, are_samples = pd.Series([length], [0]), 1, forecast.reduction == "instant"
    if observations is not None and spans.lengths_of(observations) == [length]:
        is_whole = spans.whole_days(observations.span) == length
        spans_by_end = pd.Series(np.where(is_whole, observations.span, length))
        theirs = spans_by_end.groupby(seconds(observations.valid)).first()
        slack = forecast.span.min() if are_samples else 1
    nearest = theirs.index[theirs.index.get_indexer(seconds(ends), method="nearest")]
    late = (seconds(ends) - nearest.to_numpy()) % length
    in_phase = late < slack
    is_rolling = forecast.has_runs and not are_samples and not reading.options.period
    if in_phase.any() and not (is_rolling or DAY % length):
        runs, ends = runs[in_phase], (ends - late.astype("m8[s]"))[in_phase]
    lengths = theirs.reindex(seconds(ends), fill_value=length).to_numpy()
    return runs, ends - lengths.astype("m8[s]"), ends


def on_the_clock(observations: Stack, forecast: Stack, tolerance: int) -> Stack:
    """Intervals within the tolerance of the forecasts' clock, moved onto it, nearest first."""
    ticks, own = np.unique(seconds(forecast.valid)), spans.lengths_of(observations)[0]
    step = np.gcd.reduce([own, *np.diff(ticks), *np.unique(forecast.span)])
    edges = np.array([observations.starts, observations.valid])
    shifts = (ticks[0] - seconds(edges) + step // 2) % step - step // 2
    shifts[:, (np.abs(shifts) > tolerance).any(axis=0)] = 0
    if not shifts.any():
        return observations
    moved = spans.between(observations, *(edges + shifts.astype("m8[s]")))
    return moved.take(np.argsort(np.abs(shifts[1]), kind="stable"))
