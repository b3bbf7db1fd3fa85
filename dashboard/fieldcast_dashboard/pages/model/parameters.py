"""Model: what a method has learnt, for the date and over time."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from fieldcast.backtesting import Results
from fieldcast.data.archive import Archive
from fieldcast.data.quantity import Quantity
from fieldcast.margins.auto.record import IMPORTANCE
from fieldcast.methods import Method
from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Block, Figure, Note, Table
from fieldcast_dashboard.pages.base import Page, Show, fit_code
from fieldcast_dashboard.plots.coefficients import coefficient_bars
from fieldcast_dashboard.plots.comparison import lines
from fieldcast_dashboard.plots.style import SERIES
from fieldcast_dashboard.selection import Selection

_MEANINGS = {
    IMPORTANCE: "How much worse the forest does on dates left out, with this predictor shuffled.",
    "Weight": "The chance that a member is the best one. Similar members trade weight freely.",
    "Intercept": "The additive part of the bias correction.",
    "Slope": "The multiplicative part of the bias correction.",
    "Variance": "The error variance around a corrected member.",
    "Nugget": "Error variance that neighbours do not share: instruments and small scales.",
    "Sill": "The whole error variance, which the variogram reaches far away.",
    "Range": "The correlation falls to about 5% at three times the range.",
    "Deflation": "The margin's variance over the member's sill; higher for better members.",
    "Smoothness": "The Matérn smoothness; 0.5 is the exponential.",
    "Base variance": "The variance when the members agree.",
    "Decay (bias)": "Each year back weighs exp(−decay) times as much.",
    "Decay (variance)": "Each year back weighs exp(−decay) times as much.",
    "Window length (bias)": "How many past years are averaged.",
    "Window length (variance)": "How many past years are averaged.",
    "Taper range": "Sample correlations are faded to zero at this distance.",
    "Components": "How many patterns hold the chosen share of the variance.",
    "Mean coefficient": "How far each running mean is trusted.",
    "Variance coefficient": "What each term adds to the variance.",
    "Weight in the blend": "Each candidate's part in the average of the quantiles.",
    "CRPS on dates left out": "Past scores, each from a fit without those dates. Lower is better.",
    "Location coefficient": "How far each term moves the forecast.",
    "Log-scale coefficient": "How much each term widens the forecast, or narrows it if negative.",
    "Share of the variance": "How much of the error is a site's own, regional, or common to all.",
    "Shared variance": "Error variance that all sites have in common, which no variogram shows.",
    "Short range": "The correlation of this part falls to about 5% at three times the range.",
    "Long range": "The correlation of this part falls to about 5% at three times the range.",
    "Distance for 100 m of height": "Sites at different heights count as this much further apart.",
    "Degrees of freedom": "The fewer, the heavier the tails.",
    "Degrees of freedom of the copula": "The fewer, the more the errors' size varies by day.",
    "Shift": "What is taken off the gamma variable; below zero it is dry.",
    "Spread coefficient": "How much of the ensemble's variance is added.",
}
_MOST_CHARTS, _MOST_ACROSS, _MOST_LINES = 9, 8, 10
#: This many parameters for the same members make a full table, as in the papers.
_FULL_TABLE = 3
_AS_FITTED = "Fitted to the training cases of this forecast."


def _label(name: str, unit: str, quantity: Quantity) -> str:
    if unit in ("value", "variance"):
        return quantity.label(name, squared=unit == "variance")
    return f"{name} ({unit})" if unit else name


def _numbers(values: pd.Series) -> pd.Series:
    is_count = (values.dropna() % 1 == 0).all() and values.max() > 1
    decimals = 0 if is_count or values.abs().max() >= 100 else 2
    return values.map(lambda value: "" if np.isnan(value) else f"{value:,.{decimals}f}")


def _group_titles(archive: Archive, present: set[str]) -> dict[str, str]:
    """Exchangeable members share their values, and so one row and one line."""
    groups = (list(own) for _, own in pd.Series(archive.members).groupby(archive.groups))
    return {
        member: f"{own[0]} and {len(own) - 1} alike"
        for own in groups
        if len(own) > 1 and present.issuperset(own)
        for member in own
    }


def _bars(own: pd.DataFrame, method: Method, when: str) -> Figure:
    name, label = own[["name", "label"]].iloc[0]
    values = own.set_index("member")["value"].rename(label).rename_axis("")
    return Figure(
        key=f"bars-{label}",
        title=f"{name}{when}",
        caption=_MEANINGS.get(name, _AS_FITTED),
        colour=method.colour,
        draw=partial(coefficient_bars, values, method.colour, label),
        data=values.to_frame,
        height="half" if len(values) <= _MOST_LINES else 90 + 22 * len(values),
    )


def _table(key: str, own: pd.DataFrame, method: Method, when: str, rows: pd.DataFrame) -> Table:
    table = own.pivot_table("value", "member", "label", sort=False)
    names = own.drop_duplicates("label").set_index("label")["name"][table.columns]
    hints = [_MEANINGS.get(name, "") for name in names]
    cells = table.apply(_numbers).rename_axis("")
    card = partial(Table, key=key, title=f"Fitted{when}", colour=method.colour, data=lambda: rows)
    if len(cells) == 1 and len(names) > _MOST_ACROSS:
        upright = cells.T.set_axis(["Value"], axis=1).rename_axis("Parameter")
        return card(cells=upright, caption=_AS_FITTED, columns=6)
    advice = " Hover over a heading for its meaning." if any(hints) else ""
    return card(cells=cells, caption=_AS_FITTED + advice, hints=hints)


class ParametersPage(Page):
    method = param.String("")
    surface = param.Selector(objects={"Land": "land", "Ocean": "ocean"}, default="land")

    uses_date = True
    unused_controls = ("threshold",)

    def controls(self, selection: Selection) -> Sequence[Any]:
        controls, ocean = [self.method_choice(selection)], selection.archive.sites.ocean
        if ocean.any() and not ocean.all():
            controls.append(self.selector("surface", "Surface", width=100))
        return controls

    def _shown(self, rows: pd.DataFrame, archive: Archive) -> pd.DataFrame:
        own, quantity = rows[rows["surface"].isin(["", self.surface])], archive.quantity
        return own.assign(
            member=own["member"].replace(_group_titles(archive, set(own["member"]))),
            label=[_label(n, u, quantity) for n, u in zip(own["name"], own["unit"], strict=True)],
        )

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        method = self.picked(selection)
        source = f" Source: {method.citation}." if method.citation else ""
        about = f"{method.summary}{source}"
        head: list[Block]
        try:
            model = selection.model(method)
        except FieldcastError as error:
            failure = Note(key="fit", text=error.message, tone="warning")
            head = [Note(key="about", text=about), failure]
        else:
            about = " ".join([about, *model.notices])
            if not (parameters := model.parameters()):
                return [Note(key="about", text=f"{about} It has no coefficients to show.")]
            rows = pd.DataFrame(map(vars, parameters))
            head = [Note(key="about", text=about), *self._fitted(selection, method, rows)]
            if explanation := model.explanation():
                head.insert(0, Note(key="choice", text=explanation, tone="answer"))
        show(head)
        return self.verified(selection, show, partial(self._histories, method), first=head)

    def question(self, selection: Selection) -> Question:
        return selection.asking(methods=(self.picked(selection),), scores=())

    def command(self, selection: Selection) -> str:
        return ""  # no command prints parameters

    def _fitted(self, selection: Selection, method: Method, rows: pd.DataFrame) -> list[Block]:
        """Bars for each parameter that has several values, and tables with no empty cell."""
        own = self._shown(rows, selection.archive).drop_duplicates(["label", "member"])
        where = f" on {self.surface}" if (own["surface"] != "").any() else ""
        when = f"{where} for {selection.when}"
        members = own.groupby("label", sort=False)["member"].agg(tuple)
        charts, tables, single = [], [], []
        for names in dict.fromkeys(members):
            labels = [label for label, others in members.items() if others == names]
            if len(names) == 1:
                single += labels
                continue
            if len(labels) >= _FULL_TABLE:
                tables.append(own[own["label"].isin(labels)])
                labels = labels[:1]
            charts += [_bars(own[own["label"] == label], method, when) for label in labels]
        if single:
            one_row = own[own["label"].isin(single)]
            tables.append(one_row.assign(member=one_row["member"].max() or "All"))
        blocks: list[Block] = [replace(one, columns=12 // min(len(charts), 3)) for one in charts]
        for k, table in enumerate(tables):
            key = f"parameters-{k}" if k else "parameters"
            blocks.append(_table(key, table, method, when, rows))
        return blocks

    def _histories(self, method: Method, selection: Selection, results: Results) -> list[Block]:
        own = self._shown(results.parameters(method), selection.archive)
        figures: list[Block] = []
        for (name, label), group in list(own.groupby(["name", "label"], sort=False))[:_MOST_CHARTS]:
            history = group.pivot_table("value", "time", "member", sort=False).sort_index()
            caption = _MEANINGS.get(name, "As fitted for each date's forecast.")
            if history.shape[1] > _MOST_LINES:
                history = history[history.abs().mean().nlargest(_MOST_LINES // 2).index]
                name = f"{name}s, the largest,"
            colours = {
                m: SERIES[k % len(SERIES)] if m else method.colour for k, m in enumerate(history)
            }
            figures.append(
                Figure(
                    key=f"history-{label}",
                    title=f"{name} over time",
                    caption=caption,
                    draw=partial(lines, history, colours, "Date", label),
                    data=history.copy,
                )
            )
        return figures

    def code(self, selection: Selection) -> str:
        return f"parameters = {fit_code(selection, self.picked(selection))}.parameters()\n"
