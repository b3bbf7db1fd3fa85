"""What acting on each method's forecasts would have done, as tables and in words."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fieldcast.areas.statistics import STATISTICS
from fieldcast.backtesting.plan import Plan
from fieldcast.methods import Method, method
from fieldcast.question import Question
from fieldcast.support.arrays import Array, ratio
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Option, count
from fieldcast.verify.decisions import FEWEST_EVENTS, Outcomes, ratios_with
from fieldcast.verify.significance import daily_sums

#: The rules that need no forecast, by their rows in `Decisions.record`.
PLAIN_RULES = {"always": "Always act", "never": "Never act"}
COUNTS = {
    "hits": "Hits",
    "misses": "Misses",
    "false_alarms": "False alarms",
    "correct_waits": "Rightly waited",
}


def _is_raw(one: Method) -> bool:
    return one.id.partition("@")[0] == "raw"


def with_raw(question: Question) -> Question:
    """With the raw forecast among its methods, as what one would act on otherwise."""
    raw = method("raw")
    if any(map(_is_raw, question.methods)) or raw.obstacle(question.archive):
        return question
    return replace(question, methods=(*question.methods, raw))


@dataclass(frozen=True, eq=False, repr=False)
class Decisions:
    """The rule 'act if the chance of harm exceeds the cost-loss ratio', on the verified dates.

    Costs are for one case, in units of the loss. Intervals are 95% intervals, and NaN if there are
    too few dates or events.
    """

    plan: Plan
    outcomes: Mapping[Method, Outcomes]

    @classmethod
    def of(
        cls, plan: Plan, actions: Mapping[Method, Array], times: Array, dependence_length: int
    ) -> Decisions:
        ratios = ratios_with(plan.cost_loss)
        daily = {one: daily_sums(times, own) for one, own in actions.items()}
        return cls(plan, {k: Outcomes.of(ratios, v, dependence_length) for k, v in daily.items()})

    def __repr__(self) -> str:
        table = [self.record().round(3).to_string()] if self.plan.cost_loss else []
        return "\n".join([*table, self.verdict()])

    @property
    def event(self) -> str:
        """What does harm, such as 'minimum temperature of 0 °C or less'."""
        plan = self.plan
        if plan.statistic and STATISTICS[plan.statistic].is_share:
            return f"any {plan.quantity.name}"
        name, limit = plan.quantity.name, plan.quantity.amount(plan.threshold or 0)
        name += "," if "," in name else ""
        return f"{name} above {limit}" if plan.harm_is_above else f"{name} at or below {limit}"

    @property
    def raw(self) -> Method | None:
        return next(filter(_is_raw, self.outcomes), None)

    def economic_value(self) -> pd.DataFrame:
        """By method and ratio: the `estimate`, `low` and `high`. Perfect foresight has 1."""
        return self._curves(Outcomes.value)

    def murphy(self) -> pd.DataFrame:
        """Likewise, the expense beyond that of perfect foresight: a Murphy diagram."""
        return self._curves(Outcomes.elementary_score)

    def savings(self, reference: str | Method = "raw") -> pd.DataFrame:
        """Likewise, how much less each method costs than the reference."""
        baseline = self.outcomes[self._own(reference)]
        return self._curves(lambda own: own.saving(baseline))

    def record(self) -> pd.DataFrame:
        """At the backtest's ratio, the counts, `cost` and `value` of each method and plain rule."""
        at, first = self._position, self._first
        harmful, harmless, r = first.harmful.sum(), first.harmless.sum(), first.ratios[at]
        acted = {
            one.id: (own.hits[at].sum(), own.false_alarms[at].sum())
            for one, own in self.outcomes.items()
        } | {"always": (harmful, harmless), "never": (0, 0)}
        hits, alarms = np.array(list(acted.values()), float).T
        counts = np.maximum([hits, harmful - hits, alarms, harmless - alarms], 0)
        table = pd.DataFrame(counts.T, pd.Index(list(acted), name="rule"), list(COUNTS))
        cost = (r * (hits + alarms) + counts[1]) / (harmful + harmless)
        plain = min(r, first.frequency)
        table = table.assign(cost=cost, value=ratio(plain - cost, plain - r * first.frequency))
        ends = self.economic_value().xs(r, level="cost_loss")[["low", "high"]]
        return table.join(ends.add_prefix("value_"))

    def verdict(self, name: str | Method | None = None) -> str:
        """In words, for one method or else the cheapest: what it did, and if that is chance."""
        if self.plan.cost_loss is None:
            return self._range_verdict(name)
        at, record = self._position, self.record()
        cheapest = min(self.outcomes, key=lambda one: self.outcomes[one].cost[at])
        chosen = cheapest if name is None else self._own(name)
        own, row = self.outcomes[chosen], record.loc[chosen.id]
        hits, misses, alarms = (round(row[column]) for column in list(COUNTS)[:3])
        text = (
            f"Acting whenever {chosen.title} gave more than {100 * self.plan.cost_loss:g}% would "
            f"have caught {hits:,} of {count(hits + misses, 'event')} in "
            f"{count(round(own.cases.sum()), 'case')}, with {count(alarms, 'false alarm')}."
        )
        if doubt := self._doubt():
            return f"{text} {doubt}"
        plain = "always" if self.plan.cost_loss < own.frequency else "never"
        rivals = [(f"{plain} acting", record.loc[plain, "cost"], own.value()[:, at])]
        if self.raw not in (None, chosen):
            raw = self.outcomes[self.raw]
            rivals.append((f"going by {self.raw.title}", raw.cost[at], own.saving(raw)[:, at]))
        return f"{text} It costs {'; and '.join(_against(row['cost'], *one) for one in rivals)}."

    def _range_verdict(self, name: str | Method | None) -> str:
        if doubt := self._doubt():
            return doubt
        best = min(self.outcomes, key=lambda one: self.outcomes[one].cost.sum())
        chosen = best if name is None else self._own(name)
        own = self.outcomes[chosen]
        is_clear = np.pad(own.value()[1] > 0, 1)
        starts, stops = np.flatnonzero(np.diff(is_clear)).reshape(-1, 2).T
        if not len(starts):
            return f"{chosen.title} is not clearly worth more than always or never acting."
        longest = (stops - starts).argmax()
        first, last = own.ratios[[starts[longest], stops[longest] - 1]]
        return (
            f"Acting on {chosen.title} clearly beats always and never acting for cost-loss "
            f"ratios from {first:g} to {last:g}."
        )

    def _doubt(self) -> str:
        """Why the dates cannot tell what a forecast is worth, if they cannot."""
        first = self._first
        if first.has_enough_events:
            is_tested = np.isfinite(first.value()[1]).any()
            return "" if is_tested else "So few dates cannot tell whether acting on it pays."
        harmful, harmless = (np.count_nonzero(days) for days in (first.harmful, first.harmless))
        came = "came" if harmful <= harmless else "stayed away"
        return (
            f"The event {came} on {count(min(harmful, harmless), 'day')}, so the record cannot "
            f"tell whether acting on a forecast pays: that takes {FEWEST_EVENTS}."
        )

    def to_dict(self) -> dict[str, Any]:
        """A summary fit for JSON."""
        record = self.record()
        return {
            "cost_loss": self.plan.cost_loss,
            "harm": "above" if self.plan.harm_is_above else "below",
            "event": self.event,
            "rules": record.astype(object).where(record.notna(), None).to_dict("index"),
            "verdict": self.verdict(),
        }

    @property
    def _first(self) -> Outcomes:
        return next(iter(self.outcomes.values()))

    @property
    def _position(self) -> int:
        if self.plan.cost_loss is None:
            raise FieldcastError("A rule needs a ratio. Give one with ", Option("cost_loss"), ".")
        return int(self._first.ratios.searchsorted(self.plan.cost_loss))

    def _own(self, name: str | Method) -> Method:
        by_id, wanted = {one.id: one for one in self.outcomes}, method(name).id
        if wanted not in by_id:
            raise unknown("method of this backtest", wanted, by_id)
        return by_id[wanted]

    def _curves(self, measure: Callable[[Outcomes], Array]) -> pd.DataFrame:
        index, columns = pd.Index(self._first.ratios), ["estimate", "low", "high"]
        each = {k.id: pd.DataFrame(measure(v).T, index, columns) for k, v in self.outcomes.items()}
        return pd.concat(each, names=["method", "cost_loss"])


def _against(cost: float, rival: str, rival_cost: float, gain: Array) -> str:
    """`gain` has an estimate and an interval, and is positive where `cost` is the lower."""
    if np.isclose(cost, rival_cost):
        return f"the same as {rival}"
    is_real = gain[1] > 0 or gain[2] < 0
    change = f"{abs(cost / rival_cost - 1):.0%} {'less' if cost < rival_cost else 'more'}"
    return f"{change} than {rival}, {'which is significant' if is_real else 'which may be chance'}"
