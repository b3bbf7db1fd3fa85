"""Which cells of a grid hold a point, or lie under a line."""

import numpy as np

from fieldcast.geo.grid import Grid
from fieldcast.geo.interpolation import locate
from fieldcast.support.arrays import Array


def cells_holding(grid: Grid, points: Array) -> Array:
    """The cells that rows of (longitude, latitude) fall in; points off the grid give none."""
    return _cells_at(grid, np.column_stack(locate(grid, *points.T)))


def cells_crossed(grid: Grid, path: Array) -> Array:
    """Every cell that a path enters, by however little. Its points must be about a cell apart."""
    index = np.column_stack(locate(grid, *path.T))
    near = np.asarray(((index > -2) & (index < np.add(grid.shape, 1))).all(axis=1))
    kept = near[:-1] & near[1:]
    start, step = index[:-1][kept], np.diff(index, axis=0)[kept]
    if grid.is_periodic:
        step[:, 1] -= grid.shape[1] * np.rint(step[:, 1] / grid.shape[1])
    # Cut into moves of under one cell, each of which crosses at most one row and one column edge.
    cuts = np.abs(step).max(axis=1).astype(int) + 1
    nth = np.arange(cuts.sum()) - np.repeat(cuts.cumsum() - cuts, cuts)
    step = np.repeat(step / cuts[:, None], cuts, axis=0)
    start = np.repeat(start, cuts, axis=0) + nth[:, None] * step
    to_edge = np.floor(start + 0.5) + np.copysign(0.5, step) - start
    crossing = np.divide(to_edge, step, out=np.ones_like(step), where=step != 0).clip(0, 1)
    between_edges = start + crossing.mean(axis=1, keepdims=True) * step
    return _cells_at(grid, np.concatenate([start, between_edges, start + step]))


def _cells_at(grid: Grid, index: Array) -> Array:
    row, column = np.floor(index[np.isfinite(index).all(axis=1)] + 0.5).astype(int).T
    rows, columns = grid.shape
    if grid.is_periodic:
        column %= columns
    inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
    return np.unique(row[inside] * columns + column[inside])
