"""Maps of values at sites: grid cells as an image, stations as dots."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast.geo.distance import nearest, unit_vectors
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array
from fieldcast_dashboard.plots.basemap import Basemap
from fieldcast_dashboard.plots.frame import Extent, MapFrame
from fieldcast_dashboard.plots.style import GREY, INK, PAPER, RAIN, Scale

#: More stations than this are drawn as an image, which the browser paints far faster.
MOST_DOTS = 8000
#: The group of an overlay that holds several small maps, and so takes no basemap.
STAMPS = "Stamps"
_HOVER_VALUE = "@value{0,0.[00]}"


def map_figure(frame: MapFrame, under: Sequence[Any] = (), over: Sequence[Any] = ()) -> hv.Overlay:
    """Layers in the frame's metres: images, then the rest. The basemap is added on showing."""
    return bare_axes([*under, *over], frame.extent)


def bare_axes(layers: Sequence[Any], extent: Extent, *, group: str = "Overlay") -> hv.Overlay:
    west, south, east, north = extent
    limits = {"xlim": (west, east), "ylim": (south, north), "show_legend": False}
    plain = {"responsive": True, "min_height": 420, "shared_axes": False}
    return hv.Overlay(list(layers), group=group).opts(xaxis=None, yaxis=None, **limits, **plain)


def line_layer(xy: tuple[Array, ...], *, color: str = INK, **style: Any) -> hv.Curve:
    """A projected, NaN-separated line."""
    return hv.Curve(xy, "x", "y", datatype=["dictionary"]).opts(
        color=color, apply_ranges=False, **style
    )


def image_layer(image: Array, extent: Extent, scale: Scale, *, colorbar: bool = True) -> hv.Image:
    """An image whose rows run from the top down."""
    hover = {"hover_tooltips": [(scale.label, "@image{0,0.[00]}")]}
    return hv.Image(image, bounds=extent, vdims="value").opts(
        **scale.options(colorbar=colorbar), **hover
    )


def dot_size(count: int) -> float:
    return float(np.clip(210 / np.sqrt(max(count, 1)), 4, 14))


