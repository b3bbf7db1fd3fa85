"""How skill falls with the lead, and at which leads one method beats another."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import param

from fieldcast.backtesting import SCORES
from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.data.times import lead_text
from fieldcast.methods import Method
from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, count
from fieldcast.verify.significance import SIGNIFICANCE
from fieldcast_dashboard.blocks import Block, Figure, Note, Table
from fieldcast_dashboard.pages.base import BacktestPage, Show, method_table
from fieldcast_dashboard.pages.scores import ALL_SCORES, score_axis, score_caption, score_lines
from fieldcast_dashboard.plots.leads import lines_with_bands, spread_and_error
from fieldcast_dashboard.selection import Selection

#: The difference in skill that gets the deepest colour.
_FULL_TINT = 0.25


def _counted(results: GroupedResults, lead: str) -> str:
    cases, dates = results.counts.loc[lead]
    return f"{lead_text(lead)}\n{count(cases, 'case')}\n{count(dates, 'date')}"


def _omissions(results: GroupedResults) -> list[Block]:
    leads_by_reason: dict[str, list[str]] = {}
    for lead, reason in results.omissions.items():
        leads_by_reason.setdefault(reason, []).append(lead_text(lead))
    return [
        Note(key=f"omission {number}", text=Message(f"{', '.join(leads)}: ", reason))
        for number, (reason, leads) in enumerate(leads_by_reason.items())
    ]


class LeadsPage(BacktestPage):
    """A page on the backtests of all leads, which fills in as each is verified."""

    reference = param.String("")

    shows_one_lead = False
    unused_controls = ("lead",)
    shows_raw_first: ClassVar[bool] = False

    def question(self, selection: Selection) -> Question:
        return selection.asking(leads="all", methods=selection.chosen, scores=tuple(self.shown()))

    def offered_methods(self, selection: Selection) -> Sequence[Method]:
        return selection.chosen

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        archive = selection.archive
        if len(selection.collection.leads) < 2:
            lead = f", {lead_text(archive.lead)}" if archive.lead else ""
            raise FieldcastError(
                f"{archive.title} has one lead{lead}. The sample 'Germany rain' has several."
            )

        def blocks(selection: Selection, results: GroupedResults) -> list[Block]:
            text = (
                "Each lead is trained on its own. Within a lead, all methods are verified on the "
                "same cases."
            )
            notes = [*_omissions(results), Note(key="cases", text=text)]
            return [*self.blocks(selection, results), *notes]

        question = self.question(selection)
        raw = tuple(one for one in question.methods if one.is_raw)
        is_large = not selection.collection.fits_in_memory(archive)
        if is_large and self.shows_raw_first and 0 < len(raw) < len(question.methods):
            # These take seconds where a fit for each date and lead takes many minutes.
            note = Note(key="so-far", text="So far, only the raw forecasts, and not final.")

            def show_raw(results: GroupedResults) -> None:
                show([note, *blocks(selection, results)])

            show_raw(selection.verify(replace(question, methods=raw), show_raw))
        return self.verified(selection, show, blocks)


class ByLeadPage(LeadsPage):
    score = param.Selector(objects=ALL_SCORES, default="crps")

    always_shown = "spread", "rmse"
    shows_raw_first = True

    def controls(self, selection: Selection) -> Sequence[Any]:
        if selection.archive.is_stitched:
            return [self.offer(selection, "score", "Score")]
        return [self.offer(selection, "score", "Score"), self.method_choice(selection, "reference")]

    def question(self, selection: Selection) -> Question:
        if selection.archive.is_stitched:
            return selection.asking(scores=(self.score,))
        return super().question(selection)

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        if not selection.archive.is_stitched:
            return super().content(selection, show)
        results = selection.verify(self.question(selection))
        table, counts = results.by_group("lead", self.score), results.lead_counts()
        text = (
            "Each valid time has one forecast, from the freshest run, so the leads are verified on "
            f"different times: {counts.min():,} to {counts.max():,} of them for each lead."
        )
        return [*score_lines(selection, table, self.score, "Lead"), Note(key="cases", text=text)]

    def blocks(self, selection: Selection, results: GroupedResults) -> Sequence[Block]:
        score, quantity, leads = SCORES[self.score], selection.archive.quantity, list(results)
        reference, table = self.picked(selection, "reference"), results.by_lead(self.score)
        methods = [one for one in results.methods if table[one.id].notna().any()]
        if all(
            one.id != reference.id for one in results.methods
        ):  # while only the raw forecasts are there
            reference = results.methods[0]
        card = results.scorecard(reference)
        rows = card[card.index.get_level_values("score") == self.score].droplevel("score")
        label, factor = score_axis(score, quantity)

        def skill_of(method: Method) -> pd.DataFrame:
            own = rows[rows.index.get_level_values("method") == method.id].droplevel("method")
            return 100 * own[["skill", "skill_low", "skill_high"]].reindex(leads)

        ends = pd.concat({lead: own.intervals(self.score) for lead, own in results.items()})
        values = {
            one: factor * table[[one.id]].join(ends.xs(one.id, level="method")) for one in methods
        }
        skills = {one: skill_of(one) for one in methods if one.id != reference.id}
        has_skill = bool(skills) and rows["skill"].notna().any()
        figure = partial(Figure, columns=4 if has_skill else 6, height="most")
        scores = figure(
            key="lines",
            title=f"{score.title} by lead",
            caption=f"{score_caption(score)} Bands are 95% intervals.",
            draw=partial(lines_with_bands, values, leads, label),
            data=lambda: table.join(results.counts),
        )
        skill = figure(
            key="skill",
            title=f"Skill against {reference.title}",
            caption="Above zero is better. A band that stays clear of zero marks a real "
            "difference at that lead.",
            draw=partial(lines_with_bands, skills, leads, f"Skill in {score.title} (%)", zero=True),
            data=lambda: rows,
        )
        spread, error = results.by_lead("spread"), results.by_lead("rmse")
        spread_label = quantity.label("RMSE and spread")
        spreads = figure(
            key="spread",
            title="Spread against error",
            caption="Solid is the RMSE and dashed the spread. A calibrated forecast's two "
            "lines lie together.",
            draw=partial(spread_and_error, spread, error, methods, spread_label),
            data=lambda: pd.concat({"rmse": error, "spread": spread}, names=["score"]),
        )
        headings = [_counted(results, lead) for lead in leads]
        numbers = method_table(
            methods,
            table[[one.id for one in methods]].map(score.format).set_axis(headings).T,
            key="groups",
            title=score.label(quantity),
            caption="The same, as numbers, with what each lead rests on.",
            data=scores.data,
        )
        return [scores, skill, spreads, numbers] if has_skill else [scores, spreads, numbers]

    def code(self, selection: Selection) -> str:
        if selection.archive.is_stitched:
            return f"table = results.by_group('lead', {self.score!r})\n"
        return f"table = results.by_lead({self.score!r})\n"


class LeadScorecardPage(LeadsPage):
    def shown(self) -> Sequence[str]:
        return [n for n, s in SCORES.items() if s.is_loss and s.is_shown and not s.is_secondary]

    def controls(self, selection: Selection) -> Sequence[Any]:
        return [self.method_choice(selection, "reference")]

    def blocks(self, selection: Selection, results: GroupedResults) -> Sequence[Block]:
        reference = self.picked(selection, "reference")
        card = results.scorecard(reference)
        compared = set(card["skill"].dropna().index.get_level_values("method"))
        rivals = [one for one in results.methods if one.id != reference.id and one.id in compared]
        if not rivals:
            text = "Choose a second method in the sidebar to compare with."
            return [Note(key="alone", text=text)]
        key = Note(
            key="key",
            text=f"Each cell is the skill against {reference.title}. Blue ▲ is significantly "
            f"better and red ▼ worse, at {SIGNIFICANCE:.0%}, the deeper the larger; a pale cell "
            "may be chance. Between equal methods, one cell in twenty is marked, often side by "
            "side. Click one to open its lead.",
        )
        return [key, *(self._table(results, card, one, reference) for one in rivals)]

    def _table(
        self, results: GroupedResults, card: pd.DataFrame, method: Method, reference: Method
    ) -> Table:
        rows = card.xs(method.id, level="method")
        leads = [lead for lead in results if rows["skill"].get(lead, pd.Series()).notna().any()]
        present = set(rows.index.get_level_values("score"))
        scores = [name for name in self.shown() if name in present]
        skill, p_value = (
            rows[column].unstack("lead").reindex(index=scores, columns=leads)
            for column in ("skill", "p_reference")
        )
        real = p_value <= SIGNIFICANCE
        size = (skill.abs() / _FULL_TINT).clip(upper=1)
        arrows = np.select([real & (skill > 0), real & (skill < 0)], ["▲", "▼"], "")
        texts = skill.map(
            lambda value: f"{value:+z.0%}".replace("-", "−") if np.isfinite(value) else "–"
        )

        def link(score: str, lead: str) -> str:
            view = self.link(page="scores", lead=lead, date="")
            return f"{view}&{urlencode({'p.score': score, 'p.reference': reference.id})}"

        return Table(
            key=f"scorecard {method.id}",
            title=f"{method.title} against {reference.title}",
            colour=method.colour,
            caption="Skill is the share by which the score is lower than the reference's.",
            cells=(arrows.astype(object) + texts)
            .set_axis([_counted(results, lead) for lead in leads], axis=1)
            .set_axis(pd.Index([SCORES[name].title for name in scores], name="Score")),
            tints=np.sign(skill) * (0.3 + 0.7 * size).where(real, 0.12 * size),
            links=pd.DataFrame([[link(score, lead) for lead in leads] for score in scores]),
            data=lambda: rows,
            columns=6 if len(leads) <= 4 else 12,
        )

    def code(self, selection: Selection) -> str:
        reference = self.picked(selection, "reference").id
        return f"scorecard = results.scorecard({reference!r})\n"
