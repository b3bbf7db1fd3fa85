"""The map of a shape, and the charts of its composite forecast."""

import textwrap
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast.composites.forecast import CompositeForecast
from fieldcast.composites.profile import Profile
from fieldcast.data.quantity import Quantity
from fieldcast.geo.sites import Sites
from fieldcast.methods import Method
from fieldcast.support.arrays import Array
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.plots.layers import band, dots, line
from fieldcast_dashboard.plots.maps import dot_size, line_layer, map_figure, site_dots
from fieldcast_dashboard.plots.style import GREY, INK, LIT, PAPER, Scale, chart

Line = tuple[Array, Array]

NO_LINE: Line = np.full(1, np.nan), np.full(1, np.nan)
_SHOWN_MEMBERS = 3
_BINS = 36
_FADED = 0.6
_GAP = complex(np.nan, np.nan)
#: A shaft and a head that point along the real axis.
_ARROW = np.array([-0.8, 0.8, _GAP, 0.3 + 0.35j, 0.8, 0.3 - 0.35j, _GAP])
_ARROW_SIZE, _MOST_ARROWS = 0.03, 12


def shape_map(
    frame: MapFrame,
    stations: Sites,
    chosen: Sites,
    backdrop: tuple[Sites, Array, Scale] | None = None,
    outline: Line = NO_LINE,
    corridor: Line = NO_LINE,
    way: Line = NO_LINE,
) -> hv.Overlay:
    """A shape with its chosen sites lit. Every layer is always there, so that the zoom survives.

    Arrows show the direction of the `way`.
    """
    under = []
    if backdrop is not None and (grid := backdrop[0].grid) is not None:
        cells, values, scale = backdrop
        raster = frame.raster(grid)
        # Without a tooltip, which would hide the spot where the next point goes.
        image = hv.Image(raster.image(cells.paint(values)), bounds=raster.extent, vdims="value")
        under.append(
            image.opts(alpha=_FADED, colorbar_opts={"scale_alpha": _FADED}, **scale.options())
        )
    edge, size = frame.line(*outline), dot_size(len(chosen))
    over = [
        site_dots(frame, stations).opts(color=INK, size=0.55 * dot_size(len(stations)), alpha=0.5),
        line_layer(frame.line(*corridor), line_width=1.2, line_dash="dashed"),
        line_layer(edge, color=PAPER, line_width=5),
        line_layer(edge, line_width=2.5),
        site_dots(frame, chosen).opts(
            color=LIT, size=min(0.6 * size, 8), line_color=INK, line_width=0.7
        ),
    ]
    arrows = _arrows(frame, way)
    over += [line_layer(arrows, color=PAPER, line_width=6), line_layer(arrows, line_width=2.5)]
    return map_figure(frame, under, over)


def _arrows(frame: MapFrame, way: Line) -> Line:
    """On the right of the way, so that there and back both show. Points are complex numbers."""
    points = np.dot([1, 1j], frame.line(*way))
    legs = np.nan_to_num(np.diff(points))
    if not legs.any():
        return NO_LINE
    west, south, east, north = frame.extent_of(*way)
    size, along = _ARROW_SIZE * max(east - west, north - south), np.abs(legs).cumsum()
    count = int(np.clip(along[-1] / (5 * size), 1, _MOST_ARROWS))
    wanted = (np.arange(count) + 0.5) / count * along[-1]
    leg = along.searchsorted(wanted)
    heading = legs[leg] / np.abs(legs[leg])
    middle = points[leg + 1] - (along[leg] - wanted) * heading
    drawn = (middle[:, None] + size * heading[:, None] * (_ARROW - 0.8j)).ravel()
    return drawn.real, drawn.imag


def _axis(quantity: Quantity, *, is_share: bool) -> tuple[str, float]:
    """An axis title, and the factor that puts values on it."""
    return (f"{quantity.label()} (%)", 100) if is_share else (quantity.label(), 1)


