"""Where and when each method does well: over time, by lead, and by site."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from fieldcast.backtesting import SCORES, Results
from fieldcast.backtesting.score import Score
from fieldcast.backtesting.verdicts import difference_verdict
from fieldcast.data.quantity import Quantity
from fieldcast.methods import Method
from fieldcast.support.arrays import Array
from fieldcast_dashboard.blocks import Block, Card, Figure
from fieldcast_dashboard.pages.base import BacktestPage, method_table
from fieldcast_dashboard.pages.clicks import case_link, date_at, leading_to_sites
from fieldcast_dashboard.pages.mapping import map_block, sites_of
from fieldcast_dashboard.plots.comparison import lines, method_colours, titled
from fieldcast_dashboard.plots.style import MAGNITUDE, Scale
from fieldcast_dashboard.selection import Selection

ALL_SCORES = {score.title: name for name, score in SCORES.items()}
SITE_SCORES = {title: name for title, name in ALL_SCORES.items() if not SCORES[name].of_fields}
_SPLITS = {"Date": "date", "Season": "season", "Month": "month", "Hour of day": "hour"}


def score_axis(score: Score, quantity: Quantity) -> tuple[str, int]:
    """An axis title, and the factor that puts values on it."""
    return (f"{score.title} (%)", 100) if score.unit == "fraction" else (score.label(quantity), 1)


def score_caption(score: Score) -> str:
    return f"{score.meaning} Lower is better." if score.is_loss else score.meaning


def score_lines(selection: Selection, table: pd.DataFrame, name: str, by: str) -> list[Card]:
    """A chart of a table of groups by methods, and the table itself if it is short."""
    score, methods, archive = SCORES[name], selection.methods, selection.archive
    label, factor = score_axis(score, archive.quantity)
    is_short = len(table) <= 12
    figure = Figure(
        key="lines",
        title=f"{score.title} by {by.lower()}",
        caption=score_caption(score),
        draw=partial(lines, factor * titled(table, methods), method_colours(methods), by, label),
        data=lambda: table,
        columns=12,
        height="half" if is_short else "full",
    )
    if not is_short:
        return [figure]
    cells = table.map(score.format).T
    cells.columns = [
        archive.when(c.to_datetime64()) if isinstance(c, pd.Timestamp) else c for c in cells
    ]
    numbers = method_table(
        methods,
        cells,
        key="groups",
        title=score.label(archive.quantity),
        caption="The same, as numbers.",
        data=lambda: table,
    )
    return [figure, numbers]


class OverTimePage(BacktestPage):
    score = param.Selector(objects=ALL_SCORES, default="crps")
    split = param.Selector(objects=_SPLITS, default="date")

    def controls(self, selection: Selection) -> Sequence[Any]:
        split = self.selector("split", "Split by", width=150)
        return [self.offer(selection, "score", "Score"), split]

    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        by_date = self.split == "date"
        table = results.by_date(self.score) if by_date else results.by_group(self.split, self.score)
        name = next(title for title, split in _SPLITS.items() if split == self.split)
        figure, *rest = score_lines(selection, table, self.score, name)
        if not (by_date and isinstance(figure, Figure)):
            return [figure, *rest]

        def opens(x: float, _y: float) -> str:
            date = selection.archive.label(date_at(results.times, x))
            return case_link(self, selection, date)

        caption = f"{figure.caption} Click a date to open its forecast."
        return [replace(figure, caption=caption, opens=opens), *rest]

    def code(self, selection: Selection) -> str:
        call = "by_date(" if self.split == "date" else f"by_group({self.split!r}, "
        return f"table = results.{call}{self.score!r})\n"


class BySitePage(BacktestPage):
    score = param.Selector(objects=SITE_SCORES, default="crps")
    method = param.String("")
    reference = param.String("")

    def controls(self, selection: Selection) -> Sequence[Any]:
        choices = (self.method_choice(selection, name) for name in ("method", "reference"))
        return [self.offer(selection, "score", "Score", width=160), *choices]

    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        method, reference = self.picked(selection), self.picked(selection, "reference")
        score, quantity = results.require(self.score), selection.archive.quantity
        table = results.by_site(method)
        values, sites = table[self.score].to_numpy(), sites_of(selection, table)
        change = values - results.by_site(reference)[self.score].to_numpy()
        label = score.label(quantity)
        if self.score == "bias":
            scale = Scale.centred(label, [values])
        else:
            scale = Scale.spanning(label, [values], MAGNITUDE)
        draw = partial(map_block, selection, sites)
        maps = [
            draw(
                values,
                scale,
                key="score",
                title=f"{score.title} of {method.title}",
                colour=method.colour,
                caption=score.meaning,
            ),
            draw(
                change,
                Scale.centred(f"Difference in {label}", [change]),
                key="difference",
                title=f"{method.title} minus {reference.title}",
                caption=self._comparison(results, method, reference, change),
            ),
        ]
        return leading_to_sites(self, maps, sites, method)

    def _comparison(self, results: Results, one: Method, reference: Method, change: Array) -> str:
        if not np.nan_to_num(change).any():
            return "The two are equal at every site: they have the same margin."
        text = f"Blue where {one.title} is lower: at {np.mean(change < -1e-12):.0%} of the sites, "
        text += "some by chance."
        if SCORES[self.score].is_loss:
            row = results.scorecard(reference).loc[(self.score, one.id)]
            text += f" Over all sites it is {difference_verdict(row['skill'], row['p_reference'])}."
        return text

    def code(self, selection: Selection) -> str:
        chosen = self.picked(selection).id
        return f"by_site = results.by_site({chosen!r})[{self.score!r}]\n"
