"""Location-scale families."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from fieldcast.distributions.base import TAIL, Distribution
from fieldcast.support.arrays import Array
from fieldcast.verify.closed_forms import (
    crps_normal,
    crps_student_t,
    normal_density,
    normal_squared_tail,
    standardised,
)


@dataclass(frozen=True, eq=False)
class Normal(Distribution):
    """A normal distribution at each site.

    Parameters
    ----------
    location : array
        The mean at each site.
    scale : array or float
        The standard deviation.

    Examples
    --------
    >>> fc.Normal(np.array([0.0, 1.0]), 2.0).quantile(0.5)
    array([0., 1.])
    """

    location: Array
    scale: Array | float

    def mean(self) -> Array:
        return self.location

    def std(self) -> Array:
        return self.scale + 0 * self.location

    def cdf(self, x: ArrayLike) -> Array:
        return ndtr(standardised(x - self.location, self.scale))

    def quantile(self, p: ArrayLike) -> Array:
        return self.from_normal(ndtri(np.clip(p, TAIL, 1 - TAIL)))

    def crps(self, observation: ArrayLike) -> Array:
        return crps_normal(self.location, self.scale, observation)

    def from_normal(self, z: Array) -> Array:
        return self.location + self.scale * z

    def censored_moments(self, lower: float, upper: float) -> tuple[Array, Array]:
        """The mean and variance once values beyond the bounds are moved onto them."""
        a, b = (np.clip(standardised(x - self.location, self.scale), -9, 9) for x in (lower, upper))
        below, above, at_a, at_b = ndtr(a), ndtr(-b), normal_density(a), normal_density(b)
        first = a * below + b * above + at_a - at_b
        second = 1 + (a * a - 1) * below + (b * b - 1) * above + a * at_a - b * at_b
        mean = np.clip(self.location + self.scale * first, lower, upper)
        return mean, np.square(self.scale) * np.maximum(second - first**2, 0)

    def squared_tail(self, bound: float, *, upper: bool) -> Array:
        beyond = self.location - bound if upper else bound - self.location
        tail = self.scale * normal_squared_tail(standardised(beyond, self.scale))
        return np.where(np.equal(self.scale, 0), np.maximum(beyond, 0), tail)


@dataclass(frozen=True, eq=False)
class StudentT(Distribution):
    """`df` must exceed 2, so that the variance exists."""

    location: Array
    scale: Array
    df: float

    def mean(self) -> Array:
        return self.location

    def std(self) -> Array:
        return self.scale * np.sqrt(self.df / (self.df - 2))

    def cdf(self, x: ArrayLike) -> Array:
        return stdtr(self.df, standardised(x - self.location, self.scale))

    def quantile(self, p: ArrayLike) -> Array:
        return self.location + self.scale * stdtrit(self.df, np.clip(p, TAIL, 1 - TAIL))

    def crps(self, observation: ArrayLike) -> Array:
        return crps_student_t(self.location, self.scale, self.df, observation)
