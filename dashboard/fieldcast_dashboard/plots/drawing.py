"""The map to draw on: no field, so that towns and rivers are easy to see."""

import holoviews as hv
import numpy as np

from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.plots.maps import dot_size, line_layer, map_figure, site_dots
from fieldcast_dashboard.plots.style import GREY, INK, LIT


def drawing_map(
    frame: MapFrame, sites: Sites, chosen: Sites, edge: tuple[Array, Array] | None
) -> hv.Overlay:
    """The sites, those that the shape takes, and its true `edge`; the browser draws the sketch.

    Every layer is always there, so that the zoom survives.
    """
    size = min(0.6 * dot_size(len(sites)), 8)
    layers = [
        site_dots(frame, sites, named=False).opts(color=GREY, size=size, alpha=0.7, line_alpha=0),
        line_layer(frame.line(*edge or np.full((2, 1), np.nan)), line_dash="dashed", line_width=1),
        site_dots(frame, chosen, named=False).opts(
            color=LIT, size=size + 3, line_color=INK, line_width=0.7
        ),
    ]
    return map_figure(frame, over=layers)
