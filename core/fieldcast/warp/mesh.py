"""The control points of a grid, and the lattice on which their spline is evaluated."""

import numpy as np

from fieldcast.support.arrays import Array
from fieldcast.support.caching import Memo
from fieldcast.warp import kernels
from fieldcast.warp.spline import Radial, Spline

#: One time step bends the warp like a displacement of this share of the longer side.
STEP_LENGTH = 0.05
_NODES_PER_INTERVAL = 3


class Mesh:
    """Turns a warp's coefficients, of shape (component, mode), into displacements.

    The modes are the three affine ones and then the eigenvectors of the bending energy, smoothest
    first, so a coarse warp is a fine one whose last coefficients are zero. The components are x,
    y and perhaps time. Lengths are in units of the grid's longer side.

    Between lattice nodes the displacement is bilinear. A bilinear patch folds only if it does so
    at a corner, so that checking the lattice proves the whole warp free of folds.
    """

    def __init__(self, shape: tuple[int, int], control_points: int, radial: Radial) -> None:
        self.shape, self.side = shape, max(shape) - 1
        intervals = min(control_points - 1, self.side)
        counts = [max(round(intervals * (size - 1) / self.side), 1) for size in shape]
        self.control_shape = counts[0] + 1, counts[1] + 1
        self.rows, self.columns = (
            np.unique(np.linspace(0, size - 1, max(_NODES_PER_INTERVAL * count, 24) + 1).round())
            for size, count in zip(shape, counts, strict=True)
        )
        axes = (np.linspace(0, size - 1, n + 1) for size, n in zip(shape, counts, strict=True))
        self.spline = Spline(_points(*axes) / self.side, radial)
        self.modes = _principal_warps(self.spline)
        lattice = _points(self.rows, self.columns) / self.side
        self.basis = np.ascontiguousarray((self.spline.weights(lattice) @ self.modes).T)
        self.bending = self.modes.T @ self.spline.bending @ self.modes
        self.roughness = self.modes.T @ _neighbour_differences(*self.control_shape) @ self.modes

    @property
    def size(self) -> int:
        return len(self.modes)

    def on_lattice(self, coefficients: Array) -> Array:
        """Displacements in cells, (component, row, column), from the leading coefficients."""
        flat = self.side * coefficients @ self.basis[: coefficients.shape[1]]
        return flat.reshape(-1, len(self.rows), len(self.columns))

    def to_coefficients(self, gradient: Array, modes: int) -> Array:
        """The transpose of `on_lattice`, which carries a gradient back."""
        return self.side * gradient.reshape(len(gradient), -1) @ self.basis[:modes].T

    def least_jacobian(self, lattice: Array) -> float:
        """The smallest ratio of forecast area to warped area; at or below zero the warp folds."""
        return kernels.log_jacobians(lattice, self.rows, self.columns, 0.0)[0]

    def affine(self, matrix: Array, offset: Array) -> Array:
        """The three affine coefficients of the displacement `matrix · (x, y) + offset`."""
        at_controls = matrix @ self.spline.points.T + offset[:, None] / self.side
        return at_controls @ self.modes[:, :3]

    def nearest(self, coefficients: Array, modes: int, weights: Array) -> Array:
        """The warp of only so many modes that is most like the given one, by weights on cells."""
        moves = coefficients @ self.basis[: coefficients.shape[1]]
        at_nodes = weights[np.ix_(self.rows.astype(int), self.columns.astype(int))].ravel()
        weighted = self.basis[:modes] * at_nodes
        return np.linalg.solve(weighted @ self.basis[:modes].T, weighted @ moves.T).T

    def positions(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """The fractional lattice indices of grid rows and columns."""
        return (
            np.interp(rows, self.rows, np.arange(len(self.rows))),
            np.interp(columns, self.columns, np.arange(len(self.columns))),
        )

    def spread(self, lattice: Array, rows: Array, columns: Array) -> Array:
        """Lattice values interpolated to the given grid rows and columns."""
        axes = zip(self.positions(rows, columns), lattice.shape[1:], strict=True)
        down, across = (np.maximum(1 - np.abs(at[:, None] - np.arange(n)), 0) for at, n in axes)
        return down @ lattice @ across.T

    def moves(self, coefficients: Array, rows: Array, columns: Array) -> tuple[Array, Array, Array]:
        """`dx`, `dy` and the frames later, where the given rows and columns cross."""
        dx, dy, *later = self.spread(self.on_lattice(coefficients), rows, columns)
        return dx, dy, later[0] / (STEP_LENGTH * self.side) if later else np.zeros(())


_meshes: Memo[Mesh] = Memo()


def mesh_for(shape: tuple[int, int], control_points: int, radial: Radial) -> Mesh:
    key = shape, control_points, radial
    return _meshes.get(key, lambda: Mesh(*key))


def _points(rows: Array, columns: Array) -> Array:
    return np.stack(np.meshgrid(columns, rows), axis=-1).reshape(-1, 2)


def _principal_warps(spline: Spline) -> Array:
    affine = np.column_stack([np.ones(len(spline.points)), spline.points])
    frame = np.linalg.qr(affine, mode="complete").Q
    bent = frame[:, 3:]
    return np.hstack([frame[:, :3], bent @ np.linalg.eigh(bent.T @ spline.bending @ bent)[1]])


def _neighbour_differences(rows: int, columns: int) -> Array:
    """The precision of a Markov field in which each point follows its four neighbours."""
    down, across = np.diff(np.eye(rows), axis=0), np.diff(np.eye(columns), axis=0)
    return np.kron(down.T @ down, np.eye(columns)) + np.kron(np.eye(rows), across.T @ across)
