"""What the times of forecasts and observations stand for, before either is changed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldcast.data import units
from fieldcast.data.intervals import DAY, SHARE_AHEAD, Interval, Reduction
from fieldcast.io.leads import parse_leads
from fieldcast.io.options import Reading
from fieldcast.io.pairing import spans
from fieldcast.io.pairing.spans import FORECASTS, OBSERVATIONS, SHORTEST_MONTH, OptionNames
from fieldcast.io.quantities import reduction_of
from fieldcast.io.stack import Stack, seconds
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option

_PERIOD_WORDS = {
    "hour": "1h",
    "day": "1d",
    "week": "1w",
    "month": "1month",
    "season": "3month",
    "year": "1year",
}
_MONTHS_IN = {"month": 1, "year": 12}
_DAYS_THAT_LABEL_A_MONTH = (1, 14, 15, 16, 17, 28, 29, 30, 31)


@dataclass(frozen=True)
class OwnIntervals:
    """Both sides with their own intervals, and the length that the user or the months ask for."""

    forecast: Stack
    observations: Stack | None
    wanted: Interval
    #: Whether the observations are stored with each run's forecasts.
    beside: bool


def length_in(option: str, reading: Reading) -> Interval:
    """The length of time that an option states; that of a moment if it states none."""
    text = str(getattr(reading.options, option) or "instant").strip().lower()
    if text == "instant":
        return Interval()
    try:
        length = parse_leads(_PERIOD_WORDS.get(text, text))
    except FieldcastError:
        length = None
    if length is None or length.first != length.last or not (length.first or option == "tolerance"):
        raise FieldcastError(
            f"Cannot read '{text}' in ",
            Option(option),
            ". Write it like 10min, 6h, day, month or 3month.",
        )
    if length.period == "instant":
        return Interval("mean", length.first)
    return Interval("mean", months=length.first * _MONTHS_IN[length.period])


def understood(forecast: Stack, observations: Stack | None, reading: Reading) -> OwnIntervals:
    beside = observations is not None and _is_beside(observations, forecast)
    forecast, observations = _with_reductions(forecast, observations, reading)
    forecast = _as_stated(forecast, FORECASTS, reading)
    observations = observations and _as_stated(observations, OBSERVATIONS, reading)
    wanted = _wanted(forecast, reading)
    if observations and (stated := length_in("obs_accumulation", reading)).length:
        if not observations.span.any():
            observations = _observed(observations, forecast, wanted, beside, reading)
        elif any(stated.seconds % length == 0 for length in spans.lengths_of(observations)):
            reading.use("obs_accumulation")
    # Observed daily maxima, say, are what a forecast of hourly temperatures has to be reduced to.
    is_settled = beside or wanted.length or _covers_time(forecast, FORECASTS, reading)
    cover_time = observations and _covers_time(observations, OBSERVATIONS, reading)
    if observations and cover_time and not (is_settled or observations.span.any()):
        observations = _observed(observations, forecast, wanted, beside, reading)
    if not forecast.span.any():
        forecast = _forecast(forecast, observations, wanted, beside, reading)
    if observations and not observations.span.any() and forecast.span.any():
        observations = _observed(observations, forecast, wanted, beside, reading)
    dated = [side for side in (forecast, observations) if side and side.stamp == "start"]
    if dated and not forecast.span.any() and reading.options.period is None:
        reading.warn(
            f"The dates in '{dated[0].source}' are taken as moments, at 00:00. If its values are "
            "for whole days, say ",
            Option("period", "day"),
            ".",
        )
    return OwnIntervals(forecast, observations, wanted, beside)


def _is_beside(observations: Stack, forecast: Stack) -> bool:
    if not (observations.has_runs and forecast.has_runs):
        return observations.source == forecast.source
    return bool(forecast.records.isin(observations.records).all())


def _with_reductions(
    forecast: Stack, observations: Stack | None, reading: Reading
) -> tuple[Stack, Stack | None]:
    """If one side is a total, so is the other, unless it is a rate."""
    options = reading.options
    sides = [replace(s, reduction=reduction_of(s)) for s in (forecast, observations) if s]
    totals = any(side.reduction == "sum" for side in sides)
    has_length = options.accumulation or options.obs_accumulation
    is_running = options.running_total or options.obs_running_total
    if (has_length or is_running) and all(side.reduction is None for side in sides):
        totals = all(units.kind_of(side.units) in (None, "length", "rain rate") for side in sides)
    for position, side in enumerate(sides):
        if totals and side.reduction is None:
            reduction: Reduction = "mean" if units.kind_of(side.units) == "rain rate" else "sum"
            sides[position] = replace(side, reduction=reduction)
    return sides[0], sides[1] if observations else None


def _as_stated(stack: Stack, side: OptionNames, reading: Reading) -> Stack:
    if reading.options.period == "instant" and stack.reduction != "sum":
        ahead = (stack.span * SHARE_AHEAD[stack.stamp or "end"]).astype("m8[s]")
        return replace(
            stack, valid=stack.valid - ahead, span=0 * stack.span, reduction=None, period=None
        )
    return spans.as_stated(stack, side, reading)


def _covers_time(stack: Stack, side: OptionNames, reading: Reading) -> bool:
    """Whether values stand for some stretch of time, even if nothing says how long."""
    return stack.reduction not in (None, "instant") or bool(getattr(reading.options, side.stamp))


def _wanted(forecast: Stack, reading: Reading) -> Interval:
    options = reading.options
    period, accumulation = (length_in(option, reading) for option in ("period", "accumulation"))
    if period.length and accumulation.length and period != accumulation:
        raise FieldcastError(
            Option("period"), " and ", Option("accumulation"), " state different lengths. Give one."
        )
    if accumulation.length and forecast.reduction not in (None, "instant"):
        reading.use("accumulation")
        return accumulation
    if options.period is not None:
        return period
    if forecast.span.any() and (months := spans.months_of(forecast)):
        return Interval("mean", months=months)
    leads_count = options.lead and parse_leads(options.lead).period
    if months := _MONTHS_IN.get(forecast.period or "") or _MONTHS_IN.get(leads_count or "", 0):
        return Interval("mean", months=months)
    if forecast.span.any() or not _looks_monthly(forecast):
        return Interval()
    reading.warn(
        "Each valid time is taken to stand for the month that it lies in. If not, say ",
        Option("period", "instant"),
        " or ",
        Option("stamp", "end"),
        ".",
    )
    return Interval("mean", months=1)


def _looks_monthly(stack: Stack) -> bool:
    times, leads = np.unique(stack.valid), stack.valid - stack.issued
    return bool(
        len(times) > 2
        and np.diff(seconds(times)).min() >= SHORTEST_MONTH
        and pd.DatetimeIndex(times).day.isin(_DAYS_THAT_LABEL_A_MONTH).all()
        and not ((leads > np.timedelta64(0)) & (leads < np.timedelta64(14, "D"))).any()
    )


def _own_months(stack: Stack, months: int, step: int) -> int:
    """The months that each record covers, if records are that far apart; otherwise 0."""
    if stack.period == "year":
        return 12
    if 0 < step < SHORTEST_MONTH:
        return 0
    if not months:
        return int(stack.period == "month")
    return 1 if 0 < step <= 31 * DAY else months


def _forecast(
    forecast: Stack, observations: Stack | None, wanted: Interval, beside: bool, reading: Reading
) -> Stack:
    options = reading.options
    has_steps = len(spans.lead_steps(forecast)) > 0
    step = spans.usual_step(forecast)
    # The values of different runs are never pieces of one forecast.
    piece = step if has_steps or not forecast.has_runs else 0
    if months := _own_months(forecast, wanted.months, piece):
        return spans.over_months(forecast, months, FORECASTS, reading)
    observed = 0
    if observations is not None and observations.span.any() and not spans.months_of(observations):
        observed = spans.lengths_of(observations)[0]
    covers_time = _covers_time(forecast, FORECASTS, reading) or (beside and bool(options.obs_stamp))
    if not (covers_time or observed or wanted.length):
        return forecast
    if beside and options.obs_accumulation:
        length = observed
    elif wanted.length:
        length = piece if piece and wanted.seconds % piece == 0 else wanted.seconds
    elif not covers_time:
        length = piece if 0 < piece < observed else observed
    elif has_steps and step <= 7 * DAY:
        length = step
    elif beside and not (observed or forecast.stamp or options.stamp or options.obs_stamp):
        return forecast
    else:
        length = min(step or DAY, DAY)
        if forecast.has_runs:
            lead = int((seconds(forecast.valid) - seconds(forecast.issued)).min())
            length = min(length, lead) if lead > 0 else length
        length = max(length, observed) if not piece or step > DAY else length
    is_piece = bool(wanted.months) or length < (wanted.seconds or observed)
    if forecast.reduction in (None, "instant"):
        are_usable = is_piece or wanted.length or covers_time
        if forecast.reduction == "instant" and observations and not are_usable:
            spans.refuse_moments(forecast, observations, length)
        forecast = _borrowing(forecast, observations, is_piece and not options.stamp)
    stamp = reading.use("stamp") or (beside and options.obs_stamp)
    if not stamp and observed == length and not covers_time and observations is not None:
        stamp = forecast.stamp or observations.stamp
    stamp = stamp or spans.customary_stamp(forecast, length, observations, reading)
    by_lead = length == step and (is_piece or not beside)
    forecast = spans.over_steps(forecast, length, stamp, by_lead=by_lead)
    stated = bool(wanted.length and not is_piece) or (beside and bool(options.obs_accumulation))
    spans.tell_assumption(forecast, FORECASTS, reading, length_stated=stated)
    return forecast


def _borrowing(stack: Stack, other: Stack | None, are_samples: bool) -> Stack:
    """For values that state no reduction: finer ones are samples, others like the other side."""
    theirs: Reduction = other.reduction if other and other.reduction in ("min", "max") else "mean"
    return replace(stack, reduction="instant" if are_samples else theirs)


def _observed(
    observations: Stack, forecast: Stack, wanted: Interval, beside: bool, reading: Reading
) -> Stack:
    options, step = reading.options, spans.usual_step(observations)
    stated = length_in("obs_accumulation", reading)
    months = spans.months_of(forecast) if beside else wanted.months
    if not stated.seconds and (own := stated.months or _own_months(observations, months, step)):
        if beside and not options.obs_stamp:
            observations = replace(observations, stamp=options.stamp or observations.stamp)
        reading.use("obs_accumulation")
        return spans.over_months(observations, own, OBSERVATIONS, reading)
    lengths = spans.lengths_of(forecast) if forecast.span.any() else [0]
    length = wanted.seconds or lengths[0]
    covers_time = observations.reduction not in (None, "instant")
    are_intervals = covers_time or options.obs_stamp or observations.stamp == "start"
    if stated.seconds:
        length = stated.seconds
        if covers_time:
            reading.use("obs_accumulation")
    elif beside:
        length = lengths[0]
    elif step and (wanted.months or (length and length % step == 0)):
        length = step
    elif 0 < step <= DAY and not wanted.seconds and are_intervals:
        length = step if not length or _reaches(forecast, step) else length
    elif not length:
        length = DAY
    is_piece = bool(wanted.months) or length < (wanted.seconds or lengths[0])
    if not covers_time:
        are_usable = is_piece or wanted.length or options.obs_stamp
        if observations.reduction == "instant" and not are_usable:
            spans.refuse_moments(observations, forecast, length)
        observations = _borrowing(observations, forecast, is_piece and not options.obs_stamp)
    stamp = reading.use("obs_stamp")
    if beside and not stamp:
        stamp = forecast.stamp if forecast.span.any() else options.stamp
    if wanted.months and length == DAY and not stamp:
        stamp = observations.stamp or "start"
    stamp = stamp or spans.customary_stamp(observations, length, forecast, reading)
    by_lead = beside and not stated.seconds and len(lengths) > 1
    observations = spans.over_steps(observations, length, stamp, by_lead=by_lead)
    if not beside:
        spans.tell_assumption(
            observations, OBSERVATIONS, reading, length_stated=bool(stated.seconds)
        )
    return observations


def _reaches(forecast: Stack, length: int) -> bool:
    """Whether some run's records cover as much time as this."""
    ends = pd.Series(seconds(forecast.valid))
    runs = seconds(forecast.issued)
    reach = ends.groupby(runs).max() - (ends - forecast.span).groupby(runs).min()
    return bool(reach.max() >= length) and length % spans.lengths_of(forecast)[0] == 0
