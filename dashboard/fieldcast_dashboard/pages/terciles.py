"""Seasonal forecasts as chances of below, near and above normal, and their skill."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from fieldcast.backtesting import Results
from fieldcast.backtesting.terciles import tercile_forecast
from fieldcast.backtesting.verdicts import climatology_verdict
from fieldcast.methods import Method
from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast.verify.terciles import CATEGORIES
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.base import Page, Show
from fieldcast_dashboard.pages.mapping import map_block, sites_of
from fieldcast_dashboard.pages.scorecard import climatology_bars
from fieldcast_dashboard.plots.style import DIVERGING, PROBABILITY, Scale
from fieldcast_dashboard.selection import Selection

_VIEWS = {"Likeliest tercile": "likeliest"} | {f"{c.title()} normal": c for c in CATEGORIES}


class TercilesPage(Page):
    view = param.Selector(objects=_VIEWS, default="likeliest")
    method = param.String("")

    uses_date = True
    unused_controls = ("threshold",)

    def controls(self, selection: Selection) -> Sequence[Any]:
        return [self.selector("view", "Show"), self.method_choice(selection)]

    def question(self, selection: Selection) -> Question:
        return selection.asking(scores=("rpss",))

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        method = self.picked(selection)
        table = tercile_forecast(selection.archive, method, selection.time)
        maps = [self._forecast_map(selection, method, table), _observed_map(selection, table)]
        show(maps)
        try:
            return self.verified(selection, show, partial(_skill, method), first=maps)
        except FieldcastError as error:
            return [*maps, Note(key="cases", text=error.message, tone="warning")]

    def _forecast_map(self, selection: Selection, method: Method, table: pd.DataFrame) -> Figure:
        if self.view == "likeliest":
            chances = table[list(CATEGORIES)].to_numpy()
            values = 100 * chances.max(axis=1) * (chances.argmax(axis=1) - 1)
            palette, key = _colours(selection)
            scale = Scale("Chance (%) of below normal (−) or above (+)", -100, 100, palette)
            title, caption = "likeliest tercile", f"{key} is likeliest; the deeper, the surer."
        else:
            values = 100 * table[self.view].to_numpy()
            scale = Scale(f"Chance of {self.view} normal (%)", 0, 100, PROBABILITY)
            title, caption = f"{self.view} normal", "Climatology would say 33% everywhere."
        figure = map_block(
            selection,
            sites_of(selection, table),
            values,
            scale,
            key="terciles",
            title=f"{method.title}: {title}",
            caption=caption,
            colour=method.colour,
            height="most",
        )
        return replace(figure, data=lambda: table)

    def code(self, selection: Selection) -> str:
        chosen = self.picked(selection).id
        return (
            f"terciles = fc.tercile_forecast(archive, {chosen!r}, {selection.date!r})\n"
            "skill = results.against_climatology('rpss')\n"
        )


def _colours(selection: Selection) -> tuple[tuple[str, ...], str]:
    """Warm is red, but so is dry."""
    if selection.archive.quantity.is_temperature:
        return DIVERGING, "Blue where below normal, white where near, and red where above"
    return DIVERGING[::-1], "Red where below normal, white where near, and blue where above"


def _observed_map(selection: Selection, table: pd.DataFrame) -> Block:
    if table["observed"].isna().all():
        return Note(key="observed", text="Nothing has been observed for this date yet.", columns=6)
    palette, key = _colours(selection)
    steps = tuple(colour for colour in palette[32::96] for _ in range(2))
    return map_block(
        selection,
        sites_of(selection, table),
        table["observed"].to_numpy(),
        Scale("Below (−1), near (0) or above normal (1)", -1.5, 1.5, steps),
        key="observed",
        title="Observed tercile",
        caption=f"{key}. Normal is the middle third of each site's earlier years; "
        "where most are equal, there is none.",
        height="most",
    )


def _skill(method: Method, selection: Selection, results: Results) -> list[Block]:
    bars = replace(climatology_bars(results, "rpss"), columns=6)
    table = results.by_site(method).dropna(subset="rpss")
    values = 100 * np.maximum(table["rpss"].to_numpy(), -1)
    skill_map = map_block(
        selection,
        sites_of(selection, table),
        values,
        Scale("Ranked probability skill score (%)", -100, 100, DIVERGING[::-1]),
        key="rpss-map",
        title=f"Tercile skill of {method.title}",
        caption="Blue is better than climatology. One site has few years, so patches of either "
        "colour arise by chance.",
        colour=method.colour,
        height="most",
    )
    verdict = climatology_verdict(results, "rpss")
    notes = [Note(key="verdict", text=verdict, tone="answer")] if verdict else []
    return [*notes, skill_map, bars]
