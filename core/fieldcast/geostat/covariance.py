"""Stationary, isotropic covariance models on the sphere."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, kv

from fieldcast.geo.distance import EARTH_RADIUS, chord_of_arc
from fieldcast.support.arrays import Array

EXPONENTIAL = 0.5  # the Matérn smoothness at which it is the exponential
_TABLE_SIZE = 8192


def matern(distance: ArrayLike, length: float, smoothness: float) -> Array:
    """The correlation 2^(1−ν)/Γ(ν) · x^ν K_ν(x) at x = distance / length."""
    x = np.asarray(distance, dtype=float) / length
    safe = np.clip(x, 1e-30, 700)
    factor = np.exp((1 - smoothness) * np.log(2) - gammaln(smoothness) + smoothness * np.log(safe))
    return np.where(x > 0, np.minimum(factor * kv(smoothness, safe), 1), 1.0)


@dataclass(frozen=True)
class Correlation:
    """The correlation of a continuous field, as a function of great-circle distance in km.

    A Matérn smoother than the exponential is not positive definite in great-circle distance, so
    every Matérn uses the chord. The two differ by 0.1% at 1,000 km.
    """

    range: float
    smoothness: float = EXPONENTIAL

    def __call__(self, km: ArrayLike) -> Array:
        distance = np.asarray(km, dtype=float)
        if self.smoothness == EXPONENTIAL:
            return np.exp(distance * (-1 / self.range))
        if distance.size <= 2 * _TABLE_SIZE:
            return matern(EARTH_RADIUS * chord_of_arc(distance), self.range, self.smoothness)
        # The Bessel function is slow; the square root crowds the table where the curve bends.
        roots = np.linspace(0, np.sqrt(min(distance.max(), self.reach)), _TABLE_SIZE)
        return np.interp(np.sqrt(distance), roots, self(roots**2))

    @property
    def reach(self) -> float:
        """The distance beyond which the correlation is nil."""
        return 40 * self.range


@dataclass(frozen=True)
class Covariance:
    """A continuous field of the given `variance`, plus independent noise: the `nugget`.

    `shared` is the variance of one further error that all sites have alike. No variogram shows it.
    """

    nugget: float
    variance: float
    correlation: Correlation
    shared: float = 0.0

    @property
    def sill(self) -> float:
        return self.nugget + self.variance

    @property
    def total(self) -> float:
        return self.sill + self.shared

    @property
    def nugget_share(self) -> float:
        return self.nugget / self.sill if self.sill > 0 else 1.0

    def variogram(self, km: ArrayLike) -> Array:
        """Half the expected squared difference between two distinct sites."""
        return self.nugget + self.variance * (1 - self.correlation(km))
