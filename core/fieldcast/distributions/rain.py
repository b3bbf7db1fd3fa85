"""Distributions of amounts: a point mass at nothing, and a long tail above it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.special import beta, expit, gammainc, gammaincc, gammaincinv, logit, spence

from fieldcast.distributions.base import TAIL, Distribution
from fieldcast.support.arrays import Array, digest
from fieldcast.support.caching import Memo

#: The logarithms of the shapes at which a gamma's quantiles are tabulated.
_LOG_SHAPES = np.linspace(-3.5, 6.5, 401)
_MANY_LEVELS = 16

_gamma_tables: Memo[CubicSpline] = Memo(transient=True)


def _gamma_quantiles(shape: Array, p: Array) -> Array:
    """A column of many levels is read from a table over the shapes, right to one part in 10⁵."""
    is_column = p.ndim == 2 and p.shape[1] == 1 and np.ndim(shape) == 1
    if not (is_column and len(p) >= _MANY_LEVELS and p.min() > 1e-6):
        return gammaincinv(shape, p)

    def tabulate() -> CubicSpline:
        return CubicSpline(_LOG_SHAPES, np.log(gammaincinv(np.exp(_LOG_SHAPES), p)).T)

    table = _gamma_tables.get(digest(p), tabulate)
    quantiles = np.exp(table(np.log(shape), extrapolate=False)).T
    beyond = np.isnan(quantiles[0])
    quantiles[:, beyond] = gammaincinv(shape[beyond], p)
    return quantiles


class _Amount(Distribution):
    """`uncensored_quantile`, cut off at zero."""

    def quantile(self, p: ArrayLike) -> Array:
        return np.maximum(self.uncensored_quantile(p), 0)

    def cut_off(self, lower: float, upper: float) -> Distribution | None:
        return self if lower <= 0 and upper == np.inf else None


def _softplus(z: Array) -> Array:
    return np.logaddexp(0, z)


def _softplus_integral(z: Array) -> Array:
    """−Li₂(−eᶻ), by its reflection formula where eᶻ could overflow."""
    tail = -spence(1 + np.exp(-np.abs(z)))
    return np.where(z > 0, np.pi**2 / 6 + z**2 / 2 - tail, tail)


@dataclass(frozen=True, eq=False)
class RootLogistic(_Amount):
    """The square of a logistic variable, or zero where that is negative."""

    location: Array
    scale: Array

    def cdf(self, x: ArrayLike) -> Array:
        root = np.sqrt(np.maximum(x, 0))
        return np.where(np.less(x, 0), 0.0, expit((root - self.location) / self.scale))

    def uncensored_quantile(self, p: ArrayLike) -> Array:
        root = self.location + self.scale * logit(np.clip(p, TAIL, 1 - TAIL))
        return root * np.abs(root)

    def mean(self) -> Array:
        return 2 * self.scale**2 * _softplus_integral(self.location / self.scale)

    def std(self) -> Array:
        z = np.arange(-30, 30.1, 0.5)
        amounts = np.maximum(self.location + self.scale * z[:, None], 0) ** 2
        return np.sqrt(0.5 * expit(z) * expit(-z) @ (amounts - self.mean()) ** 2)

    def crps(self, observation: ArrayLike) -> Array:
        """∫ 2u (F(u) − 1{u ≥ √y})² du over the roots u, integrated by parts."""
        y, s = np.asarray(observation, dtype=float), self.scale
        root = np.sqrt(np.maximum(y, 0))
        z, at_zero = (root - self.location) / s, -self.location / s

        def once(t: Array) -> Array:
            return _softplus(t) - expit(t)

        def twice(t: Array) -> Array:
            return _softplus_integral(t) - _softplus(t)

        by_parts = root * (once(z) + once(-z)) + s * (twice(-z) - twice(z) + twice(at_zero))
        return np.maximum(2 * s * by_parts, 0) + np.maximum(-y, 0)


@dataclass(frozen=True, eq=False)
class ShiftedGamma(_Amount):
    """A gamma variable less `shift`, or zero where that is negative (Scheuerer and Hamill 2015)."""

    shape: Array
    scale: Array
    shift: float

    def cdf(self, x: ArrayLike) -> Array:
        inside = gammainc(self.shape, (np.maximum(x, 0) + self.shift) / self.scale)
        return np.where(np.less(x, 0), 0.0, inside)

    def uncensored_quantile(self, p: ArrayLike) -> Array:
        return self.scale * _gamma_quantiles(self.shape, np.clip(p, TAIL, 1 - TAIL)) - self.shift

    def mean(self) -> Array:
        k, c = self.shape, self.shift / self.scale
        return self.scale * (k * gammaincc(k + 1, c) - c * gammaincc(k, c))

    def std(self) -> Array:
        k, c = self.shape, self.shift / self.scale
        square = k * (k + 1) * gammaincc(k + 2, c) - 2 * c * k * gammaincc(k + 1, c)
        square += c**2 * gammaincc(k, c)
        return np.sqrt(np.maximum(self.scale**2 * square - self.mean() ** 2, 0))

    def crps(self, observation: ArrayLike) -> Array:
        amount, k, c = np.asarray(observation, dtype=float), self.shape, self.shift / self.scale
        y, dry = c + np.maximum(amount, 0) / self.scale, gammainc(k, c)
        score = y * (2 * gammainc(k, y) - 1) - c * dry**2
        score += k * (1 + 2 * dry * gammainc(k + 1, c) - dry**2 - 2 * gammainc(k + 1, y))
        score -= k / np.pi * beta(0.5, k + 0.5) * gammaincc(2 * k, 2 * c)
        return np.maximum(self.scale * score, 0) + np.maximum(-amount, 0)
