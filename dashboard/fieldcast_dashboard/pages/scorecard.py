"""The scorecard: which method is better, by how much, and is it real?"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from fieldcast.backtesting import SCORES, Results
from fieldcast.backtesting.verdicts import p_text
from fieldcast.methods import Method
from fieldcast_dashboard.blocks import Block, Figure, Note, Table
from fieldcast_dashboard.pages.base import BacktestPage, method_table
from fieldcast_dashboard.plots.comparison import skill_bars
from fieldcast_dashboard.selection import Selection

LOSSES = {score.title: name for name, score in SCORES.items() if score.is_loss}
TESTS = {"Cosine t-test": "cosine", "Permutation": "permutation"}
_TEST_NAMES = {
    "cosine": "a test that allows for persistence",
    "permutation": "a permutation test, too eager if differences persist",
}


def score_table(results: Results, names: Sequence[str], **card: Any) -> Table:
    """Methods by scores as text; keywords describe the card, and `notes` gives second lines."""
    notes, quantity, scores = card.pop("notes", {}), results.plan.quantity, results.scores
    cells = {
        SCORES[name].label(quantity): [
            SCORES[name].format(scores.loc[m.id, name]) + notes.get((name, m.id), "")
            for m in results.methods
        ]
        for name in names
    }
    hints = [SCORES[name].meaning for name in names]
    return method_table(results.methods, pd.DataFrame(cells, scores.index), hints=hints, **card)


def _skill_figure(rows: pd.DataFrame, methods: Sequence[Method], **card: Any) -> Figure:
    height = max(170, 70 + 36 * len(methods))
    return Figure(draw=partial(skill_bars, rows, methods), data=lambda: rows, height=height, **card)


def climatology_bars(results: Results, score: str) -> Figure:
    name = "CRPS" if score == "crpss" else "ranked probability score"
    return _skill_figure(
        results.against_climatology(score),
        results.methods,
        key=score,
        title=f"Skill in {name} against climatology",
        caption="Zero is what earlier years alone foretell for each site and time of year. "
        "Whiskers are 95% intervals.",
        columns=12,
    )


class ScorecardPage(BacktestPage):
    reference = param.String("")
    score = param.Selector(objects=LOSSES, default="crps")
    test = param.Selector(objects=TESTS, default="cosine")

    def shown(self) -> Sequence[str]:
        return [name for name, score in SCORES.items() if score.is_shown or name == self.score]

    def controls(self, selection: Selection) -> Sequence[Any]:
        return [
            self.offer(selection, "score", "Score", value=self._judged_by(selection), width=170),
            self.method_choice(selection, "reference"),
            self.selector("test", "Test", width=140),
        ]

    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        reference = self.picked(selection, "reference")
        card = results.scorecard(reference, test=self.test)
        leading = [
            n for n in results.shown_scores if SCORES[n].is_loss and not SCORES[n].is_secondary
        ]
        ranked = [name for name in leading if name in card.index]
        skills = card["skill"].dropna().drop(reference.id, level="method", errors="ignore")
        level, event = results.plan.level, selection.archive.quantity.amount(selection.threshold)
        is_low = selection.archive.quantity.element.tail == "lower"
        tail = f", and the tail CRPS for {'less' if is_low else 'more'}"
        main = score_table(
            results,
            ranked,
            key="scorecard",
            title="Scorecard: lower is better",
            caption="Bold is the best, or not significantly worse "
            f"(5%, by {_TEST_NAMES[self.test]}). "
            f"Small figures are skill against {reference.title}. The Brier score is for {event} "
            f"or less{tail if 'tw_crps' in ranked else ''}.",
            notes={key: f"\n{skill:+.1%}" for key, skill in skills.items()},
            bold=card["best"].unstack("score").loc[results.scores.index, ranked],
            data=lambda: card,
        )
        described = score_table(
            results,
            [name for name in results.shown_scores if name not in leading],
            key="described",
            title="Sharpness and calibration",
            caption=f"Intervals are central {level:.0%} intervals, so coverage should "
            "match its ideal, and the narrower the better. Spread should match the RMSE.",
            data=lambda: results.scores,
        )
        verdict = results.verdict(score := self._judged_by(selection), reference, test=self.test)
        blocks: list[Block] = [Note(key="verdict", text=verdict, tone="answer"), main]
        if score in card.index:
            blocks += self._intervals(results, card, score, reference)
        if results.plan.is_of_one_event:
            return [*blocks, Note(key="no-values", text=results.plan.hindrance("crps"))]
        if "crpss" in results.score_names and results.scores["crpss"].notna().any():
            return [*blocks, climatology_bars(results, "crpss"), described]
        is_seasonal = selection.archive.period != "instant"
        needed = "five earlier years" if is_seasonal else "this season in an earlier year"
        text = f"There is no climatology to compare with: that needs {needed}."
        text = results.plan.hindrance("crpss") or text
        return [*blocks, described, Note(key="no-climate", text=text)]

    def _judged_by(self, selection: Selection) -> str:
        return "brier" if selection.is_of_one_event else self.score

    def suits(self, selection: Selection, name: str, value: Any) -> bool:
        if name == "score" and selection.is_of_one_event:
            return bool(value == "brier")
        return super().suits(selection, name, value)

    def _intervals(
        self, results: Results, card: pd.DataFrame, name: str, reference: Method
    ) -> list[Block]:
        score, methods, rows = SCORES[name], results.methods, card.loc[name]
        figure = _skill_figure(
            rows,
            methods,
            key="skill",
            title=f"Skill in {score.title} against {reference.title}",
            caption="Whiskers are 95% intervals; one that stays clear of zero is significant.",
            columns=5,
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
        table = method_table(
            methods,
            cells,
            key="intervals",
            title=f"How sure is the {score.title}?",
            caption="Intervals overlap more than the paired test suggests, because all "
            "methods share hard days.",
            data=lambda: rows,
            columns=7,
        )
        return [figure, table]

    def code(self, selection: Selection) -> str:
        reference = self.picked(selection, "reference").id
        score = self._judged_by(selection)
        return (
            f"scorecard = results.scorecard({reference!r}, test={self.test!r})\n"
            f"verdict = results.verdict({score!r}, {reference!r}, test={self.test!r})\n"
        )

    def command(self, selection: Selection) -> str:
        command = super().command(selection)
        return command if self.test == "cosine" else f"{command} --test {self.test}"
