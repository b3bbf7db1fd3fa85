"""What kind of record it is, and what is kept of its ensembles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldcast.data.times import hour_of
from fieldcast.data.training import Training
from fieldcast.support.arrays import Array, finite_mean, finite_variance

_MOST_GROUPS = 12
_YEAR = np.timedelta64(365, "D")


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
