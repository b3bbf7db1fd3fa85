"""Scores over land and ocean, and by height (Berrocal et al. 2007, Tables 3 and 4)."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from fieldcast.backtesting import SCORES
from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.backtesting.groupings import can_split
from fieldcast.question import Question
from fieldcast.support.messages import Message, count
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.base import BacktestPage, method_table
from fieldcast_dashboard.pages.scores import ALL_SCORES, score_axis
from fieldcast_dashboard.plots.comparison import ranked_bars
from fieldcast_dashboard.selection import Selection

_GROUPINGS = {"Land and ocean": "surface", "Height": "height"}


class ByTerrainPage(BacktestPage):
    score = param.Selector(objects=ALL_SCORES, default="crps")
    split = param.String("")

    always_shown = "mae", "crps", "variogram_coverage"

    def suits(self, selection: Selection, name: str, value: Any) -> bool:
        if name == "split":
            return value in _GROUPINGS.values() and can_split(selection.sites, value)
        return super().suits(selection, name, value)

    def _grouping(self, selection: Selection) -> str:
        if self.split in _GROUPINGS.values():
            return self.split
        return "surface" if can_split(selection.sites, "surface") else "height"

    def controls(self, selection: Selection) -> Sequence[Any]:
        split = self.offer(
            selection, "split", "Split by", _GROUPINGS, value=self._grouping(selection), width=160
        )
        return [self.offer(selection, "score", "Score", width=160), split]

    def question(self, selection: Selection) -> Question:
        return replace(super().question(selection), by=self._grouping(selection))

    def blocks(self, selection: Selection, results: GroupedResults) -> Sequence[Block]:
        score, methods, quantity = SCORES[self.score], results.methods, selection.archive.quantity
        label, factor = score_axis(score, quantity)
        table = factor * results.table(self.score)
        low, high = np.nanmin([0, table.min(axis=None)]), np.nanmax([1e-9, table.max(axis=None)])
        bars = partial(ranked_bars, methods=methods, label=label, limits=(1.05 * low, 1.05 * high))
        figures = [
            Figure(
                key=f"group {number}",
                title=group,
                caption=f"{count(own.cases, 'case')} on {count(len(own.times), 'date')}.",
                draw=partial(bars, table.loc[group].to_numpy()),
                data=partial(pd.DataFrame, own.scores),
                columns=4 if len(results) == 3 else 6,
                height=max(150, 60 + 30 * len(methods)),
            )
            for number, (group, own) in enumerate(results.items())
        ]
        names = [name for name in self.shown() if name in results.scores]
        names = names[: 4 if len(results) < 3 else 2]
        columns = [(group, name) for group in results for name in names]
        best = results.scorecard()["best"]
        cells = {}
        for group, name in columns:
            heading = f"{group}\n{SCORES[name].label(quantity)}"
            cells[heading] = results[group].scores[name].map(SCORES[name].format)
        bold = [[best.get((*column, m.id), False) for column in columns] for m in methods]
        numbers = method_table(
            methods,
            cells,
            key="groups",
            title="The same, as numbers",
            caption="Bold is the best in its column, or not significantly worse. The methods are "
            "fitted to all sites as usual; only the verification is split.",
            bold=pd.DataFrame(bold),
            data=lambda: results.scores,
        )
        notes = [
            Note(key=f"omission {group}", text=Message(f"{group} is left out. ", reason))
            for group, reason in results.omissions.items()
        ]
        return [*figures, numbers, *notes]

    def code(self, selection: Selection) -> str:
        return f"table = results.table({self.score!r})\n"
