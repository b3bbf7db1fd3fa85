"""Which dates had been observed when a forecast was issued, and which of them fill a window."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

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


def usual_dates(archive: Archive) -> int:
    """How many dates are enough to train on, where nobody has chosen."""
    if archive.period != "instant":
        return MINIMUM_YEARS
    per_day = np.unique(archive.times.astype("datetime64[D]"), return_counts=True)[1]
    wanted = int(DEFAULT_DAYS * np.median(per_day))
    most = int(np.count_nonzero(archive.times <= archive.issued[-1]))
    return max(DEFAULT_WINDOW, wanted if wanted < most else most // 2)


def default_window(archive: Archive) -> Window:
    """The window of a method that has none of its own, unless it uses the whole record."""
    if archive.window is not None:
        return parse_window(archive.window)
    return usual_dates(archive) if archive.period == "instant" else ALL


def _in_effect(archive: Archive, window: Window | None) -> Window:
    return default_window(archive) if window is None else parse_window(window)


def dates_needed(archive: Archive, window: Window | None) -> int:
    """The fewest known dates that make a full window."""
    window = _in_effect(archive, window)
    if isinstance(window, int):
        return window
    return usual_dates(archive) if window == ALL else 1


@dataclass(frozen=True, eq=False)
class Cuts:
    """For each of some targets, the part `dates[start:stop]` that its window holds."""

    dates: Array
    starts: Array
    stops: Array
    is_full: Array

    @classmethod
    def of(
        cls, archive: Archive, targets: Array, window: Window | None, *, every_month: bool = False
    ) -> Cuts:
        """Monthly targets share a calendar month, and learn from it alone unless `every_month`."""
        window, usable = _in_effect(archive, window), archive.has_pairs
        if archive.period == "month" and not every_month:
            usable = usable & (month_of(archive.times) == month_of(archive.times[targets[0]]))
        dates, issued = np.flatnonzero(usable), archive.issued[targets]
        ended = np.maximum.accumulate(archive.known_times[dates])
        stops = np.minimum(ended.searchsorted(issued, side="right"), dates.searchsorted(targets))
        if not (is_span(window) and len(dates)):
            needed = dates_needed(archive, window)
            starts = np.maximum(stops - needed, 0) if isinstance(window, int) else 0 * stops
            return cls(dates, starts, stops, stops >= needed)
        # A span ends at the issue time, so that a long lead does not empty it.
        opening = span_before(issued, window)
        starts = np.minimum(ended.searchsorted(opening, side="right"), stops)
        return cls(dates, starts, stops, (stops > starts) & (_beginning(archive, ended) <= opening))


def _beginning(archive: Archive, ended: Array) -> np.datetime64:
    """When the record begins: one step before its first observation became known."""
    if archive.period != "instant":
        return span_before(ended[:1], "1y")[0]
    return ended[0] - np.median(np.diff(ended)) if len(ended) > 1 else ended[0]


def known_dates(archive: Archive, target: int, *, every_month: bool = False) -> Array:
    """Positions of the dates with data that had been observed when `target` was issued.

    In a monthly archive they are those of the target's calendar month, unless `every_month`.
    """
    cuts = Cuts.of(archive, np.array([target]), 1, every_month=every_month)
    return cuts.dates[: cuts.stops[0]]


def trainable_dates(archive: Archive, window: Window | None = None) -> Array:
    """Positions of the dates that have a full training window."""
    is_full = np.zeros(len(archive.times), bool)
    months = month_of(archive.times) if archive.period == "month" else np.zeros(len(is_full))
    for month in np.unique(months):
        targets = np.flatnonzero(months == month)
        is_full[targets] = Cuts.of(archive, targets, window).is_full
    return np.flatnonzero(is_full)


def too_short(archive: Archive, target: int, window: Window | None) -> NotEnoughHistory:
    window, known = _in_effect(archive, window), len(known_dates(archive, target))
    steps = "dates" if archive.period == "instant" else "years"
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
