"""The scorecard: which method is better, by how much, and is it real?"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from fieldcast.backtesting import SCORES, Results
from fieldcast.methods import Method
from fieldcast.verify.significance import SIGNIFICANCE
from fieldcast_dashboard.blocks import Block, Figure, Note, Table
from fieldcast_dashboard.pages.base import BacktestPage, backtest_code, listed, pick
from fieldcast_dashboard.plots.comparison import ranked_bars
from fieldcast_dashboard.selection import Selection

LOSSES = {score.title: name for name, score in SCORES.items() if score.is_loss}


def p_text(p_value: float) -> str:
    if not np.isfinite(p_value):
        return "–"
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def verdict(results: Results, card: pd.DataFrame, score: str, reference: Method) -> str:
    """The comparison in one score, in words."""
    title = SCORES[score].title
    if score not in card.index:
        return f"The {title} is not defined for these forecasts."
    rows, titles = card.loc[score], {method.id: method.title for method in results.methods}
    winner = rows["value"].idxmin()
    best = rows.loc[winner]
    tied = rows.index[rows["value"] == best["value"]]
    who = listed([titles[name] for name in tied]) + (" share" if len(tied) > 1 else " has")
    text = f"{who} the lowest {title}, {SCORES[score].format(best['value'])}"
    if reference.id not in tied and np.isfinite(best["skill"]):
        sure = "" if best["p_reference"] <= SIGNIFICANCE else ", which may be chance"
        text += (
            f": {best['skill']:.0%} better than {reference.title} "
            f"({p_text(best['p_reference'])}{sure})"
        )
    if rivals := [titles[name] for name in rows.index[rows["best"]] if name not in tied]:
        return f"{text}. Not significantly worse: {', '.join(rivals)}."
    return (
        f"{text}. Every other method is significantly worse."
        if len(rows) > len(tied)
        else f"{text}."
    )


def score_table(results: Results, names: Sequence[str], **card: Any) -> Table:
    """Methods by scores as text; keywords describe the card, and `notes` gives second lines."""
    notes, quantity = card.pop("notes", {}), results.plan.quantity
    cells = {
        SCORES[name].label(quantity): [
            SCORES[name].format(results.scores.loc[m.id, name]) + notes.get((name, m.id), "")
            for m in results.methods
        ]
        for name in names
    }
    return Table(
        cells=pd.DataFrame(cells, pd.Index([m.title for m in results.methods], name="Method")),
        row_colours=[method.colour for method in results.methods],
        hints=[SCORES[name].meaning for name in names],
        **card,
    )


class ScorecardPage(BacktestPage):
    reference = param.String("")
    score = param.Selector(objects=LOSSES, default="crps")

    def controls(self, selection: Selection | None) -> Sequence[Any]:
        assert selection is not None
        reference = pick(selection.methods, self.reference, 0)
        return [
            self.selector("score", "Score"),
            self.method_choice("reference", "Reference", selection.methods, reference),
        ]

    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        reference = pick(results.methods, self.reference, 0)
        card = results.scorecard(reference)
        leading = [
            n for n in results.score_names if SCORES[n].is_loss and not SCORES[n].is_secondary
        ]
        ranked = [name for name in leading if name in card.index]
        skills = card["skill"].dropna().drop(reference.id, level="method", errors="ignore")
        level, event = results.plan.level, selection.archive.quantity.amount(selection.threshold)
        main = score_table(
            results,
            ranked,
            key="scorecard",
            title="Scorecard: lower is better",
            caption="Bold is the best, or not significantly worse (paired test "
            f"by day, 5%). Small figures are skill against {reference.title}. The Brier score "
            f"is for {event} or less.",
            notes={key: f"\n{skill:+.1%}" for key, skill in skills.items()},
            bold=card["best"].unstack("score").loc[results.scores.index, ranked],
            data=lambda: card,
        )
        described = score_table(
            results,
            [name for name in results.score_names if name not in leading],
            key="described",
            title="Sharpness and calibration",
            caption=f"Intervals are central {level:.0%} intervals, so coverage should be "
            f"{level:.0%}, and the narrower the better. Spread should match the RMSE.",
            data=lambda: results.scores,
        )
        answer = Note(
            key="verdict", text=verdict(results, card, self.score, reference), tone="answer"
        )
        if self.score not in card.index:
            return [answer, main, described]
        return [answer, main, *self._intervals(results, card.loc[self.score], reference), described]

    def _intervals(self, results: Results, rows: pd.DataFrame, reference: Method) -> list[Block]:
        score, methods = SCORES[self.score], results.methods
        whiskers = 100 * rows["skill_low"], 100 * rows["skill_high"]
        figure = Figure(
            key="skill",
            title=f"Skill in {score.title} against {reference.title}",
            caption="Whiskers are 95% intervals; one that stays clear of "
            "zero marks a real difference.",
            draw=partial(
                ranked_bars, 100 * rows["skill"], methods, "Skill (%)", intervals=whiskers
            ),
            data=lambda: rows,
            columns=5,
            height=max(170, 70 + 36 * len(methods)),
        )
        cells = {
            score.label(results.plan.quantity): rows["value"].map(score.format),
            "95% interval": [
                f"{score.format(low)} to {score.format(high)}"
                if np.isfinite(low)
                else "too few dates"
                for low, high in zip(rows["value_low"], rows["value_high"], strict=True)
            ],
            "Against the best": [
                "best" if value == rows["value"].min() else p_text(p)
                for value, p in zip(rows["value"], rows["p_value"], strict=True)
            ],
        }
        table = Table(
            key="intervals",
            title=f"How sure is the {score.title}?",
            caption="Intervals overlap more than the paired test suggests, because all "
            "methods share hard days.",
            cells=pd.DataFrame(cells).set_axis(pd.Index([m.title for m in methods], name="Method")),
            row_colours=[method.colour for method in methods],
            data=lambda: rows,
            columns=7,
        )
        return [figure, table]

    def code(self, selection: Selection) -> str:
        reference = pick(selection.methods, self.reference, 0).id
        return backtest_code(selection) + f"scorecard = results.scorecard({reference!r})\n"
