"""The observation for each forecast of one lead, and one such pair in words."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldcast.data.intervals import DAY, HOUR, Interval, in_words
from fieldcast.data.statement import PROBABILITY
from fieldcast.data.units import factor_over_time
from fieldcast.io.leads import lead_label, time_span
from fieldcast.io.options import Reading
from fieldcast.io.pairing import covering, spans
from fieldcast.io.pairing.cleaning import without_dips
from fieldcast.io.pairing.covering import Combination, Terms
from fieldcast.io.pairing.forming import combination
from fieldcast.io.pairing.merging import in_units
from fieldcast.io.pairing.timing import Timed
from fieldcast.io.quantities import is_anomaly
from fieldcast.io.stack import NO_TIME, Stack, seconds
from fieldcast.support.messages import Message, Option, count

_PIECES = {HOUR: "hourly", DAY: "daily"}
_VERBS = {"sum": "added", "mean": "averaged", "min": "the lowest", "max": "the highest"}


def observed_at(timed: Timed, reading: Reading) -> tuple[Stack | None, str]:
    """The observations for the forecast's records, and one of the pairs in words."""
    forecast, observations, interval = timed.forecast, timed.observations, timed.interval
    starts, ends = forecast.starts, forecast.valid
    reduction = combination(forecast, interval)
    if observations is None:
        return None, f"forecast: {in_words(reduction, starts[0], ends[0])}"
    formed, records, how = over_forecasts(timed, observations)
    if not timed.beside:
        _report_matches(timed, forecast, observations, records, reading)
    if how == "sum" and any(weight < 0 for terms in records for _, weight in terms):
        formed = without_dips(formed)
        reading.warn(
            f"The observations in '{observations.source}' are running totals, and are differenced."
        )
    shown = next((row for row, terms in enumerate(records) if terms), 0)
    words = _observation_in_words(observations, records[shown], how, interval)
    predicted = in_words(reduction, starts[shown], ends[shown])
    return formed, f"forecast: {predicted}; observation: {words}"


def over_forecasts(timed: Timed, observations: Stack) -> tuple[Stack, list[Terms], Combination]:
    """The observations over each forecast's interval, and how they were put together."""
    forecast, starts, ends = timed.forecast, timed.forecast.starts, timed.forecast.valid
    runs = forecast.issued if observations.has_runs else np.full(len(forecast), NO_TIME)
    how: Combination = "first"
    if timed.interval.length:
        how = combination(observations, timed.interval)
        records = covering.terms_for(observations, runs, starts, ends, how)
    elif observations.has_runs:
        rows = observations.records.get_indexer(forecast.records)
        records = [[(row, 1)] if row >= 0 else [] for row in rows]
    else:
        # One report verifies one time, however close the times are.
        reach = min([timed.tolerance, *(np.diff(np.unique(seconds(ends))) - 1) // 2])
        records = covering.nearest_first(
            observations.valid, ends, 0 if timed.beside else int(reach)
        )
    return covering.combined(observations, records, how, (runs, starts, ends)), records, how


def in_equal_units(timed: Timed, reading: Reading) -> Timed:
    """Forecasts in the observations' units. An amount is a mean rate over its interval."""
    forecast, observations = timed.forecast, timed.observations
    if observations is None:
        return timed
    unit = observations.units or forecast.units
    is_chance = any(one.kind == PROBABILITY for one in forecast.statements)
    is_apart = forecast.source != observations.source and not is_chance
    if bool(forecast.units) != bool(observations.units) and is_apart:
        silent, option = ("observations", "obs_units") if forecast.units else ("forecasts", "units")
        cause = f"The {silent} state no units and are taken to be in {unit}. If not, use "
        reading.warn(cause, Option(option), ".")
    if (
        forecast.span.all()
        and (factors := factor_over_time(forecast.units, unit, forecast.span)) is not None
    ):
        name = observations.name if observations.reduction == "sum" else forecast.name
        forecast = replace(forecast.scaled(factors), units=unit, name=name)
    difference = reading.options.anomaly or is_anomaly(observations)
    forecast = in_units(forecast, unit, difference=difference)
    return replace(timed, forecast=forecast, observations=in_units(observations, unit))


def _observation_in_words(observations: Stack, terms: Terms, how: str, interval: Interval) -> str:
    if not terms:
        return "none"
    rows, reduction = np.array([row for row, _ in terms]), observations.reduction or "instant"
    if len(terms) == 1 or how == "first":
        end, span = observations.valid[rows[0]], observations.span[rows[0]].astype("m8[s]")
        return in_words(reduction if interval.length else interval.reduction, end - span, end)
    if any(weight < 0 for _, weight in terms):
        return f"{len(terms)} running totals, differenced"
    span = int(spans.whole_days(observations.span[rows]).min())
    pieces = "monthly" if span >= spans.SHORTEST_MONTH else _PIECES.get(span, lead_label(span))
    nouns = {"instant": "values"}.get(reduction, str(Interval(reduction)))
    return f"{len(terms)} {pieces} {nouns}, {_VERBS[how]}"


def _report_matches(
    timed: Timed, forecast: Stack, observations: Stack, records: Sequence[Terms], reading: Reading
) -> None:
    ways = Message(Option("obs_shift"), ", ", Option("obs_timezone"), " and ", Option("tolerance"))
    ways = Message(Option("lead"), ", ", ways)
    if timed.interval.length:
        ways = Message(Option("obs_stamp"), ", ", Option("obs_accumulation"), ", ", ways)
        if incomplete := _count_incomplete(forecast, observations, records):
            noun = "incomplete " + ("interval" if timed.period == "instant" else timed.period)
            reading.warn(f"Not verified: {count(incomplete, noun)} of observations.")
    if not any(records):
        reading.warn(
            "No observation is at the time of a forecast: forecasts end "
            f"{time_span(forecast.valid)} and observations {time_span(observations.valid)}. Check ",
            ways,
            ".",
        )
        return
    used = {row for terms in records for row, _ in terms}
    if spare := len(observations) - len(used):
        reading.warn(f"Not used: {count(spare, 'observed time')} with no forecast at this lead.")


def _count_incomplete(forecast: Stack, observations: Stack, records: Sequence[Terms]) -> int:
    ends, unformed = np.sort(observations.valid), np.array([not terms for terms in records])
    first, last = (np.searchsorted(ends, t, "right") for t in (forecast.starts, forecast.valid))
    return int(np.count_nonzero(unformed & (last > first)))
