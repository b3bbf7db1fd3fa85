"""A record of forecasts and observations, as running means at each of its issue times.

Whatever is said of a date is built only from what was known at that date's own issue time, as it
will be for the forecast. So a regression on these means learns how far they can be trusted.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from fieldcast.data.case import Case
from fieldcast.data.times import hour_of, month_of
from fieldcast.data.training import Training
from fieldcast.geo.sites import Sites
from fieldcast.geostat.variogram import thinned
from fieldcast.margins.auto.recent import (
    Levels,
    Placement,
    RunningMean,
    fading_mean,
    plain_mean,
    totals_by_kind,
)
from fieldcast.margins.base import OFTEN_DRY
from fieldcast.support.arrays import Array, finite_mean, finite_variance
from fieldcast.support.caching import Memo

#: Half-lives in dates. That of the slow memory is the usual window.
HALF_LIVES = {"fast": 2.0, "latest": 0.3, "lasting": np.inf, "same month": np.inf}
#: An error counts as at most this many robust standard deviations from its site's median.
WILD = 6.0
_KINDS = {"same hour": hour_of, "same month": month_of}
_MOST_GROUPS = 12
_TYPICAL_DATES, _TYPICAL_CASES = 60, 10_000
_YEAR = np.timedelta64(365, "D")

#: A key of `_SERIES`, or the number of a group for its errors.
Series = str | int

_histories: Memo[History] = Memo(transient=True)
_fixed_histories: Memo[History] = Memo()


@dataclass(frozen=True)
class Statistics:
    """What is kept of an ensemble: each group's mean, then its variance and share above zero."""

    groups: tuple[int, ...]
    systems: tuple[int, ...]
    names: tuple[str, ...]
    #: Whether all values are replaced by their square roots.
    roots: bool

    @classmethod
    def of(cls, training: Training, *, by_group: bool, roots: bool = False) -> Statistics:
        """With a group for each system or, `by_group`, for each set of exchangeable members."""
        systems = pd.factorize(np.array(training.member_systems))[0]
        groups = pd.factorize(systems * len(systems) + training.groups)[0]
        if not by_group or groups.max() >= _MOST_GROUPS:
            groups = systems
        names = []
        for first in np.unique(groups, return_index=True)[1]:
            size, system = (groups == groups[first]).sum(), training.member_systems[first]
            if system and size == (systems == systems[first]).sum():
                names.append(system)
            else:
                alike = f" and {size - 1} alike" if size > 1 else ""
                names.append(f"{training.members[first]}{alike}")
        return cls(tuple(groups.tolist()), tuple(systems.tolist()), tuple(names), roots)

    def transformed(self, values: Array) -> Array:
        return np.sqrt(np.maximum(values, 0)) if self.roots else values

    @property
    def weights(self) -> Array:
        """Each group's part in the ensemble mean. More members say more, but ever less so."""
        weights = np.sqrt(np.bincount(self.groups))
        return weights / weights.sum()

    def __call__(self, forecast: Array) -> Array:
        """From (time, member, site) to (time, statistic, site)."""
        values = self.transformed(forecast)
        means = [finite_mean(values[:, np.equal(self.groups, g)], 1) for g in set(self.groups)]
        # Within systems, so that the spread does not collapse when one is absent.
        within = [
            finite_variance(values[:, np.equal(self.systems, s)], 1) for s in set(self.systems)
        ]
        wet = finite_mean(np.where(np.isfinite(values), values > 0, np.nan), axis=1)
        variance = np.nan_to_num(finite_mean(np.array(within), axis=0)) + 0 * wet
        return np.stack([*means, variance, wet], axis=1)


@dataclass(frozen=True)
class Layout:
    """What kind of record it is, which decides the predictors that it can support."""

    slow: int
    #: Whether enough dates were issued after earlier observations; a long lead leaves few or none.
    is_sequential: bool
    has_hours: bool
    has_leads: bool
    is_long: bool
    has_years: bool
    #: Whether one fit serves many dates, for which nothing recent is known.
    is_fixed: bool = False

    @classmethod
    def of(cls, record: Training, slow: int) -> Layout:
        times, instant = record.times, record.period == "instant"
        informed = int(np.count_nonzero(record.known_counts))
        return cls(
            slow=slow,
            is_sequential=informed >= max(3, len(times) / 3) and not record.is_fixed,
            is_fixed=record.is_fixed,
            has_hours=bool(np.ptp(hour_of(times)) > 0),
            has_leads=instant and len(np.unique(times - record.issued)) > 1,
            is_long=len(times) >= 3 * slow,
            has_years=instant and bool(times[-1] - times[0] >= _YEAR),
        )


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
        self.further = _stacked(beside, self.predictors, observation.shape)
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


