"""Dependences that draw a field of normal scores and then map it through the margins."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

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
    #: Whether each field follows one component of a mixture, or joins it as a whole.
    follows_components: ClassVar[bool] = False

    @abstractmethod
    def normal_scores(self, sites: Sites, components: Array, rng: np.random.Generator) -> Scores:
        """A field for each of `components`: standard normal at each site, if not jointly."""

    def origin(self, component: int) -> str:
        """The name of what a field that follows this component dresses."""
        return "Predictive median"

    def _drawn(
        self, margin: Distribution, case: Case, size: int, rng: np.random.Generator
    ) -> tuple[Array, Scores, Distribution]:
        """Each field's component, its scores, and the distribution that maps those to values."""
        weights = margin.component_weights if self.follows_components else None
        if weights is None:
            components = np.zeros(size, int)
            return components, self.normal_scores(case.sites, components, rng), margin
        components = rng.choice(len(weights), size, p=weights)
        scores = self.normal_scores(case.sites, components, rng)
        return components, scores, margin.given(components, rng)

    def draw(self, margin: Distribution, case: Case, size: int, rng: np.random.Generator) -> Array:
        _, scores, given = self._drawn(margin, case, size, rng)
        return given.from_normal(scores.whole)

    def dress(
        self, margin: Distribution, case: Case, size: int, rng: np.random.Generator
    ) -> Dressing:
        components, scores, given = self._drawn(margin, case, size, rng)
        base = given.from_normal(np.zeros((1, len(case.sites)))) + 0 * scores.smooth
        continuous = given.from_normal(scores.smooth)
        nugget = given.from_normal(scores.whole) - continuous
        return Dressing(base, continuous - base, nugget, tuple(map(self.origin, components)))
