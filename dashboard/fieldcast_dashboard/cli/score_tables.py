"""Backtests as tables for a terminal."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Literal

import pandas as pd

from fieldcast.areas.statistics import STATISTICS
from fieldcast.backtesting import SCORES, Results
from fieldcast.backtesting.decisions import COUNTS, PLAIN_RULES
from fieldcast.backtesting.faults import diagnoses
from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.backtesting.statistics import HISTOGRAMS, NEIGHBOURS
from fieldcast.verify.histogram import KINDS, Histogram
from fieldcast_dashboard.cli.console import print_table

Test = Literal["cosine", "permutation"]

_BY_GROUP = ("crps", "mae", "rmse", "spread", "coverage", "brier")
_STAR = "* the best, or not significantly worse."


def _print_heading(results: Results, area: str) -> None:
    archive = results.plan.archive
    label = " (simulated)" if archive.simulated and "simulated" not in archive.title.lower() else ""
    where = f" in {area}" if area else ""
    print(f"{archive.title}{label}: {results.plan.quantity.label()}{where}")


def _starred(name: str, value: float, is_best: bool | None) -> str:
    return SCORES[name].format(value) + (" *" if is_best else "  ")


def print_results(results: Results, area: str, test: Test) -> None:
    _print_heading(results, area)
    print(results.extent())
    names = results.shown_scores if results.plan.wanted is None else results.score_names
    scores, best = results.scores[names], _best(results, test)
    rows = [
        [
            SCORES[name].label(results.plan.quantity),
            *(_starred(name, value, best.get((name, own))) for own, value in column.items()),
        ]
        for name, column in scores.items()
        if not (results.plan.statistic and SCORES[name].of_fields)
    ]
    readings, headings = [], [one.heading for one in results.methods]
    for kind in ("rank",) if results.plan.statistic else KINDS:
        if HISTOGRAMS[kind] not in results.plan.statistics:
            continue
        histograms = [results.histogram(method, kind) for method in results.methods]
        if any(one.is_meaningful for one in histograms):
            cells = (f"{h.discrepancy:.3f}  " if h.is_meaningful else "–  " for h in histograms)
            readings.append(f"{KINDS[kind].title} histogram. {_readings(headings, histograms)}")
            rows.append([f"{KINDS[kind].title} histogram, discrepancy", *cells])
    print_table(["", *headings], rows)
    print(f"{_STAR} Intervals are central {results.plan.level:.0%} intervals.")
    if {NEIGHBOURS, HISTOGRAMS["pit"]} <= results.plan.statistics.keys():
        readings.append(f"Diagnosis. {diagnoses(results, headings)}")
    print(*readings, results.summary(test=test), sep="\n")
    _print_decisions(results)


def _print_decisions(results: Results, group: str = "") -> None:
    if not (ratio := results.plan.cost_loss):
        return
    decisions = results.decisions()
    names = {one.id: one.heading for one in results.methods} | PLAIN_RULES
    rows = [
        [
            names[rule],
            *(f"{row[name]:,.0f}" for name in COUNTS),
            f"{row['cost']:.4f}",
            "–" if pd.isna(row["value"]) else f"{row['value']:z.2f}",
        ]
        for rule, row in decisions.record().iterrows()
    ]
    print(f"\n{group}The event is {decisions.event}. A miss costs 1, and acting {ratio:g}.")
    print_table(["Rule", *COUNTS.values(), "Cost", "Value"], rows)
    print(decisions.verdict())


def _readings(names: Iterable[str], histograms: Sequence[Histogram]) -> str:
    by_shape = defaultdict(list)
    for name, histogram in zip(names, histograms, strict=True):
        if histogram.is_meaningful:
            by_shape[histogram.shape()].append(name)
    return "; ".join(f"{', '.join(own)}: {shape}" for shape, own in by_shape.items()) + "."


def _best(results: Results, test: Test) -> pd.Series:
    """With too few dates for a test, nothing is marked."""
    if results.leading_score is None:
        return pd.Series()
    card = results.scorecard(test=test)
    return card["best"] & card["p_value"].notna().groupby(level="score").transform("any")


def print_groups(results: GroupedResults, area: str, test: Test) -> None:
    first, best = next(iter(results.values())), {k: _best(v, test) for k, v in results.items()}
    _print_heading(first, area)
    if results.grouping == "scale" and (over := list(results.values())[-1].plan.statistic):
        print(f"A case is the {STATISTICS[over].title.lower()} over a tile of the size in its row.")
    headings = [one.heading for one in results.methods]
    for name in (n for n in first.score_names if n in _BY_GROUP or first.plan.wanted):
        table = results.table(name)
        rows = []
        for group, row in table.iterrows():
            cells = (_starred(name, value, best[group].get((name, k))) for k, value in row.items())
            rows.append([group, *cells, *(f"{number:,}" for number in results.counts.loc[group])])
        print_table([SCORES[name].label(first.plan.quantity), *headings, "Cases", "Dates"], rows)
    print(f"{_STAR} Within a row, all methods are verified on the same cases.")
    for group, own in results.items():
        print(f"{group}: {own.summary(test=test)}")
    if results.has_verdict:
        print(results.verdict())
    for group, own in results.items():
        _print_decisions(own, f"{group}: ")
