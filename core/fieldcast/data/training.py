"""The one place that cuts training data: only what was observed when the forecast was issued."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.quantity import Quantity
from fieldcast.data.systems import of_systems
from fieldcast.data.times import Period, month_of, year_of
from fieldcast.data.window import Window, parse_window
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array, digest
from fieldcast.support.errors import NotEnoughHistory
from fieldcast.support.messages import Message, Option

if TYPE_CHECKING:
    from fieldcast.data.archive import Archive

DEFAULT_WINDOW = 25
MINIMUM_YEARS = 5


def known_dates(archive: Archive, target: int, *, every_month: bool = False) -> Array:
    """Positions of the dates with data that had been observed when `target` was issued.

    In a monthly archive they are those of the target's calendar month, unless `every_month`.
    """
    times = archive.times
    known = (times < times[target]) & archive.has_pairs
    known &= archive.known_times <= archive.issued[target]
    if archive.period == "month" and not every_month:
        known &= month_of(times) == month_of(times[target])
    return np.flatnonzero(known)


def dates_needed(archive: Archive, window: Window | None) -> int:
    """How many known dates make a full window. Without a window, seasonal data uses all years."""
    window = archive.window if window is None else window
    if window is not None:
        return int(parse_window(window))
    return DEFAULT_WINDOW if archive.period == "instant" else MINIMUM_YEARS


def trainable_dates(archive: Archive, window: Window | None = None) -> Array:
    """Positions of the dates that have a full training window."""
    needed = dates_needed(archive, window)
    counts = [len(known_dates(archive, target)) for target in range(len(archive.times))]
    return np.flatnonzero(np.array(counts) >= needed)


def too_short(archive: Archive, target: int, window: Window | None) -> NotEnoughHistory:
    needed, known = dates_needed(archive, window), len(known_dates(archive, target))
    steps = "dates" if archive.period == "instant" else "years"
    way_out = Message("Add earlier forecasts and observations, or use 'raw'.")
    if known:
        way_out = Message("Shorten the window with ", Option("window", known), ".")
    if len(possible := trainable_dates(archive, window)):
        first = archive.label(archive.times[possible[0]])
        shorter = Message(", or shorten the window with ", Option("window", known)) if known else ""
        way_out = Message(f"Choose a date from {first} on", shorter, ".")
    return NotEnoughHistory(
        f"Too short a history: training needs {needed} {steps} with observations, and {known} "
        f"were known when the forecast for {archive.label(archive.times[target])} was issued. ",
        way_out,
    )


@dataclass(frozen=True, eq=False)
class Training:
    """Past forecasts and observations for one target date, oldest first.

    Values load on first use, and that is when too short a history is an error: a method that
    needs no training works on any date. Sites with no pair in the window are left out.

    Parameters
    ----------
    archive, date
        Get one from `Archive.training`. It has `forecast` (time, member, site), `observation`
        (time, site), `times`, `sites` and `rows()`.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> len(archive.training("2004-02-16").times)
    25
    """

    _archive: Archive
    _target: int
    _window: Window | None = None
    _partial: bool = False
    _every_month: bool = False
    _ocean: bool | None = None

    def with_window(self, window: Window | None) -> Training:
        """The last `window` known dates; `None` keeps this window."""
        if window is None or (window == self._window and not self._partial):
            return self
        return replace(self, _window=window, _partial=False)

    def history(self, at_most: int | None = None, *, every_month: bool = False) -> Training:
        """Up to `at_most` of the latest known dates (or all), however few there are."""
        window = at_most or len(self._archive.times)
        return replace(self, _window=window, _partial=True, _every_month=every_month)

    def at_new_year(self) -> Training:
        """The training of the first forecast valid in the target's year, if issued no later."""
        archive = self._archive
        same = (year_of(archive.times) == year_of(self.target)) & (
            archive.issued <= self.target_issued
        )
        return replace(self, _target=int(same.argmax()))

    def thinned(self, at_most: int) -> Training:
        """The same dates at no more than `at_most` sites, evenly picked."""
        count = len(self._archive.sites)
        if count <= at_most:
            return self
        return replace(
            self, _archive=self._archive.take(np.linspace(0, count - 1, at_most).astype(int))
        )

    def of_system(self, name: str) -> Training:
        """The same choice of dates, from the members of one forecast system alone."""
        return replace(self, _archive=of_systems(self._archive, [name]))

    def on_surface(self, *, ocean: bool) -> Training:
        """The same dates at ocean sites alone, or at land sites alone."""
        return replace(self, _ocean=ocean)

    @cached_property
    def _dates(self) -> Array:
        archive = self._archive
        known = known_dates(archive, self._target, every_month=self._every_month)
        needed = dates_needed(archive, self._window)
        if len(known) < (1 if self._partial else needed):
            raise too_short(archive, self._target, 1 if self._partial else self._window)
        unlimited = archive.period != "instant" and not (self._window or archive.window)
        return known if unlimited else known[-needed:]

    @cached_property
    def _values(self) -> tuple[Array, Array, Sites]:
        forecast, observation = self._archive.read_window(self._dates)
        sites = self._archive.sites
        paired = np.isfinite(observation) & np.isfinite(forecast).any(axis=1)
        keep = np.asarray(paired.any(axis=0))
        if self._ocean is not None:
            keep &= sites.ocean == self._ocean
        observation = np.where(paired, observation, np.nan)
        if keep.all():
            return forecast, observation, sites
        return forecast[..., keep], observation[:, keep], sites.take(keep)

    @property
    def forecast(self) -> Array:
        """Shape (time, member, site)."""
        return self._values[0]

    @property
    def observation(self) -> Array:
        """Shape (time, site); NaN wherever the observation or the whole ensemble is missing."""
        return self._values[1]

    @property
    def sites(self) -> Sites:
        return self._values[2]

    @property
    def times(self) -> Array:
        return self._archive.times[self._dates]

    @property
    def issued(self) -> Array:
        return self._archive.issued[self._dates]

    @property
    def known_counts(self) -> Array:
        """For each training date, how many of the dates before it were known at its own issue."""
        ended = self._archive.known_times[self._dates]
        counts = np.searchsorted(ended, self.issued, side="right")
        return np.minimum(counts, np.arange(len(counts)))

    @property
    def target(self) -> np.datetime64:
        """The valid time that this training is for."""
        return self._archive.times[self._target]

    @property
    def target_issued(self) -> np.datetime64:
        return self._archive.issued[self._target]

    @property
    def forecast_is_anomaly(self) -> bool:
        return self._archive.forecast_is_anomaly

    def target_case(self) -> Case:
        """The forecast that this training is for, which is known when it is issued."""
        return self._archive.at(self.target)

    @property
    def members(self) -> tuple[str, ...]:
        return self._archive.members

    @property
    def member_systems(self) -> tuple[str, ...]:
        """For each member, the name of its forecast system; empty if it has none."""
        return self._archive.member_systems

    @property
    def systems(self) -> tuple[str, ...]:
        return self._archive.systems

    @property
    def groups(self) -> Array:
        """For each member, the number of its group of exchangeable members."""
        return self._archive.groups

    @property
    def quantity(self) -> Quantity:
        return self._archive.quantity

    @property
    def period(self) -> Period:
        return self._archive.period

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two trainings only if a method could not tell them apart."""
        choice = self._window, self._partial, self._every_month, self._ocean
        return digest(self._archive.fingerprint, int(self._target), choice)

    def rows(self) -> tuple[Array, Array]:
        """Every observed pair: forecasts of shape (row, member) and observations (row,)."""
        observed = np.isfinite(self.observation)
        return self.forecast.transpose(0, 2, 1)[observed], self.observation[observed]

    def cases(self) -> Iterator[tuple[Case, Array]]:
        """Each date's forecast at the sites that reported, with their positions in `sites`."""
        for index, (time, issued) in enumerate(zip(self.times, self.issued, strict=True)):
            reported = np.flatnonzero(np.isfinite(self.observation[index]))
            forecast, sites = self.forecast[index][:, reported], self.sites.take(reported)
            yield Case(time, issued, forecast, sites, self.members, self.quantity), reported
