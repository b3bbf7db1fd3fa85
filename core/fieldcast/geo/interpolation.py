"""Bilinear interpolation from any grid to points."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.geo.distance import nearest, unit_vectors, wrap_longitude
from fieldcast.geo.grid import Grid
from fieldcast.support.arrays import Array, ratio

STANDARD_LAPSE_RATE = 0.0065  # K per metre
_EDGE_TOLERANCE = 1e-3  # in cells; covers coordinates stored in single precision
_SETTLED = 1e-6  # a step in cells, after which the next would be lost in rounding


def locate(grid: Grid, lon: ArrayLike, lat: ArrayLike) -> tuple[Array, Array]:
    """The fractional row and column of each point.

    Beyond the outermost cell centres they run on below 0 and above the last index. On a periodic
    grid, columns between the last and the first lie between the last index and one more.
    """
    east, north = np.ravel(lon).astype(float), np.ravel(lat).astype(float)
    if grid.is_rectilinear:
        meridians = np.degrees(np.unwrap(np.radians(grid.lon[0])))
        if grid.is_periodic:
            meridians = np.append(meridians, meridians[0] + np.copysign(360, np.diff(meridians)[0]))
        east = wrap_longitude(east, (meridians[0] + meridians[-1]) / 2)
        return _position_on_axis(grid.lat[:, 0], north), _position_on_axis(meridians, east)
    return _locate_curvilinear(grid, unit_vectors(east, north))


def _position_on_axis(axis: Array, values: Array) -> Array:
    if axis[0] > axis[-1]:
        axis, values = -axis, -values
    lower = np.clip(np.searchsorted(axis, values) - 1, 0, len(axis) - 2)
    return lower + (values - axis[lower]) / (axis[lower + 1] - axis[lower])


def _locate_curvilinear(grid: Grid, targets: Array) -> tuple[Array, Array]:
    """Newton's method on the bilinear surface, from the nearest cell centre."""
    points = (
        np.concatenate([grid.points, grid.points[:, :1]], 1) if grid.is_periodic else grid.points
    )
    rows, columns = points.shape[:2]
    start = nearest(targets, grid.points.reshape(-1, 3))[1][:, 0]
    row, column = (index.astype(float) for index in np.divmod(start, grid.shape[1]))
    moving = np.arange(len(targets))
    by_axis, rays = np.moveaxis(points, -1, 0).reshape(3, -1), targets.T
    for _ in range(5):
        i = np.clip(np.floor(row[moving]), 0, rows - 2).astype(int)
        j = np.clip(np.floor(column[moving]), 0, columns - 2).astype(int)
        corners = [by_axis.take(i * columns + j + k, 1) for k in (0, columns, 1, columns + 1)]
        down, right, is_lost = _newton_step(
            corners, rays.take(moving, 1), row[moving] - i, column[moving] - j
        )
        row[moving] = np.where(is_lost, -rows, np.clip(row[moving] + down, -rows, 2 * rows))
        column[moving] = np.clip(column[moving] + right, -columns, 2 * columns)
        if grid.is_periodic:
            column %= columns - 1
        moving = moving[is_lost | (np.hypot(down, right) > _SETTLED)]
    return row, column


def _newton_step(
    corners: list[Array], ray: Array, u: Array, v: Array
) -> tuple[Array, Array, Array]:
    """From (u, v) in cells toward where rays (3, point) meet them, and which rays cannot."""
    corner, below, beside, opposite = corners
    twist = opposite - below - beside + corner
    down, right = below - corner + v * twist, beside - corner + u * twist
    reached = corner + u * down + v * (beside - corner)
    # Cramer's rule for reached + du × down + dv × right = length × ray. Solving for the length
    # too keeps points on the sphere comparable with flat cells.
    normal, miss = np.cross(down, right, axis=0), np.cross(ray, reached, axis=0)
    determinant = (normal * ray).sum(axis=0)
    is_solvable = np.abs(determinant) > 1e-18
    inverse = is_solvable / np.where(is_solvable, determinant, 1)
    is_behind = (normal * reached).sum(axis=0) * inverse < 0
    du, dv = -(miss * right).sum(axis=0) * inverse, (miss * down).sum(axis=0) * inverse
    return du, dv, is_behind | ~is_solvable


@dataclass(frozen=True)
class Bilinear:
    """Interpolation weights from a grid to fixed points, built once and applied to any field."""

    cells: Array
    weights: Array
    inside: Array

    @classmethod
    def to_points(cls, grid: Grid, lon: ArrayLike, lat: ArrayLike, *, rim: float = 0) -> "Bilinear":
        """Points up to `rim` cells beyond the outermost centres take the value at the edge."""
        row, column = locate(grid, lon, lat)
        rows, columns = grid.shape
        last_row, last_column = rows - 1, columns - 1 + grid.is_periodic
        reach = rim + _EDGE_TOLERANCE
        inside = (row >= -reach) & (row <= last_row + reach)
        inside &= (column >= -reach) & (column <= last_column + reach)
        row = np.clip(np.nan_to_num(row), 0, last_row)
        column = np.clip(np.nan_to_num(column), 0, last_column)
        i = np.minimum(row.astype(int), last_row - 1)
        j = np.minimum(column.astype(int), last_column - 1)
        u, v, next_j = row - i, column - j, (j + 1) % columns
        top, bottom = i * columns, (i + 1) * columns
        cells = np.stack([top + j, top + next_j, bottom + j, bottom + next_j])
        weights = np.stack([(1 - u) * (1 - v), (1 - u) * v, u * (1 - v), u * v])
        return cls(cells, weights * inside, inside)

    def __call__(self, field: Array) -> Array:
        """Values (..., point) of a field (..., row, column).

        Missing corners are left out and the rest reweighted, so a coastal point takes its value
        from the sea cells beside it. Points outside the grid are NaN.
        """
        corners = field.reshape(*field.shape[:-2], -1)[..., self.cells]
        present = np.isfinite(corners)
        weight = (present * self.weights).sum(axis=-2)
        total = (np.where(present, corners, 0) * self.weights).sum(axis=-2)
        return ratio(total, np.where(weight > _EDGE_TOLERANCE, weight, 0))


def lapse_rate_correction(model_elevation: Array, station_elevation: Array) -> Array:
    """What to add to a temperature at the model's height; zero where a height is unknown."""
    return np.nan_to_num(STANDARD_LAPSE_RATE * (model_elevation - station_elevation))
