"""The predictive distributions at one site."""

from collections.abc import Mapping, Sequence

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast.data.quantity import Quantity
from fieldcast.distributions import Distribution, Empirical
from fieldcast.methods import Method
from fieldcast.support.arrays import Array
from fieldcast_dashboard.plots.layers import line
from fieldcast_dashboard.plots.style import GREY, INK, chart


def densities(
    margins: Mapping[Method, Distribution], members: Array, observation: float
) -> pd.DataFrame:
    """Each method's density at one site, over the range that any of them reaches."""
    ends = [margin.quantile(p)[0] for margin in margins.values() for p in (0.002, 0.998)]
    low, high = np.nanmin([*ends, observation, *members]), np.nanmax([*ends, observation, *members])
    edges = np.linspace(low, high if high > low else low + 1, 161)[:, None]
    curves = {
        method.title: margin.smooth_density(edges)
        for method, margin in margins.items()
        if not isinstance(margin, Empirical)
    }
    return pd.DataFrame(curves, pd.Index((edges[1:, 0] + edges[:-1, 0]) / 2, name="value"))


def density_plot(
    curves: pd.DataFrame,
    methods: Sequence[Method],
    members: Array,
    observation: float,
    quantity: Quantity,
) -> hv.Overlay:
    """Densities, with the raw members as ticks and the observation as a line."""
    peak = float(curves.max(axis=None)) if curves.size else 1.0
    layers = []
    # Methods that share a margin have one curve; the dashes let each of them show.
    for k, (title, colour) in enumerate((m.title, m.colour) for m in methods if m.title in curves):
        layers.append(line(curves.index, curves[title], colour, title, 3, dashed=k % 2 == 1))
    ends = members, 0 * members, members, 0 * members + 0.12 * peak
    seen = "Observed" if np.isfinite(observation) else ""
    layers += [
        hv.Segments(ends, label="Raw members").opts(color=GREY, line_width=2.5, show_legend=True),
        line([observation] * 2, [0, 1.08 * peak], INK, seen),
    ]
    per_unit = f" (per {quantity.symbol})" if quantity.symbol else ""
    limits = {"xlim": (curves.index[0], curves.index[-1]), "ylim": (0, 1.1 * peak)}
    return chart(layers, quantity.label(), f"Density{per_unit}", **limits)
