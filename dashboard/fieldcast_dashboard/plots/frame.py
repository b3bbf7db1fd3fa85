"""A map's projection and extent, with everything that is projected once and then reused."""

from dataclasses import dataclass, replace
from functools import cached_property

import cartopy.crs as ccrs
import numpy as np
import pyproj
from numpy.typing import ArrayLike

from fieldcast.data.archive import Archive
from fieldcast.geo.distance import centre_of, great_circle, wrap_longitude
from fieldcast.geo.grid import Grid
from fieldcast.geo.interpolation import locate
from fieldcast.support.arrays import Array, digest
from fieldcast.support.caching import Memo

#: West, south, east and north edges, in the projection's metres.
Extent = tuple[float, float, float, float]

_GLOBAL_REACH = 7000.0  # km from the centre, beyond which a map shows the world
_SMALLEST_SIDE = 120_000.0
_LARGEST_IMAGE = 720
_PIXELS_PER_CELL = 4

_frames: Memo["MapFrame"] = Memo()
_rasters: Memo["MapRaster"] = Memo(transient=True)


@dataclass(frozen=True, eq=False)
class MapRaster:
    """For each pixel (row from the top, column), the grid cell that it shows; −1 for none."""

    cells: Array
    extent: Extent

    def image(self, field: Array) -> Array:
        return np.append(field.ravel(), np.nan).astype(np.float32)[self.cells]


@dataclass(frozen=True, eq=False)
class MapFrame:
    """Get one from `MapFrame.around`, which gives the same object for the same places."""

    crs: ccrs.Projection
    centre_lon: float
    extent: Extent

    @classmethod
    def around(cls, lon: ArrayLike, lat: ArrayLike, *, margin: float = 0.01) -> "MapFrame":
        """An equal-area map that holds these points."""
        east, north = np.ravel(lon), np.ravel(lat)
        return _frames.get(digest(east, north, margin), lambda: cls._build(east, north, margin))

    @classmethod
    def of(cls, archive: Archive) -> "MapFrame":
        """The map of an archive's sites, and of its model grid if it has one."""
        sites = archive.sites
        if archive.model_grid is None and sites.grid is not None:
            return cls.around(sites.lon, sites.lat)
        # A station's dot needs room around it, or the outermost are cut in half.
        if archive.model_grid is None:
            return cls.around(sites.lon, sites.lat, margin=0.04)
        cells = archive.model_grid.sites
        return cls.around(
            np.append(cells.lon, sites.lon), np.append(cells.lat, sites.lat), margin=0.015
        )

    @classmethod
    def _build(cls, lon: Array, lat: Array, margin: float) -> "MapFrame":
        centre = centre_of(lon, lat)
        if great_circle(*centre, lon, lat).max() > _GLOBAL_REACH:
            occupied = np.unique(lon // 30).size
            centre = (0.0 if occupied >= 12 else centre[0], 0.0)
            crs = ccrs.EqualEarth(central_longitude=centre[0])
        else:
            crs = ccrs.LambertAzimuthalEqualArea(*centre)
        unsized = cls(crs, centre[0], (0, 0, 0, 0))
        # A city's stations should fill their map, but one alone needs its surroundings.
        smallest = _SMALLEST_SIDE if len(lon) < 3 else _SMALLEST_SIDE / 10
        return cls(crs, centre[0], unsized.extent_of(lon, lat, margin=margin, smallest=smallest))

    @cached_property
    def _transformer(self) -> pyproj.Transformer:
        return pyproj.Transformer.from_crs(self.crs.geodetic_crs, self.crs, always_xy=True)

    def project(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
        """Positions on the map, in metres."""
        x, y = self._transformer.transform(np.asarray(lon, float), np.asarray(lat, float))
        return _finite_or_nan(x), _finite_or_nan(y)

    def unproject(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """Longitudes and latitudes; NaN off the edge of the world."""
        metres = np.asarray(x, float), np.asarray(y, float)
        lon, lat = map(_finite_or_nan, self._transformer.transform(*metres, direction="INVERSE"))
        back = self.project(lon, lat)
        on_earth = np.hypot(back[0] - x, back[1] - y) < 1000
        return np.where(on_earth, lon, np.nan), np.where(on_earth, lat, np.nan)

    def position_of(self, x: float, y: float) -> tuple[float, float]:
        lon, lat = self.unproject(x, y)
        return float(lon), float(lat)

    def line(self, lon: Array, lat: Array) -> tuple[Array, Array]:
        """A NaN-separated line on the map, broken where it crosses the map's own seam."""
        x, y = self.project(lon, lat)
        jumps = np.flatnonzero(np.abs(np.diff(wrap_longitude(lon, self.centre_lon))) > 180) + 1
        if not isinstance(self.crs, ccrs.LambertAzimuthalEqualArea):
            x, y = np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)
        return x.astype(np.float32), y.astype(np.float32)

    def extent_of(
        self,
        lon: ArrayLike,
        lat: ArrayLike,
        *,
        margin: float = 0.15,
        smallest: float = _SMALLEST_SIDE,
    ) -> Extent:
        """The part of the map that holds these points, with a margin around them."""
        x, y = self.project(lon, lat)
        low, high = np.array([np.nanmin(x), np.nanmin(y)]), np.array([np.nanmax(x), np.nanmax(y)])
        half = np.maximum((high - low) / 2 + margin * (high - low).max(), smallest / 2)
        (west, south), (east, north) = (low + high) / 2 - half, (low + high) / 2 + half
        return float(west), float(south), float(east), float(north)

    def pixels(self, extent: Extent, longer_side: int) -> tuple[Array, Array]:
        """Longitudes and latitudes of an image's pixel centres, from the top row down."""
        west, south, east, north = extent
        size = max(east - west, north - south) / longer_side
        columns, rows = (max(2, round(side / size)) for side in (east - west, north - south))
        x = west + (np.arange(columns) + 0.5) * (east - west) / columns
        y = north - (np.arange(rows) + 0.5) * (north - south) / rows
        return self.unproject(*np.meshgrid(x, y))

    def raster(self, grid: Grid) -> MapRaster:
        """Any grid as an image on this map, so that a field costs one lookup per pixel."""
        return _rasters.get((self, grid.fingerprint), lambda: self._rasterise(grid))

    def _rasterise(self, grid: Grid) -> MapRaster:
        extent = self.extent_of(grid.lon, grid.lat, margin=0.7 / max(grid.shape))
        side = int(np.clip(_PIXELS_PER_CELL * max(grid.shape), 360, _LARGEST_IMAGE))
        lon, lat = self.pixels(extent, side)
        on_earth = np.isfinite(lon)
        row, column = (np.round(v).astype(int) for v in locate(grid, lon[on_earth], lat[on_earth]))
        rows, columns = grid.shape
        column = column % columns if grid.is_periodic else column
        inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        cells = np.full(lon.shape, -1)
        cells[on_earth] = np.where(inside, row * columns + column, -1)
        return MapRaster(cells, extent)

    @cached_property
    def with_streets(self) -> "MapFrame":
        """The same places in the projection of street maps, Web Mercator."""
        lon, lat = self.pixels(self.extent, 30)
        unsized = MapFrame(ccrs.GOOGLE_MERCATOR, 0.0, self.extent)
        return replace(unsized, extent=unsized.extent_of(lon, lat.clip(-80, 80), margin=0.02))

    @property
    def has_streets(self) -> bool:
        return self.crs is ccrs.GOOGLE_MERCATOR


def _finite_or_nan(values: ArrayLike) -> Array:
    return np.where(np.isfinite(values), values, np.nan)
