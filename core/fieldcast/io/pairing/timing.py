"""The pairing step: either side is differenced, added or averaged until their intervals agree."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldcast.data.intervals import DAY, HOUR, SHARE_AHEAD, Interval, Reduction, add_months
from fieldcast.data.times import Period, parse_time
from fieldcast.io.leads import lead_label, parse_leads, shifted
from fieldcast.io.options import Ambiguous, Reading
from fieldcast.io.pairing import covering, spans
from fieldcast.io.pairing.cleaning import without_negative_rain
from fieldcast.io.pairing.meaning import OwnIntervals, length_in, understood
from fieldcast.io.pairing.merging import without_repeats
from fieldcast.io.quantities import is_precipitation, is_rain_as_it_fell
from fieldcast.io.stack import NO_TIME, Stack, seconds
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option

_TOLERANCE = 600


@dataclass(frozen=True)
class Timed:
    """Forecasts over the intervals to verify, and observations ready to be formed over them."""

    forecast: Stack
    observations: Stack | None
    interval: Interval
    tolerance: int
    beside: bool

    @property
    def period(self) -> Period:
        if not self.interval.months:
            return "instant"
        return "year" if self.interval.months % 12 == 0 else "month"

    def labels(self, forecast: Stack) -> Array:
        """The valid times by which records are known."""
        return forecast.valid - (forecast.span * SHARE_AHEAD[self.interval.stamp]).astype("m8[s]")

    def is_observed(self) -> Array:
        """For each forecast record, whether some observation ends with it."""
        if self.observations is None:
            return np.zeros(len(self.forecast), bool)
        own, wanted = np.unique(seconds(self.observations.valid)), seconds(self.forecast.valid)
        near = np.searchsorted(own, wanted + self.tolerance, side="right")
        return near > np.searchsorted(own, wanted - self.tolerance)


def dated(stack: Stack, reading: Reading, *, beside: Stack | None = None) -> Stack:
    """The stack with a valid time for every record, if need be from the observations."""
    options, undated = reading.options, np.isnat(stack.valid)
    if not undated.any():
        return stack
    if not undated.all():
        raise FieldcastError("Some of the files have times and others have none. Add them to all.")
    if stack.has_runs:
        if options.lead is None:
            raise Ambiguous(f"'{stack.source}' has issue times, but no lead or valid time.", "lead")
        months = length_in("period", reading).months
        unit: Period = "year" if months == 12 else "month"
        lead = parse_leads(options.lead, unit if months else "instant")
        valid = shifted(stack.issued, lead.first, lead.period)
        return replace(stack, valid=valid, period=None if lead.period == "instant" else lead.period)
    if beside is not None and len(beside) == len(stack) > 1 and options.valid_time is None:
        reading.warn(
            f"'{stack.source}' has no dates, so its {len(stack):,} rows take those of "
            f"'{beside.source}', in order of time."
        )
        return replace(stack, valid=np.sort(beside.valid), stamp=beside.stamp)
    if options.valid_time is None or len(stack) > 1:
        cause = Message(
            f"'{stack.source}' has no date: add a column or coordinate called valid_time, or "
            "name it with ",
            Option("columns", "valid=NAME"),
            ", or give observations with a dated row for each of its rows. Or is it a single "
            "forecast, valid at one time?",
        )
        raise Ambiguous(cause, "valid_time")
    return replace(stack, valid=np.array([parse_time(reading.use("valid_time"))]))


def agreed(forecast: Stack, observations: Stack | None, reading: Reading) -> Timed:
    """Settle the one interval that is verified, and form the forecasts over it."""
    meaning = understood(forecast, observations, reading)
    may_dip = forecast.span.any() or spans.shares_starts(meaning.forecast)
    forecast, observations = meaning.forecast, meaning.observations
    months = 0 if observations is None else spans.months_of(observations)
    if observations is not None and months and not meaning.wanted.months:
        period = {1: "month", 12: "year"}.get(months, f"{months}month")
        raise FieldcastError(
            f"'{observations.source}' holds values over {Interval(months=months).length}, but the "
            "forecasts do not. Bring them to the same length with ",
            Option("period", period),
            ".",
        )
    interval = Interval("sum" if forecast.reduction == "sum" else "instant")
    if forecast.span.any():
        interval = _common_interval(meaning, reading)
        forecast = _formed(forecast, observations, interval, reading)
    if may_dip and is_rain_as_it_fell(forecast, forecast) and not reading.use("anomaly"):
        forecast = without_negative_rain(forecast)
    tolerance = 0
    if observations is not None:
        is_stated = not interval.months and reading.use("tolerance") is not None
        reach = length_in("tolerance", reading).seconds if is_stated else _TOLERANCE
        tolerance = 0 if interval.months else reach
        if not meaning.beside:
            observations = replace(observations, issued=np.full(len(observations), NO_TIME))
        if interval.length:
            observations = _on_the_clock(observations, forecast, reach)
        observations = without_repeats(observations)
    return Timed(forecast, observations, interval, tolerance, meaning.beside)


def _common_interval(meaning: OwnIntervals, reading: Reading) -> Interval:
    forecast, wanted = meaning.forecast, meaning.wanted
    reduction = _common_reduction(meaning)
    if wanted.months:
        return Interval(reduction, months=wanted.months, stamp="start")
    own = spans.lengths_of(forecast)
    option = "accumulation" if forecast.reduction == "sum" else "period"
    if len(own) > 1:
        reading.choices[option] = tuple(map(lead_label, own))
    length = wanted.seconds or _common_length(own, meaning.observations, reading)
    if not length:
        cause = f"'{forecast.source}' mixes {Interval(reduction)} over different lengths of time."
        raise Ambiguous(cause, option, map(lead_label, own))
    stamp = forecast.stamp or "end"
    if length not in own and reading.options.stamp is None:
        is_date = length == DAY and reduction != "sum" and not forecast.has_runs
        stamp = "start" if is_date else "end"
    return Interval(reduction, length, stamp=stamp)


def _common_length(own: list[int], observations: Stack | None, reading: Reading) -> int:
    """The shortest length that both sides can give; 0 if the forecasts leave a choice."""
    if observations is None:
        return own[0] if len(own) == 1 else 0
    stated = "obs_accumulation" in reading.used and length_in("obs_accumulation", reading).seconds
    theirs = [stated] if stated else spans.lengths_of(observations)
    if len(own) == 1:
        return min(math.lcm(own[0], length) for length in theirs)
    return theirs[0] if len(theirs) == 1 and any(theirs[0] % length == 0 for length in own) else 0


def _common_reduction(meaning: OwnIntervals) -> Reduction:
    """That of the side with the longer intervals. Days of any kind are averaged to months."""
    sides = [side for side in (meaning.forecast, meaning.observations) if side is not None]
    if any(is_precipitation(side) or side.reduction == "sum" for side in sides):
        return "sum" if sides[-1].reduction == "sum" else "mean"
    sides = [side for side in sides if side.reduction != "instant"]
    if meaning.wanted.months:
        sides = [side for side in sides if spans.months_of(side)]
    if not sides:
        return "mean"
    longer, *shorter = sorted(sides, key=lambda side: -spans.lengths_of(side)[0])
    for side in shorter:
        are_steps = side.reduction == "mean" and side.span.max() < longer.span.min()
        if side.reduction != longer.reduction and not are_steps:
            first, second = (Interval(one.reduction or "mean") for one in (longer, side))
            raise FieldcastError(
                f"'{longer.source}' holds {first} and '{side.source}' {second}. Choose variables "
                "that agree, or compare them as they are with ",
                Option("period", "instant"),
                ".",
            )
    return longer.reduction or "mean"


def combination(stack: Stack, interval: Interval) -> Reduction:
    """Against a total, a rate is averaged, and against a rate, totals are added."""
    if stack.reduction == "sum":
        return "sum"
    return "mean" if interval.reduction == "sum" else interval.reduction


def _formed(
    forecast: Stack, observations: Stack | None, interval: Interval, reading: Reading
) -> Stack:
    how = combination(forecast, interval)
    wanted = _wanted_intervals(forecast, observations, interval, reading)
    if wanted is None:
        return forecast
    records = covering.terms_for(forecast, *wanted, how, gaps=bool(interval.months))
    if not any(records) and forecast.reduction == "instant" and reading.options.stamp is None:
        # A run without its first moment has the samples that end each step.
        forecast = replace(forecast, valid=forecast.starts)
        records = covering.terms_for(forecast, *wanted, how, gaps=bool(interval.months))
    if not any(records):
        option = "accumulation" if how == "sum" else "period"
        cause = f"No {replace(interval, reduction=how)} can be formed from '{forecast.source}'."
        if observations is not None and getattr(reading.options, option):
            hint = " The observations' own length is stated with "
            cause = Message(cause, hint, Option("obs_accumulation"), ".")
        raise Ambiguous(cause, option, map(lead_label, spans.lengths_of(forecast)))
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
    formed = covering.combined(forecast, records, how, [times[kept] for times in wanted])
    return replace(formed, reduction=how)


def _wanted_intervals(
    forecast: Stack, observations: Stack | None, interval: Interval, reading: Reading
) -> tuple[Array, Array, Array] | None:
    """Runs, starts and ends of the values worth forming; `None` if the records are just those."""
    if interval.months:
        if (add_months(forecast.starts, interval.months) == forecast.valid).all():
            return None
        ends = add_months(forecast.valid - np.timedelta64(1, "s"), 1)
    elif (spans.whole_days(forecast.span) == interval.seconds).all():
        return None
    else:
        ends = forecast.valid
    table = pd.DataFrame({"run": forecast.issued, "end": ends}).drop_duplicates()
    runs, ends = (table[name].to_numpy("datetime64[s]") for name in table)
    if interval.months:
        starts = add_months(ends, -interval.months)
        kept = pd.DatetimeIndex(starts).month == 1 if interval.months == 12 else slice(None)
        return runs[kept], starts[kept], ends[kept]
    lengths, phases = np.full(len(ends), interval.seconds), np.zeros(1, int)
    if observations is not None and spans.lengths_of(observations) == [interval.seconds]:
        # Local days are not all equally long, and need not begin at midnight UTC.
        theirs = pd.Series(observations.span, seconds(observations.valid))
        is_whole = spans.whole_days(observations.span) == interval.seconds
        theirs = theirs[is_whole].groupby(level=0).first()
        lengths = theirs.reindex(seconds(ends), fill_value=interval.seconds).to_numpy()
        phases = np.unique(np.round(seconds(observations.valid) / HOUR) * HOUR % interval.seconds)
    in_phase = np.isin(seconds(ends) % interval.seconds, phases)
    is_rolling = (
        forecast.has_runs and forecast.reduction != "instant" and not reading.options.period
    )
    kept = slice(None) if is_rolling or not in_phase.any() or DAY % interval.seconds else in_phase
    return runs[kept], (ends - lengths.astype("m8[s]"))[kept], ends[kept]


def _on_the_clock(observations: Stack, forecast: Stack, tolerance: int) -> Stack:
    """Intervals within the tolerance of the forecasts' clock, moved onto it, nearest first."""
    ticks, ends = np.unique(seconds(forecast.valid)), seconds(observations.valid)
    own = spans.lengths_of(observations)[0]
    step = np.gcd.reduce([own, *np.diff(ticks), *np.unique(forecast.span)])
    shift = (ticks[0] - ends + step // 2) % step - step // 2
    shift[np.abs(shift) > min(tolerance, (step - 1) // 2)] = 0
    if not shift.any():
        return observations
    moved = replace(observations, valid=observations.valid + shift.astype("m8[s]"))
    return moved.take(np.argsort(np.abs(shift), kind="stable"))
