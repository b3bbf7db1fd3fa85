"""The lines, dots and bands that charts are made of. Those with a `label` join the legend."""

from typing import Any

import holoviews as hv
import numpy as np

from fieldcast_dashboard.plots.style import GREY

#: For a line to compare with.
GUIDE = {"color": GREY, "line_dash": "dashed", "line_width": 1.5}


def line(
    x: Any, y: Any, colour: str, label: str = "", width: float = 2.5, *, dashed: bool = False
) -> hv.Curve:
    curve = hv.Curve((np.asarray(x), np.asarray(y, float)), label=label)
    return curve.opts(color=colour, line_width=width, line_dash="dashed" if dashed else "solid")


def dots(x: Any, y: Any, colour: str, label: str = "", size: float = 7, **style: Any) -> hv.Scatter:
    points = hv.Scatter((np.asarray(x), np.asarray(y, float)), label=label)
    return points.opts(color=colour, size=size, **style)


def band(x: Any, low: Any, high: Any, colour: str, alpha: float, label: str = "") -> hv.Area:
    area = hv.Area(tuple(map(np.asarray, (x, low, high))), vdims=["y", "upper"], label=label)
    return area.opts(color=colour, fill_alpha=alpha, line_alpha=0, show_legend=bool(label))


def with_layers(figure: hv.Overlay, *more: Any) -> hv.Overlay:
    """Unlike `*`, this keeps the figure's axes and limits."""
    return hv.Overlay([*figure, *more]).opts(**figure.opts.get("plot").kwargs)