def _stacked(beside: Mapping[str, Array], names: tuple[str, ...], shape: tuple[int, ...]) -> Array:
    """Of shape (date, predictor, site). A case that lacks a predictor has NaN for it."""
    values = np.empty((shape[0], len(names), shape[1]))
    for k, name in enumerate(names):
        values[:, k] = beside.get(name, np.nan)
    return values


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


@dataclass(frozen=True, eq=False)
class Known:
    """What was known at some issues of a history, at its own sites."""

    statistics: Statistics
    layout: Layout
    sites: Sites
    #: The valid times, and one over the time steps to each from the latest known date; (issue, 1).
    times: Array
    freshness: Array
    #: The ensemble mean (issue, site).
    centre: Array
    #: The running mean of a series, with one of the memories.
    running: Callable[[Series, str], RunningMean]
    predictors: tuple[str, ...]
    #: Each one's mean over the record.
    usual_further: Array

    def view_of(self, case: Case) -> HistoryView:
        """The forecast of its one issue, at any sites."""
        ensemble = self.statistics(case.forecast[None])
        further = _stacked(case.beside, self.predictors, (1, len(case.sites)))
        return HistoryView(
            self, ensemble, Placement.of(case.sites, self.sites), further, case.sites
        )


@dataclass(frozen=True, eq=False)
class HistoryView:
    """Some issues of a history at some sites. Its arrays have the shape (issue, site)."""

    known: Known
    ensemble: Array
    where: Placement
    #: The further predictors (issue, predictor, site).
    further: Array = field(default_factory=lambda: np.empty((0, 0, 0)))
    sites: Sites | None = None
    _levels: dict[tuple[str, str], Levels] = field(default_factory=dict)

    def levels(self, series: str, memory: str) -> Levels:
        if (series, memory) not in self._levels:
            self._levels[series, memory] = self.known.running(series, memory).levels(self.where)
        return self._levels[series, memory]

    def error(self, memory: str) -> Levels:
        return self.levels("error", memory)

    def anomaly(self, memory: str) -> Levels:
        """The ensemble mean's departure from its running mean, which new sites borrow."""
        if ("anomaly", memory) not in self._levels:
            usual = self.known.running("forecast", memory)
            wider = usual.departure_of(self.known.centre).levels(self.where)
            own = self.centre - usual.unshrunk(self.where)
            own = wider.neighbours + wider.trust * (own - wider.neighbours)
            self._levels["anomaly", memory] = replace(wider, own=own)
        return self._levels["anomaly", memory]

    @cached_property
    def _group_records(self) -> list[RunningMean]:
        return [self.known.running(k, "slow") for k in range(len(self.known.statistics.names))]

    @cached_property
    def group_biases(self) -> Array:
        """Each group's slow running error, of shape (issue, group, site)."""
        return np.stack([mean.levels(self.where).own for mean in self._group_records], axis=1)

    @cached_property
    def is_absent(self) -> Array:
        """Groups (issue, group, site) with no forecast, or with no record while others have one."""
        missing = np.isnan(self.ensemble[:, :-2])
        if missing.shape[1] == 1:
            return missing
        is_new = np.stack([~mean.counts.any(axis=1) for mean in self._group_records], axis=1)
        unusable = missing | is_new[..., None]
        return np.where(unusable.all(axis=1, keepdims=True), missing, unusable)

    @cached_property
    def group_means(self) -> Array:
        """An absent group forecasts what the others do, with its own bias in place of theirs."""
        means = self.ensemble[:, :-2]
        if means.shape[1] == 1 or not self.is_absent.any():
            return means
        corrected = np.where(self.is_absent, np.nan, means + self.group_biases)
        stand_ins = finite_mean(corrected, axis=1)[:, None] - self.group_biases
        if self.known.statistics.roots:
            stand_ins = np.maximum(stand_ins, 0)
        return np.where(self.is_absent, stand_ins, means)

    @cached_property
    def centre(self) -> Array:
        return self.known.statistics.weights @ self.group_means

    @property
    def variance(self) -> Array:
        return self.ensemble[:, -2]

    @property
    def wet_share(self) -> Array:
        return self.ensemble[:, -1]
