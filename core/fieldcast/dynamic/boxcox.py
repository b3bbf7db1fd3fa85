"""The Box-Cox transform, and the censored distribution of a variable that it makes Gaussian."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import boxcox, inv_boxcox, ndtr, ndtri, stdtr, stdtrit

from fieldcast.distributions.base import TAIL, Distribution
from fieldcast.support.arrays import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
_NEGLIGIBLE = 1e-7
_BISECTIONS = 26
#: Beyond this the normal stands in for Student's t, which is many times slower to evaluate.
_NORMAL_FROM = 2000


@dataclass(frozen=True)
class BoxCoxScale:
    """Sizes are measured from `calm` in multiples of `unit`; those under `threshold` read calm."""

    calm: float
    unit: float
    threshold: float

    def size(self, values: ArrayLike) -> Array:
        return (np.asarray(values, dtype=float) - self.calm) / self.unit

    def value(self, sizes: ArrayLike) -> Array:
        return self.calm + self.unit * np.asarray(sizes)

    def uncensored(self, latent: Array, power: Array | float) -> Array:
        """The size that latent values stand for, but at least the threshold."""
        floor = boxcox(self.threshold, power)
        return np.where(
            latent <= floor, self.threshold, inv_boxcox(np.maximum(latent, floor), power)
        )

    def observed(self, latent: Array, power: Array | float) -> Array:
        """What an instrument would read."""
        is_calm = latent < boxcox(self.threshold, power)
        return self.value(np.where(is_calm, 0, self.uncensored(latent, power)))


@dataclass(frozen=True, eq=False)
class CensoredBoxCox(Distribution):
    """An equal mixture over posterior draws of a transformed Student t, with a point mass at calm.

    `location` and `width` have shape (site, draw), and `power` has shape (draw,).
    """

    location: Array
    width: Array
    df: float
    power: Array
    scale: BoxCoxScale

    def _cdf(self, sizes: Array) -> Array:
        """The distribution function of sizes that are at least the threshold."""
        score = (boxcox(sizes[..., None], self.power) - self.location) / self.width
        return (ndtr(score) if self.df > _NORMAL_FROM else stdtr(self.df, score)).mean(axis=-1)

    def _bracket(self, p: ArrayLike) -> tuple[Array, Array]:
        """The least and the greatest quantile among the draws, as uncensored sizes."""
        levels = np.clip(p, TAIL, 1 - TAIL)[..., None]
        score = ndtri(levels) if self.df > _NORMAL_FROM else stdtrit(self.df, levels)
        sizes = self.scale.uncensored(self.location + self.width * score, self.power)
        return sizes.min(axis=-1), sizes.max(axis=-1)

    @cached_property
    def calm_probability(self) -> Array:
        return self._cdf(np.asarray(self.scale.threshold))

    @cached_property
    def _support(self) -> tuple[Array, Array]:
        return self._bracket(_NEGLIGIBLE)[0], self._bracket(1 - _NEGLIGIBLE)[1]

    def _quadrature(self, start: Array, stop: Array) -> tuple[Array, Array]:
        """Sizes and weights (node, ..., site), placed on the scale where the skew is gone."""
        power = min(self.power.mean(), 1)
        first, last = boxcox(start, power), boxcox(stop, power)
        half = (last - first) / 2
        sizes = inv_boxcox(first + np.multiply.outer(_NODES + 1, half), power)
        return sizes, np.multiply.outer(_WEIGHTS, half) * sizes ** (1 - power)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        """E Y and E Y² of the size, as integrals of 1 − F."""
        start, stop = self._support
        first, second = (start**k * (1 - self.calm_probability) for k in (1, 2))
        middle = self._bracket(0.5)[0]
        for ends in ((start, middle), (middle, stop)):
            sizes, weights = self._quadrature(*ends)
            beyond = weights * (1 - self._cdf(sizes))
            first, second = first + beyond.sum(axis=0), second + 2 * (sizes * beyond).sum(axis=0)
        return first, second

    def mean(self) -> Array:
        return self.scale.value(self._moments[0])

    def std(self) -> Array:
        first, second = self._moments
        return self.scale.unit * np.sqrt(np.maximum(second - first**2, 0))

    def cdf(self, x: ArrayLike) -> Array:
        sizes = np.maximum(self.scale.size(x), self.scale.threshold)
        return np.where(np.less(x, self.scale.calm), 0.0, self._cdf(sizes))

    def quantile(self, p: ArrayLike) -> Array:
        low, high = self._bracket(p)
        for _ in range(_BISECTIONS if len(self.power) > 1 else 0):
            middle = (low + high) / 2
            short = self._cdf(middle) < p
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return self.scale.value(np.where(p <= self.calm_probability, 0, high))

    def crps(self, observation: ArrayLike) -> Array:
        size, calm = self.scale.size(observation), self.calm_probability
        start, stop = self._support
        # Between calm and the start of the support the distribution function is flat.
        flat = np.clip(size, 0, start)
        score = flat * calm**2 + (start - flat) * (1 - calm) ** 2
        score += np.maximum(-size, 0) + np.maximum(size - stop, 0)
        split = np.clip(size, start, stop)
        for ends, step in (((start, split), 0), ((split, stop), 1)):
            sizes, weights = self._quadrature(*ends)
            score += (weights * (self._cdf(sizes) - step) ** 2).sum(axis=0)
        return self.scale.unit * score

    def pit(self, observation: Array, rng: np.random.Generator) -> Array:
        is_calm = self.scale.size(observation) < self.scale.threshold
        return super().pit(np.where(is_calm, self.scale.calm, observation), rng)
