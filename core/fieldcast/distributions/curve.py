"""A distribution given by its quantiles, which is how several forecasts are averaged into one."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from fieldcast.distributions.base import Distribution
from fieldcast.support.arrays import Array, ratio

_STEP = 0.25
#: The normal scores at which quantiles are kept. Between them a normal is interpolated exactly.
SCORES = _STEP * np.arange(-18, 19)
_FINE_SCORES = np.linspace(SCORES[0], SCORES[-1], 4 * len(SCORES) - 3)
_FINE_WEIGHTS = np.exp(-0.5 * _FINE_SCORES**2) / np.exp(-0.5 * _FINE_SCORES**2).sum()
_VALUES_AT_ONCE = 1_000_000


def signed_power(values: Array, power: float) -> Array:
    return values if power == 1 else np.sign(values) * np.abs(values) ** power


@dataclass(frozen=True, eq=False)
class QuantileCurve(Distribution):
    """Quantiles (score, site) at `SCORES`, joined by straight lines and cut off at the bounds."""

    values: Array
    lower: float = -np.inf
    upper: float = np.inf

    @classmethod
    def average(
        cls, parts: Iterable[tuple[Distribution, Array | float]], *, roots: bool = False
    ) -> "QuantileCurve":
        """The mean of the distributions' quantiles, each with its weight or weights by site.

        Unlike a mixture, this is no wider than its parts. It is taken before censoring, so that
        the chance of a dry day lies between theirs. For rain it is the mean of the `roots`, since
        even a small part of a wet forecast would turn a dry one into drizzle.
        """
        levels, power = ndtr(SCORES)[:, None], 2.0 if roots else 1.0
        terms = (w * signed_power(part.uncensored_quantile(levels), 1 / power) for part, w in parts)
        return cls(signed_power(np.asarray(sum(terms)), power))

    def cut_off(self, lower: float, upper: float) -> "QuantileCurve":
        return replace(self, lower=max(lower, self.lower), upper=min(upper, self.upper))

    def _line(self, z: ArrayLike) -> Array:
        position = (np.clip(z, SCORES[0], SCORES[-1]) - SCORES[0]) / _STEP
        left = np.minimum(np.nan_to_num(position).astype(int), len(SCORES) - 2)
        if left.ndim == 2 and left.shape[1] == 1:  # the same levels at every site are whole rows
            low, high = self.values[left[:, 0]], self.values[left[:, 0] + 1]
        else:
            sites = np.arange(self.values.shape[1])
            low, high = self.values[left, sites], self.values[left + 1, sites]
        return low + (position - left) * (high - low)

    def from_normal(self, z: Array) -> Array:
        return np.clip(self._line(z), self.lower, self.upper)

    def quantile(self, p: ArrayLike) -> Array:
        return self.from_normal(ndtri(np.asarray(p, dtype=float)))

    def uncensored_quantile(self, p: ArrayLike) -> Array:
        return self._line(ndtri(np.asarray(p, dtype=float)))

    def cdf(self, x: ArrayLike) -> Array:
        value, sites = np.asarray(x, dtype=float), np.arange(self.values.shape[1])
        passed = np.asarray(sum(row <= value for row in self.values))
        left = np.clip(passed - 1, 0, len(SCORES) - 2)
        low, high = self.values[left, sites], self.values[left + 1, sites]
        inside = ndtr(SCORES[left] + _STEP * ratio(value - low, high - low))
        is_above = (passed == len(SCORES)) | (value >= self.upper)
        is_below = ((value < self.values[0]) & (value < self.upper)) | (value < self.lower)
        return np.select([is_below, is_above], [0.0, 1.0], inside)

    def _nodes(self) -> Iterator[tuple[Array, Array, Array]]:
        """Weights, levels and quantiles (node, site) for integrals over the levels, in pieces."""
        step = max(1, _VALUES_AT_ONCE // max(self.values.shape[1], 1))
        for start in range(0, len(_FINE_SCORES), step):
            z = _FINE_SCORES[start : start + step, None]
            yield _FINE_WEIGHTS[start : start + step], ndtr(z), self.from_normal(z)

    def mean(self) -> Array:
        return np.asarray(sum(weights @ values for weights, _, values in self._nodes()))

    def std(self) -> Array:
        mean = self.mean()
        return np.sqrt(sum(weights @ (values - mean) ** 2 for weights, _, values in self._nodes()))

    def crps(self, observation: ArrayLike) -> Array:
        """Twice the mean quantile score."""
        y = np.asarray(observation, dtype=float)
        y = y[..., None, :] if y.ndim > 1 else y
        return np.asarray(sum(2 * w @ (((y < q) - p) * (q - y)) for w, p, q in self._nodes()))
