"""Coastlines, borders, state lines, rivers and land for the whole world, from Natural Earth.

Bounds are (west, south, east, north) in degrees. A box over the date line has an `east` beyond 180,
and the longitudes that come back lie between its `west` and `east`.
"""

from functools import cache
from importlib.resources import files
from typing import Literal

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

Bounds = tuple[float, float, float, float]
Layer = Literal["coast", "borders", "states", "rivers"]

FORMAT = 2
#: Coordinates are stored as differences of whole multiples of this, in degrees.
STEP = 0.001
#: How far each stored level of detail strays from the source, in degrees.
LEVELS = (0.001, 0.04)
_HALF_PIXELS_ACROSS = 2000
_SHORTEST_SHORE = 0.06  # of a map's width; smaller lakes are left out
# How far a layer's ranks run ahead of the zoom level of a web map that is equally wide.
_RANK_AHEAD = {"states": -1.0, "rivers": 2.5}


def outlines(
    layer: Layer, bounds: Bounds, *, width: float | None = None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Longitudes and latitudes of a layer's lines, NaN between lines, for a map 1000 px wide.

    The wider the map, the fewer lakes, rivers and state lines it gets. Give its `width`, in
    degrees, if it shows only a part of the bounds.
    """
    tolerance = _tolerance(bounds)
    width = width or tolerance * _HALF_PIXELS_ACROSS
    stored = ("coast", "lakes") if layer == "coast" else (layer,)
    lines = np.concatenate([_clipped(name, bounds, tolerance, width) for name in stored])
    lines = lines[shapely.length(lines) > 4 * tolerance]
    simple = shapely.simplify(lines, tolerance, preserve_topology=False)
    # A border along a parallel has to bend with it on a projected map.
    short = shapely.segmentize(simple[shapely.length(simple) > 0], 30 * tolerance)
    points, line = shapely.get_coordinates(short, return_index=True)
    lon, lat = np.insert(points, np.flatnonzero(np.diff(line)) + 1, np.nan, axis=0).T
    return lon, lat


def land(bounds: Bounds, *, width: float = 0) -> shapely.MultiPolygon:
    """The land within the bounds, without its large lakes, for a map 1000 px wide.

    With a `width`, only the lakes that `outlines` draws for that width are cut out.
    """
    tolerance = _tolerance(bounds)
    simple = shapely.simplify(
        _clipped("land", bounds, tolerance), tolerance, preserve_topology=False
    )
    valid = shapely.make_valid(simple, method="structure", keep_collapsed=False)
    parts = shapely.get_parts(shapely.disjoint_subset_union_all(valid))
    parts, shortest = parts[shapely.area(parts) > tolerance**2], _SHORTEST_SHORE * width
    for k in np.flatnonzero(shapely.get_num_interior_rings(parts)):
        lakes = [shore for shore in parts[k].interiors if shore.length > shortest]
        parts[k] = shapely.Polygon(parts[k].exterior, lakes)
    # Islands in a lake that was filled in now lie on land.
    merged = shapely.get_parts(shapely.disjoint_subset_union_all(parts)) if width else parts
    return shapely.MultiPolygon(list(merged))


def is_land(lon: ArrayLike, lat: ArrayLike) -> NDArray[np.bool_]:
    """Whether each point is on land, at full detail. Large lakes and missing points are not."""
    east, north = np.broadcast_arrays(np.asarray(lon, float), np.asarray(lat, float))
    # The polygons end at the date line and the poles, so points right there move a hair inside.
    east = np.clip((east + 180) % 360 - 180, -180 + STEP, 180 - STEP)
    north = np.clip(north, -90 + STEP, 90 - STEP)
    known = np.isfinite(east) & np.isfinite(north)
    if not known.any():
        return np.zeros(east.shape, bool)
    x, y = east[known], north[known]
    around = x.min() - 0.1, y.min() - 0.1, x.max() + 0.1, y.max() + 0.1
    nearby = shapely.MultiPolygon(list(_clipped("land", around, tolerance=0)))
    shapely.prepare(nearby)
    return np.asarray(shapely.intersects_xy(nearby, east, north)) & known


def _tolerance(bounds: Bounds) -> float:
    west, south, east, north = bounds
    if not (np.isfinite(bounds).all() and west < east and south < north):
        raise ValueError(
            f"Bounds are (west, south, east, north) with west < east and south < north, not "
            f"{bounds}. For a box over the date line, add 360 to east."
        )
    return max(east - west, north - south) / _HALF_PIXELS_ACROSS


def _clipped(layer: str, bounds: Bounds, tolerance: float, width: float = 0) -> NDArray[np.object_]:
    """With a `width`, only the shapes that a map so many degrees wide has room for."""
    west, south, east, north = bounds
    shapes, extents, ranks = _stored(layer, int(np.searchsorted(LEVELS[1:], tolerance)))
    wanted = np.ones(len(shapes), bool)
    if width and layer == "lakes":
        wanted = shapely.length(shapes) > _SHORTEST_SHORE * width
    elif width and layer in _RANK_AHEAD:
        wanted = ranks <= max(np.log2(1400 / width) + _RANK_AHEAD[layer], 2)
    pieces = []
    for turn in range(int((west + 180) // 360), int((east + 180) // 360) + 1):
        shift = np.array([360.0 * turn, 0])
        low, high = (west, south) - shift, (east, north) - shift
        near = wanted & ((extents[:, :2] < high) & (extents[:, 2:] > low)).all(axis=1)
        parts = shapely.get_parts(shapely.clip_by_rect(shapes[near], *low, *high))
        pieces.append(shapely.transform(parts, shift.__add__) if turn else parts)
    joined = np.concatenate(pieces)
    return joined[~shapely.is_empty(joined)]


@cache
def _stored(
    layer: str, level: int
) -> tuple[NDArray[np.object_], NDArray[np.float64], NDArray[np.float32]]:
    """A layer's shapes, and the bounds and the rank of each."""
    name = f"{layer}{level}"
    with (files(__package__) / "geography.npz").open("rb") as stream, np.load(stream) as arrays:
        if f"{name}.steps" not in arrays:
            raise ValueError(
                f"Unknown layer '{layer}'. Choose from: coast, borders, states, rivers."
            )
        points = np.ascontiguousarray(arrays[f"{name}.steps"].cumsum(axis=1).T) * STEP
        offsets = [arrays[key] for key in sorted(arrays) if key.startswith(f"{name}.offsets")]
        ranks = arrays.get(f"{name}.ranks", np.zeros(0, np.float32))
    kind = shapely.GeometryType.POLYGON if len(offsets) == 2 else shapely.GeometryType.LINESTRING
    shapes = shapely.from_ragged_array(kind, points, offsets)
    return shapes, shapely.bounds(shapes), ranks
