"""The pairing step: either side is differenced, added or averaged until their intervals agree."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldcast.data.intervals import DAY, SHARE_AHEAD, Interval, Reduction
from fieldcast.data.times import Period, parse_time
from fieldcast.io.leads import lead_label, length_in, parse_leads, shift_in, shifted
from fieldcast.io.options import Ambiguous, Reading
from fieldcast.io.pairing import spans
from fieldcast.io.pairing.cleaning import without_dips
from fieldcast.io.pairing.forming import formed, on_the_clock
from fieldcast.io.pairing.meaning import OwnIntervals, understood
from fieldcast.io.pairing.merging import without_repeats
from fieldcast.io.pairing.side import STAMP_WORDS
from fieldcast.io.quantities import is_anomaly, is_precipitation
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
    #: For each side, its own intervals and the rule that gave them, in words.
    reasons: tuple[str, ...]

    def of_records(self, forecast: Stack) -> "Timed":
        """For some of the forecasts. Where each lead keeps its own length, they must have one."""
        if self.interval.length or not forecast.span.any():
            return replace(self, forecast=forecast)
        if len(lengths := np.unique(forecast.span)) > 1:
            raise _mixed_lengths(forecast, self.interval.reduction, lengths.tolist())
        interval = replace(self.interval, seconds=int(lengths[0]))
        return replace(self, forecast=forecast, interval=interval)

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
    reasons = tuple(map(_in_words, filter(None, (meaning.forecast, meaning.observations))))
    may_dip = forecast.span.any() or spans.shares_starts(meaning.forecast)
    forecast, observations, beside = meaning.forecast, meaning.observations, meaning.beside
    interval, tolerance = _common_interval(meaning, reading), 0
    if observations is not None:
        is_stated = not interval.months and reading.use("tolerance") is not None
        reach = length_in("tolerance", reading).seconds if is_stated else _TOLERANCE
        tolerance = 0 if interval.months else reach
        if any(shift := shift_in(reading)):
            observations, beside = moved(observations, *shift), False
        if not beside:
            observations = replace(observations, issued=np.full(len(observations), NO_TIME))
        if forecast.span.any():
            observations = on_the_clock(observations, forecast, reach)
        observations = without_repeats(observations)
    if interval.length:
        forecast = formed(forecast, observations, interval, reading)
    is_amount = is_precipitation(forecast) or forecast.reduction == "sum"
    is_positive = is_amount and forecast.element.bounds == "positive" and not is_anomaly(forecast)
    if may_dip and is_positive and not forecast.statements and not reading.use("anomaly"):
        forecast = without_dips(forecast)
    return Timed(forecast, observations, interval, tolerance, beside, reasons)


def moved(stack: Stack, by_seconds: int, by_months: int) -> Stack:
    offset = pd.DateOffset(months=by_months) if by_months else pd.Timedelta(seconds=by_seconds)
    edges = (pd.DatetimeIndex(times) + offset for times in (stack.starts, stack.valid))
    return spans.between(stack, *(times.to_numpy("datetime64[s]") for times in edges))


def _in_words(stack: Stack) -> str:
    reduction = stack.reduction or "instant"
    if not stack.span.any():
        return f"{Interval('sum' if reduction == 'sum' else 'instant')}, since {stack.why}"
    if months := spans.months_of(stack):
        return f"{Interval(reduction, months=months)}, since {stack.why}"
    lengths = " or ".join(map(lead_label, spans.lengths_of(stack)[:4]))
    if reduction == "instant":
        return f"values at moments, each standing for {lengths}, since {stack.why}"
    if spans.shares_starts(stack):
        return f"running {Interval(reduction)} in steps of {lengths}, since {stack.why}"
    where = STAMP_WORDS[stack.stamp or "end"]
    return f"{Interval(reduction)} over {lengths} that {where} their times, since {stack.why}"


def _common_interval(meaning: OwnIntervals, reading: Reading) -> Interval:
    forecast, observations, wanted = meaning.forecast, meaning.observations, meaning.wanted
    if observations and (months := spans.months_of(observations)) and not wanted.months:
        raise FieldcastError(
            f"'{observations.source}' holds values over {Interval(months=months).length}, but the "
            "forecasts do not. Bring them to the same length with ",
            Option("period", {1: "month", 12: "year"}.get(months, f"{months}month")),
            ".",
        )
    if not forecast.span.any():
        return Interval("sum" if forecast.reduction == "sum" else "instant")
    reduction = _common_reduction(meaning)
    if wanted.months:
        return Interval(reduction, months=wanted.months, stamp="start")
    return _in_seconds(meaning, reduction, reading)


def _in_seconds(meaning: OwnIntervals, reduction: Reduction, reading: Reading) -> Interval:
    forecast, observations, wanted = meaning.forecast, meaning.observations, meaning.wanted
    own, stamp = spans.lengths_of(forecast), forecast.stamp or "end"
    if len(own) > 1:
        reading.choices[_length_option(forecast)] = tuple(map(lead_label, own))
        if not wanted.seconds and _leads_keep_their_lengths(meaning, own, reading):
            return Interval(reduction, stamp=stamp)
    length = wanted.seconds or _common_length(own, observations, reading)
    if not length:
        raise _mixed_lengths(forecast, reduction, own)
    if length not in own and reading.options.stamp is None:
        stamp = "start" if length == DAY and reduction != "sum" and not forecast.has_runs else "end"
    return Interval(reduction, length, stamp=stamp)


def _length_option(forecast: Stack) -> str:
    return "accumulation" if forecast.reduction == "sum" else "period"


def _mixed_lengths(forecast: Stack, reduction: Reduction, lengths: list[int]) -> Ambiguous:
    cause = f"'{forecast.source}' mixes {Interval(reduction)} over different lengths of time."
    return Ambiguous(cause, _length_option(forecast), map(lead_label, lengths))


def _leads_keep_their_lengths(meaning: OwnIntervals, own: list[int], reading: Reading) -> bool:
    """Models lengthen their steps within a run. Unlike totals, means and extremes stay alike."""
    forecast, observations = meaning.forecast, meaning.observations
    if forecast.reduction in ("sum", "instant") or is_precipitation(forecast):
        return False
    by_lead = pd.Series(forecast.span).groupby(seconds(forecast.valid) - seconds(forecast.issued))
    finest = spans.lengths_of(observations)[0] if observations else 1
    if spans.shares_starts(forecast) or by_lead.nunique().max() > 1 or np.gcd.reduce(own) % finest:
        return False
    lengths = " or ".join(map(lead_label, own))
    cause = f"The forecasts cover {lengths}, according to their lead. Give all one length with "
    reading.warn(cause, Option("period"), ".")
    return True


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
        return "mean" if meaning.wanted.months else meaning.forecast.element.usual or "mean"
    return _of_the_longer(*sorted(sides, key=lambda side: -spans.lengths_of(side)[0]))


def _of_the_longer(longer: Stack, *shorter: Stack) -> Reduction:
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
