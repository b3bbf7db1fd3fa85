"""Interpolating splines through control points (Gilleland et al. 2010, section 2.3)."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import xlogy

from fieldcast.support.arrays import Array

Radial = Callable[[Array], Array]


def thin_plate(distance: Array) -> Array:
    """r² log r, for warps in space."""
    return xlogy(distance**2, distance)


def cubed(distance: Array) -> Array:
    """r³, for warps in space and time."""
    return distance**3


class Spline:
    """An affine map plus radial functions about `points`, of shape (point, dimension)."""

    def __init__(self, points: Array, radial: Radial = thin_plate) -> None:
        self.points, self._radial = np.asarray(points, dtype=float), radial
        count, dimensions = self.points.shape
        system = np.zeros((count + dimensions + 1,) * 2)
        system[:count] = self._design(self.points)
        system[count:, :count] = system[:count, count:].T
        self._coefficients = np.linalg.inv(system)[:, :count]
        #: The bending energy of values v at the control points is vᵀ · bending · v.
        self.bending = (self._coefficients[:count] + self._coefficients[:count].T) / 2

    def _design(self, where: Array) -> Array:
        radial = self._radial(cdist(where, self.points))
        return np.column_stack([radial, np.ones(len(where)), where])

    def weights(self, where: Array) -> Array:
        """The matrix that takes values at the control points to values at `where`."""
        return self._design(np.asarray(where, dtype=float)) @ self._coefficients

    def energy(self, values: Array) -> float:
        """The bending energy of values (point, component), summed over components."""
        return max(float(np.sum(values * (self.bending @ values))), 0.0)
