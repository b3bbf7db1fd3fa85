"""What a history knew at some of its issues, as the predictors see it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fieldcast.data.case import Case
from fieldcast.geo.sites import Sites
from fieldcast.margins.auto.recent import (
    Levels,
    Placement,
    RunningMean,
)
from fieldcast.margins.auto.summary import Layout, Statistics
from fieldcast.support.arrays import Array, finite_mean

#: The name of one of a history's series, or the number of a group for its errors.
Series = str | int


def stacked(beside: Mapping[str, Array], names: tuple[str, ...], shape: tuple[int, ...]) -> Array:
    """Of shape (date, predictor, site). A case that lacks a predictor has NaN for it."""
    values = np.empty((shape[0], len(names), shape[1]))
    for k, name in enumerate(names):
        values[:, k] = beside.get(name, np.nan)
    return values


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
        further = stacked(case.beside, self.predictors, (1, len(case.sites)))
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
