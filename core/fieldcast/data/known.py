"""Which dates had been observed when a forecast was issued, and which of them fill a window."""

from __future__ import annotations

from itertools import product
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from fieldcast.data.design import Design
from fieldcast.data.times import month_of
from fieldcast.data.window import ALL, Window, is_span, parse_window, span_before
from fieldcast.support.arrays import Array
from fieldcast.support.errors import NotEnoughHistory
from fieldcast.support.messages import Message, Option

if TYPE_CHECKING:
    from fieldcast.data.archive import Archive

DEFAULT_WINDOW = 25
#: With several dates a day, the default window holds this many days.
DEFAULT_DAYS = 10
MINIMUM_YEARS = 5

_fixed_fits: WeakKeyDictionary[Archive, list[tuple[Array, Array]]] = WeakKeyDictionary()


def usual_dates(archive: Archive) -> int:
    """How many dates are enough to train on, where nobody has chosen."""
    if archive.period != "instant":
        return MINIMUM_YEARS
    wanted = int(DEFAULT_DAYS * archive.dates_per_day)
    most = int(np.count_nonzero(archive.times <= archive.issued[-1]))
    return max(DEFAULT_WINDOW, wanted if wanted < most else most // 2)


def default_window(archive: Archive) -> Window:
    """The window of a method that has none of its own, unless it uses the whole record."""
    if archive.window is not None:
        return parse_window(archive.window)
    is_rolling = archive.period == "instant" and not archive.design.is_fixed
    return usual_dates(archive) if is_rolling else ALL


def _in_effect(archive: Archive, window: Window | None) -> Window:
    if archive.design.looks_ahead:  # the other years have no latest dates
        return ALL
    return default_window(archive) if window is None else parse_window(window)


def dates_needed(archive: Archive, window: Window | None) -> int:
    """The fewest known dates that make a full window."""
    window = _in_effect(archive, window)
    if isinstance(window, int):
        return window
    return usual_dates(archive) if window == ALL else 1


def alike(archive: Archive, dates: Array, target: int) -> Array:
    """Those of the dates that a window counts: in a monthly archive, the target's month alone."""
    if archive.period != "month":
        return dates
    return dates[month_of(archive.times[dates]) == month_of(archive.times[target])]


def _known_counts(archive: Archive, dates: Array, targets: Array | int) -> Array:
    ended = archive.known_times[dates].searchsorted(archive.issued[targets], side="right")
    return np.minimum(ended, dates.searchsorted(targets))


def known_dates(archive: Archive, target: int, *, every_month: bool = False) -> Array:
    """Positions of the dates with data that had been observed when `target` was issued.

    In a monthly archive they are those of the target's calendar month, unless `every_month`.
    """
    dates = next((own for served, own in _fits_of(archive) if served[target]), np.zeros(0, int))
    if not archive.design.looks_ahead:
        dates = dates[: _known_counts(archive, dates, target)]
    return dates if every_month else alike(archive, dates, target)


def knows_whole_period(archive: Archive, target: int) -> bool:
    """Under a fixed design, the first forecasts are issued before the training period has ended."""
    period = next((own for served, own in _fits_of(archive) if served[target]), ())
    known = known_dates(archive, target, every_month=True)
    return archive.design.is_fixed and len(known) == len(period)


def _fits_of(archive: Archive) -> list[tuple[Array, Array]]:
    """Masks of dates that are forecast, each with the positions of those they may learn from."""
    if not archive.design.is_fixed:
        return [(np.ones(len(archive.times), bool), np.flatnonzero(archive.has_pairs))]
    if archive not in _fixed_fits:
        parts = archive.design.parts(archive.times, archive.known_times)
        _fixed_fits[archive] = [(own, np.flatnonzero(k & archive.has_pairs)) for own, k in parts]
    return _fixed_fits[archive]


def window_starts(
    archive: Archive, targets: Array, window: Window | None, dates: Array, stops: Array
) -> tuple[Array, Array]:
    """For targets that know `dates[:stop]`, where each one's window starts, and if it is full."""
    window = _in_effect(archive, window)
    if not (is_span(window) and len(dates)):
        needed = dates_needed(archive, window)
        starts = np.maximum(stops - needed, 0) if isinstance(window, int) else 0 * stops
        return starts, stops >= needed
    # A span ends at the issue time, so that a long lead does not empty it.
    ends = archive.issued[targets]
    if archive.design.train_to is not None:
        ends = np.minimum(ends, archive.known_times[dates[-1]])
    opening = span_before(ends, window)
    starts = np.minimum(archive.known_times[dates].searchsorted(opening, side="right"), stops)
    return starts, (stops > starts) & (_beginning(archive, dates[0]) <= opening)


def _beginning(archive: Archive, first: int) -> np.datetime64:
    """When a record begins: one step before its first observation became known."""
    ended = archive.known_times[first]
    if archive.period != "instant":
        return span_before(ended[None], "1y")[0]
    steps = np.diff(archive.known_times[archive.has_pairs])
    return ended - np.median(steps) if len(steps) else ended


def trainable_dates(archive: Archive, window: Window | None = None) -> Array:
    """Positions of the dates that have a full training window."""
    is_full = np.zeros(len(archive.times), bool)
    months = month_of(archive.times) if archive.period == "month" else np.zeros(len(is_full))
    for month, (served, known) in product(np.unique(months), _fits_of(archive)):
        if not len(targets := np.flatnonzero((months == month) & served)):
            continue
        dates = alike(archive, known, targets[0])
        stops = _known_counts(archive, dates, targets)
        if archive.design.looks_ahead:
            stops[:] = len(dates)
        is_full[targets] = window_starts(archive, targets, window, dates, stops)[1]
    return np.flatnonzero(is_full)


def usual_end(archive: Archive) -> np.datetime64:
    """A day to train up to: once a window is full, half of the dates that are left."""
    plain = archive.with_design(Design()) if archive.design.is_fixed else archive
    ready = trainable_dates(plain)
    middle = ready[len(ready) // 2] if len(ready) else len(archive.times) // 2
    return np.datetime64(archive.times[middle] - np.timedelta64(1, "D"), "D")


def too_short(archive: Archive, target: int, window: Window | None) -> NotEnoughHistory:
    window, known = _in_effect(archive, window), len(known_dates(archive, target))
    steps = "dates" if archive.period == "instant" else "years"
    if archive.design.is_fixed:
        option, when = Option("train_to"), archive.label(archive.times[target])
        if archive.design.looks_ahead:
            option = Option("folds")
        elif not any(served[target] for served, _ in _fits_of(archive)):
            cause = f"{when} lies within the training, which ends on {archive.design.train_to}."
            return NotEnoughHistory(f"{cause} Choose a later date, or change ", option, ".")
        needed = f"{dates_needed(archive, window)} {steps} with observations"
        cause = f"Too short a history: training needs {needed}, and has {known} for {when}."
        return NotEnoughHistory(f"{cause} Change ", option, ".")
    change = "shorten the window"
    needed = f"{dates_needed(archive, window)} {steps} with observations, and {known}"
    if is_span(window):
        change = "count the window in dates"
        needed = f"observations over the last {window}, which is not covered by the {known} that"
    way_out = Message("Add earlier forecasts and observations, or use 'raw'.")
    if known:
        way_out = Message(f"{change.capitalize()} with ", Option("window", known), ".")
    if len(possible := trainable_dates(archive, window)):
        first = possible[min(int(possible.searchsorted(target)), len(possible) - 1)]
        other = Message(f", or {change} with ", Option("window", known)) if known else ""
        label = archive.label(archive.times[first])
        dates = f"a date from {label} on" if first > target else f"a date such as {label}"
        way_out = Message(f"Choose {dates}", other, ".")
    return NotEnoughHistory(
        f"Too short a history: training needs {needed} were known when the forecast for "
        f"{archive.label(archive.times[target])} was issued. ",
        way_out,
    )
