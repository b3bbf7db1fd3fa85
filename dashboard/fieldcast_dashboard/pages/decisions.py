"""Act or wait: what a forecast is worth to someone who can pay to prevent a loss."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
import panel_material_ui as pmui
import param

from fieldcast.backtesting import Results
from fieldcast.backtesting.decisions import COUNTS, PLAIN_RULES, Decisions, with_raw
from fieldcast.backtesting.sides import harm_is_above
from fieldcast.backtesting.statistics import DECISIONS
from fieldcast.methods import Method
from fieldcast.question import Question
from fieldcast_dashboard.blocks import Block, Figure, Note, Table
from fieldcast_dashboard.pages.base import BacktestPage, Page
from fieldcast_dashboard.plots.decisions import LOWEST_VALUE, ratio_curves
from fieldcast_dashboard.plots.style import GREY
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.wording import LABELS

_SIDES = {"At or below": "below", "Above": "above"}
_HINTS = (
    "Acted, and the event came.",
    "Waited, and the event came.",
    "Acted, and the event did not come.",
    "Waited, and the event did not come.",
    "What acting and the losses came to, for one case, as a part of one loss.",
    "0 is the cheaper of always and never acting, and 1 is perfect foresight.",
)


class DecidingPage(Page):
    """The choices of a decision."""

    cost_loss = param.String("", doc="As it was typed; empty for no decision.")
    harm = param.Selector(objects=["", *_SIDES.values()], doc="Empty for the usual side.")

    @property
    def ratio(self) -> float | None:
        """`None` unless the text is a ratio, such as 0.1."""
        with suppress(ValueError):
            if 0 < (number := float(self.cost_loss)) < 1:
                return number
        return None

    def ratio_control(self) -> Any:
        field = {"label": LABELS["cost_loss"], "placeholder": "such as 0.1", "width": 120}
        return self.widget("cost_loss", pmui.TextInput, **field)

    def ratio_notes(self) -> list[Block]:
        if self.ratio or not self.cost_loss.strip():
            return []
        text = (
            f"There is no advice, since '{self.cost_loss[:20]}' is not a ratio between 0 and 1. "
            "If acting costs a tenth of the loss that it prevents, type 0.1."
        )
        return [Note(key="ratio", text=text, tone="warning")]

    def harm_control(self, question: Question) -> Any:
        side = "above" if harm_is_above(question) else "below"
        return self.choice("harm", LABELS["harm"], _SIDES, value=side, width=136)


class DecisionsPage(DecidingPage, BacktestPage):
    always_shown = (DECISIONS,)

    def question(self, selection: Selection) -> Question:
        asked = super().question(selection)
        return with_raw(replace(asked, cost_loss=self.ratio, harm=self.harm or None))

    def controls(self, selection: Selection) -> Sequence[Any]:
        return [self.ratio_control(), self.harm_control(self.question(selection))]

    def blocks(self, selection: Selection, results: Results) -> Sequence[Block]:
        decisions = results.decisions()
        verdict = Note(key="answer", text=decisions.verdict(), tone="answer")
        record = [record_table(decisions)] if results.plan.cost_loss else []
        return [*self.ratio_notes(), verdict, *curve_figures(decisions), *record]

    def code(self, selection: Selection) -> str:
        return "decisions = results.decisions()\nvalue = decisions.economic_value()\n"


def record_table(decisions: Decisions, when: str = "") -> Table:
    record, methods = decisions.record(), list(decisions.outcomes)
    cells = record[list(COUNTS)].map("{:,.0f}".format).rename(columns=COUNTS)
    cells["Cost"] = record["cost"].map("{:.3f}".format)
    cells["Value"] = [_value_text(*row) for row in record.filter(like="value").to_numpy()]
    names = [*(one.title for one in methods), *PLAIN_RULES.values()]
    return Table(
        key="record",
        title=f"Acting above a chance of {100 * (decisions.plan.cost_loss or 0):g}%{when}",
        caption=f"The event is {decisions.event}. A miss costs 1, and acting "
        f"{decisions.plan.cost_loss:g}.",
        cells=cells.set_axis(pd.Index(names, name="Rule")),
        row_colours=[*(one.colour for one in methods), *[GREY] * len(PLAIN_RULES)],
        hints=_HINTS,
        data=lambda: record,
    )


def _value_text(value: float, low: float, high: float) -> str:
    if pd.isna(value):
        return "–"
    interval = "" if pd.isna(low) else f"\n{low:z.2f} to {high:z.2f}"
    return f"{value:z.2f}{interval}".replace("-", "−")


def curve_figures(decisions: Decisions) -> list[Block]:
    methods, raw, value = list(decisions.outcomes), decisions.raw, decisions.economic_value()
    others = [one for one in methods if one != raw] if raw else []
    bands = " Bands are 95% intervals." if value["low"].notna().any() else ""

    def figure(
        table: pd.DataFrame, shown: Sequence[Method], label: str, limits: Any = None, **card: Any
    ) -> Figure:
        marked = decisions.plan.cost_loss
        draw = partial(ratio_curves, table, shown, label, marked=marked, limits=limits)
        return Figure(
            draw=draw, data=lambda: table, columns=4 if others else 6, height="most", **card
        )

    figures: list[Block] = [
        figure(
            value,
            methods,
            "Economic value",
            (LOWEST_VALUE, 1.02),
            key="value",
            title="Economic value",
            caption=f"For {decisions.event}. 1 is perfect foresight; below 0, always or never "
            f"acting is cheaper.{bands}",
        ),
        figure(
            decisions.murphy(),
            methods,
            "Avoidable cost (losses)",
            key="murphy",
            title="Murphy diagram",
            caption="The cost beyond that of perfect foresight. A curve that is lowest throughout "
            "is best for every user.",
        ),
    ]
    if raw and others:
        figures.append(
            figure(
                decisions.savings(raw),
                others,
                "Saving for a case (losses)",
                key="savings",
                title=f"Saving against {raw.title}",
                caption="The gap between the Murphy curves: real where its band leaves out 0.",
            )
        )
    return figures