def site_dots(frame: MapFrame, sites: Sites, *, named: bool = True) -> hv.Points:
    """Where the sites are; too many are thinned out, and a grid's evenly."""
    shown = np.arange(len(sites))
    if len(sites) > MOST_DOTS and sites.grid is not None:
        step = int(np.sqrt(len(sites) / MOST_DOTS)) + 1
        row, column = np.divmod(sites.cell, sites.grid.shape[1])
        shown = shown[~sites.on_grid | ((row % step == 0) & (column % step == 0))]
    shown = shown[:: len(shown) // (2 * MOST_DOTS) + 1]
    # A dot at no position keeps the columns, and their types, when there is no site.
    x, y = (np.append(v, np.nan) for v in frame.project(sites.lon[shown], sites.lat[shown]))
    if not named:
        return hv.Points((x, y)).opts(apply_ranges=False)
    columns = {"x": x, "y": y, "name": np.append(sites.name[shown], "")}
    points = hv.Points(columns, ["x", "y"], ["name"], datatype=["dictionary"])
    return points.opts(hover_tooltips=[("Site", "@name")], apply_ranges=False)


def dots_layer(
    frame: MapFrame,
    sites: Sites,
    values: Array,
    scale: Scale,
    *,
    colorbar: bool = True,
    size: float | None = None,
) -> Any:
    """Stations coloured by value; those without one are left out."""
    shown = np.flatnonzero(np.isfinite(values))
    if len(shown) > MOST_DOTS:
        lon, lat = frame.pixels(frame.extent, 500)
        pixels = unit_vectors(*np.nan_to_num([lon, lat])).reshape(-1, 3)
        km, index = (found.reshape(lon.shape) for found in nearest(pixels, sites.points[shown]))
        reach = (frame.extent[2] - frame.extent[0]) / 200 / 1000
        image = np.where((km < reach) & np.isfinite(lon), values[shown][index], np.nan)
        return image_layer(image.astype(np.float32), frame.extent, scale, colorbar=colorbar)
    x, y = frame.project(sites.lon[shown], sites.lat[shown])
    columns = {"x": x, "y": y, "value": values[shown], "name": sites.name[shown]}
    return hv.Points(columns, ["x", "y"], ["value", "name"], datatype=["dictionary"]).opts(
        color="value",
        size=size or dot_size(len(shown)),
        line_color=INK,
        line_width=0.5,
        line_alpha=0.6,
        hover_tooltips=[("Station", "@name"), (scale.label, _HOVER_VALUE)],
        **scale.options(colorbar=colorbar),
    )


def value_layers(
    frame: MapFrame, sites: Sites, values: Array, scale: Scale, *, dots: float = 1.0
) -> tuple[list[Any], list[Any]]:
    """The layers below and above the geography: grid cells if there are any, else stations."""
    if sites.grid is not None and sites.on_grid.any():
        raster = frame.raster(sites.grid)
        image = image_layer(raster.image(sites.paint(values)), raster.extent, scale)
        if scale.palette != RAIN or sites.grid.is_periodic:
            return [image], []
        # Without the grid's edge, no forecast would look like a forecast of no rain.
        edge = frame.line(_perimeter(sites.grid.lon), _perimeter(sites.grid.lat))
        return [image], [line_layer(edge, color=GREY, line_width=1, line_dash="dashed")]
    size = dots * dot_size(int(np.isfinite(values).sum()))
    return [], [dots_layer(frame, sites, values, scale, size=size)]


def _perimeter(values: Array) -> Array:
    return np.concatenate([values[0], values[:, -1], values[-1, ::-1], values[::-1, 0]])


def field_map(
    frame: MapFrame,
    sites: Sites,
    values: Array,
    scale: Scale,
    *,
    observed: Array | None = None,
    outline: tuple[Array, Array] | None = None,
    marked: tuple[float, float] | None = None,
    dots: float = 1.0,
) -> hv.Overlay:
    """A map of one value per site.

    Over a grid, `observed` adds the stations' observations as dots on the same scale. `outline`
    is a region or route, and `marked` a position, both in longitude and latitude. `dots` scales
    the stations' size.
    """
    under, over = value_layers(frame, sites, values, scale, dots=dots)
    if under and observed is not None and not sites.on_grid.all():
        at_stations = np.where(sites.on_grid, np.nan, observed)
        size = 0.75 * dot_size(int(np.isfinite(at_stations).sum()))
        over.append(dots_layer(frame, sites, at_stations, scale, colorbar=False, size=size))
    if outline is not None:
        line = frame.line(*outline)
        over += [line_layer(line, color=PAPER, line_width=4.5), line_layer(line, line_width=2)]
    return map_figure(frame, under, [*over, marker_layer(frame, marked)])


def marker_layer(frame: MapFrame, position: tuple[float, float] | None) -> hv.Points:
    """A ring around a position. Without one the layer is empty, so that the map keeps its parts."""
    x, y = frame.project(*np.transpose([position or (np.nan, np.nan)] * 2))
    # Two rings, one dark and one light, so that it shows on any colour.
    rings = hv.Points((x, y, [22, 17], ["#ffffff", "#000000"]), vdims=["size", "colour"])
    return rings.opts(
        size="size", line_color="colour", fill_alpha=0, line_width=2.5, apply_ranges=False
    )


def stamps(
    frame: MapFrame, sites: Sites, fields: Array, scale: Scale, *, across: int
) -> tuple[Extent, Any]:
    """The extent of a sheet of small maps, one for each field, and a function that draws it."""
    west, south, east, north = frame.extent
    steps = 1.03 * (east - west), 1.03 * (north - south)
    rows = -(-len(fields) // across)
    shifts = [(k % across * steps[0], -(k // across) * steps[1]) for k in range(len(fields))]
    extent = west, south - (rows - 1) * steps[1], east + (across - 1) * steps[0], north

    def repeated(x: Array, y: Array) -> tuple[Array, Array]:
        return np.ravel([x + dx for dx, _ in shifts]), np.ravel([y + dy for _, dy in shifts])

    def draw() -> hv.Overlay:
        x, y = Basemap.of(frame).line("coast")
        inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        kept = inside | np.append(False, inside[:-1])
        coast = repeated(*(np.append(np.where(inside, v, np.nan)[kept], np.nan) for v in (x, y)))
        coast_layer = line_layer(coast, line_width=0.6, alpha=0.7)
        if sites.grid is None or not sites.on_grid.any():
            places, size = repeated(*frame.project(sites.lon, sites.lat)), dot_size(len(sites)) / 2
            dots = hv.Points((*places, fields.ravel()), vdims="value")
            layers = [coast_layer, dots.opts(color="value", size=size, **scale.options())]
        else:
            raster = frame.raster(sites.grid)
            images = [raster.image(field) for field in sites.paint(fields)]
            sheet = _sheet(images, raster.extent, shifts, extent)
            layers = [image_layer(sheet, extent, scale), coast_layer]
        return bare_axes(layers, extent, group=STAMPS)

    return extent, draw


def _sheet(
    images: list[Array], own: Extent, shifts: list[tuple[float, float]], extent: Extent
) -> Array:
    """Images that each cover `own`, shifted and sampled onto one image over `extent`."""
    west, south, east, north = extent
    size = max(east - west, north - south) / 800
    x, y = np.arange(west + size / 2, east, size), np.arange(north - size / 2, south, -size)
    sheet = np.full((len(y), len(x)), np.nan, np.float32)
    for image, (dx, dy) in zip(images, shifts, strict=True):
        column = np.floor((x - dx - own[0]) / (own[2] - own[0]) * image.shape[1]).astype(int)
        row = np.floor((own[3] - y + dy) / (own[3] - own[1]) * image.shape[0]).astype(int)
        rows = (row >= 0) & (row < image.shape[0])
        columns = (column >= 0) & (column < image.shape[1])
        place = np.ix_(rows, columns)
        sheet[place] = np.fmax(sheet[place], image[np.ix_(row[rows], column[columns])])
    return sheet


def site_table(sites: Sites, **columns: Array) -> pd.DataFrame:
    """The data behind a map."""
    place = {"name": sites.name, "longitude": sites.lon, "latitude": sites.lat}
    return pd.DataFrame({**place, **columns}, pd.Index(sites.id, name="site"))
