"""Fitted numbers of one kind, side by side."""

import textwrap

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast_dashboard.plots.style import GREY, chart

_LETTERS_IN_LINE = 19  # a longer name would leave the bars of a narrow card no room


def coefficient_bars(values: pd.Series, colour: str, x_label: str) -> hv.Overlay:
    """A bar from zero for each entry, the first at the top."""
    rows, numbers = np.arange(len(values))[::-1], values.to_numpy()
    names = [str(name) for name in values.index]
    left, right = np.minimum(numbers, 0), np.maximum(numbers, 0)
    bars = hv.Rectangles(
        (left, rows - 0.35, right, rows + 0.35, names, numbers), vdims=["name", "value"]
    ).opts(color=colour, line_alpha=0, hover_tooltips=[("", "@name"), (x_label, "@value{0.000}")])
    room = 0.05 * (right.max() - left.min()) or 1.0
    return chart(
        [bars, hv.VLine(0).opts(color=GREY, line_width=1.5)],
        textwrap.fill(x_label, 22),
        "",
        xticks=4,
        yticks=[
            (row, textwrap.fill(name, _LETTERS_IN_LINE))
            for row, name in zip(rows.tolist(), names, strict=True)
        ],
        xlim=(left.min() - room, right.max() + room),
        ylim=(-0.6, len(values) - 0.4),
    )
