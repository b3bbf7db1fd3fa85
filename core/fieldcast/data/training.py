"""The one place that cuts training data: only what was observed when the forecast was issued."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.climate import climate_sample
from fieldcast.data.known import (
    DEFAULT_WINDOW,
    MINIMUM_YEARS,
    Cuts,
    dates_needed,
    known_dates,
    too_short,
    trainable_dates,
    usual_dates,
)
from fieldcast.data.quantity import Quantity
from fieldcast.data.stand_ins import StandIns
from fieldcast.data.systems import of_systems
from fieldcast.data.times import Period, year_of
from fieldcast.data.window import ALL, Window
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array, digest
from fieldcast.support.caching import Memo

if TYPE_CHECKING:
    from fieldcast.data.archive import Archive

__all__ = [
    "DEFAULT_WINDOW",
    "MINIMUM_YEARS",
    "Training",
    "dates_needed",
    "known_dates",
    "too_short",
    "trainable_dates",
]

_VALUES_PER_BLOCK = 500_000
_LONGER_VALUES = 30_000
_summaries: Memo[tuple[Array, Array]] = Memo()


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
    #: How many of the latest known dates are left out, with the window moved back as far.
    _back: int = 0
    _with_stand_ins: bool = False

    def with_window(self, window: Window | None) -> Training:
        """The known dates in another window; `None` keeps this one."""
        if window is None or (window == self._window and not self._partial):
            return self
        return replace(self, _window=window, _partial=False)

    def history(self, at_most: int | None = None, *, every_month: bool = False) -> Training:
        """Up to `at_most` of the latest known dates (or all), however few there are."""
        window = at_most or len(self._archive.times)
        return replace(self, _window=window, _partial=True, _every_month=every_month)

    def as_far_as_known(self) -> Training:
        """The same window, however few dates it holds."""
        return replace(self, _partial=True)

    def whole_record(self, most_values: int) -> Training:
        """The window if someone chose one, or else all that is known, however little that is.

        The oldest dates are dropped until dates × sites is `most_values`, or two usual windows.
        """
        chosen = self._archive.window if self._window is None else self._window
        record = replace(self, _window=ALL if chosen is None else chosen, _partial=True)
        most = max(most_values // len(self._archive.sites), 2 * self.usual_dates, DEFAULT_WINDOW)
        return record if record.date_count <= most else replace(record, _window=most)

    def longer(self, windows: int) -> Training:
        """Up to so many usual windows of the whole record, if it has few enough sites."""
        most = min(windows * self.usual_dates, _LONGER_VALUES // len(self._archive.sites))
        if self._window is not None or self._archive.window is not None or most <= self.date_count:
            return self
        return self.history(most)

    def at_last_refit(self, refits: int) -> Training:
        """The window as it stood at the last of a fixed series of dates, `refits` or more a window.

        The series counts from the start of the archive, so it is the same in any run.
        """
        step = 2 ** int(np.log2(max(self.date_count / refits, 1)))
        return replace(self, _back=int(self._cuts.stops[0]) % step)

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

    def with_stand_ins(self) -> Training:
        """The same, with stand-ins for the members of a system wherever it is absent."""
        return replace(self, _with_stand_ins=True)

    def on_surface(self, *, ocean: bool) -> Training:
        """The same dates at ocean sites alone, or at land sites alone."""
        return replace(self, _ocean=ocean)

    @cached_property
    def _cuts(self) -> Cuts:
        targets = np.array([self._target])
        return Cuts.of(self._archive, targets, self._window, every_month=self._every_month)

    @property
    def date_count(self) -> int:
        """How many known dates the window holds. Asking is no error, even if they are too few."""
        return int(self._cuts.stops[0] - self._cuts.starts[0])

    @property
    def is_full(self) -> bool:
        return bool(self._cuts.is_full[0])

    @property
    def usual_dates(self) -> int:
        """How many dates make the default window on such data."""
        return usual_dates(self._archive)

    @cached_property
    def _dates(self) -> Array:
        cuts = self._cuts
        if not self.date_count or not (self._partial or cuts.is_full[0]):
            any_will_do = self._partial and not cuts.stops[0]
            raise too_short(self._archive, self._target, 1 if any_will_do else self._window)
        return cuts.dates[max(cuts.starts[0] - self._back, 0) : cuts.stops[0] - self._back]

    @cached_property
    def _values(self) -> tuple[Array, Array, Sites]:
        forecast, observation, sites = self._paired(*self._archive.read_window(self._dates))
        if self._with_stand_ins:
            stand_ins = StandIns.of(forecast, sites, self.member_systems, self.quantity.lower)
            forecast = stand_ins.filled(forecast, sites)
        return forecast, observation, sites

    def _paired(self, forecast: Array, observation: Array) -> tuple[Array, Array, Sites]:
        sites = self._archive.sites
        paired = np.isfinite(observation) & np.isfinite(forecast).any(axis=1)
        keep = np.asarray(paired.any(axis=0))
        if self._ocean is not None:
            keep &= sites.ocean == self._ocean
        observation = np.where(paired, observation, np.nan)
        if keep.all():
            return forecast, observation, sites
        # A mask as an index would leave the sites as the slowest axis in memory.
        return forecast.compress(keep, axis=2), observation.compress(keep, axis=1), sites.take(keep)

    def summarised(self, summary: Callable[[Array], Array]) -> tuple[Array, Array, Sites]:
        """Like `forecast`, `observation` and `sites`, with statistics in place of the members.

        `summary` turns (time, member, site) into (time, statistic, site), each date on its own.
        Its results are remembered, so a long record is read once for a whole backtest.
        """
        archive, dates = self._archive, self._dates
        step = max(1, _VALUES_PER_BLOCK // (len(archive.members) * len(archive.sites)))

        def part(block: int) -> tuple[Array, Array]:
            def compute() -> tuple[Array, Array]:
                stop = min((block + 1) * step, len(archive.times))
                forecast, observation = archive.read(np.arange(block * step, stop))
                return summary(forecast), observation

            statistics, observation = _summaries.get((archive.fingerprint, summary, block), compute)
            known = dates[dates // step == block] % step
            return statistics[known], observation[known]

        statistics, observation = zip(*map(part, np.unique(dates // step).tolist()), strict=True)
        return self._paired(np.concatenate(statistics), np.concatenate(observation))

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

    @property
    def has_own_window(self) -> bool:
        """Whether the method or the caller chose the window, and not the archive."""
        return self._window is not None

    def climate(self) -> tuple[Array, Sites]:
        """Observations (date, site) from the target's time of year, whatever the window."""
        values = climate_sample(self._archive, self._target)
        known = np.flatnonzero(np.isfinite(values).any(axis=0))
        return values[:, known], self._archive.sites.take(known)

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
        choice = self._window, self._partial, self._every_month, self._ocean, self._back
        return digest(self._archive.fingerprint, int(self._target), choice, self._with_stand_ins)

    @property
    def past_fingerprint(self) -> str:
        """Equal for two trainings that hold the same past, whatever they are for."""
        return digest(self._archive.fingerprint, self._dates, self._ocean)

    def rows(self) -> tuple[Array, Array]:
        """Every observed pair: forecasts of shape (row, member) and observations (row,)."""
        observed = np.isfinite(self.observation)
        by_member = self.forecast.transpose(1, 0, 2).reshape(self.forecast.shape[1], -1)
        return by_member.compress(observed.ravel(), axis=1).T, self.observation[observed]

    def cases(self) -> Iterator[tuple[Case, Array]]:
        """Each date's forecast at the sites that reported, with their positions in `sites`."""
        for index, (time, issued) in enumerate(zip(self.times, self.issued, strict=True)):
            reported = np.flatnonzero(np.isfinite(self.observation[index]))
            forecast, sites = self.forecast[index].take(reported, axis=1), self.sites.take(reported)
            yield Case(time, issued, forecast, sites, self.members, self.quantity), reported
