"""Charts of the dynamic models: fans, coefficients with their bands, traces and posteriors."""

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast.data.quantity import Quantity
from fieldcast.support.arrays import Array
from fieldcast_dashboard.plots.layers import band, dots, line
from fieldcast_dashboard.plots.style import GREY, INK, SERIES, chart

_FAN_BANDS = (("95%", 0.025, 0.975), ("80%", 0.1, 0.9), ("50%", 0.25, 0.75))
_TRACE_POINTS = 500


def _dividers(x: Array, low: float, high: float) -> hv.Segments:
    lines = hv.Segments((x, np.full(len(x), low), x, np.full(len(x), high)))
    return lines.opts(color=GREY, line_dash="dotted", line_width=2)


def fan_plot(outlook: pd.DataFrame, colour: str, quantity: Quantity) -> hv.Overlay:
    """A `station_outlook` as nested intervals, with a dotted line where a new run takes over."""
    single = len(outlook) == 1
    hour = np.timedelta64(1, "h")
    if single:  # a band needs some width to show
        around = outlook.index.values + hour * np.array([-1, 1])
        outlook = pd.concat([outlook, outlook]).set_axis(around)
    x = outlook.index.to_numpy()
    layers = [
        band(x, outlook[low], outlook[high], colour, 0.16 + 0.08 * depth, label)
        for depth, (label, low, high) in enumerate(_FAN_BANDS)
    ]
    observed = (x[:1] + hour, outlook["observation"][:1]) if single else (x, outlook["observation"])
    layers += [
        line(x, outlook[0.5], colour, "Median", 3),
        line(x, outlook["raw"], GREY, "Raw mean", dashed=True),
        dots(*observed, INK, "Observed", 8),
    ]
    top = 1.06 * float(outlook[[0.975, "raw", "observation"]].max(axis=None))
    starts = x[1:][np.diff(outlook["issued"]) > np.timedelta64(0, "s")]
    if 0 < len(starts) < len(x) / 2:
        layers.append(_dividers(starts, quantity.lower, top))
    limits = quantity.lower - 0.03 * (top - quantity.lower), top
    return chart(layers, "Valid time (UTC)", quantity.label(), ylim=limits, padding=0.015)


def coefficient_plot(table: pd.DataFrame, colour: str, y_label: str) -> hv.Overlay:
    """The columns lower, median and upper, date after date with any gaps closed up."""
    x, times = np.arange(len(table)), table.index
    lower, median, upper = table.to_numpy().T
    gaps = np.diff(times) / np.timedelta64(1, "h")
    layers = [
        band(x, lower, upper, colour, 0.25),
        line(x, median, colour),
        hv.HLine(0).opts(color=GREY, line_width=1, line_dash="dashed"),
    ]
    if len(gaps) and len(breaks := np.flatnonzero(gaps > 10 * np.median(gaps))):
        layers.append(_dividers(breaks + 0.5, lower.min(), upper.max()))
    layout = "%d %b" if gaps.sum() > 72 else "%d %b %H:%M"
    ticked = np.unique((np.array([0.15, 0.5, 0.85]) * (len(x) - 1)).round().astype(int))
    ticks = [(int(k), times[k].strftime(layout)) for k in ticked]
    # The band is at its widest on the first dates, and would flatten all that follows.
    settled = np.concatenate([median, table.to_numpy()[len(table) // 10 :].ravel()])
    room = 0.15 * np.ptp(settled)
    limits = settled.min() - room, settled.max() + room
    return chart(
        layers, "Training date", y_label, xticks=ticks, ylim=limits, padding=0, show_legend=False
    )


def trace_plot(chains: pd.DataFrame, warm_up: int, label: str) -> hv.Overlay:
    """Each chain's column against the iteration, with the warm-up shaded."""
    shown = chains.iloc[:: max(1, len(chains) // _TRACE_POINTS)]
    shade = hv.Rectangles([(0, shown.min(axis=None), warm_up, shown.max(axis=None))])
    layers = [shade.opts(color=GREY, alpha=0.18, line_alpha=0)]
    for colour, name in zip(SERIES, shown, strict=False):
        layers.append(line(shown.index, shown[name], colour, f"Chain {name}", 1.2).opts(alpha=0.85))
    return chart(layers, "Iteration", label, padding=(0, 0.08))


def posterior_plot(draws: Array, quick: float | None, colour: str, label: str) -> hv.Overlay:
    """A histogram of posterior draws, with quick mode's estimate as a line."""
    density, edges = np.histogram(draws, 24, density=True)
    top = 1.08 * density.max()
    bars = hv.Rectangles((edges[:-1], 0 * density, edges[1:], density), label="Posterior")
    layers = [bars.opts(color=colour, line_alpha=0, alpha=0.8, show_legend=True)]
    if quick is not None:
        layers.append(line([quick, quick], [0, top], INK, "Quick mode", dashed=True))
    return chart(layers, label, "Density", ylim=(0, top), xticks=4, padding=0.05)
