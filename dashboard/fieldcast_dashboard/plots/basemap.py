"""What says where a map is: land, lines, towns and tiles, as GeoViews elements.

They are in the frame's own projection, so nothing has to project them again.
"""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geoviews as gv
import holoviews as hv
import numpy as np
import shapely

from fieldcast.geo.distance import great_circle, wrap_longitude
from fieldcast.support.arrays import Array
from fieldcast.support.caching import Memo
from fieldcast_assets import geography, towns
from fieldcast_dashboard.plots.frame import Extent, MapFrame
from fieldcast_dashboard.plots.style import GREY, INK, PAPER

LAND_COLOURS = (GREY + "00", GREY + "30")
#: The layers of lines with their styles, from the bottom up. Borders have a light edge.
LINE_STYLES: tuple[tuple[geography.Layer, dict[str, Any]], ...] = (
    ("rivers", {"line_color": "#4a9be0", "line_width": 1.0, "line_alpha": 0.8}),
    ("states", {"line_color": INK, "line_width": 0.8, "line_alpha": 0.45}),
    ("coast", {"line_color": INK, "line_width": 0.8, "line_alpha": 0.75}),
    ("borders", {"line_color": PAPER, "line_width": 3.0, "line_alpha": 0.5}),
    ("borders", {"line_color": INK, "line_width": 1.6, "line_alpha": 0.9}),
)
GRATICULE_STYLE: dict[str, Any] = {"line_color": GREY, "line_width": 0.6, "line_alpha": 0.35}
TOWNS = "Towns"

_OPEN_STREET_MAP = "https://tile.openstreetmap.org/{Z}/{X}/{Y}.png"
# Geography is drawn this far beyond a view, in its longer sides; figure.js counts on the same.
_BESIDE_VIEW, _ABOVE_VIEW = 1.0, 0.6
_GRATICULE_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60)
_METRES_PER_DEGREE = 111_195
_MOST_TOWNS = 2500
_MOST_PIXELS = 3000  # across a view, before a closer one takes over
# The room that a town's name claims, in pixels: a third more than it needs, and a gap.
_PER_LETTER, _BESIDE_NAME, _NAME_HEIGHT = 9.0, 30.0, 56.0
# A town is named on maps of up to this many metres a pixel, times the root of its population.
_METRES_PER_ROOT = 30

_basemaps: Memo["Basemap"] = Memo(transient=True)


@dataclass(frozen=True, eq=False)
class Basemap:
    """The geography around a view, in the detail that suits it. Get one from `Basemap.of`."""

    frame: MapFrame
    view: Extent

    @classmethod
    def of(cls, frame: MapFrame, view: Extent | None = None) -> "Basemap":
        shown = view or frame.extent
        return _basemaps.get((frame, shown), lambda: cls(frame, shown))

    @property
    def side(self) -> float:
        west, south, east, north = self.view
        return max(east - west, north - south)

    @cached_property
    def surroundings(self) -> Extent:
        """The view, widened so that geography fills a frame of any shape."""
        beside, above, crs = _BESIDE_VIEW * self.side, _ABOVE_VIEW * self.side, self.frame.crs
        west, east = np.clip([self.view[0] - beside, self.view[2] + beside], *crs.x_limits)
        south, north = np.clip([self.view[1] - above, self.view[3] + above], *crs.y_limits)
        return float(west), float(south), float(east), float(north)

    @cached_property
    def is_on_earth(self) -> bool:
        west, south, east, north = self.surroundings
        return west < east and south < north and np.isfinite(self._samples[0]).sum() > 100

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        return self.frame.pixels(self.surroundings, 80)

    @cached_property
    def _bounds(self) -> Extent:
        (lon, lat), centre = self._samples, self.frame.centre_lon
        lon = wrap_longitude(lon, centre)
        spare = max(np.nanmax(lon) - np.nanmin(lon), np.nanmax(lat) - np.nanmin(lat)) / 60
        # A line that ends exactly on the seam could be drawn on either side of the map.
        west = max(float(np.nanmin(lon) - spare), centre - 179.99)
        east = min(float(np.nanmax(lon) + spare), centre + 179.99)
        south, north = np.clip([np.nanmin(lat) - spare, np.nanmax(lat) + spare], -90, 90).tolist()
        turn = 360 if west < -180 else 0
        return west + turn, south, east + turn, north

    @cached_property
    def stretch(self) -> float:
        """Metres on the ground for each of the map's, from left to right in the view's middle."""
        west, south, east, north = self.view
        x, y = (west + east) / 2, (south + north) / 2
        ends = (*self.frame.position_of(x - 500, y), *self.frame.position_of(x + 500, y))
        return float(np.nan_to_num(great_circle(*ends)))

    @property
    def _degrees(self) -> float:
        return self.side * (self.stretch or 1) / _METRES_PER_DEGREE

    @cached_property
    def land(self) -> Any:
        """An image over `surroundings`: 1 on land and 0 at sea."""
        lon, lat = self.frame.pixels(self.surroundings, 840)
        west, _, east, _ = self._bounds
        land = geography.land(self._bounds, width=self._degrees)
        shapely.prepare(land)
        mask = shapely.contains_xy(land, wrap_longitude(lon, (west + east) / 2), lat)
        return gv.Image(
            mask.astype(np.uint8), bounds=self.surroundings, vdims="land", crs=self.frame.crs
        )

    @cached_property
    def lines(self) -> dict[str, Any]:
        """For each layer, one path with NaN between its lines."""

        def path(layer: geography.Layer) -> Any:
            x, y = self.frame.line(*geography.outlines(layer, self._bounds, width=self._degrees))
            return self._path([{"x": x, "y": y}])

        return {layer: path(layer) for layer in dict(LINE_STYLES)}

    def line(self, layer: str) -> tuple[Array, Array]:
        [columns] = self.lines[layer].data
        return columns["x"], columns["y"]

    @cached_property
    def graticule(self) -> Any:
        """Parallels and meridians, each with its `text`."""
        west, south, east, north = self._bounds
        middle = self.frame.position_of(*np.reshape(self.view, (2, 2)).mean(axis=0))[1]
        narrowing = max(np.cos(np.radians(np.nan_to_num(middle))), 0.15)
        lines = []
        for lat in _multiples(south, north, min(self._degrees / 6, 30)):
            x, y = self.frame.line(np.linspace(west, east, 90), np.full(90, lat))
            lines.append({"x": x, "y": y, "text": _angle(lat, "NS"), "is_parallel": True})
        for lon in _multiples(west, east, self._degrees / 5 / narrowing):
            along = np.linspace(max(south, -85), min(north, 85), 60)
            x, y = self.frame.line(np.full_like(along, lon), along)
            text = _angle(float(wrap_longitude(lon)), "EW")
            lines.append({"x": x, "y": y, "text": text, "is_parallel": False})
        return self._path(lines, vdims=["text", "is_parallel"])

    @cached_property
    def towns(self) -> Any:
        labels = towns_layer(self._bounds, self.frame.project, self.view, self.stretch or 1)
        return gv.Labels(labels.data, labels.kdims, labels.vdims, crs=self.frame.crs)

    def _path(self, lines: list[dict[str, Any]], **options: Any) -> Any:
        return gv.Path(lines, ["x", "y"], crs=self.frame.crs, **options)


