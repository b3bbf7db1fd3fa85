"""One method's records, summed as they arrive: by date, by site and in all."""

import copy
from dataclasses import dataclass

import numpy as np

from fieldcast.backtesting.cache import Record
from fieldcast.backtesting.plan import Plan
from fieldcast.backtesting.statistics import DateCases
from fieldcast.margins.base import Parameter
from fieldcast.support.arrays import Array


@dataclass(frozen=True, eq=False)
class DateSummary:
    cases: int
    sums: dict[str, Array]
    parameters: list[Parameter]


class Tally:
    def __init__(self, plan: Plan, observed_mean: float) -> None:
        self._statistics, self._keys = plan.statistics, plan.keys
        self._threshold, self._observed_mean = plan.event_threshold, observed_mean
        self._decision = plan.cost_loss, plan.harm_is_above
        self.dates: list[DateSummary] = []
        #: The sums of the statistics that are not kept by date.
        self.totals: dict[str, Array] = {}
        self.site_cases = np.zeros(1 if plan.places is None else len(plan.places), int)
        self.site_sums: dict[str, Array] = {}
        self.notices: dict[str, None] = {}
        self.members = 0

    def add(self, record: Record) -> None:
        observation, weights = record.values["observation"], record.values["weight"]
        cases = DateCases(
            observation,
            weights,
            record.members,
            self._threshold,
            self._observed_mean,
            *self._decision,
        )
        is_everywhere = len(observation) == len(self.site_cases)
        sites = slice(None) if is_everywhere else record.values["site"].astype(int)
        sums = {}
        for name, statistic in self._statistics.items():
            values = record.values[self._keys[name]]
            if statistic.by_date:
                # A view would keep the whole record in memory.
                sums[name] = statistic.summed(values, cases).copy()
            else:
                self.totals[name] = self.totals.get(name, 0) + statistic.summed(values, cases)
            if statistic.by_case is not None:
                if name not in self.site_sums:
                    self.site_sums[name] = np.zeros((2, len(self.site_cases)))
                self.site_sums[name][:, sites] += statistic.by_case(values, cases)
        self.site_cases[sites] += 1
        self.notices |= dict.fromkeys(record.notices)
        self.members = record.members
        self.dates.append(DateSummary(len(observation), sums, record.parameters))

    def snapshot(self, order: Array) -> "Tally":
        """A copy that later records leave as it is, with its dates in this order."""
        twin = copy.copy(self)
        twin.dates = [self.dates[position] for position in order]
        twin.totals, twin.notices = dict(self.totals), dict(self.notices)
        twin.site_cases, twin.site_sums = copy.deepcopy((self.site_cases, self.site_sums))
        return twin
