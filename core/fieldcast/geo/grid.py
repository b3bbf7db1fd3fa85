"""A grid of cells on the sphere: regular, projected or curvilinear."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldcast.geo.distance import EARTH_RADIUS, unit_vectors, wrap_longitude
from fieldcast.support.arrays import Array, digest
from fieldcast.support.errors import FieldcastError


@dataclass(frozen=True, eq=False)
class Grid:
    """The longitude and latitude of every cell centre, each of shape (row, column).

    A cell's number is its position in the flattened grid, columns fastest.
    """

    lon: Array
    lat: Array

    def __post_init__(self) -> None:
        lon, lat = wrap_longitude(self.lon), np.asarray(self.lat, dtype=float)
        if lon.ndim != 2 or lon.shape != lat.shape or min(lon.shape) < 2:
            raise FieldcastError(
                "A grid needs longitudes and latitudes of one shape, with at least two rows and "
                f"two columns; these have shapes {lon.shape} and {lat.shape}."
            )
        if not (np.isfinite(lon).all() and (np.abs(lat) <= 90).all()):
            raise FieldcastError("The grid has missing coordinates, or latitudes beyond ±90°.")
        object.__setattr__(self, "lon", lon)
        object.__setattr__(self, "lat", lat)

    @classmethod
    def from_axes(cls, lon: Array, lat: Array) -> "Grid":
        """A longitude-latitude grid with one row per latitude."""
        return cls(*np.meshgrid(lon, lat))

    @property
    def shape(self) -> tuple[int, int]:
        return self.lon.shape[0], self.lon.shape[1]

    @property
    def size(self) -> int:
        return self.lon.size

    @cached_property
    def fingerprint(self) -> str:
        return digest(self.lon, self.lat)

    @cached_property
    def points(self) -> Array:
        """Unit vectors of shape (row, column, 3)."""
        return unit_vectors(self.lon, self.lat)

    @cached_property
    def is_rectilinear(self) -> bool:
        """Whether rows follow parallels and columns follow meridians."""
        turn = wrap_longitude(self.lon - self.lon[:1])
        return bool(np.abs(turn).max() < 1e-5 and np.abs(self.lat - self.lat[:, :1]).max() < 1e-5)

    @cached_property
    def is_periodic(self) -> bool:
        """Whether the last column lies next to the first, as on a global grid."""
        turns = wrap_longitude(np.diff(self.lon[self.shape[0] // 2]))
        gap = 360 - abs(turns.sum())
        return bool(self.shape[1] > 3 and 1e-6 < gap < 1.5 * np.abs(turns).max())

    @cached_property
    def steps(self) -> tuple[Array, Array]:
        """The vectors, in km, from each cell to the next row and to the next column."""
        along_rows, along_columns = np.gradient(self.points * EARTH_RADIUS, axis=(0, 1))
        return np.asarray(along_rows), np.asarray(along_columns)

    @cached_property
    def cell_area(self) -> Array:
        """Areas in km², of shape (row, column)."""
        if self.is_rectilinear:
            lat = np.radians(self.lat[:, 0])
            half = np.abs(np.gradient(lat)) / 2
            north, south = np.minimum(lat + half, np.pi / 2), np.maximum(lat - half, -np.pi / 2)
            width = np.abs(np.gradient(np.unwrap(np.radians(self.lon[0]))))
            return EARTH_RADIUS**2 * np.outer(np.sin(north) - np.sin(south), width)
        return np.linalg.norm(np.cross(*self.steps), axis=-1)

    @cached_property
    def spacing(self) -> float:
        """The side of a typical cell in km."""
        return float(np.sqrt(np.median(self.cell_area)))

    def paint(self, values: Array, cells: Array) -> Array:
        """Lay out values given by cell number as (..., row, column), with NaN in other cells."""
        field = np.full((*values.shape[:-1], self.size), np.nan)
        field[..., cells] = values
        return field.reshape(*values.shape[:-1], *self.shape)
