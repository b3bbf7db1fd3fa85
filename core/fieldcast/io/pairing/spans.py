"""Giving each record its interval: from the file, from an option, or by an assumption that is told.

Afterwards a stack's `valid` is the end of each interval, `span` its length, and `stamp` says where
the file's own time lay.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldcast.data.intervals import DAY, HOUR, SHARE_AHEAD, Interval, Reduction, Stamp, add_months
from fieldcast.geo.sites import Sites
from fieldcast.io.leads import lead_label
from fieldcast.io.options import Reading
from fieldcast.io.pairing.totals import with_running_spans
from fieldcast.io.quantities import is_precipitation
from fieldcast.io.stack import Stack, seconds
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option

SHORTEST_MONTH = 28 * DAY
_MEAN_MONTH = 2_629_746
_CALENDAR_SLACK = 3 * DAY  # between the months of our calendar and of one with 360 days
_STAMP_WORDS = {"start": "start at", "middle": "are centred on", "end": "end at"}


@dataclass(frozen=True)
class OptionNames:
    """The names of the options for forecasts, or for observations."""

    stamp: str
    running_total: str
    accumulation: str


FORECASTS = OptionNames("stamp", "running_total", "accumulation")
OBSERVATIONS = OptionNames("obs_stamp", "obs_running_total", "obs_accumulation")


def lead_steps(stack: Stack) -> Array:
    """The distinct leads in seconds, if some run has more than one."""
    if not stack.has_runs or len(np.unique(stack.issued)) == len(stack):
        return np.zeros(0, int)
    return np.unique(seconds(stack.valid) - seconds(stack.issued))


def usual_step(stack: Stack) -> int:
    """The time from one value to the next within a run or a series; 0 if there is none."""
    ends = seconds(stack.valid)
    if len(lead_steps(stack)):
        return _step_in_runs(stack)
    if isinstance(stack.places, Sites) and (ends % HOUR).any():
        # Stations report at minutes of their own, so their pooled times show no step.
        rows = np.argsort(ends)[: max(50, 2_000_000 // stack.record_size)]
        present = np.isfinite(stack.read(rows)).sum(axis=1) > 0
        steps = [_commonest(np.diff(ends[rows][own])) for own in present.T[:500] if own.sum() > 2]
        if any(steps):
            return min(filter(None, steps))
    return _commonest(np.diff(np.unique(ends)))


def _step_in_runs(stack: Stack) -> int:
    order = np.lexsort((stack.valid, stack.issued))
    same_run = np.diff(seconds(stack.issued)[order]) == 0
    gaps = np.diff(seconds(stack.valid)[order])[same_run]
    return int(gaps[gaps > 0].min()) if gaps.any() else 0


def _commonest(gaps: Array) -> int:
    """Of gaps that are about as common as any, the shortest, since records may be missing."""
    rounded = whole_days(np.where(gaps > 50 * 60, np.round(gaps / 900) * 900, gaps))
    values, counts = np.unique(rounded[rounded > 0], return_counts=True)
    return int(values[np.argmax(counts >= counts.max() / 3)]) if len(values) else 0


def whole_days(spans: Array) -> Array:
    """A local day has 23 or 25 hours when the clocks change, and is a day all the same."""
    return np.where(np.abs(spans - DAY) == HOUR, DAY, spans)


def months_of(stack: Stack) -> int:
    """The fewest calendar months that a record covers, if every record covers whole months."""
    if not len(stack) or stack.span.min() < SHORTEST_MONTH - DAY:
        return 0
    ends = stack.valid, stack.starts
    if any((np.abs(seconds(_nearest_month(t)) - seconds(t)) > _CALENDAR_SLACK).any() for t in ends):
        return 0
    return round(stack.span.min() / _MEAN_MONTH)


def _nearest_month(times: Array) -> Array:
    return add_months(times + np.timedelta64(14, "D"), 0)


def lengths_of(stack: Stack) -> list[int]:
    """The steps of running totals that are never reset; otherwise the records' own lengths."""
    ends = seconds(stack.valid)
    table = pd.DataFrame({"run": seconds(stack.issued), "start": ends - stack.span, "end": ends})
    runs = table.sort_values("end").groupby("run")
    are_running = stack.reduction not in ("min", "max") and (runs["start"].nunique() == 1).all()
    if are_running and len(steps := runs["end"].diff().dropna()):
        return sorted(map(int, steps.unique())) if stack.has_runs else [usual_step(stack)]
    return np.unique(whole_days(stack.span[stack.span > 0])).tolist()


def shares_starts(stack: Stack) -> bool:
    """Whether some records of a run start together, as running totals do."""
    starts = {"run": seconds(stack.issued), "start": seconds(stack.valid) - stack.span}
    return bool(pd.DataFrame(starts).duplicated().any())


