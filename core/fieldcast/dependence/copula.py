"""Dependences that draw a field of normal scores and then map it through the margins.

Three steps stand apart, so that another dimension, such as the lead, can join any one of them:
`gaussian_fields` draws, `normal_scores` turns the draws into scores, and the distribution from
`conditioned` maps those to values.
"""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from fieldcast.data.case import Case
from fieldcast.dependence.base import Dressing, FittedDependence
from fieldcast.distributions import Distribution
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array


@dataclass(frozen=True, eq=False)
class Scores:
    """Fields (field, site): `whole` has unit variance, and `smooth` is it without the nugget."""

    smooth: Array
    whole: Array


class FittedCopula(FittedDependence):
    @abstractmethod
    def gaussian_fields(self, sites: Sites, components: Array, rng: np.random.Generator) -> Scores:
        """One Gaussian field for each entry of `components`, with that component's correlation."""

    def normal_scores(self, gaussian: Scores, rng: np.random.Generator) -> Scores:
        """Standard normal at each site, though jointly they need not be Gaussian."""
        return gaussian

    def origin(self, component: int) -> str:
        """The name of what a field that follows this component dresses."""
        return "Predictive median"

    @staticmethod
    def components(margin: Distribution, size: int, rng: np.random.Generator) -> Array:
        """The component of a mixture that each field follows; all 0 for any other margin."""
        weights = margin.component_weights
        return np.zeros(size, int) if weights is None else rng.choice(len(weights), size, p=weights)

    @staticmethod
    def conditioned(
        margin: Distribution, components: Array, rng: np.random.Generator
    ) -> Distribution:
        """The distribution whose `from_normal` maps each field's scores to values."""
        return margin.given(components, rng)

    def _drawn(
        self, margin: Distribution, case: Case, size: int, rng: np.random.Generator
    ) -> tuple[Array, Scores]:
        components = self.components(margin, size, rng)
        gaussian = self.gaussian_fields(case.sites, components, rng)
        return components, self.normal_scores(gaussian, rng)

    def draw(self, margin: Distribution, case: Case, size: int, rng: np.random.Generator) -> Array:
        components, scores = self._drawn(margin, case, size, rng)
        return self.conditioned(margin, components, rng).from_normal(scores.whole)

    def dress(
        self, margin: Distribution, case: Case, size: int, rng: np.random.Generator
    ) -> Dressing:
        components, scores = self._drawn(margin, case, size, rng)
        given = self.conditioned(margin, components, rng)
        base = given.from_normal(np.zeros((1, len(case.sites)))) + 0 * scores.smooth
        continuous = given.from_normal(scores.smooth)
        nugget = given.from_normal(scores.whole) - continuous
        return Dressing(base, continuous - base, nugget, tuple(map(self.origin, components)))
