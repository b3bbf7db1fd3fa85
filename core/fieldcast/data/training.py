"""The one place that cuts training data: only what was observed when the forecast was issued."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from fieldcast.data.case import Case, Subject
from fieldcast.data.climate import climate_sample
from fieldcast.data.known import (
    DEFAULT_WINDOW,
    alike,
    known_dates,
    knows_whole_period,
    too_short,
    usual_dates,
    window_starts,
)
from fieldcast.data.quantity import Quantity
from fieldcast.data.stand_ins import StandIns
from fieldcast.data.systems import of_systems
from fieldcast.data.times import Period, hour_of, year_of
from fieldcast.data.window import ALL, Window
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array, digest, finite_mean
from fieldcast.support.caching import Memo

if TYPE_CHECKING:
    from fieldcast.data.archive import Archive

_VALUES_PER_BLOCK = 500_000
_LONGER_VALUES = 30_000
_summaries: Memo[tuple[Array, Array]] = Memo()


@dataclass(frozen=True, eq=False)
class Training:
    """Past forecasts and observations for one target date, oldest first.

    Values load on first use, and that is when too short a history is an error: a method that
    needs no training works on any date. Sites with no pair in the window are left out.

    Get one from `Archive.training`. It has `forecast` (time, member, site), `observation`
    (time, site), `times`, `sites` and `rows()`.

    Parameters
    ----------
    known, dates : array
        The positions in the archive of every date that it may learn from, and of those it holds.
    site_mask : array
        Which of the archive's sites it may learn from.
    window : int or str, optional
        The window that was asked for, if not the archive's.
    dates_needed : int
        With fewer dates, reading it is an error; 0 if any will do.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> len(archive.training("2004-02-16").times)
    25
    """

    _archive: Archive
    _target: int
    known: Array
    dates: Array
    site_mask: Array
    window: Window | None = None
    dates_needed: int = 0

    @classmethod
    def of(
        cls,
        archive: Archive,
        target: int,
        window: Window | None = None,
        *,
        known: Array | None = None,
        site_mask: Array | None = None,
    ) -> Training:
        """A full window of the `known` dates; by default, of those observed by the issue time."""
        if known is None:
            known = known_dates(archive, target, every_month=True)
        known = known[archive.has_pairs[known]]
        site_mask = np.ones(len(archive.sites), bool) if site_mask is None else site_mask
        return cls(archive, target, known, known, site_mask)._cut(window, needs_full=True)

    def _cut(
        self, window: Window | None, *, needs_full: bool, every_month: bool = False
    ) -> Training:
        archive = self._archive
        dates = self.known if every_month else alike(archive, self.known, self._target)
        ends = np.array([self._target]), window, dates, np.array([len(dates)])
        [start], [is_full] = window_starts(archive, *ends)
        # A span that the record does not cover lacks a date, however many it holds.
        needed = int(len(dates) - start + (not is_full)) if needs_full else 0
        return replace(self, dates=dates[start:], window=window, dates_needed=needed)

    @property
    def _mixes_months(self) -> bool:
        return len(alike(self._archive, self.dates, self._target)) < len(self.dates)

    def _moved(self, archive: Archive, target: int, site_mask: Array) -> Training:
        """The same window, for a part of the archive or another target."""
        known = self.known[archive.has_pairs[self.known]]
        moved = replace(self, _archive=archive, _target=target, known=known, site_mask=site_mask)
        return moved._cut(
            self.window, needs_full=self.dates_needed > 0, every_month=self._mixes_months
        )

    def with_window(self, window: Window | None) -> Training:
        """The known dates in another window; `None` keeps this one."""
        if window is None or (window == self.window and self.dates_needed):
            return self
        return self._cut(window, needs_full=True, every_month=self._mixes_months)

    def history(self, at_most: int | None = None, *, every_month: bool = False) -> Training:
        """Up to `at_most` of the latest known dates (or all), however few there are."""
        return self._cut(at_most or ALL, needs_full=False, every_month=every_month)

    def as_far_as_known(self) -> Training:
        """The same window, however few dates it holds."""
        return replace(self, dates_needed=0)

    @property
    def _has_chosen_window(self) -> bool:
        return self.has_own_window or self._archive.window is not None

    def whole_record(self, most_values: int) -> Training:
        """The window if someone chose one, or else all that is known, however little that is.

        The oldest dates are dropped until dates × sites is `most_values`, or two usual windows.
        """
        record = self.as_far_as_known() if self._has_chosen_window else self.history()
        most = max(most_values // len(self.site_mask), 2 * self.usual_dates, DEFAULT_WINDOW)
        return replace(record, dates=record.dates[-most:])

    def longer(self, windows: int) -> Training:
        """Up to so many usual windows of the whole record, if it has few enough sites."""
        most = min(windows * self.usual_dates, _LONGER_VALUES // len(self.site_mask))
        return self if self._has_chosen_window or most <= self.date_count else self.history(most)

    def at_last_refit(self, refits: int) -> Training:
        """The window as it stood at the last of a fixed series of dates, `refits` or more a window.

        The series counts from the start of the archive, so it is the same in any run.
        """
        if self.is_fixed and knows_whole_period(self._archive, self._target):
            return self
        step = 2 ** int(np.log2(max(self.date_count / refits, 1)))
        dates = self.history(every_month=self._mixes_months).dates
        stop = len(dates) // step * step
        earlier = dates[max(stop - self.date_count, 0) : stop]
        needed = min(self.dates_needed, len(earlier)) if self.is_full else self.dates_needed
        known = np.setdiff1d(self.known, dates[stop:])
        return replace(self, known=known, dates=earlier, dates_needed=needed)

    def at_new_year(self) -> Training:
        """The training of the first forecast valid in the target's year, if issued no later."""
        archive = self._archive
        if self.is_fixed:
            return self
        is_same_year = year_of(archive.times) == year_of(self.target)
        first = int((is_same_year & (archive.issued <= self.target_issued)).argmax())
        known = np.intersect1d(self.known, known_dates(archive, first, every_month=True))
        return replace(self, known=known)._moved(archive, first, self.site_mask)

    def thinned(self, at_most: int) -> Training:
        """The same dates at no more than `at_most` sites, evenly picked."""
        if len(self.site_mask) <= at_most:
            return self
        picked = np.linspace(0, len(self.site_mask) - 1, at_most).astype(int)
        return self._moved(self._archive.take(picked), self._target, self.site_mask[picked])

    def of_system(self, *names: str) -> Training:
        """The same choice of dates, from the members of some forecast systems alone."""
        return self._moved(of_systems(self._archive, names), self._target, self.site_mask)

    def of_usable_systems(self) -> Training:
        """Without those that state no values, or that a fit which is made once has never seen."""
        archive = self._archive
        usable = [name for name in archive.systems if name not in archive.probability_systems]
        if self.is_fixed and len(usable) > 1:
            usable = [n for n in usable if of_systems(archive, [n]).has_pairs[self.known].any()]
        return self.of_system(*usable) if 0 < len(usable) < len(archive.systems) else self

    @property
    def probability_systems(self) -> tuple[str, ...]:
        return self._archive.probability_systems

    @property
    def is_fixed(self) -> bool:
        """Whether many dates share it, so that it holds nothing recent for any of them."""
        return self._archive.design.is_fixed

    @property
    def looks_ahead(self) -> bool:
        return self._archive.design.looks_ahead

    def at_its_hour(self) -> Training:
        """The same window of the runs that start at the target's hour of the day."""
        hours = hour_of(self._archive.issued)
        own = replace(self, known=self.known[hours[self.known] == hours[self._target]])
        return own._cut(self.window, needs_full=False)

    @property
    def is_stitched(self) -> bool:
        return self._archive.is_stitched

    def with_stand_ins(self) -> Training:
        """The same, with stand-ins for the members of a system wherever it is absent."""
        return _FilledTraining(*(getattr(self, field.name) for field in fields(self)))

    def on_surface(self, *, ocean: bool) -> Training:
        """The same dates at ocean sites alone, or at land sites alone."""
        return replace(self, site_mask=self.site_mask & (self._archive.sites.ocean == ocean))

    @property
    def date_count(self) -> int:
        """How many known dates the window holds. Asking is no error, even if they are too few."""
        return len(self.dates)

    @property
    def is_full(self) -> bool:
        return self.date_count >= max(self.dates_needed, 1)

    @property
    def usual_dates(self) -> int:
        """How many dates make the default window on such data."""
        return usual_dates(self._archive)

    @property
    def _dates(self) -> Array:
        if not self.is_full:
            any_will_do = not (self.dates_needed or self.history().date_count)
            raise too_short(self._archive, self._target, 1 if any_will_do else self.window)
        return self.dates

    @cached_property
    def _values(self) -> tuple[Array, Array, Sites]:
        return self._paired(*self._archive.read_window(self._dates))

    def _paired(self, forecast: Array, observation: Array) -> tuple[Array, Array, Sites]:
        sites = self._archive.sites
        paired = np.isfinite(observation) & np.isfinite(forecast).any(axis=1)
        keep = paired.any(axis=0) & self.site_mask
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
        return self.window is not None

    def climate(self) -> tuple[Array, Sites]:
        """Observations (date, site) from the target's time of year, whatever the window."""
        values = climate_sample(self._archive, self._target, self.known)
        known = np.flatnonzero(np.isfinite(values).any(axis=0) & self.site_mask)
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
    def subject(self) -> Subject:
        """What a model that is fitted to this may forecast."""
        latest = self._archive.read(self.dates[-1:])[0] if len(self.dates) else np.array([np.nan])
        return Subject(self.quantity, self._archive.interval, float(finite_mean(latest)))

    @property
    def quantity(self) -> Quantity:
        return self._archive.quantity

    @property
    def period(self) -> Period:
        return self._archive.period

    @cached_property
    def fingerprint(self) -> str:
        """Equal for two trainings only if a method could not tell them apart."""
        cut = int(self._target), self.known, self.dates, self.site_mask, self.window, self.is_full
        return digest(type(self).__name__, self._archive.fingerprint, *cut)

    def key(self, *, reads_target: bool, by_hour: bool = False) -> str:
        """What a fit is remembered under. A fixed one serves all its dates, if it reads none."""
        if reads_target or not self.is_fixed:
            return self.fingerprint
        cut = self.known, self.dates, self.site_mask, self.window, self.is_full
        hour = None if self.is_stitched else float(hour_of(self.target_issued))  # see `at_its_hour`
        return digest(type(self).__name__, self._archive.fingerprint, *cut, by_hour and hour)

    @property
    def past_fingerprint(self) -> str:
        """Equal for two trainings that hold the same past, whatever they are for."""
        return digest(self._archive.fingerprint, self._dates, self.site_mask)

    def rows(self) -> tuple[Array, Array]:
        """Every observed pair: forecasts of shape (row, member) and observations (row,)."""
        observed = np.isfinite(self.observation)
        by_member = self.forecast.transpose(1, 0, 2).reshape(self.forecast.shape[1], -1)
        return by_member.compress(observed.ravel(), axis=1).T, self.observation[observed]

    def beside(self, sites: Sites) -> dict[str, Array]:
        """The predictors and the stated numbers (time, site), at some of the archive's sites."""
        values = self._archive.beside(self._dates)
        where = sites.positions_in(self._archive.sites) if values else slice(None)
        return {name: own[:, where] for name, own in values.items()}

    @property
    def predictors(self) -> tuple[str, ...]:
        return self._archive.predictors

    def cases(self) -> Iterator[tuple[Case, Array]]:
        """Each date's forecast at the sites that reported, with their positions in `sites`."""
        beside, statements = self.beside(self.sites), self._archive.statements
        for index, (time, issued) in enumerate(zip(self.times, self.issued, strict=True)):
            reported = np.flatnonzero(np.isfinite(self.observation[index]))
            forecast, sites = self.forecast[index].take(reported, axis=1), self.sites.take(reported)
            own = {name: values[index, reported] for name, values in beside.items()}
            case = Case(time, issued, forecast, sites, self.members, self.quantity)
            yield replace(case, beside=own, statements=statements), reported


class _FilledTraining(Training):
    @cached_property
    def _values(self) -> tuple[Array, Array, Sites]:
        forecast, observation, sites = super()._values
        stand_ins = StandIns.of(forecast, sites, self.member_systems, self.quantity.lower)
        return stand_ins.filled(forecast, sites), observation, sites
