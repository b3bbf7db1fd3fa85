"""A shape while it is being drawn. Each step makes a new sketch, which makes undoing simple."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyproj

from fieldcast.areas import Area, Region, Route, Stations
from fieldcast.areas.coordinates import DECIMALS, format_points, rounded
from fieldcast.areas.route import DEFAULT_WIDTH
from fieldcast.geo.distance import EARTH_RADIUS, great_circle
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.pages.regions.places import read_places

Point = tuple[float, float]
Part = tuple[Point, ...]

DEFAULT_RADIUS = 50.0
LARGEST_RADIUS = 5000.0
_RADII = f"A circle needs a centre, and a radius from 0.01 to {LARGEST_RADIUS:,.0f} km."
_CIRCLE_CORNERS = 72
_SAME_PLACE = 0.01  # km
_SPHERE = pyproj.Geod(a=EARTH_RADIUS, f=0)


@dataclass(frozen=True)
class Tool:
    """One way to draw."""

    title: str
    icon: str
    instruction: str
    #: The label of the button that starts a further part; empty if there are no parts.
    further: str
    make: Callable[[Sketch], Area]


REGION = Tool(
    "Region",
    "pentagon",
    "Click the corners of the region, at least three.",
    "Add part or hole",
    lambda sketch: Region.of_outlines(sketch.name, sketch.drawn or [()]),
)
ROUTE = Tool(
    "Route",
    "timeline",
    "Click the route from start to end, or type its towns.",
    "Add stretch",
    lambda sketch: Route.of_parts(sketch.name, sketch.drawn, width=sketch.width),
)
RECTANGLE = Tool(
    "Rectangle",
    "crop_square",
    "Drag from one corner to the opposite one, or click both.",
    "",
    lambda sketch: _rectangle(sketch),
)
CIRCLE = Tool(
    "Circle",
    "radio_button_unchecked",
    "Drag from the centre to the rim, click both, or type the radius.",
    "",
    lambda sketch: _circle(sketch),
)
STATIONS = Tool(
    "Stations",
    "scatter_plot",
    "Click stations to pick them, and again to drop them.",
    "",
    lambda sketch: Stations.at(sketch.name, sketch.points),
)
TOOLS = REGION, RECTANGLE, CIRCLE, ROUTE, STATIONS


@dataclass(frozen=True)
class Sketch:
    tool: Tool
    name: str
    #: Clicks go to the last part.
    parts: tuple[Part, ...] = ((),)
    width: float = DEFAULT_WIDTH
    #: The radius in km of a circle that has no point on its rim yet.
    given_radius: float = DEFAULT_RADIUS
    #: The shape that is being edited.
    origin: Area | None = None

    @classmethod
    def of(cls, area: Area) -> Sketch:
        if isinstance(area, Route):
            return cls(ROUTE, area.name, _parts(area.paths), area.width, origin=area)
        if isinstance(area, Region):
            rings = [ring for part in area.rings() for ring in part]
            return cls(REGION, area.name, _parts(rings), origin=area)
        assert isinstance(area, Stations)
        return cls(STATIONS, area.name, _parts([area.points]), origin=area)

    @property
    def drawn(self) -> list[Part]:
        return [part for part in self.parts if part]

    @property
    def points(self) -> Array:
        return np.reshape([point for part in self.parts for point in part], (-1, 2))

    @property
    def radius(self) -> float:
        """A circle's, in km."""
        if len(self.points) < 2:
            return self.given_radius
        return float(great_circle(*self.points[0], *self.points[1]))

    @property
    def instruction(self) -> str:
        if self.tool is REGION and len(self.parts) > 1 and len(self.parts[-1]) < 3:
            return "Click another outline: inside the region it makes a hole, outside it a part."
        return self.tool.instruction

    @property
    def text(self) -> str:
        """The points as people type them, with an empty line between parts."""
        return "\n\n".join(format_points(np.array(part)) for part in self.drawn)

    def area(self) -> Area:
        """The finished shape, or an error that says what it lacks."""
        area = self.tool.make(self)
        if self.origin is None:
            return area
        if isinstance(self.origin, Route) and self.origin.times:
            if _parts(self.origin.paths) == tuple(self.drawn):
                return replace(self.origin, name=self.name, width=self.width, notes=())
            area = replace(area, notes=("The points were changed, so the track's times are gone.",))
        return replace(area, statistic=self.origin.statistic, threshold=self.origin.threshold)

    def preview(self) -> Area | None:
        """The shape so far, without a last part that is still too short."""
        for parts in (self.parts, self.parts[:-1]):
            try:
                return replace(self, parts=parts, name="Preview").area()
            except FieldcastError:
                continue
        return None

    def redrawn(self, parts: Sequence[Array], sites: Sites) -> Sketch:
        """The sketch with these points. A new one among stations picks or drops the nearest."""
        if not all(np.isfinite(part).all() for part in parts):
            raise FieldcastError("That point is off the edge of the world.")
        drawn = _parts([rounded(part) for part in parts]) or ((),)
        is_circle = self.tool is CIRCLE and len(self.points) == len(drawn[0]) == 2
        if is_circle and great_circle(*drawn[0][0], *self.parts[0][0]) > _SAME_PLACE:
            # The browser moves the rim along on the map, whose scale is not the same everywhere.
            return replace(self, parts=drawn).with_radius(self.radius)
        if self.tool is not STATIONS:
            return replace(self, parts=drawn)
        known = set(_parts([rounded(self.points)])[0])
        picked = [point for point in drawn[0] if point in known]
        for point in (_nearest_site(point, sites) for point in drawn[0] if point not in known):
            others = [other for other in picked if great_circle(*point, *other) > _SAME_PLACE]
            picked = [*picked, point] if others == picked else others
        return replace(self, parts=(tuple(picked),))

    def typed(self, text: str, sites: Sites) -> Sketch:
        """The sketch with these positions and towns instead; an empty line starts a new part."""
        blocks = "\n".join(line.strip() for line in text.splitlines()).split("\n\n")
        return self.through([read_places(block, sites) for block in blocks if block.strip()], sites)

    def through(self, places: Sequence[Array], sites: Sites) -> Sketch:
        """The sketch with these parts, as far as they suit its tool."""
        parts = _parts(places) or ((),)
        points = tuple(point for part in parts for point in part)
        if self.tool is STATIONS:
            parts = (tuple(dict.fromkeys(_nearest_site(point, sites) for point in points)),)
        elif self.tool is RECTANGLE:
            parts = (_four_corners(points),)
        elif self.tool is CIRCLE and len(points) == 1:
            return replace(self, parts=(points,)).with_radius(self.radius)
        elif self.tool is CIRCLE:
            if len(points) > 2:
                raise FieldcastError("A circle takes its centre, and perhaps a place on its rim.")
            parts = (points,)
        return replace(self, parts=parts)

    def with_radius(self, km: float) -> Sketch:
        if not 0 < round(km, 2) <= LARGEST_RADIUS:
            raise FieldcastError(_RADII)
        if not self.drawn:
            return replace(self, given_radius=km)
        centre, *rim = self.parts[0]
        lon, lat, _ = _SPHERE.fwd(*centre, _SPHERE.inv(*centre, *rim[0])[0] if rim else 90, km)
        return replace(self, parts=((centre, (round(lon, DECIMALS), round(lat, DECIMALS))),))

    def with_new_part(self) -> Sketch:
        return replace(self, parts=(*self.drawn, ()))

    def cleared(self) -> Sketch:
        return replace(self, parts=((),))


