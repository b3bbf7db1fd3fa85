"""Calibration: do observations behave like one more member of the forecast?"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from fieldcast.backtesting import Results
from fieldcast.methods import Method
from fieldcast.verify.histogram import KINDS
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.base import BacktestPage, backtest_code, pick
from fieldcast_dashboard.pages.mapping import map_block, sites_of
from fieldcast_dashboard.plots.comparison import curves_about_diagonal
from fieldcast_dashboard.plots.histograms import histogram_sheet, histogram_table
from fieldcast_dashboard.plots.style import DIVERGING, Scale
from fieldcast_dashboard.selection import Selection

_FEWEST_CASES = 10  # a frequency from fewer is noise
UNIFORM_SD = 12**-0.5


class HistogramsPage(BacktestPage):
    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        sheet = {m: [results.histogram(m, kind) for kind in KINDS] for m in results.methods}
        figure = Figure(
            key="histograms",
            title="Rank and PIT judge single sites; the other three judge whole fields",
            caption="Calibrated forecasts stay near the dashed line, inside the grey band "
            "that chance "
            "allows. The number is the discrepancy from flat: 0 is perfect, 2 the worst.",
            draw=partial(histogram_sheet, sheet),
            data=partial(histogram_table, sheet),
            columns=12,
            height="full" if len(sheet) <= 3 else 60 + 125 * len(sheet),
        )
        readings = " ".join(f"{method.title}: {own[0].reading()}." for method, own in sheet.items())
        return [figure, Note(key="readings", text=f"At single sites. {readings}")]

    def code(self, selection: Selection) -> str:
        return backtest_code(selection) + "histogram = results.histogram(methods[-1], 'mst')\n"


def _stacked(curves: dict[Method, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(
        {method.id: table for method, table in curves.items()}, names=["method", "bin"]
    )


class ReliabilityPage(BacktestPage):
    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        quantity = selection.archive.quantity
        event = f"{selection.threshold:g} {quantity.symbol} or less"
        events = {method: results.events(method) for method in results.methods}
        spreads = {method: results.spreads(method).curve() for method in results.methods}
        top = (
            max(float(table[["spread", "rmse"]].max(axis=None)) for table in spreads.values())
            or 1.0
        )
        areas = ", ".join(
            f"{method.title} {table.roc_area():.3f}" for method, table in events.items()
        )

        def figure(
            key: str,
            title: str,
            caption: str,
            curves: dict[Method, pd.DataFrame],
            *axes: str,
            **options: Any,
        ) -> Figure:
            draw = partial(curves_about_diagonal, curves, *axes, **{"top": 1.0} | options)
            return Figure(
                key=key,
                title=title,
                caption=caption,
                draw=draw,
                data=partial(_stacked, curves),
                columns=4,
                height="most",
            )

        spread = figure(
            "spread",
            "Spread against error",
            "Above the diagonal the forecast is surer than it should be. A rising line means "
            "that spread foretells error.",
            spreads,
            quantity.label("Predicted spread"),
            quantity.label("RMSE"),
            top=top,
        )
        if np.isnan(events[results.methods[0]].roc_area()):
            text = (
                f"Either every observation or none was {event}. Choose another threshold in the "
                "sidebar."
            )
            return [Note(key="no-event", text=text, tone="warning", columns=8), spread]
        reliability = figure(
            "reliability",
            f"Reliability for {event}",
            "On the diagonal, what is given a 30% chance happens 30% of the time.",
            {
                method: table.reliability().query(f"cases >= {_FEWEST_CASES}")
                for method, table in events.items()
            },
            "Forecast probability",
            "Observed frequency",
        )
        roc = figure(
            "roc",
            f"ROC for {event}",
            f"The nearer the top left, the better. Area under the curve: {areas}.",
            {method: table.roc() for method, table in events.items()},
            "False alarm rate",
            "Hit rate",
            dots=False,
        )
        return [reliability, roc, spread]

    def code(self, selection: Selection) -> str:
        return backtest_code(selection) + (
            "reliability = results.events(methods[-1]).reliability()\n"
            "spread = results.spreads(methods[-1]).curve()\n"
        )


class PitMapsPage(BacktestPage):
    method = param.String("")

    def controls(self, selection: Selection | None) -> Sequence[Any]:
        assert selection is not None
        return [
            self.method_choice(
                "method", "Method", selection.methods, pick(selection.methods, self.method, -1)
            )
        ]

    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        method = pick(results.methods, self.method, -1)
        table = results.by_site(method)
        sites = sites_of(selection, table)
        maps = (
            (
                "mean",
                "pit_mean",
                0.5,
                0.4,
                "0.5 if unbiased. Red where observations lie above the forecast, blue where below.",
            ),
            (
                "standard deviation",
                "pit_std",
                UNIFORM_SD,
                0.2,
                "0.29 if calibrated. Red where the forecast is too narrow; blue where it is "
                "too wide or has a lasting bias.",
            ),
        )
        return [
            map_block(
                selection,
                sites,
                table[column].to_numpy(),
                Scale(f"PIT {name}", ideal - reach, ideal + reach, DIVERGING),
                key=column,
                title=f"{method.title}: {name} of the PIT",
                colour=method.colour,
                caption=caption,
            )
            for name, column, ideal, reach, caption in maps
        ]

    def code(self, selection: Selection) -> str:
        chosen = pick(selection.methods, self.method, -1).id
        return (
            backtest_code(selection)
            + f"pit = results.by_site({chosen!r})[['pit_mean', 'pit_std']]\n"
        )
