"""Charts over the lead time: scores with their uncertainty, and plumes."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast.data.times import lead_text
from fieldcast.io.leads import parse_leads
from fieldcast.methods import Method
from fieldcast_dashboard.plots.layers import band, dots, line
from fieldcast_dashboard.plots.style import GREY, INK, LOWEST_SKILL, chart

_LETTERS_ACROSS = 34  # of the narrowest chart


def _positions(leads: Sequence[str]) -> pd.Series:
    return pd.Series([parse_leads(lead).first for lead in leads], leads, dtype=float)


def _over_leads(layers: list[Any], x: pd.Series, label: str, **options: Any) -> hv.Overlay:
    names = [lead_text(lead) for lead in x.index]
    letters = max(map(len, names)) + 2
    ticks = list(zip(x, names, strict=True))[:: -(-len(x) // max(_LETTERS_ACROSS // letters, 1))]
    return chart(layers, "Lead", fill(label, 24), xticks=ticks, padding=(0.04, 0.08), **options)


def _band(x: pd.Series, low: pd.Series, high: pd.Series, colour: str, alpha: float) -> Any:
    known = (low + high).dropna().index
    return band(x[known], low[known], high[known], colour, alpha)


def _line(x: pd.Series, values: pd.Series, method: Method, *, dashed: bool = False) -> list[Any]:
    parts = x[values.index], values, method.colour, "" if dashed else method.title
    return [line(*parts, dashed=dashed), dots(*parts, size=4 if dashed else 7)]


def lines_with_bands(
    tables: Mapping[Method, pd.DataFrame], leads: Sequence[str], label: str, *, zero: bool = False
) -> hv.Overlay:
    """For each method, a table by lead of the value and the two ends of its interval.

    With `zero` they are skill in per cent, which is cut off below and marked where it is.
    """
    x, floor = _positions(leads), LOWEST_SKILL if zero else -np.inf
    layers = [hv.HLine(0).opts(color=GREY, line_width=1.5)] if zero else []
    shown = {method: table.clip(lower=floor) for method, table in tables.items()}
    for method, table in shown.items():
        layers.append(_band(x, table.iloc[:, 1], table.iloc[:, 2], method.colour, 0.14))
    for method, table in shown.items():
        layers += _line(x, table.iloc[:, 0], method)
    if cut := [(x[at], floor) for t in tables.values() for at in t.index[t.iloc[:, 0] < floor]]:
        marks = hv.Scatter(cut, label=f"Below −{-floor:.0f}%")
        layers.append(marks.opts(color=INK, marker="x", size=13, line_width=2))
    return _over_leads(layers, x, label)


def spread_and_error(
    spread: pd.DataFrame, error: pd.DataFrame, methods: Sequence[Method], label: str
) -> hv.Overlay:
    x, layers = _positions(list(error.index)), []
    for method in methods:
        layers += _line(x, error[method.id], method)
        layers += _line(x, spread[method.id], method, dashed=True)
    return _over_leads(layers, x, label, ylim=(0, None))


def plume_plot(
    table: pd.DataFrame, methods: Sequence[Method], label: str, shown: str
) -> hv.Overlay:
    """A table of `plume`, with a mark at the lead that is `shown` on the maps."""
    leads = list(dict.fromkeys(table["lead"]))
    x = _positions(leads).sort_values()
    layers = [hv.VLine(x[shown]).opts(color=GREY, line_dash="dotted")] if shown in x else []
    own = {one: table[table["method"] == one.id].set_index("lead") for one in methods}
    for method, rows in own.items():
        layers.append(_band(x, rows["q10"], rows["q90"], method.colour, 0.14))
        layers.append(_band(x, rows["q25"], rows["q75"], method.colour, 0.24))
    for method, rows in own.items():
        layers += _line(x, rows["q50"], method)
    observed = table.groupby("lead")["observation"].first()[x.index]
    if np.isfinite(observed).any():
        layers.append(dots(x, observed, INK, "Observed", 11, marker="diamond"))
    return _over_leads(layers, x, label)
