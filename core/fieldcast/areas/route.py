"""A route: great circles from point to point, with a corridor around them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from fieldcast.areas.base import Area
from fieldcast.areas.cells import cells_crossed
from fieldcast.areas.chaining import chained
from fieldcast.areas.coordinates import Bounds, checked, extent, rounded, separated, within
from fieldcast.areas.features import DEFAULT_WIDTH, Feature
from fieldcast.areas.polyline import Polyline, along_great_circles, legs_of
from fieldcast.geo.distance import (
    EARTH_RADIUS,
    centre_of,
    chord_of_arc,
    lon_lat,
    unit_vectors,
)
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array
from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError

WIDEST = 2000.0
_LONGEST = 200_000.0  # km, five times round the globe
_SAMPLES = 2000
_CORRIDOR_POINTS = 300
_METRE = 1e-3
NOT_CHAINED = (
    "The route's pieces branch, or do not join up, so the order in which they are travelled is "
    "unknown. For a journey, keep only the pieces of one way, or join them."
)
_CHAINED = "The route's pieces were put in order, in the direction of the first."
_UNTIMED = "The track's times do not run forward, so they were left out."

_passes: Memo[tuple[Array, Array, Array]] = Memo(transient=True)


@dataclass(frozen=True, eq=False, repr=False)
class Route(Area):
    """Takes the sites in its corridor, and on a grid also every cell that it crosses.

    Parameters
    ----------
    name, geometry
        Make one with `through`.
    width : float
        The corridor's full width in km.
    times : tuple of float, optional
        When each point is reached, in seconds from any moment. A journey can go by them.

    Examples
    --------
    >>> round(fc.Route.through("Meridian", [(0, 50), (0, 51)]).length)
    111
    """

    kind = "route"
    _remedy = "Widen the corridor or move the route."

    #: The corridor's full width in km, half on each side.
    width: float = field(default=DEFAULT_WIDTH, kw_only=True)
    times: tuple[float, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.width <= WIDEST:
            raise FieldcastError(f"A corridor is 0 to {WIDEST:,.0f} km wide, not {self.width:g}.")
        if self.length > _LONGEST:
            raise FieldcastError(f"The route is {self.length:,.0f} km long. Check its points.")
        if self.times and not _run_forward(self.times, sum(map(len, self.paths))):
            raise FieldcastError("A route's times must be one for each point, and run forward.")

    @classmethod
    def through(cls, name: str, points: ArrayLike, **details: Any) -> Route:
        """The route through (longitude, latitude) points; `width` sets its corridor."""
        return cls.of_parts(name, [points], **details)

    @classmethod
    def of_parts(cls, name: str, parts: Iterable[ArrayLike], **details: Any) -> Route:
        """A route in several stretches. The gaps between them are no part of it."""
        times = tuple(map(float, details.pop("times", ())))
        lines: list[Array] = []
        waiting = np.empty((0, 2))
        for part in parts:
            points = np.vstack([waiting, rounded(checked(part))])
            legs = legs_of(unit_vectors(*points.T))
            if (legs > np.pi * EARTH_RADIUS - 1).any():
                raise FieldcastError(
                    "Two points in a row lie on opposite sides of the globe, so the way between "
                    "them is open. Add a point in between."
                )
            # With times, a point that repeats is a stop, and so is a stretch that goes nowhere.
            if (moved := legs > _METRE / 100).any():
                lines.append(points if times else points[np.append(True, moved)])
            waiting = points if times and not moved.any() else points[:0]
        if not lines:
            raise FieldcastError("A route needs at least two different points.")
        lines[-1] = np.vstack([lines[-1], waiting])
        return cls(name, shapely.MultiLineString(lines), times=times, **details)

    @classmethod
    def _of_feature(cls, name: str, feature: Feature, **details: Any) -> Route | None:
        if not feature.lines:
            return None
        return cls._of_pieces(name, feature.lines, feature.times, width=feature.width, **details)

    @classmethod
    def _union(cls, name: str, areas: Sequence[Route], **details: Any) -> Route:
        paths = [path for area in areas for path in area.paths]
        is_timed = all(area.times for area in areas)
        times = [time for area in areas for time in area.times] if is_timed else []
        return cls._of_pieces(name, paths, times, width=max(a.width for a in areas), **details)

    @classmethod
    def _of_pieces(
        cls, name: str, pieces: Sequence[Any], times: Sequence[float], **details: Any
    ) -> Route:
        """From a file's pieces, with notes on their order. `times` runs through all of them."""
        notes = details.pop("notes", ())
        if len(times):
            each = np.split(np.array(times), np.cumsum([len(piece) for piece in pieces])[:-1])
            order = sorted(range(len(pieces)), key=lambda k: each[k][:1].tolist())
            times = np.concatenate([each[k] for k in order]).tolist()
            if _run_forward(times, sum(map(len, pieces))):
                pieces = [pieces[k] for k in order]
                return cls.of_parts(name, pieces, times=times, notes=notes, **details)
            notes = (*notes, _UNTIMED)
        route = cls.of_parts(name, pieces, **details)
        if not route.is_chained:
            notes = (*notes, NOT_CHAINED)
        elif not all(map(np.array_equal, route.course, route.paths)):
            notes = (*notes, _CHAINED)
        return replace(route, notes=tuple(dict.fromkeys(notes)))

    def settings(self) -> dict[str, Any]:
        return {"width": float(self.width)} | ({"times": list(self.times)} if self.times else {})

    @cached_property
    def paths(self) -> list[Array]:
        """The points of each stretch, as they were given."""
        return [shapely.get_coordinates(line) for line in shapely.get_parts(self.geometry)]

    @cached_property
    def _chain(self) -> list[Array] | None:
        return self.paths if self.times else chained(self.paths)

    @property
    def is_chained(self) -> bool:
        """Whether its stretches make one way from a start to an end."""
        return self._chain is not None

    @property
    def course(self) -> list[Array]:
        """The `paths` in the order and direction in which they are travelled, if that is known."""
        return self._chain or self.paths

    def reversed(self) -> Route:
        """The same way from its end, with each leg and stop as long as before."""
        geometry = shapely.MultiLineString([path[::-1] for path in self.course[::-1]])
        times = tuple(self.times[0] + self.times[-1] - time for time in self.times[::-1])
        return replace(self, geometry=geometry, times=times)

    @cached_property
    def milestones(self) -> tuple[Array, Array]:
        """For each point of the `course`, the km to it and the number of its stretch."""
        legs = [np.append(0, legs_of(unit_vectors(*path.T))) for path in self.course]
        return np.concatenate(legs).cumsum(), np.repeat(np.arange(len(legs)), list(map(len, legs)))

    @cached_property
    def length(self) -> float:
        """In km."""
        return float(sum(legs_of(unit_vectors(*path.T)).sum() for path in self.paths))

    def _sampled(self, step: float) -> list[Array]:
        """Each stretch as unit vectors at most `step` km apart."""
        return [along_great_circles(unit_vectors(*path.T), step) for path in self.course]

    @cached_property
    def _fine(self) -> list[Array]:
        return self._sampled(self.length / _SAMPLES)

    @cached_property
    def _track(self) -> Polyline:
        legs = np.concatenate([np.append(legs_of(points), 0) for points in self._fine])
        return Polyline(np.concatenate(self._fine), legs.cumsum() - legs, legs > 0)

    def track(self) -> tuple[Array, Array, Array]:
        """The km travelled, longitude and latitude at close points from start to end."""
        points, travelled, _ = self._track
        return travelled, *lon_lat(points)

    @cached_property
    def bounds(self) -> Bounds:
        _, lon, lat = self.track()
        return extent(np.column_stack([lon, lat, lon, lat]))

    def outline(self) -> tuple[Array, Array]:
        stretches = self._sampled(max(self.length / 200, 10))
        lon, lat = separated(np.column_stack(lon_lat(points)) for points in stretches)
        return within(lon, self.bounds), lat

    def corridor(self) -> tuple[Array, Array]:
        """The corridor's edge for drawing, like `outline`; approximate over thousands of km."""
        from pyproj import Proj

        if not self.width:
            return self.outline()
        lon, lat = centre_of(*self.track()[1:])
        flat = Proj(proj="aeqd", lon_0=lon, lat_0=lat, R=EARTH_RADIUS)
        lines = shapely.MultiLineString([np.column_stack(flat(*lon_lat(p))) for p in self._fine])
        band = shapely.segmentize(_band_around(lines, self.width / 2), 50)
        rings = shapely.get_rings(shapely.get_parts(band))
        x, y = separated(map(shapely.get_coordinates, rings))
        east, north = flat.transform(x, y, direction="INVERSE")
        east, north = np.where(np.isfinite(east + north), [east, north], np.nan)
        return within(east, self.bounds), north

    def place(self, sites: Sites) -> tuple[Array, Array]:
        """For each site, the km along the route to its closest point, and the km from there."""
        return self._track.feet(
            sites.points, KDTree(self._track.points).query(sites.points, k=4)[1]
        )

    def reach(self, sites: Sites) -> Array:
        """For each site, within how many km the route counts as being there."""
        reach = np.full(len(sites), self.width / 2)
        if sites.grid is not None:  # a cell reaches to its corners
            down, right = (step.reshape(-1, 3)[sites.cell] for step in sites.grid.steps)
            diagonal = np.linalg.norm([down + right, down - right], axis=-1).max(axis=0)
            reach = np.maximum(reach, diagonal / 2 * sites.on_grid)
        return reach + _METRE

    def passes(self, sites: Sites) -> tuple[Array, Array, Array]:
        """Each time that a site is passed: its position in `sites`, the km, and the stretch."""
        key = self.fingerprint, sites.fingerprint
        return _passes.get(key, lambda: self._track.passes(sites.points, self.reach(sites)))

    def _holds(self, sites: Sites) -> Array:
        reach = self.width / 2 + _METRE
        limit = float(chord_of_arc(reach + self.length / _SAMPLES))
        chords = KDTree(self._track.points).query(sites.points, distance_upper_bound=limit)[0]
        held = np.isfinite(chords)
        held[held] = self.place(sites.take(held))[1] <= reach
        return held

    def _further_cells(self, grid: Grid) -> Array:
        stretches = self._sampled(max(grid.spacing / 4, self.length / 200_000))
        return np.concatenate([cells_crossed(grid, np.column_stack(lon_lat(s))) for s in stretches])


def _band_around(lines: shapely.MultiLineString, reach: float) -> shapely.Geometry:
    """Buffering a long track that crosses itself can take minutes, so it is thinned and cut up."""
    tolerance = reach / 50
    thinned = lines.simplify(tolerance, preserve_topology=False)
    while shapely.get_num_coordinates(thinned) > _CORRIDOR_POINTS + 2 * len(lines.geoms):
        tolerance *= 2
        thinned = thinned.simplify(tolerance, preserve_topology=False)
    points, stretch = shapely.get_coordinates(shapely.get_parts(thinned), return_index=True)
    legs = np.stack([points[:-1], points[1:]], axis=1)[np.diff(stretch) == 0]
    return shapely.union_all(shapely.buffer(shapely.linestrings(legs), reach))


def _run_forward(times: Sequence[float], points: int) -> bool:
    is_whole = len(times) == points and np.isfinite(times).all()
    return bool(is_whole and (np.diff(times) >= 0).all() and times[-1] > times[0])
