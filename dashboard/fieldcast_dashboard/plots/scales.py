"""Scores against the size of the tiles, and the map of one size's tiles."""

from collections.abc import Mapping, Sequence
from textwrap import fill

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast.geo.sites import Sites
from fieldcast.geo.tiles import Tiling
from fieldcast.methods import Method
from fieldcast.support.arrays import Array
from fieldcast_dashboard.plots.frame import Extent, MapFrame
from fieldcast_dashboard.plots.layers import GUIDE, band, dots, line
from fieldcast_dashboard.plots.maps import dot_size, image_layer, map_figure, site_dots
from fieldcast_dashboard.plots.style import INK, Scale, chart

_PIXELS = 700


def lines_by_size(
    tables: Mapping[Method, pd.DataFrame],
    sizes: Sequence[str],
    label: str,
    *,
    aim: float,
    limits: tuple[float | None, float | None] = (None, None),
) -> hv.Overlay:
    """For each method, a table by size of the value and the two ends of its interval."""
    x = np.arange(len(sizes))
    layers = [hv.HLine(aim).opts(**GUIDE)]
    for method, table in tables.items():
        low, high = table.iloc[:, 1].to_numpy(), table.iloc[:, 2].to_numpy()
        known = np.isfinite(low + high)
        layers.append(band(x[known], low[known], high[known], method.colour, 0.12))
    for method, table in tables.items():
        parts = x, table.iloc[:, 0], method.colour, method.title
        layers += [line(*parts, width=3), dots(*parts, size=9)]
    ticks = [(k, _tick(size)) for k, size in enumerate(sizes)]
    options = {"xticks": ticks, "xlim": (-0.4, len(sizes) - 0.6), "ylim": limits}
    return chart(layers, "Size of the tiles (km)", fill(label, 30), padding=(0, 0.06), **options)


def _tick(size: str) -> str:
    km, _, rest = size.partition(" km")
    return f"{km}\n(all)" if rest else km


def tile_map(
    frame: MapFrame, home: Extent, tiling: Tiling, values: pd.Series, scale: Scale, sites: Sites
) -> hv.Overlay:
    """Tiles in the colours of their `values`, by their keys, under the stations."""
    lon, lat = frame.pixels(home, _PIXELS)
    keys = tiling.keys(np.nan_to_num(lon), np.nan_to_num(lat))
    image = values.reindex(keys.ravel()).to_numpy(np.float32).reshape(keys.shape)
    image = np.where(np.isfinite(lon) & ~_at_edges(keys), image, np.nan)
    stations = sites.take(~sites.on_grid)
    marks = site_dots(frame, stations).opts(color=INK, alpha=0.55, size=dot_size(len(stations)) / 3)
    return map_figure(frame, [image_layer(image, home, scale)], [marks])


def _at_edges(keys: Array) -> Array:
    """A clear line between the tiles, unless they are so small that it would hide them."""
    edges = (keys != np.roll(keys, 1, axis=0)) | (keys != np.roll(keys, 1, axis=1))
    return edges & (edges.mean() < 0.25)