def _four_corners(points: Part) -> Part:
    """Two opposite corners give a box along meridians and parallels."""
    if len(points) == 2:
        (lon0, lat0), (lon1, lat1) = points
        return (lon0, lat0), (lon1, lat0), (lon1, lat1), (lon0, lat1)
    if len(points) not in (0, 1, 4):
        raise FieldcastError("A rectangle takes two opposite corners, or all four.")
    return points


def _rectangle(sketch: Sketch) -> Region:
    if len(sketch.points) < 4:
        raise FieldcastError("A rectangle needs two opposite corners.")
    return Region.around(sketch.name, sketch.points)


def _circle(sketch: Sketch) -> Region:
    if not len(sketch.points) or not 0 < round(sketch.radius, 2) <= LARGEST_RADIUS:
        raise FieldcastError(_RADII)
    bearings = np.linspace(0, 360, _CIRCLE_CORNERS, endpoint=False)
    lon, lat, km = (np.full_like(bearings, value) for value in (*sketch.points[0], sketch.radius))
    return Region.around(sketch.name, np.column_stack(_SPHERE.fwd(lon, lat, bearings, km)[:2]))


def _parts(arrays: Sequence[Array]) -> tuple[Part, ...]:
    return tuple(tuple((lon, lat) for lon, lat in rows.tolist()) for rows in arrays)


def _nearest_site(point: Point, sites: Sites) -> Point:
    closest = great_circle(*point, sites.lon, sites.lat).argmin()
    return float(sites.lon[closest]), float(sites.lat[closest])
