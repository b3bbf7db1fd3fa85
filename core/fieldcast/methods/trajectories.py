"""Members that run over sites and leads. Each lead keeps the margin that it has alone.

Their values have the shape (member, lead, site).
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.quantity import Quantity
from fieldcast.dependence.base import FittedDependence
from fieldcast.dependence.model import Forecast
from fieldcast.dependence.reordering import ECC
from fieldcast.dependence.student import FittedStudentCopula
from fieldcast.distributions import Distribution, Empirical, Normal, NormalMixture, Patchwork
from fieldcast.dynamic.fitted import DynamicModel
from fieldcast.support.arrays import Array
from fieldcast.support.progress import checkpoint


@dataclass(frozen=True, eq=False)
class Trajectories(FittedDependence):
    """The dependence of one run's forecasts. It knows their margins, so `draw` ignores its own."""

    forecasts: tuple[Forecast, ...]

    def draw(self, margin: Distribution, case: Case, size: int, rng: np.random.Generator) -> Array:
        return np.stack(self.fields(size, rng), axis=1)

    @abstractmethod
    def fields(self, size: int, rng: np.random.Generator) -> Sequence[Array]:
        """For each lead, fields (member, site)."""


class Unrelated(Trajectories):
    def fields(self, size: int, rng: np.random.Generator) -> Sequence[Array]:
        return [forecast.draw(size, rng) for forecast in self.forecasts]


@dataclass(frozen=True, eq=False)
class Correlated(Trajectories):
    """Each lead's dependence draws normal scores, and neighbouring leads then share theirs.

    The rows of `mixing` have length one, so the scores stay standard normal.
    """

    mixing: Array

    def fields(self, size: int, rng: np.random.Generator) -> Sequence[Array]:
        if all(isinstance(one.dependence, FittedStudentCopula) for one in self.forecasts):
            return self._with_one_scale(size, rng)
        own = np.stack([_normal_scores(forecast, size, rng) for forecast in self.forecasts])
        scores, choice = np.tensordot(self.mixing, own, axes=1), rng.random(size)
        return [
            _following(forecast.margin, choice, rng).from_normal(z)
            for forecast, z in zip(self.forecasts, scores, strict=True)
        ]

    def _with_one_scale(self, size: int, rng: np.random.Generator) -> list[Array]:
        """A t copula's scale belongs to the trajectory; a mix of several would thin its tails."""
        copulas = [cast(FittedStudentCopula, one.dependence) for one in self.forecasts]
        sites = self.forecasts[0].case.sites
        own = np.stack([one.gaussian_fields(sites, size, rng).whole for one in copulas])
        gaussian, calm = np.tensordot(self.mixing, own, axes=1), rng.random((size, 1))
        return [
            forecast.margin.from_normal(copula.scaled(z, calm))
            for forecast, copula, z in zip(self.forecasts, copulas, gaussian, strict=True)
        ]


def _normal_scores(forecast: Forecast, size: int, rng: np.random.Generator) -> Array:
    checkpoint()
    unbounded = replace(forecast.case, quantity=Quantity())
    standard = _standard(forecast.margin, len(unbounded.sites))
    return forecast.dependence.draw(standard, unbounded, size, rng)


def _standard(margin: Distribution, sites: int) -> Distribution:
    """A standard normal with the margin's surfaces and components, which a dependence follows."""
    if isinstance(margin, Patchwork):
        parts = map(_standard, margin.parts, map(len, margin.positions))
        return Patchwork(tuple(parts), margin.positions)
    if (weights := margin.component_weights) is None:
        return Normal(np.zeros(sites), 1.0)
    return NormalMixture(np.zeros((len(weights), sites)), np.ones(len(weights)), weights)


def _following(margin: Distribution, choice: Array, rng: np.random.Generator) -> Distribution:
    """In a mixture, a trajectory's one `choice` picks its member at every lead."""
    if isinstance(margin, Patchwork):
        return replace(margin, parts=tuple(_following(part, choice, rng) for part in margin.parts))
    if (weights := margin.component_weights) is None:
        return margin
    return margin.given(np.searchsorted(np.cumsum(weights)[:-1], choice, side="right"), rng)


class OwnMembers(Trajectories):
    """Plain ensembles, in which a trajectory is one member from start to end."""

    def _whole_members(self) -> Array:
        members = [f.margin.members for f in self.forecasts if isinstance(f.margin, Empirical)]
        whole = by_member([forecast.case for forecast in self.forecasts], members)
        return whole[np.all(np.isfinite(whole).any(axis=2), axis=1)]

    def natural_size(self, margin: Distribution) -> int | None:
        return len(self._whole_members())

    def fields(self, size: int, rng: np.random.Generator) -> Sequence[Array]:
        whole = self._whole_members()
        order = np.arange(len(whole)) if size >= len(whole) else rng.permutation(len(whole))
        chosen = whole[np.resize(order, size)].swapaxes(0, 1)
        return [
            np.where(np.isnan(own), forecast.margin.quantile(rng.random(own.shape)), own)
            for forecast, own in zip(self.forecasts, chosen, strict=True)
        ]


def by_member(cases: Sequence[Case], values: Sequence[Array]) -> Array:
    """Each lead's values (member, site) as (member, lead, site), matched by the members' names."""
    names = list(dict.fromkeys(name for case in cases for name in case.members))
    whole = np.full((len(names), len(cases), len(cases[0].sites)), np.nan)
    for lead, (case, own) in enumerate(zip(cases, values, strict=True)):
        whole[[names.index(name) for name in case.members], lead] = own
    return whole


@dataclass(frozen=True, eq=False)
class Reordered(Trajectories):
    """Samples in the rank order of whole trajectories: the raw members', or past observations'."""

    template: Array
    quantiles: str

    def fields(self, size: int, rng: np.random.Generator) -> Sequence[Array]:
        flat = self.template.reshape(len(self.template), -1)
        shown = replace(self.forecasts[0].case, forecast=flat)
        standard = Normal(np.zeros(flat.shape[1]), 1.0)
        scores = ECC(self.quantiles).draw(standard, shown, size, rng)
        by_lead = scores.reshape(size, *self.template.shape[1:]).swapaxes(0, 1)
        return [f.margin.from_normal(z) for f, z in zip(self.forecasts, by_lead, strict=True)]


@dataclass(frozen=True, eq=False)
class Hourly(Trajectories):
    """A wind model's own joint draws."""

    model: DynamicModel

    def fields(self, size: int, rng: np.random.Generator) -> Sequence[Array]:
        cases = [forecast.case for forecast in self.forecasts]
        return list(self.model.predictive.trajectories(cases, size, rng).swapaxes(0, 1))
