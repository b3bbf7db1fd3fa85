"""Families in which forecasts are stated, with their CRPS in closed form."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import (
    beta,
    expit,
    gammainc,
    gammaincinv,
    log_ndtr,
    logit,
    ndtr,
    ndtri,
    ndtri_exp,
)

from fieldcast.distributions.base import TAIL, Distribution
from fieldcast.support.arrays import Array

_ROOT_PI = np.sqrt(np.pi)


def _inside(p: ArrayLike) -> Array:
    return np.clip(p, TAIL, 1 - TAIL)


@dataclass(frozen=True, eq=False)
class Logistic(Distribution):
    location: Array
    scale: Array

    def mean(self) -> Array:
        return self.location

    def std(self) -> Array:
        return self.scale * np.pi / np.sqrt(3)

    def cdf(self, x: ArrayLike) -> Array:
        return expit((x - self.location) / self.scale)

    def quantile(self, p: ArrayLike) -> Array:
        return self.location + self.scale * logit(_inside(p))

    def crps(self, observation: ArrayLike) -> Array:
        z = np.abs(observation - self.location) / self.scale
        return self.scale * (z + 2 * np.logaddexp(0, -z) - 1)

    def squared_tail(self, bound: float, *, upper: bool) -> Array:
        z = (self.location - bound if upper else bound - self.location) / self.scale
        return self.scale * (np.logaddexp(0, z) - expit(z))


class _Positive(Distribution):
    def cut_off(self, lower: float, upper: float) -> Distribution | None:
        return self if lower <= 0 and upper == np.inf else None


@dataclass(frozen=True, eq=False)
class TruncatedNormal(_Positive):
    """A normal without its part below zero. Ratios go by logarithms, as that part may be all."""

    location: Array
    scale: Array

    def _over_mass(self, log_value: Array, power: int = 1) -> Array:
        return np.exp(log_value - power * log_ndtr(self.location / self.scale))

    def _density_over_mass(self, z: Array) -> Array:
        return self._over_mass(-(z**2) / 2) / np.sqrt(2 * np.pi)

    def mean(self) -> Array:
        return self.location + self.scale * self._density_over_mass(self.location / self.scale)

    def std(self) -> Array:
        ratio = self._density_over_mass(a := self.location / self.scale)
        return self.scale * np.sqrt(np.maximum(1 - a * ratio - ratio**2, 0))

    def cdf(self, x: ArrayLike) -> Array:
        return 1 - self._over_mass(log_ndtr((self.location - np.maximum(x, 0)) / self.scale))

    def quantile(self, p: ArrayLike) -> Array:
        log_above = np.log1p(-_inside(p)) + log_ndtr(self.location / self.scale)
        return np.maximum(self.location - self.scale * ndtri_exp(log_above), 0)

    def crps(self, observation: ArrayLike) -> Array:
        y = np.maximum(observation, 0)
        z, a = (y - self.location) / self.scale, self.location / self.scale
        pairs = self._over_mass(log_ndtr(np.sqrt(2) * a), 2) / _ROOT_PI
        own = z * (2 * self.cdf(y) - 1) + 2 * self._density_over_mass(z) - pairs
        return self.scale * own + (y - observation)


@dataclass(frozen=True, eq=False)
class LogNormal(_Positive):
    """By the mean and the standard deviation of the values themselves."""

    centre: Array
    spread: Array

    @property
    def _of_logarithms(self) -> tuple[Array, Array]:
        variance = np.log1p((self.spread / self.centre) ** 2)
        return np.log(self.centre) - variance / 2, np.sqrt(variance)

    def _score(self, x: ArrayLike) -> Array:
        mu, sigma = self._of_logarithms
        return (np.log(np.maximum(x, 1e-300)) - mu) / sigma

    def mean(self) -> Array:
        return self.centre

    def std(self) -> Array:
        return self.spread

    def cdf(self, x: ArrayLike) -> Array:
        return ndtr(self._score(x))

    def quantile(self, p: ArrayLike) -> Array:
        mu, sigma = self._of_logarithms
        return np.exp(mu + sigma * ndtri(_inside(p)))

    def crps(self, observation: ArrayLike) -> Array:
        z, sigma = self._score(observation), self._of_logarithms[1]
        pairs = ndtr(z - sigma) - ndtr(-sigma / np.sqrt(2))
        return observation * (2 * ndtr(z) - 1) - 2 * self.centre * pairs


@dataclass(frozen=True, eq=False)
class Gamma(_Positive):
    """By its mean and its standard deviation."""

    centre: Array
    spread: Array

    @property
    def _shape_and_scale(self) -> tuple[Array, Array]:
        return (self.centre / self.spread) ** 2, self.spread**2 / self.centre

    def mean(self) -> Array:
        return self.centre

    def std(self) -> Array:
        return self.spread

    def cdf(self, x: ArrayLike) -> Array:
        shape, scale = self._shape_and_scale
        return gammainc(shape, np.maximum(x, 0) / scale)

    def quantile(self, p: ArrayLike) -> Array:
        shape, scale = self._shape_and_scale
        return scale * gammaincinv(shape, _inside(p))

    def crps(self, observation: ArrayLike) -> Array:
        shape, scale = self._shape_and_scale
        weighted = gammainc(shape + 1, np.maximum(observation, 0) / scale)
        own = observation * (2 * self.cdf(observation) - 1) - self.centre * (2 * weighted - 1)
        return own - scale / beta(0.5, shape)
