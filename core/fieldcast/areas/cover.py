"""How much of each cell of a grid lies inside a region."""

import numpy as np
import shapely
from shapely.affinity import translate

from fieldcast.areas.coordinates import within
from fieldcast.areas.region import Region
from fieldcast.geo.distance import lon_lat, wrap_longitude
from fieldcast.geo.grid import Grid
from fieldcast.support.arrays import Array
from fieldcast.support.caching import Memo

#: Of the best covered cell's part. Less is the rounding of an outline that follows cells' edges.
_SLIVER = 1e-3

_covers: Memo[Array] = Memo(transient=True)


def cover_of(region: Region, grid: Grid) -> Array:
    """By cell number, the part of its area that is inside, from 0 to 1."""
    return _covers.get((region.fingerprint, grid.fingerprint), lambda: _cover(region, grid))


def _cover(region: Region, grid: Grid) -> Array:
    (lon, lat), (west, south, east, north) = _corners(grid), region.bounds
    lon = lon + (within(grid.lon, region.bounds) - grid.lon).reshape(-1, 1)
    is_level = (lat.max(axis=1) > south) & (lat.min(axis=1) < north)
    cover = np.zeros(grid.size)
    for turn in (-360, 0, 360):  # a cell may reach round to the other end of a wide region
        is_near = is_level & (lon.max(axis=1) > west + turn) & (lon.min(axis=1) < east + turn)
        if is_near.any():
            cells = shapely.polygons(np.stack([lon[is_near], lat[is_near]], axis=-1))
            shape = translate(shapely.MultiPolygon(list(region.parts)), turn)
            cover[is_near] += _parts_inside(cells, shape)
    return np.where(cover > _SLIVER * cover.max(), np.minimum(cover, 1), 0)


def _parts_inside(cells: Array, shape: shapely.Geometry) -> Array:
    shapely.prepare(shape)
    parts = shapely.contains(shape, cells).astype(float)
    is_cut = (parts == 0) & shapely.intersects(shape, cells)
    cut = shapely.make_valid(cells[is_cut])  # around a pole, a cell's edges cross
    whole = _on_sphere(cut)
    parts[is_cut] = _on_sphere(shapely.intersection(cut, shape)) / np.where(whole > 0, whole, 1)
    return parts


def _on_sphere(shapes: Array) -> Array:
    """Areas on Lambert's cylindrical map, which keeps them in proportion."""
    return shapely.area(
        shapely.transform(shapes, lambda p: np.column_stack([p[:, 0], np.sin(np.radians(p[:, 1]))]))
    )


def _corners(grid: Grid) -> tuple[Array, Array]:
    """Longitudes near each cell's own, and latitudes, as (cell, corner). Edges lie halfway."""
    if grid.is_rectilinear:
        meridians = _halfway(np.unwrap(grid.lon[0], period=360), 0)
        lon, lat = np.meshgrid(meridians, _halfway(grid.lat[:, 0], 0).clip(-90, 90))
    else:
        points = _halfway(_halfway(grid.points, 0), 1)
        lon, lat = lon_lat(points / np.linalg.norm(points, axis=-1, keepdims=True))
    lon, lat = (
        np.stack([v[:-1, :-1], v[:-1, 1:], v[1:, 1:], v[1:, :-1]], axis=-1).reshape(-1, 4)
        for v in (lon, lat)
    )
    centre = grid.lon.reshape(-1, 1)
    return centre + wrap_longitude(lon - centre), lat


def _halfway(values: Array, axis: int) -> Array:
    """Between neighbours along an axis, and as far again beyond the first and the last."""
    rows = np.moveaxis(values, axis, 0)
    rows = np.concatenate([2 * rows[:1] - rows[1:2], rows, 2 * rows[-1:] - rows[-2:-1]])
    return np.moveaxis((rows[:-1] + rows[1:]) / 2, 0, axis)
