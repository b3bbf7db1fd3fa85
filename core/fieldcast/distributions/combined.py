"""Distributions made from others: held within physical bounds, or pieced together over sites."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.distributions.base import Distribution
from fieldcast.distributions.parametric import Normal
from fieldcast.support.arrays import Array

_QUADRATURE = np.polynomial.legendre.leggauss(64)


@dataclass(frozen=True, eq=False)
class Censored(Distribution):
    """The probability beyond each bound becomes a point mass on it: calm, dry, frozen."""

    latent: Distribution
    lower: float = -np.inf
    upper: float = np.inf

    @staticmethod
    def within(distribution: Distribution, lower: float, upper: float) -> Distribution:
        """The distribution kept within bounds, in its simplest form."""
        if not (np.isfinite(lower) or np.isfinite(upper)):
            return distribution
        return distribution.cut_off(lower, upper) or Censored(distribution, lower, upper)

    def cut_off(self, lower: float, upper: float) -> "Censored":
        return Censored(self.latent, max(lower, self.lower), min(upper, self.upper))

    def uncensored_quantile(self, p: ArrayLike) -> Array:
        return self.latent.uncensored_quantile(p)

    @cached_property
    def _moments(self) -> tuple[Array, Array]:
        """Mean and variance, from E g(X) = g(a) + ∫ g′(x) (1 − F(x)) dx over the support."""
        if isinstance(self.latent, Normal):
            return self.latent.censored_moments(self.lower, self.upper)
        start, stop = self.quantile(1e-7), self.quantile(1 - 1e-7)
        nodes, weights = _QUADRATURE
        offsets = (nodes[:, None] + 1) / 2 * (stop - start)
        beyond = (1 - self.latent.cdf(start + offsets)) * (stop - start) / 2
        first, second = weights @ beyond, weights @ (2 * offsets * beyond)
        return start + first, np.maximum(second - first**2, 0)

    def mean(self) -> Array:
        return self._moments[0].copy()

    def std(self) -> Array:
        return np.sqrt(self._moments[1])

    def cdf(self, x: ArrayLike) -> Array:
        inside = np.where(np.less(x, self.lower), 0.0, self.latent.cdf(x))
        return np.where(np.greater_equal(x, self.upper), 1.0, inside)

    def quantile(self, p: ArrayLike) -> Array:
        return np.clip(self.latent.quantile(p), self.lower, self.upper)

    def from_normal(self, z: Array) -> Array:
        return np.clip(self.latent.from_normal(z), self.lower, self.upper)

    def crps(self, observation: ArrayLike) -> Array:
        held = np.clip(observation, self.lower, self.upper)
        score = self.latent.crps(held) + np.abs(observation - held)
        for bound, upper in ((self.lower, False), (self.upper, True)):
            if np.isfinite(bound):
                score = score - self.latent.squared_tail(bound, upper=upper)
        # With all of it beyond a bound, that difference would leave the error of its parts.
        is_certain = (self.latent.cdf(self.lower) >= 1 - 1e-9) if np.isfinite(self.lower) else False
        if np.isfinite(self.upper):
            is_certain = is_certain | (self.latent.cdf(self.upper) <= 1e-9)
        if np.any(is_certain):
            score = np.where(is_certain, np.abs(observation - self.quantile(0.5)), score)
        return np.maximum(score, 0)

    def pit(self, observation: Array, rng: np.random.Generator) -> Array:
        return super().pit(np.clip(observation, self.lower, self.upper), rng)

    def residuals(self, observation: Array, rng: np.random.Generator) -> Array:
        if self.component_weights is None:
            return super().residuals(observation, rng)
        return self.latent.residuals(observation, rng)

    @property
    def component_weights(self) -> Array | None:
        return self.latent.component_weights

    def given(self, components: Array, rng: np.random.Generator) -> Distribution:
        return Censored(self.latent.given(components, rng), self.lower, self.upper)


class _Pieced(Distribution):
    """A distribution that puts each question to the part that serves each site."""

    @abstractmethod
    def _gather(self, compute: Callable[[Distribution, Array], Array], x: ArrayLike = 0) -> Array:
        """`compute(part, its sites' x)`, laid out over all the sites."""

    def mean(self) -> Array:
        return self._gather(lambda part, _: part.mean())

    def std(self) -> Array:
        return self._gather(lambda part, _: part.std())

    def cdf(self, x: ArrayLike) -> Array:
        return self._gather(lambda part, own: part.cdf(own), x)

    def quantile(self, p: ArrayLike) -> Array:
        return self._gather(lambda part, own: part.quantile(own), p)

    def crps(self, observation: ArrayLike) -> Array:
        return self._gather(lambda part, own: part.crps(own), observation)

    def pit(self, observation: Array, rng: np.random.Generator) -> Array:
        return self._gather(lambda part, own: part.pit(own, rng), observation)

    def from_normal(self, z: Array) -> Array:
        return self._gather(lambda part, own: part.from_normal(own), z)


@dataclass(frozen=True, eq=False)
class Patchwork(_Pieced):
    """Different distributions for different sites; `positions` says where each one's sites are."""

    parts: tuple[Distribution, ...]
    positions: tuple[Array, ...]

    def _gather(self, compute: Callable[[Distribution, Array], Array], x: ArrayLike = 0) -> Array:
        argument = np.asarray(x) + np.zeros(sum(map(len, self.positions)))
        result = np.empty(argument.shape)
        for part, where in zip(self.parts, self.positions, strict=True):
            result[..., where] = compute(part, argument[..., where])
        return result

    def cut_off(self, lower: float, upper: float) -> "Patchwork":
        parts = tuple(Censored.within(part, lower, upper) for part in self.parts)
        return replace(self, parts=parts)

    def draw(self, shape: tuple[int, int], rng: np.random.Generator) -> Array:
        return self._gather(lambda part, own: part.draw(own.shape, rng), np.zeros(shape))


@dataclass(frozen=True, eq=False)
class Amended(_Pieced):
    """One distribution, with another in its place at the sites `where`.

    It keeps the components of a mixture, so that the other sites still follow their members.
    """

    base: Distribution
    amendment: Distribution
    where: Array

    def _gather(self, compute: Callable[[Distribution, Array], Array], x: ArrayLike = 0) -> Array:
        result = np.array(compute(self.base, np.asarray(x, dtype=float)))
        own = np.broadcast_to(x, result.shape)[..., self.where]
        result[..., self.where] = compute(self.amendment, own)
        return result

    def cut_off(self, lower: float, upper: float) -> "Amended":
        """Each part has its own best way to be cut."""
        base, amendment = (
            Censored.within(one, lower, upper) for one in (self.base, self.amendment)
        )
        return replace(self, base=base, amendment=amendment)

    @property
    def component_weights(self) -> Array | None:
        return self.base.component_weights

    def given(self, components: Array, rng: np.random.Generator) -> Distribution:
        return replace(self, base=self.base.given(components, rng))