def distributions(
    forecasts: Sequence[CompositeForecast],
    notes: Sequence[str],
    *,
    threshold: float | None,
    is_share: bool,
) -> hv.Overlay:
    """A histogram for each method, one below the other, over its median and 80% interval."""
    label, factor = _axis(forecasts[0].quantity, is_share=is_share)
    observed = factor * forecasts[0].observed
    ends = [factor * f.quantile(level) for f in forecasts for level in (0.002, 0.998)]
    low, high = np.nanmin([*ends, observed]), np.nanmax([*ends, observed])
    margin = 0.04 * (high - low) or 0.5
    edges = np.linspace(low - margin, high + margin, _BINS + 1)
    bars, spans, medians, ticks = [], [], [], []
    for k, (forecast, note) in enumerate(zip(forecasts, notes, strict=True)):
        shares = np.histogram(factor * forecast.values, edges)[0] / len(forecast.values)
        tops = 0.72 * shares / shares.max() - k
        colour = forecast.method.colour
        bars += [
            (a, -k, b, top, colour, share)
            for a, b, top, share in zip(edges[:-1], edges[1:], tops, shares, strict=True)
            if share
        ]
        first, middle, last = (factor * forecast.quantile(level) for level in (0.1, 0.5, 0.9))
        spans.append((first, -k - 0.08, last, -k - 0.08))
        medians.append((middle, -k - 0.08))
        ticks.append((0.3 - k, f"{textwrap.fill(forecast.method.title, 16)}\n{note}"))
    height = (0.75 - len(forecasts), 0.8)
    layers = [
        hv.Rectangles(bars, vdims=["colour", "share"]).opts(
            color="colour",
            line_color=PAPER,
            line_width=0.5,
            hover_tooltips=[("Members", "@share{0.0%}")],
        ),
        hv.Segments(spans).opts(color=INK, line_width=2),
        hv.Points(medians).opts(color=INK, size=7),
    ]
    if threshold is not None and edges[0] <= threshold <= edges[-1]:
        layers.append(line([threshold] * 2, height, GREY, "Threshold", 2, dashed=True))
    if np.isfinite(observed):
        seen = "Observed" if forecasts[0].is_fully_observed else "Observed at some sites"
        layers.append(line([observed] * 2, height, INK, seen))
    return chart(layers, label, "", yticks=ticks, xlim=(edges[0], edges[-1]), ylim=height)


def _bands(x: Array, table: pd.DataFrame, colour: str) -> list[Any]:
    """The quantiles `q05` to `q95` as two bands and a median, under the `observation`."""
    layers = [
        band(x, table["q05"], table["q95"], colour, 0.22, "90%"),
        band(x, table["q25"], table["q75"], colour, 0.45, "50%"),
        line(x, table["q50"], colour, "Median"),
    ]
    if table["observation"].notna().any():
        layers.append(dots(x, table["observation"], INK, "Observed", 7 if len(x) < 60 else 5))
    return layers


def profile_plot(
    profile: Profile, quantity: Quantity, colour: str, *, length: float, threshold: float | None
) -> hv.Overlay:
    """Bands and a few members along the route, above a silhouette of the terrain."""
    table, members = profile.sites, profile.members[:_SHOWN_MEMBERS]
    km = table["km"].to_numpy()
    shown = np.concatenate(
        [table[["q05", "q95", "observation"]].to_numpy().ravel(), members.ravel()]
    )
    low, high = np.nanmin(shown), np.nanmax(shown)
    span = (high - low) or 1.0
    floor, layers = low - 0.06 * span, []
    if len(profile.terrain):
        floor, peak = low - 0.36 * span, profile.terrain["elevation"].max()
        silhouette = floor + 0.3 * span * profile.terrain["elevation"].to_numpy() / peak
        ground = profile.terrain["km"], silhouette, np.full_like(silhouette, floor)
        layers.append(band(*ground, GREY, 0.45, f"Terrain, to {peak:,.0f} m"))
    gaps = np.full((len(members), 1), np.nan)
    strands = np.tile(np.append(km, np.nan), len(members)), np.hstack([members, gaps]).ravel()
    layers.append(hv.Curve(strands, label="Members").opts(color=GREY, line_width=1))
    layers += _bands(km, table, colour)
    if threshold is not None and low <= threshold <= high:
        layers.append(line([0, length], [threshold] * 2, INK, "Threshold", 1, dashed=True))
    limits = {"xlim": (-0.005 * length, 1.005 * length), "ylim": (floor, high + 0.05 * span)}
    return chart(layers, "Distance along the route (km)", quantity.label(), **limits)


def fan_chart(
    series: pd.DataFrame, quantity: Quantity, colour: str, *, is_share: bool
) -> hv.Overlay:
    """A composite's forecast and observation on each date."""
    label, factor = _axis(quantity, is_share=is_share)
    layers = _bands(series.index.to_numpy(), factor * series, colour)
    return chart(layers, "Valid date", textwrap.fill(label, 30), padding=(0.01, 0.06))


def zone_dots(scores: pd.DataFrame, methods: Sequence[Method], label: str) -> hv.Overlay:
    """A row for each zone and a dot for each method, from a table of zones by method ids."""
    y, layers = -np.arange(len(scores), dtype=float), []
    for method, shift in zip(methods, np.linspace(0.15, -0.15, len(methods)), strict=True):
        hover = [(method.title, "@x{0.000}")]
        layers.append(
            dots(scores[method.id], y + shift, method.colour, method.title, 9, hover_tooltips=hover)
        )
    ticks = [
        (row, textwrap.fill(zone, 20, max_lines=2, placeholder="…"))
        for row, zone in zip(y, scores.index, strict=True)
    ]
    top = np.nanmax(scores.to_numpy()) or 1
    limits = {"xlim": (-0.03 * top, 1.06 * top), "ylim": (y[-1] - 0.6, 0.6)}
    return chart(layers, label, "", yticks=ticks, **limits)
