"""How much of a forecast a warp leaves outside the domain."""

import numpy as np

from fieldcast.support.arrays import Array
from fieldcast.warp import kernels
from fieldcast.warp.images import coarsened
from fieldcast.warp.mesh import Mesh


class Outflow:
    """The share of a field, given on blocks of cells, that a warp leaves out, with its gradient.

    By Green's theorem, what stays inside is an integral along the warped boundary of the field
    summed along rows.
    """

    def __init__(self, field: Array, block: tuple[int, int], mesh: Mesh) -> None:
        self._mesh = mesh
        # The integral is taken at the lattice nodes, so the field is smoothed to their spacing.
        spacing = mesh.rows[-1] / (len(mesh.rows) - 1), mesh.columns[-1] / (len(mesh.columns) - 1)
        down, across = (max(int(s / b / 2), 1) for s, b in zip(spacing, block, strict=True))
        density = coarsened(field[None], (down, across), (2, 0))[0]
        sums = np.pad(density.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))
        self._sums = sums[None] / (sums[-1, -1] or 1)
        self._per_cell = np.array(density.shape[::-1]) / (mesh.columns[-1], mesh.rows[-1])
        nodes = np.arange(len(mesh.rows) * len(mesh.columns)).reshape(len(mesh.rows), -1)
        ring = [nodes[0, :-1], nodes[:-1, -1], nodes[-1, :0:-1], nodes[:0:-1, 0]]
        self._ring = np.divmod(np.concatenate(ring), len(mesh.columns))

    def __call__(self, lattice: Array) -> tuple[float, Array]:
        i, j = self._ring
        x = (self._mesh.columns[j] + lattice[0, i, j]) * self._per_cell[0]
        y = (self._mesh.rows[i] + lattice[1, i, j]) * self._per_cell[1]
        following, count = np.arange(1, len(x) + 1) % len(x), len(x)
        middle = (x + x[following]) / 2
        found = np.empty((3, 2 * count))
        ends = np.concatenate([middle, middle]), np.concatenate([y[following], y])
        kernels.sample_points(self._sums, *ends, np.zeros(2 * count), False, found)
        end, start = found[:, :count], found[:, count:]
        lost = 1 - (end[0] - start[0]).sum()
        by_middle, previous = (end[1] - start[1]) / 2, np.arange(-1, count - 1)
        gradient = np.zeros((2, *lattice.shape[1:]))
        gradient[0, i, j] = -(by_middle + by_middle[previous]) * self._per_cell[0]
        gradient[1, i, j] = (start[2] - end[2, previous]) * self._per_cell[1]
        return lost, gradient
