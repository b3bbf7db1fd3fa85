"""Over how large an area does the ensemble place an event well?"""

from collections.abc import Sequence
from functools import partial

from fieldcast.backtesting import Results
from fieldcast.backtesting.scores import FSS_WINDOW
from fieldcast.backtesting.statistics import FRACTIONS
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.base import BacktestPage
from fieldcast_dashboard.plots.comparison import lines, method_colours, ranked_bars, titled
from fieldcast_dashboard.plots.style import GREY
from fieldcast_dashboard.selection import Selection

_LABEL = "Fractions skill score"


class FractionsPage(BacktestPage):
    always_shown = "fss", FRACTIONS

    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        table, methods = results.fractions_skill(), results.methods
        event = selection.archive.quantity.amount(selection.threshold)
        shown = titled(table, methods).rename(index=str, columns={"no skill": "No skill"})
        colours = method_colours(methods) | {"No skill": GREY}
        curves = Figure(
            key="fractions",
            title=f"Fractions skill for more than {event}",
            caption="The forecast chance and the observed share, each averaged over a square, "
            "agree fully at 1. Grey is one constant chance everywhere and always.",
            draw=partial(
                lines, shown, colours, "Width of the square (cells)", _LABEL, ylim=(0, 1.02)
            ),
            data=lambda: table,
            columns=7,
            height="most",
        )
        scores, ends = results.scores["fss"], results.intervals("fss")
        whiskers = ends["low"], ends["high"]
        bars = Figure(
            key="fss",
            title=f"In squares of {FSS_WINDOW} × {FSS_WINDOW} cells",
            caption="Whiskers are 95% intervals. Higher is better.",
            draw=partial(ranked_bars, scores, methods, _LABEL, intervals=whiskers, limits=(0, 1)),
            data=lambda: ends.join(scores),
            columns=5,
            height="most",
        )
        if selection.archive.grid is not None:
            return [curves, bars]
        text = "The methods learn at the stations, and are verified here on the gridded analysis."
        return [curves, bars, Note(key="analysis", text=text)]

    def code(self, selection: Selection) -> str:
        return "fractions = results.fractions_skill()\n"
