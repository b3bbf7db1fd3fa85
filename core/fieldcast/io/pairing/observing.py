"""The observation for each forecast of one lead, and one such pair in words."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fieldcast.data.intervals import DAY, HOUR, Interval, in_words
from fieldcast.io.leads import lead_label, time_span
from fieldcast.io.options import Reading
from fieldcast.io.pairing import covering, spans
from fieldcast.io.pairing.cleaning import without_negative_rain
from fieldcast.io.pairing.covering import Terms
from fieldcast.io.pairing.timing import Timed, combination
from fieldcast.io.stack import NO_TIME, Stack, seconds
from fieldcast.support.messages import Message, Option, count

_PIECES = {HOUR: "hourly", DAY: "daily"}
_VERBS = {"sum": "added", "mean": "averaged", "min": "the lowest", "max": "the highest"}


def observed_at(timed: Timed, forecast: Stack, reading: Reading) -> tuple[Stack | None, str]:
    """The observations for some of the forecast's records, and one of the pairs in words."""
    observations, interval = timed.observations, timed.interval
    starts, ends = forecast.starts, forecast.valid
    reduction = combination(forecast, interval)
    if observations is None:
        return None, f"forecast: {in_words(reduction, starts[0], ends[0])}"
    runs = forecast.issued if observations.has_runs else np.full(len(forecast), NO_TIME)
    how: covering.Combination = "first"
    if interval.length:
        how = combination(observations, interval)
        records = covering.terms_for(observations, runs, starts, ends, how)
    elif timed.beside:
        rows = observations.records.get_indexer(replace(forecast, issued=runs).records)
        records = [[(row, 1)] if row >= 0 else [] for row in rows]
    else:
        # One report verifies one time, however close the times are.
        reach = min([timed.tolerance, *(np.diff(seconds(ends)) - 1) // 2])
        records = covering.nearest_first(observations.valid, ends, int(reach))
    if not timed.beside:
        _report_matches(timed, forecast, observations, records, reading)
    formed = covering.combined(observations, records, how, (runs, starts, ends))
    if how == "sum" and any(weight < 0 for terms in records for _, weight in terms):
        formed = without_negative_rain(formed)
        reading.warn(
            f"The observations in '{observations.source}' are running totals, and are differenced."
        )
    shown = next((row for row, terms in enumerate(records) if terms), 0)
    words = _observation_in_words(observations, records[shown], how, interval)
    predicted = in_words(reduction, starts[shown], ends[shown])
    return formed, f"forecast: {predicted}; observation: {words}"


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
    ways = Message(Option("lead"), ", ", Option("obs_timezone"), " and ", Option("tolerance"))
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
