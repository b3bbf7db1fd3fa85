"""A region: any number of parts and holes, with edges straight in longitude and latitude."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.affinity import translate

from fieldcast.areas.base import Area
from fieldcast.areas.cells import cells_holding
from fieldcast.areas.coordinates import DECIMALS, Bounds, checked, extent, separated, within
from fieldcast.areas.features import Feature
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

_PRECISION = 10.0**-DECIMALS
# Sites on the edge count as inside, even if their position was stored in single precision.
_EDGE_TOLERANCE = 2e-5
# Well below 180°, so that no stored edge can be mistaken for one that goes the other way round.
_LONGEST_EDGE = 90
_MOST_CROSSINGS = 500
_CROSSING = "The outline crossed itself, so every piece that it encloses was taken."


@dataclass(frozen=True, eq=False, repr=False)
class Region(Area):
    """Takes the sites inside or on its edge. A part that holds no cell centre takes one cell.

    Parameters
    ----------
    name, geometry
        Make one with `box`, `around` or `of_parts`.

    Examples
    --------
    >>> fc.Region.box("Basin", -121, 45, -118, 48).bounds
    (-121.0, 45.0, -118.0, 48.0)
    """

    kind = "region"
    _remedy = "Enlarge or move the region."

    @classmethod
    def around(
        cls, name: str, outline: ArrayLike, *, holes: Sequence[ArrayLike] = (), **details: Any
    ) -> Region:
        """The region inside (longitude, latitude) points. Each edge goes the short way round."""
        return cls.of_parts(name, [[outline, *holes]], **details)

    @classmethod
    def box(
        cls, name: str, west: float, south: float, east: float, north: float, **details: Any
    ) -> Region:
        """From `west` eastwards to `east`, over the date line if need be."""
        checked([(west, south), (east, north)])
        if south >= north:
            raise FieldcastError(f"A box's south ({south:g}) must lie below its north ({north:g}).")
        box = shapely.box(west, south, east if east >= west else east + 360, north)
        return cls(name, _tidied(_cut_at_date_line(box)), **details)

    @classmethod
    def of_parts(cls, name: str, parts: Iterable[Sequence[ArrayLike]], **details: Any) -> Region:
        """Each part is an outline followed by its holes. Parts that overlap merge."""
        pieces, notes = [], dict.fromkeys(details.pop("notes", ()))
        for rings in filter(len, parts):
            polygons = [_polygon(checked(ring)) for ring in rings]
            shell, *holes = (shapely.union_all(_cut_at_date_line(_filled(p))) for p in polygons)
            pieces.append(shell - shapely.union_all(holes) if holes else shell)
            if not shapely.is_valid(polygons).all():
                notes[_CROSSING] = None
        return cls(name, _tidied(pieces), notes=tuple(notes), **details)

    @classmethod
    def of_outlines(cls, name: str, outlines: Iterable[ArrayLike]) -> Region:
        """Outlines in any order. One that lies inside another is a hole in it."""
        plain = sorted((cls.around(name, o) for o in outlines), key=lambda r: -r.geometry.area)
        whole = shapely.Polygon()
        for shape in (region.geometry for region in plain):
            whole = whole - shape if whole.covers(shape) else whole | shape
        notes = dict.fromkeys(note for region in plain for note in region.notes)
        return cls(name, _tidied([whole]), notes=tuple(notes))

    @classmethod
    def _of_feature(cls, name: str, feature: Feature, **details: Any) -> Region | None:
        return cls.of_parts(name, feature.polygons, **details) if feature.polygons else None

    @classmethod
    def _union(cls, name: str, areas: Sequence[Region], **details: Any) -> Region:
        return cls.of_parts(name, [part for area in areas for part in area.rings()], **details)

    @cached_property
    def bounds(self) -> Bounds:
        return extent(shapely.bounds(shapely.get_parts(self.geometry)))

    @cached_property
    def parts(self) -> Array:
        """The polygons, with longitudes within `bounds`, and whole across the date line."""
        parts = shapely.get_parts(self.geometry)
        if self.bounds[2] <= 180:
            return parts
        turned = [translate(p, 360) if p.bounds[0] < self.bounds[0] else p for p in parts]
        return shapely.get_parts(shapely.union_all(turned, grid_size=_PRECISION))

    def rings(self) -> list[list[Array]]:
        """For each part, the corners of its outline and then of each hole."""
        return [[np.array(r.coords)[:-1] for r in shapely.get_rings(p)] for p in self.parts]

    def outline(self) -> tuple[Array, Array]:
        # Short edges keep their course on a projected map.
        rings = shapely.segmentize(shapely.get_rings(self.parts), 0.25)
        return separated(shapely.get_coordinates(ring) for ring in rings)

    @cached_property
    def _padded(self) -> Array:
        return shapely.buffer(self.parts, _EDGE_TOLERANCE, join_style="mitre")

    def _parts_holding(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        """For each point whether some part holds it, and for each part whether it holds one."""
        east, held, holding = within(lon, self.bounds), np.zeros(len(lon), bool), []
        for part in self._padded:
            west, south, far_east, north = part.bounds
            in_box = (east >= west) & (east <= far_east) & (lat >= south) & (lat <= north)
            near = np.flatnonzero(in_box)
            # GEOS indexes a prepared shape on first use, so threads must not share one.
            own = shapely.from_wkb(part.wkb)
            inside = near[shapely.intersects_xy(own, east[near], lat[near])]
            held[inside] = True
            holding.append(len(inside) > 0)
        return held, np.array(holding)

    def _holds(self, sites: Sites) -> Array:
        return self._parts_holding(sites.lon, sites.lat)[0]

    def _further_cells(self, grid: Grid) -> Array:
        small = self.parts[~self._parts_holding(grid.lon.ravel(), grid.lat.ravel())[1]]
        if not len(small):
            return np.zeros(0, int)
        return cells_holding(grid, shapely.get_coordinates(shapely.point_on_surface(small)))


def _polygon(corners: Array) -> shapely.Polygon:
    """The ring with longitudes that run on smoothly, closed over the pole if it circles one."""
    if len(np.unique(corners, axis=0)) < 3:
        raise FieldcastError("A region needs at least three different points.")
    lon, lat = np.vstack([corners, corners[:1]]).T
    steps = np.diff(lon)
    # An edge of exactly one turn is meant as it is written: it bounds a belt around the globe.
    turns = np.where(np.abs(steps) == 360, 0, np.rint(steps / 360))
    ring = np.column_stack([lon - 360 * np.append(0, turns.cumsum()), lat])
    if np.ptp(ring[:, 0]) > 720:
        raise FieldcastError("The outline winds round the globe more than once. Check its points.")
    if turns.sum():
        pole = np.copysign(90, lat.mean())
        ring = np.vstack([ring, (ring[-1, 0], pole), (ring[0, 0], pole)])
    return shapely.Polygon(ring)


def _filled(polygon: shapely.Polygon) -> shapely.Geometry:
    if polygon.is_valid:
        return polygon
    corners = shapely.get_coordinates(polygon)
    edges = shapely.linestrings(np.stack([corners[:-1], corners[1:]], axis=1))
    tree, crossings = shapely.STRtree(edges), 0
    for some in np.array_split(edges, len(edges) // 100 + 1):
        crossings += tree.query(some, predicate="crosses").shape[1]
        if crossings > 2 * _MOST_CROSSINGS:  # each is found from both of its edges
            raise FieldcastError(
                f"The outline crosses itself more than {_MOST_CROSSINGS} times. Are its points "
                "in order?"
            )
    return shapely.make_valid(polygon, method="structure", keep_collapsed=False)


def _cut_at_date_line(shape: shapely.Geometry) -> list[shapely.Geometry]:
    if shape.is_empty or (shape.bounds[0] >= -180 and shape.bounds[2] <= 180):
        return [shape]
    world = shapely.box(-180, -90, 180, 90)
    turned = (translate(shape, 360 * turn) & world for turn in range(-4, 5))
    return [part for piece in turned for part in shapely.get_parts(piece) if part.area]


def _tidied(pieces: Sequence[shapely.Geometry]) -> shapely.MultiPolygon:
    """One form for one shape, so that a region is the same after it has been saved and read."""
    whole = shapely.segmentize(shapely.union_all(pieces), _LONGEST_EDGE)
    parts = [p for p in shapely.get_parts(shapely.set_precision(whole, _PRECISION)) if p.area]
    if not parts:
        raise FieldcastError(
            "The outline encloses nothing. Move a point off the line, or make it a route."
        )
    exact = shapely.transform(shapely.MultiPolygon(parts), lambda xy: xy.round(DECIMALS))
    return shapely.normalize(exact)