def as_stated(stack: Stack, side: OptionNames, reading: Reading) -> Stack:
    """The stack with the intervals that its file states, or that its running totals show."""
    source, is_running = f"'{stack.source}'", getattr(reading.options, side.running_total)
    if stack.span.any():
        if stack.span.min() <= 0:  # a run's first step covers no time
            stack = stack.take(np.flatnonzero(stack.span > 0))
        fact, starts = f"{source} states its intervals", stack.starts
        agrees = getattr(reading.options, side.stamp) == (stack.stamp or "end")
        reading.compare(side.stamp, fact, agrees=agrees)
        # With one record in a run, a running total is an amount too.
        agrees = shares_starts(stack) == is_running or (is_running and all(starts == stack.issued))
        reading.compare(side.running_total, fact, agrees=bool(agrees))
        if months_of(stack):
            starts, ends = _nearest_month(starts), _nearest_month(stack.valid)
            stack = replace(stack, valid=ends, span=seconds(ends) - seconds(starts))
        return stack
    if stack.reduction != "sum":
        reading.compare(side.running_total, f"{source} holds no totals", agrees=not is_running)
        return stack
    stack = with_running_spans(stack, side.running_total, reading)
    return as_stated(stack, side, reading) if stack.span.any() else stack


def over_months(stack: Stack, months: int, side: OptionNames, reading: Reading) -> Stack:
    """Each record as a value for some calendar months, which its time only has to lie in."""
    stamp = reading.use(side.stamp) or stack.stamp
    if stamp == "end":
        starts = add_months(stack.valid - np.timedelta64(1, "s"), 1 - months)
    elif months == 12 and stamp is None:
        starts = stack.valid.astype("datetime64[Y]").astype("datetime64[s]")
    else:
        starts = add_months(stack.valid, 0)
    if months == 3 and stamp is None:
        reading.warn(
            f"Each time in '{stack.source}' is taken to lie in the first month of its season. If "
            "it lies in the last, say ",
            Option(side.stamp, "end"),
            ".",
        )
    ends = add_months(starts, months)
    reduction: Reduction = "sum" if stack.reduction == "sum" else "mean"
    span = seconds(ends) - seconds(starts)
    return replace(stack, valid=ends, span=span, reduction=reduction, stamp="start")


def customary_stamp(stack: Stack, length: int, other: Stack | None, reading: Reading) -> Stamp:
    """Where a time lies in its interval if nothing says so: at the end, except for a day's date."""
    if stack.reduction == "instant":
        return "start"
    if length != DAY:
        return "end"
    if stack.stamp is not None:
        return stack.stamp
    rain, clock = is_precipitation(stack), set((seconds(stack.valid) % DAY).tolist())
    if (rain or stack.reduction in ("min", "max")) and len(lead_steps(stack)):
        return "end"
    if clock == {DAY // 2} and not rain:
        return "middle"
    if clock != {0} and not (reading.options.timezone or reading.options.obs_timezone):
        return "end"
    # Equal dates in two files mean the same day, unless something says that they do not.
    alike = other is not None and other.stamp == "start" and reading.options.stamp is None
    if reading.options.period or (alike and not stack.has_runs) or (other and months_of(other)):
        return "start"
    return "end" if rain or (stack.has_runs and stack.reduction != "mean") else "start"


def over_steps(stack: Stack, length: int, stamp: Stamp, *, by_lead: bool = False) -> Stack:
    """Each record over `length` seconds; `by_lead`, up to a day, over the step of its own lead."""
    times, span = seconds(stack.valid), np.full(len(stack), length)
    if by_lead and len(leads := lead_steps(stack)) > 1 and length < DAY:
        gaps = np.diff(leads)
        gaps = np.append(gaps, gaps[-1]) if stamp == "start" else np.append(gaps[0], gaps)
        span = np.minimum(gaps, DAY)[np.searchsorted(leads, times - seconds(stack.issued))]
    elif length == DAY:
        sign = 1 if stamp == "start" else -1
        for day in (DAY - HOUR, DAY + HOUR):
            span[np.isin(times + sign * day, times) & ~np.isin(times + sign * DAY, times)] = day
    ahead = (span * SHARE_AHEAD[stamp]).astype("m8[s]")
    return replace(stack, valid=stack.valid + ahead, span=span, stamp=stamp)


def tell_assumption(
    stack: Stack, side: OptionNames, reading: Reading, *, length_stated: bool
) -> None:
    stamp_stated = getattr(reading.options, side.stamp) is not None
    if stack.reduction == "instant" or (length_stated and stamp_stated):
        return
    taken = Interval(stack.reduction or "mean", int(whole_days(stack.span).min()))
    stamp = stack.stamp or "end"
    ways: list[str | Option] = []
    if not stamp_stated:
        ways += [" or ", Option(side.stamp, "start" if stamp == "end" else "end")]
    if not length_stated:
        is_total = side is OBSERVATIONS or stack.reduction == "sum"
        ways += [" or ", Option(side.accumulation if is_total else "period")]
    whose = "forecasts" if side is FORECASTS else "observations"
    reading.warn(
        f"The {whose} in '{stack.source}' state no intervals, and are taken as {taken} that "
        f"{_STAMP_WORDS[stamp]} their times. If not, use ",
        *ways[1:],
        ".",
    )


def refuse_moments(stack: Stack, other: Stack, length: int) -> None:
    raise FieldcastError(
        f"'{stack.source}' holds values at moments, too far apart to give the "
        f"{Interval(other.reduction or 'mean', length)} of '{other.source}'. Add times less than "
        f"{lead_label(length)} apart, or compare them as they are with ",
        Option("period", "instant"),
        ".",
    )