def street_tiles() -> tuple[Any, str]:
    """The street map and its credit: OpenStreetMap's, unless the environment names another."""
    if address := os.environ.get("FIELDCAST_TILES"):
        credit = os.environ.get("FIELDCAST_TILES_CREDIT", "© OpenStreetMap contributors")
        return gv.WMTS(address), credit
    return gv.WMTS(_OPEN_STREET_MAP), "© OpenStreetMap contributors"


def towns_layer(
    bounds: geography.Bounds,
    place: Callable[[Array, Array], tuple[Array, Array]],
    view: Extent,
    metres_per_unit: float | None = None,
) -> hv.Labels:
    """The towns within the bounds, where `place` puts their longitudes and latitudes.

    Each is shown on maps of up to `reach` units a pixel. At none of those scales does its name
    touch that of a larger town that is shown.
    """
    found = towns.within(bounds, _MOST_TOWNS)
    lon, lat, people = np.reshape([(t.lon, t.lat, t.population) for t in found], (-1, 3)).T
    x, y = place(lon, lat) if found else (lon, lat)
    side = max(view[2] - view[0], view[3] - view[1])
    metres = metres_per_unit or (bounds[3] - bounds[1]) * _METRES_PER_DEGREE / (view[3] - view[1])
    half = np.array([_PER_LETTER * len(town.name) + _BESIDE_NAME for town in found]) / 2
    reach, kept = _METRES_PER_ROOT * np.sqrt(people) / metres, np.zeros(0, int)
    for k in np.flatnonzero(np.isfinite(x + y)):
        touching = np.maximum(
            np.abs(x[kept] - x[k]) / (half[kept] + half[k]), np.abs(y[kept] - y[k]) / _NAME_HEIGHT
        )
        reach[k] = touching[touching < reach[kept]].min(initial=reach[k])
        if reach[k] > side / _MOST_PIXELS:
            kept = np.append(kept, k)
    names = np.array([found[k].name for k in kept], str)
    columns = {"x": x[kept], "y": y[kept], "text": names, "reach": reach[kept]}
    return hv.Labels(columns, ["x", "y"], ["text", "reach"], group=TOWNS, datatype=["dictionary"])


def _multiples(low: float, high: float, least: float) -> Array:
    step = next((step for step in _GRATICULE_STEPS if step >= least), _GRATICULE_STEPS[-1])
    return step * np.arange(np.floor(low / step) + 1, np.ceil(high / step))


def _angle(degrees: float, letters: str) -> str:
    size = round(abs(degrees), 2)
    if size in (0, 180):
        return f"{size:g}°"
    return f"{size:g}°{letters[0] if degrees > 0 else letters[1]}"
