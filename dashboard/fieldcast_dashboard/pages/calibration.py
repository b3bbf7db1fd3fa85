"""Calibration: do observations behave like one more member of the forecast?"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from fieldcast.backtesting import Results
from fieldcast.backtesting.faults import diagnoses
from fieldcast.backtesting.groupings import usual_sites
from fieldcast.backtesting.statistics import EVENTS, HISTOGRAMS, NEIGHBOURS, SPREADS, USUAL_PATCH
from fieldcast.methods import Method
from fieldcast.question import Question
from fieldcast.support.messages import count
from fieldcast.verify.histogram import KINDS, pit_reach
from fieldcast.verify.ranks import FIELD_RANKS
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.base import BacktestPage
from fieldcast_dashboard.pages.clicks import leading_to_sites
from fieldcast_dashboard.pages.mapping import map_block, sites_of
from fieldcast_dashboard.plots.comparison import curves_about_diagonal
from fieldcast_dashboard.plots.histograms import bar_at, histogram_sheet, histogram_table
from fieldcast_dashboard.plots.style import DIVERGING, Scale
from fieldcast_dashboard.selection import Selection

UNIFORM_SD = 12**-0.5


_PATCHES = {f"{size} neighbours": str(size) for size in (4, 8, 16, 32, 64)} | {"Whole field": "all"}


class HistogramsPage(BacktestPage):
    patch = param.Selector(objects={"": "", **_PATCHES}, default="")
    kind = param.Selector(objects={"All five": "all"} | {k.title: n for n, k in KINDS.items()})

    always_shown = *HISTOGRAMS.values(), NEIGHBOURS
    unused_controls = ("threshold",)

    def suits(self, selection: Selection, name: str, value: Any) -> bool:
        """A patch is of use if a date has two."""
        if name == "kind":
            return not (value in FIELD_RANKS and selection.question.withhold_sites)
        if name != "patch" or value in ("", "all"):
            return super().suits(selection, name, value)
        sites = usual_sites(selection.archive, selection.site_positions)
        return not selection.question.withhold_sites and len(sites) >= 2 * int(value)

    def _patch(self, selection: Selection) -> str:
        usual = str(USUAL_PATCH)
        return self.patch or (usual if self.suits(selection, "patch", usual) else "all")

    def controls(self, selection: Selection) -> Sequence[Any]:
        kind = self.offer(selection, "kind", "Histograms", width=160)
        if self.kind in ("rank", "pit") or not self.suits(selection, "patch", str(USUAL_PATCH)):
            return [kind]
        value = self._patch(selection)
        return [kind, self.offer(selection, "patch", "Fields of", _PATCHES, value=value, width=160)]

    def question(self, selection: Selection) -> Question:
        patch = self._patch(selection)
        return replace(super().question(selection), patch=None if patch == "all" else int(patch))

    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        kinds = [kind for kind in KINDS if HISTOGRAMS[kind] in results.plan.statistics]
        if is_one := self.kind != "all":
            kinds = [self.kind]
        sheet = {m: [results.histogram(m, kind) for kind in kinds] for m in results.methods}
        patch = results.plan.patch

        def opens(x: float, y: float) -> str | None:
            if (clicked := bar_at(sheet, x, y, by_method=is_one)) is None:
                return None
            method, column, bar = clicked
            own = {"method": method.id, "histogram": kinds[column], "bar": bar + 1}
            if patch and KINDS[kinds[column]].of_fields:
                own["patch"] = patch
            return self.link(page="cases", own=own)

        judged = f"patches of {patch} neighbours" if patch else "whole fields"
        title = "Rank and PIT judge single sites"
        if is_one:
            kind = KINDS[self.kind]
            title = f"{kind.title} histograms of {judged if kind.of_fields else 'single sites'}"
        elif len(kinds) == len(KINDS):
            title += f"; the other three judge {judged}"
        figure = Figure(
            key="histograms",
            title=title,
            caption="If calibrated, 19 bars in 20 end inside the grey band. The number is the "
            "discrepancy from flat: 0 is perfect, 2 the worst. Click a bar for its cases.",
            draw=partial(histogram_sheet, sheet, by_method=is_one),
            data=partial(histogram_table, sheet),
            columns=12,
            height="most" if is_one or len(sheet) <= 3 else 60 + 110 * len(sheet),
            opens=opens,
        )
        readings = " ".join(f"{one.title}: {results.histogram(one).reading()}." for one in sheet)
        blocks: list[Block] = [figure, Note(key="readings", text=f"At single sites. {readings}")]
        if NEIGHBOURS in results.plan.statistics:
            text = diagnoses(results, [method.title for method in sheet])
            blocks = [Note(key="diagnosis", text=text, tone="answer"), *blocks]
            blocks += _correlations(results)
        return blocks

    def code(self, selection: Selection) -> str:
        kind = "pit" if selection.question.withhold_sites else "mst"
        return f"histogram = results.histogram(methods[-1], {kind!r})\n"


def _correlations(results: Results) -> list[Note]:
    pairs = [
        f"{method.title}: {own.forecast:z.2f} and {own.observed:z.2f}."
        for method in results.methods
        if np.isfinite((own := results.diagnosis(method)).forecast + own.observed)
    ]
    text = f"The correlation of neighbours' errors, as forecast and as observed. {' '.join(pairs)}"
    return [Note(key="correlations", text=text)] if pairs else []


def _curves(
    tables: dict[Method, pd.DataFrame], axes: tuple[str, str], top: float | None = None, **card: Any
) -> Figure:
    """A curve for each method: of shares, or of dotted bins on axes that reach to `top`."""
    by_id = {method.id: table for method, table in tables.items()}
    draw = partial(curves_about_diagonal, tables, *axes, top=top or 1.0, dotted=top is not None)
    data = partial(pd.concat, by_id, names=["method", "bin"])
    return Figure(draw=draw, data=data, columns=4, height="most", **card)


class ReliabilityPage(BacktestPage):
    always_shown = EVENTS, SPREADS

    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        event = f"{results.plan.quantity.amount(selection.threshold)} or less"
        events = {method: results.events(method) for method in results.methods}
        spread = self._spread(results)
        if np.isnan(events[results.methods[0]].roc_area()):
            text = (
                f"Either every observation or none was {event}. Choose another threshold in the "
                "sidebar."
            )
            return [Note(key="no-event", text=text, tone="warning", columns=8), spread]
        reliability = _curves(
            {method: table.isotonic() for method, table in events.items()},
            ("Forecast probability", "Observed frequency"),
            key="reliability",
            title=f"Reliability for {event}",
            caption="On the diagonal, what is given a 30% chance happens 30% of the time. The "
            "curves are isotonic (CORP); a long step rests on few cases, or on ones that rank "
            "poorly.",
        )
        areas = ", ".join(f"{one.title} {table.roc_area():.3f}" for one, table in events.items())
        roc = _curves(
            {method: table.roc() for method, table in events.items()},
            ("False alarm rate", "Hit rate"),
            key="roc",
            title=f"ROC for {event}",
            caption=f"The nearer the top left, the better. Area under the curve: {areas}.",
        )
        return [reliability, roc, spread]

    def _spread(self, results: Results) -> Block:
        if hindrance := results.plan.hindrance(SPREADS):
            return Note(key="spread", text=hindrance, columns=4)
        quantity = results.plan.quantity
        spreads = {method: results.spreads(method).curve() for method in results.methods}
        top = max(float(table[["spread", "rmse"]].max(axis=None)) for table in spreads.values())
        return _curves(
            spreads,
            (quantity.label("Predicted spread"), quantity.label("RMSE")),
            top,
            key="spread",
            title="Spread against error",
            caption="Above the diagonal the forecast is surer than it should be. A rising line "
            "means that spread foretells error.",
        )

    def code(self, selection: Selection) -> str:
        code = "reliability = results.events(methods[-1]).isotonic()\n"
        if selection.is_of_one_event:
            return code
        return code + "spread = results.spreads(methods[-1]).curve()\n"


_PIT_MAPS = {
    "pit_mean": (
        Scale("Mean of the PIT", 0.1, 0.9, DIVERGING),
        "0.5 if unbiased. Red where observations lie above the forecast, blue where below.",
    ),
    "pit_std": (
        Scale("Standard deviation of the PIT", UNIFORM_SD - 0.2, UNIFORM_SD + 0.2, DIVERGING),
        "0.29 if calibrated. Red where too narrow; blue where too wide or lastingly biased.",
    ),
}


class PitMapsPage(BacktestPage):
    moment = param.Selector(objects={"Mean": "pit_mean", "Standard deviation": "pit_std"})
    left = param.String("")
    right = param.String("")

    always_shown = (HISTOGRAMS["pit"],)
    unused_controls = ("threshold",)

    def controls(self, selection: Selection) -> Sequence[Any]:
        choices = (self.method_choice(selection, side) for side in ("left", "right"))
        return [self.selector("moment", "PIT", width=180), *choices]

    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        if self.moment == "pit_std" and len(results.times) < 2:
            return [Note(key="few", text="A standard deviation needs two dates or more.")]
        scale, caption = _PIT_MAPS[self.moment]
        cases = int(results.by_site(results.methods[0])["cases"].median())
        reach = pit_reach(cases)[self.moment == "pit_std"]
        caption += f" On {count(cases, 'case')}, chance alone gives ±{reach:.2f}, "
        caption += "and more if errors persist."
        maps: list[Block] = []
        for side in ("left", "right"):
            method = self.picked(selection, side)
            table = results.by_site(method)
            figure = map_block(
                selection,
                sites := sites_of(selection, table),
                table[self.moment].to_numpy(),
                scale,
                key=f"pit-{side}",
                title=method.title,
                colour=method.colour,
                caption=caption,
            )
            maps += leading_to_sites(self, [figure], sites, method)
        return maps

    def code(self, selection: Selection) -> str:
        chosen = self.picked(selection, "right").id
        return f"pit = results.by_site({chosen!r})[{self.moment!r}]\n"
