"""A weighted mixture of normals, one around each member."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from fieldcast.distributions.base import TAIL, Distribution
from fieldcast.distributions.parametric import Normal
from fieldcast.support.arrays import Array, as_floats, digest
from fieldcast.support.caching import Memo
from fieldcast.verify.closed_forms import crps_normal_mixture, standardised

_answers: Memo[Array] = Memo(transient=True)


@dataclass(frozen=True, eq=False)
class NormalMixture(Distribution):
    """`centres` (component, site), with a positive scale, a weight and a name for each component.

    Where a centre is NaN, the other components share its weight.
    """

    centres: Array
    scales: Array
    weights: Array
    names: tuple[str, ...] = ()

    @cached_property
    def _site_weights(self) -> Array:
        # The floor keeps a site usable when only members of no weight are present.
        weights = np.isfinite(self.centres) * np.maximum(self.weights, 1e-12)[:, None]
        return weights / weights.sum(axis=0)

    @cached_property
    def _filled(self) -> Array:
        return np.where(np.isfinite(self.centres), self.centres, self.mean())

    def mean(self) -> Array:
        return (self._site_weights * np.nan_to_num(self.centres)).sum(axis=0)

    def std(self) -> Array:
        spread = (self._filled - self.mean()) ** 2 + self.scales[:, None] ** 2
        return np.sqrt((self._site_weights * spread).sum(axis=0))

    @cached_property
    def _fingerprint(self) -> str:
        return digest(self.centres, self.scales, self.weights)

    def _remembered(self, compute: Callable[[Array], Array], argument: ArrayLike) -> Array:
        """Methods that differ only in their dependence ask the same of the same mixture."""
        values = as_floats(argument)
        if values.ndim > 1 and values.shape[-1] > 1:
            return compute(values)
        key = self._fingerprint, compute.__name__, digest(values)
        return _answers.get(key, lambda: compute(values)).copy()

    def cdf(self, x: ArrayLike) -> Array:
        return self._remembered(self._cdf, x)

    def below(self, x: ArrayLike) -> Array:
        return self.cdf(x)

    def quantile(self, p: ArrayLike) -> Array:
        return self._remembered(self._quantile, p)

    def crps(self, observation: ArrayLike) -> Array:
        return self._remembered(self._crps, observation)

    def _cdf(self, x: Array) -> Array:
        parts = zip(self._site_weights, self._filled, self.scales, strict=True)
        total = sum(weight * ndtr(standardised(x - centre, sd)) for weight, centre, sd in parts)
        return np.minimum(total, 1.0)

    def _quantile(self, p: Array) -> Array:
        sites = self.centres.shape[1]
        levels = np.clip(p, TAIL, 1 - TAIL) + np.zeros(sites)
        flat = levels.reshape(-1, sites)
        centres, weights = (np.ascontiguousarray(a.T) for a in (self._filled, self._site_weights))
        return _invert(flat, ndtri(flat), centres, self.scales, weights).reshape(levels.shape)

    def _crps(self, observation: Array) -> Array:
        scales = self.scales[:, None]
        return crps_normal_mixture(self._filled, scales, self._site_weights, observation)

    def draw(self, shape: tuple[int, int], rng: np.random.Generator) -> Array:
        chance, edges = rng.random(shape), np.cumsum(self._site_weights, axis=0)[:-1]
        chosen = sum((chance >= edge for edge in edges), np.zeros(shape, int))
        noise = self.scales[chosen] * rng.standard_normal(shape)
        return self._filled[chosen, np.arange(shape[1])] + noise

    def residuals(self, observation: Array, rng: np.random.Generator) -> Array:
        return observation - self.centres

    @property
    def component_weights(self) -> Array:
        return self.weights

    def given(self, components: Array, rng: np.random.Generator) -> Distribution:
        sites = np.arange(self.centres.shape[1])
        chosen = np.repeat(components[:, None], len(sites), axis=1)
        field, site = np.nonzero(np.isnan(self.centres[components]))
        # Drawing a stand-in by the site's own weights leaves its margin exactly as it is.
        cumulative = np.cumsum(self._site_weights[:, site], axis=0)
        chosen[field, site] = (cumulative <= rng.random(len(site)) * cumulative[-1]).sum(axis=0)
        return Normal(self.centres[chosen, sites], self.scales[chosen])


@njit(cache=True, nogil=True)
def _invert(levels: Array, scores: Array, centres: Array, scales: Array, weights: Array) -> Array:
    """Newton's method, held inside the bracket of the components' own quantiles."""
    result = np.empty_like(levels)
    tolerance = 1e-10 * scales.min()
    for row in range(levels.shape[0]):
        for site in range(levels.shape[1]):
            low, high, x = np.inf, -np.inf, 0.0
            for k in range(len(scales)):
                own = centres[site, k] + scales[k] * scores[row, site]
                low, high, x = min(low, own), max(high, own), x + weights[site, k] * own
            for _ in range(100):
                excess, density = -levels[row, site], 0.0
                for k in range(len(scales)):
                    z = (x - centres[site, k]) / scales[k]
                    excess += weights[site, k] * 0.5 * math.erfc(-z / math.sqrt(2.0))
                    density += weights[site, k] * math.exp(-0.5 * z * z) / scales[k]
                if excess > 0:
                    high = x
                else:
                    low = x
                step = excess * math.sqrt(2 * math.pi) / max(density, 1e-300)
                if not low <= x - step <= high:
                    step = x - (low + high) / 2
                x -= step
                if not abs(step) > tolerance:
                    break
            result[row, site] = x
    return result
