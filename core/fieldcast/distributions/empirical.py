"""The distribution that gives each member of an ensemble the same probability."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.distributions.base import Distribution
from fieldcast.support.arrays import Array, finite_mean, finite_variance, ratio
from fieldcast.verify.ensemble import crps_ensemble


@dataclass(frozen=True, eq=False)
class Empirical(Distribution):
    """The distribution of a plain ensemble at each site.

    Parameters
    ----------
    members : array
        Of shape (member, site). Missing members are NaN and are left out.

    Examples
    --------
    >>> fc.Empirical(np.array([[1.0], [3.0]])).crps([2.0])
    array([0.5])
    """

    members: Array

    @cached_property
    def _ordered(self) -> Array:
        return np.sort(self.members, axis=0)

    @cached_property
    def _counts(self) -> Array:
        return np.isfinite(self.members).sum(axis=0)

    def _order_statistic(self, index: Array) -> Array:
        position = np.clip(index, 0, np.maximum(self._counts - 1, 0)).astype(int)
        return self._ordered[position, np.arange(self.members.shape[1])]

    def _count_up_to(self, x: ArrayLike) -> Array:
        if np.ndim(x) <= 1:
            return (self.members <= x).sum(axis=0)
        return np.asarray(sum(member <= x for member in self.members))

    def cut_off(self, lower: float, upper: float) -> "Empirical":
        return Empirical(np.clip(self.members, lower, upper))

    def mean(self) -> Array:
        return finite_mean(self.members, axis=0)

    def std(self) -> Array:
        """With divisor M − 1, as ensemble spread is usually stated; zero for one member."""
        return np.where(self._counts == 1, 0, np.sqrt(finite_variance(self.members)))

    def cdf(self, x: ArrayLike) -> Array:
        share = ratio(self._count_up_to(x), self._counts)
        return np.where(np.isnan(np.asarray(x, dtype=float)), np.nan, share)

    def quantile(self, p: ArrayLike) -> Array:
        """The inverse of `cdf`; halfway between two members where it is flat at `p`."""
        if np.shape(p)[1:] == (1,) and np.isfinite(self.members).all():  # whole rows will do
            position, last = np.ravel(p) * len(self.members), len(self.members) - 1
            rows = np.clip([np.ceil(position - 1e-9) - 1, np.floor(position + 1e-9)], 0, last)
            return self._ordered[rows.astype(int)].mean(axis=0)
        position = np.asarray(p) * self._counts
        lower = self._order_statistic(np.ceil(position - 1e-9) - 1)
        return (lower + self._order_statistic(np.floor(position + 1e-9))) / 2

    def interval(self, level: float) -> tuple[Array, Array]:
        """The k-th of M members lies at k/(M + 1), so their range holds (M − 1)/(M + 1)."""

        def at(p: float) -> Array:
            position = p * (self._counts + 1) - 1
            whole = np.floor(position + 1e-9)
            low, high = self._order_statistic(whole), self._order_statistic(whole + 1)
            return low + np.maximum(position - whole, 0) * (high - low)

        return at((1 - level) / 2), at((1 + level) / 2)

    def pit(self, observation: Array, rng: np.random.Generator) -> Array:
        """The observation's rank spread evenly over its bin, which is uniform if calibrated."""
        lower = self._count_up_to(np.nextafter(observation, -np.inf))
        width = self._count_up_to(observation) - lower + 1
        value = (lower + rng.random(lower.shape) * width) / (self._counts + 1)
        return np.where(np.isfinite(observation), value, np.nan)

    def crps(self, observation: ArrayLike) -> Array:
        return crps_ensemble(self.members, observation)
