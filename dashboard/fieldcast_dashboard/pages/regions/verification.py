"""Regions & routes over the dates: for one shape, and zone by zone."""

from functools import partial

import pandas as pd

from fieldcast.areas import Area
from fieldcast.areas.statistics import STATISTICS
from fieldcast.backtesting import SCORES, Results
from fieldcast.backtesting.verdicts import coverage_verdict, p_text
from fieldcast.composites.zones import composite_scores, zone_table, zones_verdict
from fieldcast.methods import Method
from fieldcast.question import Question
from fieldcast_dashboard.blocks import Block, Figure, Note, Table
from fieldcast_dashboard.pages.base import method_table
from fieldcast_dashboard.pages.decisions import curve_figures, record_table
from fieldcast_dashboard.plots.comparison import titled
from fieldcast_dashboard.plots.histograms import histogram_sheet, histogram_table
from fieldcast_dashboard.plots.regions import fan_chart, zone_dots
from fieldcast_dashboard.selection import Selection

_DISCREPANCY = "How far the rank histogram is from flat: 0 is flat, 2 the most."
_ZONE_PANELS = {
    "discrepancy": ("Calibration", "Discrepancy", "Lower is better calibrated."),
    "width": ("Sharpness", "Width of 80% interval", "Narrow is good only if calibrated."),
    "crps": ("Calibration and sharpness", "CRPS", "Lower is better."),
}


def history_blocks(
    area: Area, method: Method, _selection: Selection, results: Results
) -> list[Block]:
    card, quantity = results.scorecard(), results.plan.quantity
    is_share = STATISTICS[str(results.plan.statistic)].is_share
    series = results.series(method)
    fan = Figure(
        key="fan",
        title=f"{method.title}: {area.name}",
        colour=method.colour,
        caption="Forecast and observation cover the sites that reported on each date. "
        f"{coverage_verdict(results, method)}",
        draw=partial(fan_chart, series, quantity, method.colour, is_share=is_share),
        data=lambda: series,
        columns=12,
    )
    sheet = {one: [results.histogram(one)] for one in results.methods}
    ranks = Figure(
        key="ranks",
        title="Rank histograms",
        caption="Flat is calibrated; grey is what chance allows. The number is the discrepancy.",
        draw=partial(histogram_sheet, sheet, by_method=True),
        data=partial(histogram_table, sheet),
        columns=12,
        height=260,
    )
    best = Note(key="answer", text=results.verdict(), tone="answer")
    scores = [fan, _score_table(results, card), ranks]
    if not results.plan.cost_loss:
        return [best, *scores]
    decisions = results.decisions()
    verdict = Note(key="answer", text=decisions.verdict(method), tone="answer")
    worth = [*curve_figures(decisions), record_table(decisions)]
    return [verdict, *worth, Note(key="best", text=best.text), *scores]


def _score_table(results: Results, card: pd.DataFrame) -> Table:
    plan, scores = results.plan, composite_scores(results)
    cells, bold = {}, {}
    for name in scores.columns.drop("discrepancy"):
        label, texts = SCORES[name].label(plan.quantity), scores[name].map(SCORES[name].format)
        bold[label] = card.loc[name, "best"] if name in card.index else False
        if name in card.index:
            rows = card.loc[name]
            tests = "\n" + rows["p_value"].map(p_text)
            texts += tests.where(rows["value"] > rows["value"].min(), "")
        cells[label] = texts
    cells["Discrepancy"], bold["Discrepancy"] = scores["discrepancy"].map("{:.2f}".format), False
    event = f"{plan.quantity.amount(plan.threshold or 0)} or less"
    if STATISTICS[plan.statistic or "mean"].is_share:
        event = "a share of zero"
    return method_table(
        results.methods,
        pd.DataFrame(cells, scores.index),
        key="scores",
        title=f"Scores of the {plan.quantity.name}",
        caption="Bold is the best, or not significantly worse (paired test by day). "
        f"The Brier score is for {event}; intervals are {plan.level:.0%} intervals.",
        bold=pd.DataFrame(bold, scores.index),
        hints=[SCORES[name].meaning if name in SCORES else _DISCREPANCY for name in scores],
        data=lambda: scores.join(
            card["p_value"].unstack("score").filter(list(scores)).add_prefix("p_")
        ),
    )


def zone_blocks(selection: Selection, question: Question) -> list[Block]:
    archive, methods, zones = selection.archive, question.methods, question.zones
    table, statistic = zone_table(question, selection.verify(question)), str(question.statistic)
    by_zone = {name: table[name].unstack("method", sort=False) for name in table}
    what = STATISTICS[statistic].title.lower()
    text = f"For the {what} over {table['dates'].max()} dates: {zones_verdict(table, methods)}"
    blocks: list[Block] = [Note(key="answer", text=text, tone="answer")]
    last_row = 6 if len(methods) <= 2 else 12  # a wider table leaves no room beside it
    for name, (title, axis, caption) in _ZONE_PANELS.items():
        has_unit = name != "discrepancy" and not STATISTICS[statistic].is_share
        label = archive.quantity.label(axis) if has_unit else axis
        blocks.append(
            Figure(
                key=f"zones-{name}",
                title=title,
                caption=caption,
                draw=partial(zone_dots, by_zone[name], methods, label),
                data=by_zone[name].copy,
                columns=last_row if name == "crps" else 6,
                height=max(260, 90 + 12 * len(methods) + 30 * len(zones)),
            )
        )
    cells = titled(by_zone["crps"].map(SCORES["crps"].format), methods)
    counts = {name.title(): by_zone[name].iloc[:, 0] for name in ("sites", "dates")}
    shown = pd.DataFrame(counts).join(cells).rename_axis("Zone")
    best = by_zone["best"].eq(True)
    summary = Table(
        key="zones",
        title="CRPS by zone",
        caption="Bold is the best, or not significantly worse, at the sites that reported. "
        f"Methods draw {question.members} members here. The download has every score.",
        cells=shown,
        columns=last_row,
        bold=pd.DataFrame(dict.fromkeys(counts, False), best.index).join(best),
        data=lambda: table,
    )
    return [*blocks, summary]
