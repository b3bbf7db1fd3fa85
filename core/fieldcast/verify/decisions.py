"""Act or wait: acting costs C and prevents a loss L, so it pays if the chance exceeds C / L."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.support.arrays import Array, ratio
from fieldcast.verify.significance import ratio_interval

RATIOS = np.arange(1, 100) / 100
#: With fewer days of harm, or of none, no interval is given.
FEWEST_EVENTS = 10
#: A rule that has not erred yet may. As in Agresti and Coull's interval for a proportion, the
#: variance allows for so many more misses and false alarms.
_UNSEEN = 2
# Three members in ten are a chance of 0.3, though 1 − 0.7 is a trifle more.
_DECIMALS = 6


def should_act(chance: ArrayLike, cost_loss: ArrayLike) -> Array:
    """Whether the chance of harm exceeds the ratio. At a tie both cost the same, and one waits."""
    return np.asarray(np.asarray(chance).round(_DECIMALS) > np.asarray(cost_loss).round(_DECIMALS))


def advice(chance: float, cost_loss: float) -> str:
    """'act' or 'wait'; empty if the chance of harm is unknown."""
    if np.isnan(chance):
        return ""
    return "act" if should_act(chance, cost_loss) else "wait"


def ratios_with(cost_loss: float | None) -> Array:
    return RATIOS if cost_loss is None else np.union1d(RATIOS, [cost_loss])


def actions(chance: Array, harmed: Array, weights: Array, ratios: Array) -> Array:
    """The cases (harmed or not, 1 + ratio): all of them, then those acted on at each ratio."""
    # How many of the rising ratios `should_act` would act at, without a table of cases by ratios.
    exceeded = np.searchsorted(ratios.round(_DECIMALS), np.round(chance, _DECIMALS))
    counts = [np.bincount(exceeded, weights * own, len(ratios) + 1) for own in (harmed, ~harmed)]
    return np.array(counts)[:, ::-1].cumsum(axis=1)[:, ::-1]


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What acting by one forecast did. Its counts are (ratio, day), and costs in units of L."""

    ratios: Array
    hits: Array
    false_alarms: Array
    #: By day, the cases with harm and those without.
    harmful: Array
    harmless: Array
    dependence_length: int = 1

    @classmethod
    def of(cls, ratios: Array, daily: Array, dependence_length: int = 1) -> "Outcomes":
        """From each day's `actions`, along a last axis."""
        return cls(ratios, daily[0, 1:], daily[1, 1:], daily[0, 0], daily[1, 0], dependence_length)

    @property
    def misses(self) -> Array:
        return np.maximum(self.harmful - self.hits, 0)

    @property
    def cases(self) -> Array:
        return self.harmful + self.harmless

    @property
    def frequency(self) -> float:
        return float(self.harmful.sum() / self.cases.sum())

    @property
    def has_enough_events(self) -> bool:
        days = np.count_nonzero([self.harmful, self.harmless], axis=1)
        return bool(days.min() >= FEWEST_EVENTS)

    @property
    def cost(self) -> Array:
        """For each ratio, the mean expense of a case."""
        spent = self.ratios[:, None] * (self.hits + self.false_alarms) + self.misses
        return np.asarray(spent.sum(axis=1) / self.cases.sum())

    def elementary_score(self) -> Array:
        """The mean expense beyond that of perfect foresight, as (estimate, low, high; ratio).

        Its curve is the Murphy diagram (Ehm, Gneiting, Jordan and Krüger 2016), and the area under
        that is half the Brier score.
        """
        return np.maximum(self._estimate(self._regret, self.cases), 0)

    def value(self) -> Array:
        """The relative economic value (Richardson 2000), in the same layout.

        It is 0 for the cheaper of always and never acting, and 1 for perfect foresight.
        """
        r = self.ratios[:, None]
        plain = np.where(r < self.frequency, r * self.harmless, (1 - r) * self.harmful)
        return np.minimum(1 - self._estimate(self._regret, plain)[[0, 2, 1]], 1)

    def saving(self, reference: "Outcomes") -> Array:
        """How much less a case costs than with another forecast, in the same layout."""
        return self._estimate(reference._regret - self._regret, self.cases)

    @property
    def _regret(self) -> Array:
        r = self.ratios[:, None]
        return np.asarray(r * self.false_alarms + (1 - r) * self.misses)

    def _estimate(self, amounts: Array, bases: Array) -> Array:
        """A ratio of sums over the days, with a 95% interval that allows for persistence."""
        estimate = ratio(amounts.sum(axis=-1), bases.sum(axis=-1))
        if not self.has_enough_events:
            return np.array([estimate, estimate * np.nan, estimate * np.nan])
        unseen = _UNSEEN * (self.ratios**2 + (1 - self.ratios) ** 2) / len(self.cases) ** 2
        ends = ratio_interval(
            amounts, bases, dependence_length=self.dependence_length, unseen=unseen
        )
        return np.array([estimate, *ends])
