"""A shape while it is being drawn. Each step makes a new sketch, which makes undoing simple."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fieldcast.areas import Area, Region, Route, Stations
from fieldcast.areas.coordinates import format_points, parse_points
from fieldcast.areas.route import DEFAULT_WIDTH
from fieldcast.geo.distance import great_circle
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

Point = tuple[float, float]
Part = tuple[Point, ...]

_CLICK_DECIMALS = 4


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
    "Click the corners of the region on the map, at least three, then Finish.",
    "Add part or hole",
    lambda sketch: Region.of_outlines(sketch.name, sketch.drawn or [()]),
)
ROUTE = Tool(
    "Route",
    "timeline",
    "Click the route on the map from start to end, then Finish.",
    "Add stretch",
    lambda sketch: Route.of_parts(sketch.name, sketch.drawn, width=sketch.width),
)
STATIONS = Tool(
    "Stations",
    "scatter_plot",
    "Click stations on the map to pick them, and again to drop them, then Finish.",
    "",
    lambda sketch: Stations.at(sketch.name, sketch.points),
)


@dataclass(frozen=True)
class Sketch:
    tool: Tool
    name: str
    #: Clicks go to the last part.
    parts: tuple[Part, ...] = ((),)
    width: float = DEFAULT_WIDTH
    #: Whether clicks move a point, and the (part, place) of the one that has been picked up.
    moving: bool = False
    held: tuple[int, int] | None = None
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
    def held_point(self) -> Point | None:
        return None if self.held is None else self.parts[self.held[0]][self.held[1]]

    @property
    def instruction(self) -> str:
        if self.held is not None:
            return "Now click where the point should go."
        if self.moving:
            return "Click near the point that you want to move."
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
        return replace(area, statistic=self.origin.statistic, threshold=self.origin.threshold)

    def preview(self) -> Area | None:
        """The shape so far, without a last part that is still too short."""
        for parts in (self.parts, self.parts[:-1]):
            try:
                return replace(self, parts=parts, name="Preview").area()
            except FieldcastError:
                continue
        return None

    def clicked(self, lon: float, lat: float, sites: Sites) -> Sketch:
        point = round(lon, _CLICK_DECIMALS), round(lat, _CLICK_DECIMALS)
        if self.held is not None:
            return self._with_held(point)
        if self.moving:
            places = [(i, j) for i, part in enumerate(self.parts) for j in range(len(part))]
            return replace(self, held=places[great_circle(lon, lat, *self.points.T).argmin()])
        last = self.parts[-1]
        if self.tool is STATIONS:
            point = _nearest_site(point, sites)
            apart = great_circle(*point, *self.points.T) > 0.01
            if not apart.all():
                return replace(self, parts=_parts([self.points[apart]]))
        return replace(self, parts=(*self.parts[:-1], (*last, point)))

    def typed(self, text: str, sites: Sites) -> Sketch:
        """The sketch with these points instead. For stations, each picks the nearest."""
        blocks = "\n".join(line.strip() for line in text.splitlines()).split("\n\n")
        parts = _parts([parse_points(block) for block in blocks if block.strip()]) or ((),)
        if self.tool is STATIONS:
            parts = (tuple(_nearest_site(point, sites) for part in parts for point in part),)
        return replace(self, parts=parts, moving=False, held=None)

    def without_held(self) -> Sketch:
        return self._with_held()

    def with_new_part(self) -> Sketch:
        return replace(self, parts=(*self.drawn, ()), moving=False, held=None)

    def cleared(self) -> Sketch:
        return replace(self, parts=((),), moving=False, held=None)

    def _with_held(self, *replacement: Point) -> Sketch:
        if self.held is None:
            return self
        (i, j), parts = self.held, list(self.parts)
        parts[i] = (*parts[i][:j], *replacement, *parts[i][j + 1 :])
        return replace(self, parts=tuple(parts), moving=False, held=None)


def _parts(arrays: Sequence[Array]) -> tuple[Part, ...]:
    return tuple(tuple((lon, lat) for lon, lat in rows.tolist()) for rows in arrays)


def _nearest_site(point: Point, sites: Sites) -> Point:
    closest = great_circle(*point, sites.lon, sites.lat).argmin()
    return float(sites.lon[closest]), float(sites.lat[closest])
