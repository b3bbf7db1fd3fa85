"""The dashboard's figures, and forecasts as maps, for Jupyter."""

import warnings
from typing import Any

import geoviews as gv
import holoviews as hv
import numpy as np
import xarray as xr

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.quantity import Quantity
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.map_layers import columns_of
from fieldcast_dashboard.plots.basemap import (
    GRATICULE_STYLE,
    LAND_COLOURS,
    LINE_STYLES,
    TOWNS,
    Basemap,
)
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.plots.lettering import degree_labels, scale_bar, town_names
from fieldcast_dashboard.plots.maps import STAMPS, dot_size
from fieldcast_dashboard.plots.style import INK, Scale, as_plain_text
from fieldcast_dashboard.state import OWN_DATA, Store
from fieldcast_dashboard.views import Memory, View

_WIDTH = 440


def _load_extension() -> None:
    """In a notebook, send the JavaScript that draws plots; elsewhere this does no harm."""
    if not getattr(hv.extension, "_loaded", False):
        hv.extension("bokeh", logo=False)


def figures(view: str = "", archive: Archive | Collection | None = None) -> hv.Layout:
    """The figures of a view, given as its address or the part after the question mark.

    `archive`, which may be a collection, takes the place of the view's data set. Maps are made of
    GeoViews elements, so `figures(...)[0] * gv.Points(...)` adds a layer of your own.

    >>> layout = figures("page=calibration&methods=raw;spatial-bma")  # doctest: +SKIP
    """
    _load_extension()
    query, like = view.split("?", 1)[-1], Store()
    if archive is not None:
        query += f"&data={OWN_DATA}"
        like.archives = {OWN_DATA: Collection.of(archive).for_display()}
    opened, notices = View.from_query(query, like)
    memory = Memory.empty()
    selection = opened.select(memory)
    for text in (*notices, *(selection.notices if selection else ())):
        warnings.warn(text, stacklevel=2)
    drawn = [_sized(one) for one in opened.blocks(selection, memory) if isinstance(one, Figure)]
    return hv.Layout(drawn).cols(2).opts(shared_axes=False)


def _sized(figure: Figure) -> Any:
    width, drawn = _WIDTH * (2 if figure.columns > 8 else 1), figure.draw()
    options = {"title": figure.title, "responsive": False, "frame_width": width}
    options["hooks"] = [lambda plot, _element: as_plain_text(plot.state)]
    if figure.extent is None:
        height = figure.height if isinstance(figure.height, int) else 340
        return drawn.opts(frame_height=height, **options)
    west, south, east, north = figure.extent
    pixel = (east - west) / width
    height = round((north - south) / pixel)
    options |= {"frame_height": height, "xlim": (west, east), "ylim": (south, north)}
    if figure.frame is None or drawn.group == STAMPS:
        layers = [
            _labels(town_names(layer.data, figure.extent, pixel)) if layer.group == TOWNS else layer
            for layer in drawn
        ]
        return drawn.clone(layers).opts(**options)
    basemap = Basemap.of(figure.frame, figure.extent)
    own = [_geographic(layer, figure.frame) for layer in drawn if _has_position(layer)]
    images = [layer for layer in own if isinstance(layer, gv.Image)]
    others = [layer for layer in own if not isinstance(layer, gv.Image)]
    # An overlay loses its options when a user adds a layer, but takes over those of its first.
    options |= {"projection": figure.frame.crs, "xaxis": None, "yaxis": None, "show_legend": False}
    land = basemap.land.opts(cmap=list(LAND_COLOURS), clim=(0, 1), clone=True, **options)
    layers = [land, *images, *_lines(basemap), *others, *_lettering(basemap, pixel)]
    return hv.Overlay(layers).opts(shared_axes=False, **options)


def _has_position(layer: Any) -> bool:
    """The dashboard keeps empty layers in a map, which GeoViews would warn of."""
    return bool(np.isfinite(layer.range(0)).all())


def _geographic(layer: Any, frame: MapFrame) -> Any:
    """A layer that is in the frame's metres, as the GeoViews element that knows it."""
    options = layer.opts.get(defaults=False).kwargs
    if isinstance(layer, hv.Curve):
        return gv.Path([layer.array([0, 1]).astype(float)], crs=frame.crs).opts(**options)
    if kind := getattr(gv, type(layer).__name__, None):
        return layer.clone(new_type=kind, crs=frame.crs).opts(**options)
    return layer


def _lines(basemap: Basemap) -> list[Any]:
    styled = [(basemap.graticule, GRATICULE_STYLE)]
    styled += [(basemap.lines[layer], style) for layer, style in LINE_STYLES]
    return [
        path.opts(apply_ranges=False, clone=True, **style) for path, style in styled if len(path)
    ]


def _labels(columns: dict[str, Any], kind: Any = hv.Labels, **where: Any) -> Any:
    labels = kind(tuple(columns[name] for name in ("text_x", "y", "text")), vdims="text", **where)
    return labels.opts(
        text_font_size="11px", text_color=INK, text_baseline="bottom", apply_ranges=False
    )


def _lettering(basemap: Basemap, pixel: float) -> list[Any]:
    """Towns, degrees and the scale bar, as they suit the view that the map opens on."""
    view, crs, columns = basemap.view, basemap.frame.crs, columns_of(basemap)
    names, bar = town_names(columns["towns"], view, pixel), scale_bar(basemap.stretch, view, pixel)
    words = (names, degree_labels(columns["graticule"], names, view, pixel), bar)
    marks = gv.Points((names["x"], names["y"]), crs=crs).opts(marker="square", size=4, color=INK)
    layers = [marks, *(_labels(part, gv.Labels, crs=crs) for part in words if len(part["text"]))]
    if bar["text"]:
        line = gv.Path([(bar["x0"] + bar["x1"], bar["y"] * 2)], crs=crs)
        layers.append(line.opts(color=INK, line_width=2.5, apply_ranges=False))
    return layers


def geo_map(values: xr.DataArray) -> Any:
    """One value per site, such as `forecast.mean()`, as GeoViews points with borders and towns.

    The result takes any GeoViews overlay or projection.
    """
    if values.dims != ("site",):
        raise FieldcastError(
            f"A map shows one value per site, not {values.dims}. Select one, as with "
            ".isel(member=0)."
        )
    _load_extension()
    lon, lat = values["lon"].to_numpy(), values["lat"].to_numpy()
    frame = MapFrame.around(lon, lat)
    quantity = Quantity(values.attrs.get("long_name", "value"), values.attrs.get("units", ""))
    scale = Scale.of_values(quantity, [values.to_numpy()])
    points = gv.Points((lon, lat, values.to_numpy()), vdims="value").opts(
        color="value", size=dot_size(len(lon)), **scale.options()
    )
    basemap = Basemap.of(frame)
    lines = [*_lines(basemap), *_lettering(basemap, (frame.extent[2] - frame.extent[0]) / _WIDTH)]
    return hv.Overlay([points, *lines]).opts(
        projection=frame.crs, frame_width=_WIDTH, data_aspect=1
    )
