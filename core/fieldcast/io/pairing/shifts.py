"""Asking the values whether the observations belong to other times."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from fieldcast.data.intervals import DAY, HOUR
from fieldcast.data.misfit import better_shift
from fieldcast.io.leads import lead_label, shift_in
from fieldcast.io.options import Reading
from fieldcast.io.pairing.merging import without_repeats
from fieldcast.io.pairing.observing import over_forecasts
from fieldcast.io.pairing.quality import Sample
from fieldcast.io.pairing.timing import Timed, moved
from fieldcast.io.stack import NO_TIME, Raster, Stack
from fieldcast.support.arrays import Array
from fieldcast.support.messages import Message, Option

_MOST_DATES, _MOST_SITES, _MOST_VALUES = 365, 100, 10_000_000


def shift_notes(timed: Timed, sample: Sample, size: int, reading: Reading) -> Iterator[str]:
    """For observations at the sample's sites. A record in their files has `size` values."""
    dates = np.flatnonzero(sample.paired.any(axis=1))
    if timed.observations is None or not len(dates):
        return
    dates = dates[-_MOST_DATES:]
    reports = sample.paired[dates].sum(axis=0)
    sites = np.flatnonzero(reports >= np.median(reports[reports > 0]))
    sites = sites[:: 1 + len(sites) // (_MOST_SITES + 1)]
    shifts = _candidates(timed)
    forecast = timed.forecast.take(sample.dates[dates])
    near, affordable = _within_reach(timed.observations, forecast, max(shifts), sites, size)
    cells, forecast = np.ix_(dates[:affordable], sites), forecast.take(np.arange(affordable))

    tried = {}
    for shift in shifts if len(near) else ():
        earlier = replace(timed, forecast=moved(forecast, -shift[0], -shift[1]), beside=False)
        formed, records, _ = over_forecasts(earlier, near)
        if any(records):
            tried[shift] = formed.read(np.arange(affordable))[:, 0]
    if found := better_shift(sample.mean[cells], sample.observed[cells], tried, _misfit_allowed):
        (shift, gain), stated = found, shift_in(reading)
        seconds, months = np.add(shift, stated).tolist()
        yield Message(
            f"The observations fit far better {_in_words(*map(abs, shift))} "
            f"{'later' if max(shift) > 0 else 'earlier'}: their rank correlation with the "
            f"forecasts rises from {gain.before:.2f} to {gain.after:.2f}. Nothing was changed. If "
            "their times are off, say ",
            Option(
                "obs_shift", "-" * (seconds + months < 0) + _in_words(abs(seconds), abs(months))
            ),
            ".",
        )


def _misfit_allowed(shift: tuple[int, int]) -> float:
    """A model may truly be an hour or two early as a rule, but not a day."""
    return 0.8 if shift[0] % DAY else 0.9


def _in_words(seconds: int, months: int) -> str:
    if months:
        return lead_label(months, "month")
    return f"{seconds // DAY}d" if seconds % DAY == 0 else lead_label(seconds)


def _candidates(timed: Timed) -> list[tuple[int, int]]:
    """In seconds and months: a zone, a day or two, or the other end of the interval."""
    if months := timed.interval.months:
        return [(0, sign * size) for size in {months, months % 12 and 1} - {0} for sign in (1, -1)]
    assert timed.observations is not None
    hours = range(HOUR, 15 * HOUR, HOUR) if timed.observations.span.min() < DAY else ()
    sizes = sorted({*hours, DAY, 2 * DAY, min(timed.interval.seconds, 7 * DAY)} - {0})
    return [(sign * size, 0) for size in sizes for sign in (1, -1)]


def _within_reach(
    observations: Stack, forecast: Stack, reach: tuple[int, int], sites: Array, size: int
) -> tuple[Stack, int]:
    """In memory, the records that shifts can need, for as many of the forecasts as is cheap."""
    order = np.argsort(observations.valid, kind="stable")
    ends = observations.valid[order]
    firsts = np.searchsorted(ends, moved(forecast, -reach[0] - HOUR, -reach[1]).starts)
    lasts = np.searchsorted(ends, moved(forecast, reach[0] + HOUR, reach[1]).valid, "right")
    firsts = np.maximum(firsts, np.append(0, lasts[:-1]))
    affordable = np.count_nonzero(np.cumsum(lasts - firsts) * size <= _MOST_VALUES)
    rows = order[np.concatenate([[], *map(np.arange, firsts[:affordable], lasts)]).astype(int)]
    near = observations.take(rows)
    values = near.read(np.arange(len(rows)))[..., sites] if len(rows) else np.empty(0)
    near = replace(near, read=partial(np.take, values, axis=0), issued=np.full(len(rows), NO_TIME))
    near = replace(near, places=Raster((1, len(sites))))
    return without_repeats(near) if len(rows) else near, int(affordable)
