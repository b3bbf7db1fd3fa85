"""The places a forecast is for: stations, grid cells, or both."""

from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fieldcast.geo.distance import distance_matrix, nearest, unit_vectors, wrap_longitude
from fieldcast.geo.grid import Grid
from fieldcast.support.arrays import Array, digest

OFF_GRID = -1


@dataclass(frozen=True, eq=False)
class Sites:
    """Parallel arrays with one entry per site.

    `id` is unique; `name` is what people call the site, and repeats for a ship that moves.
    `elevation` is in metres, NaN where unknown. `cell` is the site's number on `grid`, or
    `OFF_GRID` for a station. A lone station may not be `located`: it then stands at 0°, 0°, so
    that distances work, and belongs on no map.
    """

    id: Array
    name: Array
    lon: Array
    lat: Array
    elevation: Array
    ocean: Array
    cell: Array
    grid: Grid | None = None
    located: bool = True

    def __len__(self) -> int:
        return len(self.id)

    def _columns(self) -> dict[str, Array]:
        names = (f.name for f in fields(self) if f.name not in ("grid", "located"))
        return {name: getattr(self, name) for name in names}

    def take(self, index: Array | slice) -> "Sites":
        """The sites picked by positions or by a mask."""
        columns = {name: values[index] for name, values in self._columns().items()}
        return Sites(**columns, grid=self.grid, located=self.located)

    def joined(self, other: "Sites") -> "Sites":
        columns = {k: np.concatenate([v, getattr(other, k)]) for k, v in self._columns().items()}
        return Sites(**columns, grid=self.grid or other.grid, located=self.located)

    def positions_in(self, other: "Sites") -> Array:
        """Where each site stands in `other`, matched by id; −1 where it does not."""
        if np.array_equal(self.id, other.id):
            return np.arange(len(self))
        return other._lookup.get_indexer(self.id)

    def matches_in(self, other: "Sites") -> Array:
        """Like `positions_in`, but a site that `other` lacks gets the nearest one there."""
        positions = self.positions_in(other)
        if (absent := positions < 0).any():
            positions[absent] = nearest(self.points[absent], other.points)[1][:, 0]
        return positions

    def title(self, position: int) -> str:
        """A station's name, or a cell's position."""
        if not self.on_grid[position]:
            return str(self.name[position])
        lon, lat = self.lon[position], self.lat[position]
        return f"{abs(lat):.2f}°{'NS'[int(lat < 0)]} {abs(lon):.2f}°{'EW'[int(lon < 0)]}"

    @cached_property
    def _lookup(self) -> pd.Index:
        return pd.Index(self.id)

    @cached_property
    def fingerprint(self) -> str:
        return digest(*self._columns().values(), self.grid and self.grid.fingerprint)

    @cached_property
    def points(self) -> Array:
        """Unit vectors of shape (site, 3)."""
        return unit_vectors(self.lon, self.lat)

    @property
    def on_grid(self) -> Array:
        return self.cell != OFF_GRID

    @property
    def area_weights(self) -> Array:
        """Cell areas with mean 1 if every site is a cell, and otherwise equal weights."""
        if self.grid is None or not len(self) or not self.on_grid.all():
            return np.ones(len(self))
        area = self.grid.cell_area.ravel()[self.cell]
        return area / area.mean()

    def distances(self, other: "Sites | None" = None) -> Array:
        """The dense matrix of great-circle distances in km."""
        return distance_matrix(self.points, None if other is None else other.points)

    def paint(self, values: Array) -> Array:
        """The grid cells' part of values (..., site), as a field (..., row, column)."""
        if self.grid is None:
            raise ValueError("These sites have no grid.")
        return self.grid.paint(values[..., self.on_grid], self.cell[self.on_grid])


def make_sites(
    lon: ArrayLike,
    lat: ArrayLike,
    *,
    ids: ArrayLike | None = None,
    names: ArrayLike | None = None,
    elevation: ArrayLike = np.nan,
    ocean: ArrayLike = False,
) -> Sites:
    """Stations. Without ids they are numbered from 1; without names they go by their ids."""
    east, north = wrap_longitude(np.ravel(lon)), np.ravel(lat).astype(float)
    labels = np.asarray(np.arange(1, len(east) + 1) if ids is None else ids).astype(str)
    return Sites(
        id=labels,
        name=labels if names is None else np.asarray(names).astype(str),
        lon=east,
        lat=north,
        elevation=np.broadcast_to(np.ravel(elevation), east.shape).astype(float),
        ocean=np.broadcast_to(np.ravel(ocean), east.shape).astype(bool),
        cell=np.full(len(east), OFF_GRID),
    )


def one_place(name: str = "Site") -> Sites:
    """A single station whose position nobody stated."""
    return replace(make_sites([0], [0], ids=[name]), located=False)


def grid_sites(grid: Grid, *, elevation: ArrayLike = np.nan, ocean: ArrayLike = False) -> Sites:
    """Every cell of a grid as a site; `take` picks the cells that have data."""
    cells = np.arange(grid.size)
    ids = np.char.add("cell ", cells.astype(str))
    sites = make_sites(grid.lon, grid.lat, ids=ids, elevation=elevation, ocean=ocean)
    return replace(sites, cell=cells, grid=grid)
