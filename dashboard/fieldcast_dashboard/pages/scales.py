"""By scale: a forecast can be right at every site, and wrong as a field."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from fieldcast.areas.statistics import STATISTICS
from fieldcast.backtesting import SCORES, Results
from fieldcast.backtesting.cases import cases_with
from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.backtesting.groupings import ONE_SITE, scale_tilings
from fieldcast.backtesting.scales import COVERAGES, gains, same_margins
from fieldcast.backtesting.statistics import SPREADS
from fieldcast.backtesting.tile_plan import TILE_STATISTICS, TilePlan
from fieldcast.methods import Method
from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, count
from fieldcast_dashboard.blocks import Block, Figure, Note, Table
from fieldcast_dashboard.pages.base import BacktestPage, Show, footnotes, method_table
from fieldcast_dashboard.pages.clicks import case_link
from fieldcast_dashboard.pages.mapping import home_of, map_block, sites_of
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.plots.scales import lines_by_size, tile_map
from fieldcast_dashboard.plots.style import LOWEST_SKILL, Scale
from fieldcast_dashboard.selection import Selection

_LISTED = 7
_CLICK = "Click a point for its tiles."
_number = SCORES["crps"].format


class ByScalePage(BacktestPage):
    statistic = param.Selector(objects={STATISTICS[name].title: name for name in TILE_STATISTICS})
    #: The tiles that are mapped, if any, and for which method.
    size = param.String("none")
    method = param.String("")

    always_shown = "crps", *COVERAGES, SPREADS
    unused_controls = ("threshold",)

    def _sizes(self, selection: Selection) -> list[str]:
        try:
            return [ONE_SITE, *scale_tilings(selection.question)]
        except FieldcastError:
            return []  # the page says why

    def suits(self, selection: Selection, name: str, value: Any) -> bool:
        return name != "size" or value in self._sizes(selection)

    def controls(self, selection: Selection) -> Sequence[Any]:
        if not (sizes := self._sizes(selection)):
            return []
        options = {"No map": "none"} | {size: size for size in sizes}
        mapped = self.size if self.size in sizes else "none"
        return [
            self.selector("statistic", "Over a tile", width=112),
            self.choice("size", "Map of", options, value=mapped, width=112),
            *([] if mapped == "none" else [self.method_choice(selection, width=140)]),
        ]

    def question(self, selection: Selection) -> Question:
        return replace(super().question(selection), by="scale", statistic=self.statistic)

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        try:
            scale_tilings(selection.question)
        except FieldcastError as error:
            return [Note(key="no-tiles", text=error.message, tone="warning")]
        return super().content(selection, show)

    def blocks(self, selection: Selection, results: GroupedResults) -> Sequence[Block]:
        is_mapped = self.size in results and results.is_complete
        first = next(iter(results.values()))
        notes = [
            Note(key=f"omission {size}", text=Message(f"{size} is left out. ", reason))
            for size, reason in results.omissions.items()
        ]
        return [
            Note(key="verdict", text=results.verdict(), tone="answer"),
            *(self._tiles(selection, results[self.size]) if is_mapped else []),
            *self._charts(results),
            self._numbers(results),
            *notes,
            *footnotes(selection, first),
        ]

    def _charts(self, results: GroupedResults) -> list[Figure]:
        first, what = next(iter(results.values())), STATISTICS[self.statistic].title.lower()
        level, quantity = first.plan.level, first.plan.archive.quantity
        references = same_margins(first)
        chart = partial(self._chart, list(results), columns=4 if references else 6)
        charts = [
            chart(
                _with_intervals(results, "coverage", 100),
                f"Held by the {level:.0%} interval (%)",
                100 * level,
                (0, 100),
                key="coverage",
                title=f"Does the {level:.0%} interval hold?",
                caption=f"Of the {what} over a tile. Below the dashes is too sure. {_CLICK}",
            ),
            chart(
                _with_intervals(results, "crps", 1),
                quantity.label("CRPS"),
                0,
                (0, None),
                key="crps",
                title=f"CRPS of a tile's {what}",
                caption=f"Lower is better. Bands are 95% intervals. {_CLICK}",
            ),
        ]
        if not references:
            return charts
        table = gains(results, references)
        skills = {
            method: (100 * table.loc[method.id].iloc[:, :3]).clip(lower=LOWEST_SKILL)
            for method in references
        }
        pairs = "; ".join(f"{one.title} over {twin.title}" for one, twin in references.items())
        gain = chart(
            skills,
            "Lower CRPS (%)",
            0,
            (None, None),
            key="gain",
            title="What the dependence gains",
            caption=f"{pairs}. A band clear of zero is significant.",
        )
        return [charts[0], replace(gain, data=lambda: table), charts[1]]

    def _chart(
        self,
        sizes: list[str],
        tables: Mapping[Method, pd.DataFrame],
        label: str,
        aim: float,
        limits: tuple[float | None, float | None],
        **card: Any,
    ) -> Figure:
        def opens(x: float, y: float) -> str:
            size = sizes[int(np.clip(round(x), 0, len(sizes) - 1))]
            # Of two lines that coincide, the later one lies on top.
            method = min(
                reversed(list(tables)), key=lambda one: abs(tables[one].loc[size].iloc[0] - y)
            )
            return self.link(same_page=True, own={"size": size, "method": method.id})

        by_id = {method.id: table for method, table in tables.items()}
        return Figure(
            draw=partial(lines_by_size, tables, sizes, label, aim=aim, limits=limits),
            data=partial(pd.concat, by_id, names=["method"]),
            height="most",
            opens=opens,
            **card,
        )

    def _numbers(self, results: GroupedResults) -> Table:
        coverage, crps = results.table("coverage"), results.table("crps")
        cells = crps.map(_number) + "\n" + coverage.map("{:.0%}".format)
        headings = [f"{size}\n{count(own.cases, 'case')}" for size, own in results.items()]
        quantity = next(iter(results.values())).plan.archive.quantity
        return method_table(
            results.methods,
            cells.set_axis(headings).T,
            key="groups",
            title=f"{quantity.label('CRPS')} and coverage",
            caption="A case is a tile on a date, if two of its sites or more reported.",
            data=lambda: results.scores,
        )

    def _tiles(self, selection: Selection, results: Results) -> list[Block]:
        method, plan = self.picked(selection), results.plan
        table = results.by_site(method)
        held = 100 * table["coverage"]
        scale = Scale.of_percent(f"Held by the {plan.level:.0%} interval (%)", 100 * plan.level)
        if isinstance(plan, TilePlan):
            frame = MapFrame.of(selection.archive)
            home = home_of(selection.area, frame)
            by_key = held.set_axis(pd.Series(plan.keys_of_places, plan.places.id)[table.index])
            draw = partial(tile_map, frame, home, plan.tiling, by_key, scale, selection.sites)
            card = partial(Figure, draw=draw, data=table.copy, frame=frame, home=home)
        else:
            card = partial(map_block, selection, sites_of(selection, table), held.to_numpy(), scale)
        figure = card(
            key="tiles",
            title=f"{method.title}, {self.size}",
            caption="Red where the interval holds too seldom. Few dates make this noisy.",
            colour=method.colour,
            height="most",
        )
        return [replace(figure, data=table.copy), self._misses(selection, results, method)]

    def _misses(self, selection: Selection, results: Results, method: Method) -> Table:
        archive, places = selection.archive, results.plan.places
        assert places is not None
        read = partial(cases_with, results, method, {"crps": "crps"}, cache=selection.may_cache)
        cases = selection.remember((results, method.id), read)
        worst = cases.nlargest(_LISTED, "crps")
        times = worst["time"].to_numpy("datetime64[s]")
        headings = {"observation": "Observed", "mean": "Mean", "crps": "CRPS"}
        cells = worst[list(headings)].map(_number).rename(columns=headings)
        cells.insert(
            0, "Where", list(map(places.title, pd.Index(places.id).get_indexer(worst["site"])))
        )
        cells.index = pd.Index([archive.when(time) for time in times], name="Date")
        sites = worst["site"] if self.size == ONE_SITE else [""] * len(worst)
        queries = [
            case_link(self, selection, archive.label(time), method=method, site=site)
            for time, site in zip(times, sites, strict=True)
        ]
        return Table(
            key="misses",
            title=archive.quantity.label("Their largest misses"),
            caption="Click a row to open that date's forecast.",
            cells=cells,
            links=pd.DataFrame(dict.fromkeys(cells.columns, queries), cells.index),
            data=lambda: cases,
            columns=6,
        )

    def code(self, selection: Selection) -> str:
        return 'coverage = results.table("coverage")\nverdict = results.verdict()\n'


def _with_intervals(results: GroupedResults, score: str, factor: int) -> dict[Method, pd.DataFrame]:
    table = results.table(score)
    ends = pd.concat({size: own.intervals(score) for size, own in results.items()})
    return {
        one: factor * table[one.id].to_frame(score).join(ends.xs(one.id, level="method"))
        for one in results.methods
    }
