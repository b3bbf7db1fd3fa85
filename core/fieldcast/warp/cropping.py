"""Cut a large grid down before it is warped."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from fieldcast.io import limits
from fieldcast.support.arrays import Array, ratio
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option
from fieldcast.warp.regridding import positions_of

#: West, south, east and north, as numbers or as text with commas.
Box = str | Sequence[float]
SMALLEST_SIDE = 4
MOST_CELLS = limits.SITES.most
_MOST_CELLS_READ = 50_000_000


class CellLimit(limits.Limit):
    """The limit on a grid that is warped as it is."""

    @property
    def refusal(self) -> str:
        return Message(
            f"The limit for a warp is {self.most:,} {self.what}. Cut out a part with ",
            Option("crop"),
            ", or average over blocks of cells with ",
            Option("coarsen"),
            ".",
        )


def cell_limit(*, reduced: bool = False) -> limits.Limit:
    """How many cells a grid may have; more, if it is still to be cropped or coarsened."""
    if reduced:
        return limits.Limit(_MOST_CELLS_READ, "grid cells in a file", "Save a part of the grid.")
    return CellLimit(MOST_CELLS, "grid cells", "")


def reduced(field: xr.DataArray, crop: Box | None, coarsen: int) -> xr.DataArray:
    """The rows and columns of a field (..., y, x) that reach into a box, averaged over blocks."""
    if coarsen < 1 or coarsen != int(coarsen):
        raise FieldcastError(Option("coarsen"), f" must be a whole number from 1, not {coarsen}.")
    if crop is not None:
        field = _cropped(field, _edges(crop))
    rows, columns = (size // int(coarsen) for size in field.shape[-2:])
    if min(rows, columns) < SMALLEST_SIDE:
        raise FieldcastError(
            f"Only {rows} × {columns} cells are left, and a warp needs {SMALLEST_SIDE} × "
            f"{SMALLEST_SIDE}. Choose a wider ",
            Option("crop"),
            " or a smaller ",
            Option("coarsen"),
            ".",
        )
    cell_limit().check(rows * columns)
    return field if coarsen == 1 else _coarsened(field, int(coarsen))


def _edges(crop: Box) -> list[float]:
    try:
        edges = [float(edge) for edge in (crop.split(",") if isinstance(crop, str) else crop)]
    except (TypeError, ValueError):
        edges = []
    if len(edges) != 4 or not np.isfinite(edges).all() or edges[1] >= edges[3]:
        raise FieldcastError(
            Option("crop"), f" takes west, south, east and north, such as 5,47,15,55, not '{crop}'."
        )
    return edges


def _cropped(field: xr.DataArray, edges: list[float]) -> xr.DataArray:
    """By longitude and latitude, else by the field's x and y, else by counting cells from 0."""
    west, south, east, north = edges
    y_dim, x_dim = field.dims[-2:]
    if (positions := positions_of(field)) is not None:
        (x, y), names = positions, ("longitudes", "latitudes")
        width = 360 if east - west >= 360 else (east - west) % 360
        inside = ((x - west) % 360 <= width) & (y >= south) & (y <= north)
    else:
        x, y, names = field[x_dim].values, field[y_dim].values[:, None], ("x", "y")
        inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
    if not inside.any():
        raise FieldcastError(
            "No cell lies within ",
            Option("crop"),
            f". The grid has {names[0]} from {np.nanmin(x):g} to {np.nanmax(x):g}, and "
            f"{names[1]} from {np.nanmin(y):g} to {np.nanmax(y):g}.",
        )
    rows, columns = (np.flatnonzero(inside.any(axis=axis)) for axis in (1, 0))
    gaps = np.flatnonzero(np.diff(columns) > 1)
    if len(gaps) == 1 and len(columns) + np.diff(columns).max() > field.shape[-1]:
        columns = np.roll(columns, -gaps[0] - 1)  # across a global grid's seam
    else:
        columns = np.arange(columns[0], columns[-1] + 1)
    return field.isel({y_dim: slice(rows[0], rows[-1] + 1), x_dim: columns})


def _coarsened(field: xr.DataArray, side: int) -> xr.DataArray:
    """Means over whole blocks; a block that is more than half missing is missing."""
    dims = field.dims[-2:]
    coords = {k: v.variable for k, v in field.coords.items() if not {*v.dims} & {*dims}}
    if (positions := positions_of(field)) is not None:
        # 179° and −179° do not average to 0°.
        turns = np.radians(positions[0])
        lon = np.arctan2(block_means(np.sin(turns), side), block_means(np.cos(turns), side))
        places = {"lon": np.degrees(lon), "lat": block_means(positions[1], side)}
        dims = ("y", "x")
        coords |= {name: xr.Variable(dims, values) for name, values in places.items()}
    else:
        for dim in dims:
            if dim in field.coords and field[dim].dtype.kind in "fiu":
                coords[dim] = field[dim].variable.coarsen({dim: side}, "mean", "trim")
    means = block_means(field.values, side)
    return xr.DataArray(means, coords, (*field.dims[:-2], *dims), field.name, field.attrs)


def block_means(values: Array, side: int) -> Array:
    rows, columns = (size // side for size in values.shape[-2:])
    whole = values[..., : rows * side, : columns * side]
    blocks = whole.reshape(*values.shape[:-2], rows, side, columns, side)
    present = np.isfinite(blocks)
    counts = present.sum(axis=(-3, -1))
    sums = blocks.sum(axis=(-3, -1), where=present, dtype=float)
    return ratio(sums, np.where(2 * counts >= side**2, counts, 0))
