"""A record of forecasts and observations, as running means at each of its issue times.

Whatever is said of a date is built only from what was known at that date's own issue time, as it
will be for the forecast. So a regression on these means learns how far they can be trusted.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.times import hour_of, month_of
from fieldcast.data.training import Training
from fieldcast.geo.sites import Sites
from fieldcast.geostat.variogram import thinned
from fieldcast.margins.auto.known import HistoryView, Known, Series, stacked
from fieldcast.margins.auto.recent import (
    Placement,
    RunningMean,
    fading_mean,
    plain_mean,
    totals_by_kind,
)
from fieldcast.margins.auto.summary import Layout, Statistics
from fieldcast.margins.base import OFTEN_DRY
from fieldcast.support.arrays import Array, finite_mean, finite_variance
from fieldcast.support.caching import Memo

#: Half-lives in dates. That of the slow memory is the usual window.
HALF_LIVES = {"fast": 2.0, "latest": 0.3, "lasting": np.inf, "same month": np.inf}
#: An error counts as at most this many robust standard deviations from its site's median.
WILD = 6.0
_KINDS = {"same hour": hour_of, "same month": month_of}
_TYPICAL_DATES, _TYPICAL_CASES = 60, 10_000

_histories: Memo[History] = Memo(transient=True)
_fixed_histories: Memo[History] = Memo()


def history_of(record: Training, layout: Layout, *, by_group: bool, roots: bool = False) -> History:
    def build() -> History:
        return History(record, Statistics.of(record, by_group=by_group, roots=roots), layout)

    past = record.past_fingerprint, layout, by_group, roots
    if layout.is_fixed:
        return _fixed_histories.get(past, build).for_target(record)
    return _histories.get((*past, record.target), build)


class History:
    """The known dates of a record, and its target as the last issue."""

    def __init__(self, record: Training, statistics: Statistics, layout: Layout) -> None:
        self.statistics, self.layout = statistics, layout
        past, observation, self.sites = record.summarised(statistics)
        self.times = np.append(record.times, record.target)
        self.known_counts = np.append(record.known_counts, len(past))
        self.issues = np.arange(len(self.times))
        self._where = Placement.of(self.sites, self.sites)
        #: Shape (issue, statistic, site).
        self.ensemble = np.concatenate([past, self._summary_of(record.target_case())])
        self.predictors, self._totals = record.predictors, dict[tuple[Series, str], RunningMean]()
        beside = record.beside(self.sites) if self.predictors else {}
        #: Shape (date, predictor, site).
        self.further = stacked(beside, self.predictors, observation.shape)
        self._usual_further = finite_mean(finite_mean(self.further, axis=2), axis=0)
        observation = statistics.transformed(observation)
        dry_share = np.mean(observation[np.isfinite(observation)] <= record.quantity.lower)
        self.is_often_dry = bool(dry_share > OFTEN_DRY)
        self._reported = observation
        self.centre = statistics.weights @ self.ensemble[:, :-2]
        is_absent = np.isnan(self.ensemble[:, :-2])
        if (is_absent.all(axis=1) != is_absent.any(axis=1)).any():
            self.centre = HistoryView(self.known_at(self.issues), self.ensemble, self._where).centre
        errors = observation - self.centre[:-1]
        # Where it is often dry, the rare large errors are the weather itself.
        self.errors = errors if self.is_often_dry else _tamed(errors)
        self.observation = self.centre[:-1] + self.errors

    def _summary_of(self, target: Case) -> Array:
        positions = self.sites.positions_in(target.sites)
        summary = self.statistics(target.forecast[None])[..., positions]
        return np.where(positions >= 0, summary, np.nan)

    def for_target(self, record: Training) -> History:
        """A fixed history for another date, which shares all that it has worked out of the past."""
        other, latest = copy(self), self._summary_of(record.target_case())
        other.times = np.append(self.times[:-1], record.target)
        other.ensemble = np.concatenate([self.ensemble[:-1], latest])
        centre = HistoryView(other.known_at(self.issues[-1:]), latest, self._where).centre
        other.centre = np.concatenate([self.centre[:-1], centre])
        return other

    def _values(self, series: Series) -> Array:
        return self.group_errors[series] if isinstance(series, int) else _SERIES[series](self)

    def _running(self, series: Series, memory: str, issues: Array) -> RunningMean:
        if self.layout.is_fixed:
            kind = memory if memory in _KINDS else ""
            if (series, kind) not in self._totals:
                kinds = _kinds(self.times[:-1], kind)
                self._totals[series, kind] = totals_by_kind(self._values(series), kinds)
            totals, own = self._totals[series, kind], _kinds(self.times[issues], kind)
            return RunningMean(totals.sums[own], totals.counts[own])
        kinds, values = _kinds(self.times, memory), self._values(series)
        if not self.layout.is_sequential:
            return plain_mean(values, kinds, issues)
        half_life = HALF_LIVES.get(memory, self.layout.slow)
        return fading_mean(values, kinds, issues, self.known_counts[issues], half_life)

    @cached_property
    def group_errors(self) -> Array:
        """Shape (group, date, site)."""
        errors = self._reported - self.ensemble[:-1, :-2].swapaxes(0, 1)
        if self.is_often_dry:
            return errors
        common = finite_mean(errors, axis=0)
        return errors + (_tamed(common) - common)

    @property
    def has_unequal_groups(self) -> bool:
        """Whether even a short record can tell the groups apart: small differences do not last."""
        variances = finite_mean(finite_variance(self.group_errors, axis=1), axis=1)
        return max(self.statistics.systems) > 0 or bool(variances.max() > 1.5 * variances.min())

    @cached_property
    def is_informed(self) -> Array:
        """Which pairs (date, site) can teach how to use the past: those that had one."""
        had_past = (self.known_counts[:-1] > 0) | (not self.layout.is_sequential)
        return np.isfinite(self.errors) & had_past[:, None]

    @cached_property
    def missed(self) -> Array:
        """The errors (date, site) that were left after each site's slow running error."""
        bias = self._running("error", "slow", self.issues[:-1]).levels(self._where).own
        return np.where(self.is_informed, self.errors - bias, np.nan)

    def known_at(self, issues: Array) -> Known:
        times, freshness = self.times[issues, None], np.ones((len(issues), 1))
        if self.layout.has_leads and not self.layout.is_fixed:
            step = np.diff(self.times[:-1]).min()
            latest = self.times[np.maximum(self.known_counts[issues] - 1, 0), None]
            freshness = step / np.maximum(times - latest, step)
        running = partial(self._running, issues=issues)
        about = self.statistics, self.layout, self.sites, times, freshness
        return Known(*about, self.centre[issues], running, self.predictors, self._usual_further)

    def past(self, dates: Array, sites: Sites | None = None) -> HistoryView:
        """Some of its own dates, at all of its own sites or some."""
        where = self._where if sites is None else Placement.of(sites, self.sites)
        ensemble, further = (a[dates][..., where.positions] for a in (self.ensemble, self.further))
        own = self.sites if sites is None else sites
        return HistoryView(self.known_at(dates), ensemble, where, further, own)

    def at_target(self, predictors: Iterable[Callable[[HistoryView], object]]) -> Known:
        """All that these predictors need for a forecast, which does not keep the record alive."""
        known, means = self.known_at(self.issues[-1:]), {}

        def noted(series: Series, memory: str) -> RunningMean:
            if (series, memory) not in means:
                means[series, memory] = known.running(series, memory)
            return means[series, memory]

        latest = self.ensemble[-1:], self._where, self.further[-1:], self.sites
        view = HistoryView(replace(known, running=noted), *latest)
        for ask in predictors:
            ask(view)
        if len(self.statistics.names) > 1:  # another case may lack one, whose stand-in needs these
            for group in range(len(self.statistics.names)):
                noted(group, "slow")
        return replace(known, running=partial(_look_up, means))


