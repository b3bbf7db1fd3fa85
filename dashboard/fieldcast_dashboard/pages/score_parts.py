"""Why a method scores as it does: its calibration, and how well it tells cases apart."""

from collections.abc import Sequence
from functools import partial

from fieldcast.backtesting import SCORES, Results
from fieldcast.backtesting.statistics import EVENTS, SAMPLE
from fieldcast_dashboard.blocks import Block, Figure, Note, Table
from fieldcast_dashboard.pages.base import BacktestPage, method_table
from fieldcast_dashboard.plots.comparison import part_bars
from fieldcast_dashboard.selection import Selection

_PARTS = {
    "miscalibration": "What recalibrating on these very cases would gain. Lower is better.",
    "discrimination": "How far it would then beat a constant forecast. Higher is better.",
    "uncertainty": "The score of the best constant forecast, the same for every method.",
    "score": "Miscalibration − discrimination + uncertainty.",
}


class ScorePartsPage(BacktestPage):
    always_shown = "crps", SAMPLE, "brier", EVENTS

    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        event = selection.archive.quantity.amount(selection.threshold)
        titles = {"crps": "CRPS", "brier": f"Brier score for {event} or less"}
        figures, tables = zip(*(_cards(results, *pair) for pair in titles.items()), strict=True)
        text = (
            "Even a calibrated forecast shows some miscalibration, and the more so the fewer the "
            "cases; the histograms test it against chance. Over several sites or seasons, "
            "discrimination includes knowing how their climates differ."
        )
        return [*figures, *tables, Note(key="limits", text=text)]

    def code(self, selection: Selection) -> str:
        return "parts = results.decomposition('crps'), results.decomposition('brier')\n"


def _cards(results: Results, name: str, title: str) -> tuple[Figure, Table]:
    parts, score, methods = results.decomposition(name), SCORES[name], results.methods
    label, cases = score.label(results.plan.quantity), int(parts["cases"].iloc[0])
    figure = Figure(
        key=f"parts-{name}",
        title=title,
        caption="From the dashed uncertainty, discrimination (pale) lowers the score, and "
        "miscalibration (solid) raises it to the dot.",
        draw=partial(part_bars, parts, methods, label),
        data=lambda: parts,
        height=max(200, 70 + 44 * len(methods)),
    )
    table = method_table(
        methods,
        parts[list(_PARTS)].map(score.format).rename(columns=str.title),
        key=f"numbers-{name}",
        title=f"Parts of the {label}",
        caption=f"On all {cases:,} cases."
        if cases == results.cases
        else f"On a random {cases:,} of the cases, so the score differs from the scorecard's.",
        hints=list(_PARTS.values()),
        data=lambda: parts,
    )
    return figure, table
