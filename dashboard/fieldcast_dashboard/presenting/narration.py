"""Sentences for the tours' captions. Every number in them is computed from the scene's view."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fieldcast.backtesting import SCORES
from fieldcast.backtesting.statistics import HISTOGRAMS
from fieldcast.backtesting.verdicts import difference_verdict
from fieldcast.data.summary import member_error_correlation
from fieldcast.methods import method
from fieldcast_dashboard.blocks import Block, Note
from fieldcast_dashboard.selection import Selection


@dataclass(frozen=True)
class Facts:
    """What a scene shows."""

    selection: Selection
    blocks: Sequence[Block]

    @property
    def answer(self) -> str:
        """The page's own plain answer."""
        return " ".join(b.text for b in self.blocks if isinstance(b, Note) and b.tone == "answer")

    @property
    def members(self) -> int:
        return len(self.selection.archive.members)

    @property
    def sites(self) -> str:
        return f"{len(self.selection.archive.sites):,}"

    def score(self, score: str, name: str) -> str:
        """A method's score over the scene's dates, with its unit."""
        value, described = self.selection.backtest(score).scores.loc[name, score], SCORES[score]
        if described.unit == "fraction":
            return f"{value:.0%}"
        unit = self.selection.archive.quantity.symbol if described.unit == "value" else ""
        return f"{value:.2f} {unit}".strip()

    def outside(self, name: str) -> str:
        histogram = self.selection.backtest(HISTOGRAMS["rank"]).histogram(name)
        seen, right = histogram.outside, histogram.expected_outside
        return f"{seen:.0%} of the time, where {right:.0%} would be right"

    def parameter(self, name: str, parameter: str) -> float:
        """A fitted number for the date, averaged over members; for land if that is apart."""
        fitted = self.selection.model(method(name)).parameters()
        values = [one.value for one in fitted if one.name == parameter and one.surface != "ocean"]
        return float(np.mean(values))

    def composite_crps(self, name: str) -> str:
        area = self.selection.area
        assert area is not None
        results = self.selection.backtest("crps", statistic=area.statistic)
        return results.plan.quantity.amount(results.scores.loc[name, "crps"], ".2f")

    def gain(self, score: str, name: str, reference: str, *, composite: bool = False) -> str:
        """Whether a method is significantly better than another, to follow "which is"."""
        area = self.selection.area
        options: dict[str, Any] = {"statistic": area.statistic} if composite and area else {}
        row = self.selection.backtest(score, **options).scorecard(reference).loc[(score, name)]
        return difference_verdict(row["skill"], row["p_reference"])

    def coverage(self, name: str, **when: Any) -> str:
        """Of the mean over the scene's area, and over time as the keywords say."""
        results = self.selection.backtest("coverage", statistic="mean", **when)
        return f"{results.scores.loc[name, 'coverage']:.0%}"

    def gain_over_time(self, name: str, reference: str, **when: Any) -> str:
        card = self.selection.backtest("crps", statistic="mean", **when).scorecard(reference)
        return difference_verdict(*card.loc[("crps", name), ["skill", "p_reference"]])

    def bias(self, name: str) -> str:
        """A method's bias, and whether it is beyond chance."""
        low, high = self.selection.backtest("bias").intervals("bias").loc[name]
        if np.isnan(low):
            return f"{self.score('bias', name)}, over too few days to test"
        finding = "beyond chance" if low > 0 or high < 0 else "which may be chance"
        return f"{self.score('bias', name)}, {finding}"

    def shape(self, name: str, kind: str) -> str:
        return self.selection.backtest(HISTOGRAMS[kind]).histogram(name, kind).shape()

    def member_correlation(self) -> str:
        matrix = member_error_correlation(self.selection.archive, self.selection.span)
        return f"{matrix[~np.eye(self.members, dtype=bool)].mean():.2f}"
