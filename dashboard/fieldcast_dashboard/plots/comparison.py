"""Charts that compare methods: bars, and lines over time or over groups."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast.methods import Method
from fieldcast_dashboard.plots.layers import dots, line, with_layers
from fieldcast_dashboard.plots.style import GREY, INK, LOWEST_SKILL, chart


def method_colours(methods: Sequence[Method]) -> dict[str, str]:
    return {method.title: method.colour for method in methods}


def titled(table: pd.DataFrame, methods: Sequence[Method]) -> pd.DataFrame:
    """A table whose columns are method ids, with their titles instead."""
    return table.rename(columns={method.id: method.title for method in methods})


def ranked_bars(
    values: Sequence[float],
    methods: Sequence[Method],
    label: str,
    *,
    intervals: tuple[Sequence[float], Sequence[float]] | None = None,
    marks: Sequence[float] | None = None,
    limits: tuple[float | None, float | None] = (None, None),
) -> hv.Overlay:
    """A bar for each method, from the top down, with whiskers or with a dashed mark to aim for."""
    y, size = -np.arange(len(methods), dtype=float), np.nan_to_num(np.asarray(values, float))
    corners = np.minimum(size, 0), y - 0.32, np.maximum(size, 0), y + 0.32
    bars = hv.Rectangles((*corners, [m.colour for m in methods], size), vdims=["colour", "value"])
    layers = [bars.opts(color="colour", line_alpha=0, hover_tooltips=[(label, "@value{0.[000]}")])]
    if intervals is not None and np.isfinite(np.asarray(intervals, float)).any():
        layers.append(hv.Segments((intervals[0], y, intervals[1], y)).opts(color=INK, line_width=2))
    if marks is not None:
        aims = hv.Segments((marks, y - 0.5, marks, y + 0.5))
        layers.append(aims.opts(color=INK, line_width=2, line_dash="dashed"))
    layers.append(hv.VLine(0).opts(color=GREY, line_width=1))
    return _by_method(layers, methods, label, xlim=limits, padding=0.05)


def _by_method(layers: list[Any], methods: Sequence[Method], label: str, **options: Any) -> Any:
    """The methods are named from the top down, at 0, −1 and so on."""
    ticks, ylim = [(-k, m.title) for k, m in enumerate(methods)], (0.4 - len(methods), 0.6)
    return chart(layers, label, "", yticks=ticks, ylim=ylim, show_legend=False, **options)


def skill_bars(rows: pd.DataFrame, methods: Sequence[Method]) -> hv.Overlay:
    """The columns `skill`, `skill_low` and `skill_high`. A bar that is cut off gives its value."""
    percent = 100 * rows[["skill", "skill_low", "skill_high"]].to_numpy(float).T
    skill, low, high = np.maximum(percent, LOWEST_SKILL)
    bars = ranked_bars(skill, methods, "Skill (%)", intervals=(low, high))
    words = [
        (LOWEST_SKILL, -k, f" ← {value:,.0f}%".replace("-", "−"))
        for k, value in enumerate(percent[0])
        if value < LOWEST_SKILL
    ]
    marks = hv.Labels(words, vdims="text").opts(text_align="left", text_color=INK)
    return with_layers(bars, marks) if words else bars


def part_bars(parts: pd.DataFrame, methods: Sequence[Method], label: str) -> hv.Overlay:
    """Each method's way from the uncertainty to its score: down by one part and up by the other."""
    y, colours = -np.arange(len(methods), dtype=float), [method.colour for method in methods]
    start, score = parts["uncertainty"].to_numpy(), parts["score"].to_numpy()
    potential = start - parts["discrimination"].to_numpy()

    def bars(name: str, ends: np.ndarray, low: float, alpha: float) -> hv.Rectangles:
        corners = potential, y + low, ends, y + low + 0.32
        return hv.Rectangles((*corners, colours, ends - potential), vdims=["colour", "value"]).opts(
            color="colour", alpha=alpha, line_alpha=0, hover_tooltips=[(name, "@value{0.[0000]}")]
        )

    layers = [
        bars("Discrimination", start, 0, 0.35),
        bars("Miscalibration", score, -0.32, 1),
        hv.VLine(start[0]).opts(color=INK, line_dash="dashed", line_width=1.5),
        hv.Scatter((score, y - 0.16)).opts(color=INK, size=9),
    ]
    xlim = 0, 1.05 * max(start.max(), score.max()) or 1
    return _by_method(layers, methods, label, xlim=xlim)


def _repeats(curves: Sequence[np.ndarray], k: int) -> bool:
    """Methods that share a margin draw the same line; dashes then let the one below show."""
    same_size = (other for other in curves[:k] if other.shape == curves[k].shape)
    return any(np.allclose(curves[k], other, equal_nan=True) for other in same_size)


def lines(
    table: pd.DataFrame,
    colours: Mapping[str, str],
    x_label: str,
    y_label: str,
    *,
    under: Sequence[Any] = (),
    **options: Any,
) -> hv.Overlay:
    """A line for each column, over an index of times, numbers or labels."""
    x = table.index.to_numpy()
    if x.dtype.kind == "M" and len(x) == 1:
        x = np.datetime_as_string(x, "D")  # a time axis would count milliseconds around it
    elif x.dtype.kind == "M" and len(x) > 2 and np.diff(x).max() > 20 * np.median(np.diff(x)):
        # Spells months apart would shrink to spikes on a true time axis.
        x, x_label = np.datetime_as_string(x, "D"), f"{x_label} (gaps closed up)"
    if x.dtype.kind in "OUT":
        step = -(-len(x) // (12 if len(x) <= 24 else 4))
        options["xticks"] = [(k, str(name)) for k, name in enumerate(x)][::step]
        x = np.arange(len(x))
    layers, columns = list(under), [table[name].to_numpy() for name in colours]
    for k, (name, colour) in enumerate(colours.items()):
        label = name if len(colours) <= 12 else ""
        layers.append(line(x, columns[k], colour, label, dashed=_repeats(columns, k)))
        if len(x) == 1 or (len(x) <= 24 and len(colours) <= 6):
            layers.append(dots(x, columns[k], colour, label))
    return chart(layers, x_label, y_label, **{"padding": (0.02, 0.08)} | options)


def curves_about_diagonal(
    curves: Mapping[Method, pd.DataFrame],
    x_label: str,
    y_label: str,
    *,
    top: float = 1.0,
    dotted: bool = True,
) -> hv.Overlay:
    """Each method's first two columns as a line, against the line of equality."""
    layers = [line([0, top], [0, top], GREY, width=1.5, dashed=True)]
    points = [table.iloc[:, :2].to_numpy() for table in curves.values()]
    for k, (method, (x, y)) in enumerate(zip(curves, map(np.transpose, points), strict=True)):
        layers.append(line(x, y, method.colour, method.title, dashed=_repeats(points, k)))
        if dotted:
            layers.append(dots(x, y, method.colour, method.title))
    limits = (-0.02 * top, 1.02 * top)
    return chart(layers, x_label, y_label, xlim=limits, ylim=limits)
