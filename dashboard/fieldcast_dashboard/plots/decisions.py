"""Curves against the cost-loss ratio, with their bands."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast.methods import Method
from fieldcast_dashboard.plots.layers import GUIDE, band, line
from fieldcast_dashboard.plots.style import chart

#: Economic value falls without bound, and how far is of no interest.
LOWEST_VALUE = -0.25


def ratio_curves(
    table: pd.DataFrame,
    methods: Sequence[Method],
    label: str,
    *,
    marked: float | None,
    limits: tuple[float, float] | None = None,
) -> hv.Overlay:
    """A table of `Decisions` by method and ratio. The `marked` ratio is a dashed line."""
    if limits is None:
        shown = table.loc[[method.id for method in methods]]
        low, high = min(np.nanmin(shown), 0), max(np.nanmax(shown), 0)
        limits = low - 0.04 * (high - low), high + (0.04 * (high - low) or 0.01)
    bands, curves = [], []
    for method in methods:
        own = table.loc[method.id]
        curves.append(line(own.index, own["estimate"], method.colour, method.title))
        if own["low"].notna().all():
            ends = own.clip(*limits)
            bands.append(band(own.index, ends["low"], ends["high"], method.colour, 0.16))
    guides = [hv.HLine(0).opts(**GUIDE | {"line_dash": "solid"})]
    guides += [] if marked is None else [hv.VLine(marked).opts(**GUIDE)]
    return chart([*bands, *guides, *curves], "Cost-loss ratio", label, xlim=(0, 1), ylim=limits)
