"""A distribution through stated quantiles: straight in the normal score, and so in its tails too.

Through the quantiles of a normal it is that normal. Each piece is a + b z, so all integrals close.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from fieldcast.distributions.base import TAIL, Distribution
from fieldcast.support.arrays import Array
from fieldcast.verify.closed_forms import normal_density

_FAR = 9.0


@dataclass(frozen=True, eq=False)
class Knots(Distribution):
    levels: Array
    #: Shape (level, site), never falling.
    values: Array
    lower: float = -np.inf
    upper: float = np.inf

    def cut_off(self, lower: float, upper: float) -> "Knots":
        return replace(self, lower=max(lower, self.lower), upper=min(upper, self.upper))

    @cached_property
    def _lines(self) -> tuple[Array, Array, Array]:
        """The scores at which pieces meet, and each piece's intercept and slope (piece, site)."""
        z = ndtri(self.levels)
        slopes = np.diff(self.values, axis=0) / np.diff(z)[:, None]
        return np.array([-_FAR, *z[1:-1], _FAR]), self.values[:-1] - slopes * z[:-1, None], slopes

    def _line(self, z: ArrayLike) -> Array:
        edges, intercepts, slopes = self._lines
        piece, sites = np.searchsorted(edges[1:-1], z), np.arange(self.values.shape[1])
        return intercepts[piece, sites] + slopes[piece, sites] * z

    def _score_of(self, x: ArrayLike) -> Array:
        """The greatest score whose value is at most x, before any bound."""
        edges, intercepts, slopes = self._lines
        total = np.asarray(-_FAR)
        for k, (start, stop) in enumerate(pairwise(edges)):
            # From its knot, so that a value which ties with a flat piece passes all of it.
            rise = np.subtract(x, self.values[k])
            with np.errstate(divide="ignore", invalid="ignore"):
                beyond = np.where(
                    slopes[k] > 0, rise / slopes[k], np.where(rise >= 0, np.inf, -np.inf)
                )
            total = total + np.clip(ndtri(self.levels[k]) + beyond, start, stop) - start
        return total + 0 * intercepts[0]

    def from_normal(self, z: Array) -> Array:
        return np.clip(self._line(z), self.lower, self.upper)

    def uncensored_quantile(self, p: ArrayLike) -> Array:
        return self._line(ndtri(np.clip(p, TAIL, 1 - TAIL)))

    def quantile(self, p: ArrayLike) -> Array:
        return np.clip(self.uncensored_quantile(p), self.lower, self.upper)

    def cdf(self, x: ArrayLike) -> Array:
        inside = np.where(np.less(x, self.lower), 0.0, ndtr(self._score_of(x)))
        return np.where(np.greater_equal(x, self.upper), 1.0, inside)

    @cached_property
    def _pieces(self) -> list[tuple[Array, Array, Array, Array]]:
        """Starts, stops, intercepts and slopes, with a flat piece at each finite bound."""
        edges, intercepts, slopes = self._lines
        zero, pieces = 0 * slopes[0], []
        low, high = zero - _FAR, zero + _FAR
        if np.isfinite(self.lower):
            pieces.append((zero - _FAR, low := self._score_of(self.lower), zero + self.lower, zero))
        if np.isfinite(self.upper):
            pieces.append(
                (high := self._score_of(self.upper), zero + _FAR, zero + self.upper, zero)
            )
        ends = [np.clip(edge, low, high) for edge in edges]
        return [*pieces, *zip(ends[:-1], ends[1:], intercepts, slopes, strict=True)]

    def mean(self) -> Array:
        return np.asarray(sum(_mass(*piece) for piece in self._pieces))

    def std(self) -> Array:
        mean, total = self.mean(), 0.0
        for start, stop, intercept, b in self._pieces:
            a = intercept - mean
            for z, sign in ((stop, 1), (start, -1)):
                own = (a**2 + b**2) * ndtr(z) - (2 * a * b + b**2 * z) * normal_density(z)
                total = total + sign * own
        return np.sqrt(np.maximum(total, 0))

    def crps(self, observation: ArrayLike) -> Array:
        """Twice the mean quantile score: of the excess over y, less that weighted by the level."""
        y, total = np.asarray(observation, dtype=float), np.zeros(1)
        passed = np.where(y < self.lower, -_FAR, np.where(y >= self.upper, _FAR, self._score_of(y)))
        for start, stop, intercept, b in self._pieces:
            a = intercept - y
            total = total + _mass(np.clip(passed, start, stop), stop, a, b)
            for z, sign in ((stop, 1), (start, -1)):
                below = ndtr(z)
                tilted = ndtr(np.sqrt(2) * z) / (2 * np.sqrt(np.pi)) - below * normal_density(z)
                total = total - sign * (a * below**2 / 2 + b * tilted)
        return np.maximum(2 * total, 0)


def _mass(start: Array, stop: Array, a: Array, b: Array) -> Array:
    """∫ (a + b z) φ(z) dz."""
    return a * (ndtr(stop) - ndtr(start)) - b * (normal_density(stop) - normal_density(start))
