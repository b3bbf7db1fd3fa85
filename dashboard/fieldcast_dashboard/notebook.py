"""The dashboard's figures, and forecasts as maps, for Jupyter."""

import warnings
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.quantity import Quantity
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.plots.maps import dot_size
from fieldcast_dashboard.plots.style import INK, Scale, literal
from fieldcast_dashboard.state import OWN_DATA, Store
from fieldcast_dashboard.views import Memory, View

_WIDTH = 440


def _load_extension() -> None:
    """In a notebook, send the JavaScript that draws plots; elsewhere this does no harm."""
    if not getattr(hv.extension, "_loaded", False):
        hv.extension("bokeh", logo=False)


def figures(view: str = "", archive: Archive | Collection | None = None) -> hv.Layout:
    """The figures of a view, given as its address or the part after the question mark.

    `archive`, which may be a collection, takes the place of the view's data set.

    >>> layout = figures("page=calibration&methods=raw;spatial-bma")  # doctest: +SKIP
    """
    _load_extension()
    like = Store(
        archives={} if archive is None else {OWN_DATA: Collection.of(archive).for_display()}
    )
    query = view.split("?", 1)[-1] + (f"&data={OWN_DATA}" if archive is not None else "")
    opened, notices = View.from_query(query, like)
    memory = Memory.empty()
    selection = opened.select(memory)
    for text in (*notices, *(selection.notices if selection else ())):
        warnings.warn(text, stacklevel=2)
    drawn = [
        _sized(block) for block in opened.blocks(selection, memory) if isinstance(block, Figure)
    ]
    return hv.Layout(drawn).cols(2).opts(shared_axes=False)


def _sized(figure: Figure) -> Any:
    width = _WIDTH * (2 if figure.columns > 8 else 1)
    options: dict[str, Any] = {
        "frame_height": figure.height if isinstance(figure.height, int) else 340
    }
    if figure.extent is not None:
        west, south, east, north = figure.extent
        options = {
            "frame_height": round(width * (north - south) / (east - west)),
            "xlim": (west, east),
            "ylim": (south, north),
        }
    return figure.draw().opts(
        title=literal(figure.title), responsive=False, frame_width=width, **options
    )


def geo_map(values: xr.DataArray) -> Any:
    """One value per site, such as `forecast.mean()`, as GeoViews points with coasts and borders.

    The result takes any GeoViews overlay or projection.
    """
    import geoviews as gv

    if values.dims != ("site",):
        raise FieldcastError(
            f"A map shows one value per site, not {values.dims}. Select one, as with "
            ".isel(member=0)."
        )
    _load_extension()
    lon, lat = values["lon"].to_numpy(), values["lat"].to_numpy()
    frame = MapFrame.around(lon, lat)
    scale = Scale.of_values(
        Quantity(values.attrs.get("long_name", "value"), values.attrs.get("units", "")),
        [values.to_numpy()],
    )
    points = gv.Points((lon, lat, values.to_numpy()), vdims="value").opts(
        color="value", size=dot_size(len(lon)), **scale.options()
    )
    lines = [
        gv.Path([1000 * np.column_stack(xy).astype(float)], crs=frame.crs).opts(
            color=INK, line_width=0.7, apply_ranges=False
        )
        for xy in frame.outlines.values()
    ]
    return hv.Overlay([points, *lines]).opts(
        projection=frame.crs, frame_width=_WIDTH, data_aspect=1
    )