def _kinds(times: Array, memory: str) -> Array:
    return _KINDS[memory](times).astype(int) if memory in _KINDS else np.zeros(len(times), int)


def _look_up(
    means: dict[tuple[Series, str], RunningMean], series: Series, memory: str
) -> RunningMean:
    return means[series, memory]


#: The past values (date, site) of which running means are taken.
_SERIES: dict[str, Callable[[History], Array]] = {
    "error": lambda history: history.errors,
    "square": lambda history: history.missed**2,
    "forecast": lambda history: history.centre[:-1] + 0 * history.errors,
    "observation": lambda history: history.observation,
    "wet": lambda history: (history.observation > 1e-9) + 0 * history.observation,
}


def _tamed(errors: Array) -> Array:
    """Errors (date, site) with wild ones pulled in, so that one bad report cannot sway a fit."""
    # Some of the dates tell what is usual as well as all would.
    typical = errors[thinned(len(errors), max(_TYPICAL_DATES, _TYPICAL_CASES // errors.shape[1]))]
    if not (present := np.isfinite(typical)).any():
        return errors
    counts, ordered, sites = present.sum(axis=0), np.sort(typical, axis=0), range(errors.shape[1])
    middle = (ordered[(counts - 1) // 2, sites] + ordered[counts // 2, sites]) / 2
    if (counts < 3).any():
        middle = np.where(counts >= 3, middle, np.median(typical[present]))
    sizes = np.abs(typical - middle)
    pooled = np.quantile(sizes[present], 0.9) / 1.645
    own = np.where(counts >= 5, np.sort(sizes, axis=0)[counts // 2, sites] / 0.6745, 0)
    limit, sizes = WILD * np.maximum(pooled, own), np.abs(errors - middle)
    if not (sizes > limit).any():
        return errors
    # Hampel's rule: far beyond the limit a report is not weather, and its pull fades to nothing.
    limit = np.clip(2 * limit - sizes / 2, 0, limit)
    return np.clip(errors, middle - limit, middle + limit)
