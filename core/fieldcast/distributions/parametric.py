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
