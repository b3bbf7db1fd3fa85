"""The map to draw on: no field, so that towns and rivers are easy to see."""

import holoviews as hv
import numpy as np

from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.plots.maps import MOST_DOTS, dot_size, line_layer, map_figure
from fieldcast_dashboard.plots.style import GREY, INK, LIT


def drawing_map(
    frame: MapFrame, sites: Sites, chosen: Sites, edge: tuple[Array, Array] | None
) -> hv.Overlay:
    """The sites, those that the shape takes, and its true `edge`; the browser draws the sketch.

    Every layer is always there, so that the zoom survives.
    """
    size = min(0.6 * dot_size(len(sites)), 8)
    layers = [
        _dots(frame, sites).opts(color=GREY, size=size, alpha=0.7, line_alpha=0),
        line_layer(frame.line(*edge or np.full((2, 1), np.nan)), line_dash="dashed", line_width=1),
        _dots(frame, chosen).opts(color=LIT, size=size + 3, line_color=INK, line_width=0.7),
    ]
    return map_figure(frame, over=layers)


def _dots(frame: MapFrame, sites: Sites) -> hv.Points:
    shown = np.arange(len(sites))
    if len(sites) > MOST_DOTS and sites.grid is not None:
        step = int(np.sqrt(len(sites) / MOST_DOTS)) + 1
        row, column = np.divmod(sites.cell, sites.grid.shape[1])
        shown = shown[~sites.on_grid | ((row % step == 0) & (column % step == 0))]
    shown = shown[:: len(shown) // (2 * MOST_DOTS) + 1]
    # A dot at no position keeps the columns, and their types, when there is no site.
    x, y = (np.append(v, np.nan) for v in frame.project(sites.lon[shown], sites.lat[shown]))
    return hv.Points((x, y)).opts(apply_ranges=False)
