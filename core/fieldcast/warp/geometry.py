"""What a step along the grid means on the ground, and the affine part of a warp in those terms."""

from dataclasses import dataclass

import numpy as np

from fieldcast.geo.grid import Grid
from fieldcast.support.arrays import Array

_POINTS = [
    *("north", "north-east", "east", "south-east"),
    *("south", "south-west", "west", "north-west"),
]


def bearing_of(east: Array | float, north: Array | float) -> Array:
    """Degrees clockwise from north."""
    return np.degrees(np.arctan2(east, north)) % 360


def compass_point(bearing: float) -> str:
    return _POINTS[round(bearing / 45) % 8]


def rose_shares(east: Array, north: Array, weights: Array, edges: Array, sectors: int) -> Array:
    """The weights summed by (compass sector from north, class of distance in `edges`)."""
    sector = np.round(bearing_of(east, north) * sectors / 360) % sectors
    values = sector.ravel(), np.hypot(east, north).ravel()
    return np.histogram2d(*values, bins=[np.arange(sectors + 1), edges], weights=weights.ravel())[0]


@dataclass(frozen=True, eq=False)
class Geometry:
    """`steps[..., :, 0]` is (east, north) of a step in x, and `steps[..., :, 1]` of one in y.

    It has shape (2, 2), or (row, column, 2, 2) on a grid with longitudes and latitudes.
    """

    steps: Array
    unit: str = "km"
    grid: Grid | None = None

    @classmethod
    def flat(cls, x_step: float = 1, y_step: float = 1, unit: str = "cells") -> "Geometry":
        return cls(np.diag([float(x_step), float(y_step)]), unit)

    @classmethod
    def of(cls, grid: Grid) -> "Geometry":
        lon = np.radians(grid.lon)
        east = np.stack([-np.sin(lon), np.cos(lon), np.zeros(grid.shape)], axis=-1)
        local = np.stack([east, np.cross(grid.points, east)], axis=-2)
        return cls(local @ np.stack(grid.steps[::-1], axis=-1), "km", grid)

    def on_ground(self, dx: Array, dy: Array) -> tuple[Array, Array]:
        """Displacements east and north, from those along the grid."""
        east, north = np.moveaxis(self.steps, (-2, -1), (0, 1))
        return east[0] * dx + east[1] * dy, north[0] * dx + north[1] * dy

    def near(self, x: float, y: float) -> Array:
        """The steps at one place; never in an outermost row, which may be a pole."""
        if self.steps.ndim == 2:
            return self.steps
        return self.steps[min(max(round(y), 1), len(self.steps) - 2), round(x)]


@dataclass(frozen=True)
class AffinePart:
    """How the forecast differs from the observation as a whole.

    The forecast is the observation stretched, then turned, then moved. The fit is weighted by
    the observed rain, since a warp says nothing about dry ground.
    """

    east: float
    north: float
    #: Degrees anticlockwise.
    rotation: float
    #: How many times wider, west to east, and taller, south to north, the forecast is.
    scale_east: float
    scale_north: float
    shear: float
    #: The root mean square of the displacement that the affine part leaves unexplained.
    nonlinear: float
    #: The root mean square of the displacement by turning, stretching and shearing.
    linear: float = 0.0

    @property
    def distance(self) -> float:
        return float(np.hypot(self.east, self.north))

    @property
    def bearing(self) -> float:
        return float(bearing_of(self.east, self.north))

    @property
    def direction(self) -> str:
        return compass_point(self.bearing)

    @property
    def scale(self) -> float:
        """The root of the ratio of areas."""
        return float(np.sqrt(abs(self.scale_east * self.scale_north - self.shear**2)))


def affine_part(dx: Array, dy: Array, weights: Array, geometry: Geometry) -> AffinePart:
    """Split displacements in cells by least squares, with `weights` that sum to one."""
    points = np.indices(dx.shape, dtype=float)[::-1].reshape(2, -1)
    moves, weights = np.stack([dx.ravel(), dy.ravel()]), weights.ravel()
    centre, shift = points @ weights, moves @ weights
    points -= centre[:, None]
    moves -= shift[:, None]
    weighted = points * weights
    slope = np.linalg.solve(weighted @ points.T, weighted @ moves.T).T
    steps = geometry.near(*centre)
    rest = steps @ (moves - slope @ points)
    linear = steps @ (np.eye(2) + slope) @ np.linalg.inv(steps)
    angle = np.arctan2(linear[1, 0] - linear[0, 1], np.trace(linear))
    cos, sin = np.cos(angle), np.sin(angle)
    stretch = np.array([[cos, sin], [-sin, cos]]) @ linear
    east, north = steps @ shift
    return AffinePart(
        east=float(east),
        north=float(north),
        rotation=float(np.degrees(angle)),
        scale_east=float(stretch[0, 0]),
        scale_north=float(stretch[1, 1]),
        shear=float(stretch[0, 1]),
        nonlinear=float(np.sqrt((rest**2).sum(axis=0) @ weights)),
        linear=float(np.sqrt(((steps @ slope @ points) ** 2).sum(axis=0) @ weights)),
    )
