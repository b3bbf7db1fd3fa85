"""The forecast as it was stated, with and without noise for the error of observation."""

from dataclasses import dataclass

import numpy as np

from fieldcast.data.case import Case
from fieldcast.data.training import Training
from fieldcast.distributions import Distribution, Empirical, NormalMixture
from fieldcast.distributions.stated import distribution_of
from fieldcast.geostat.estimation import estimate_covariances
from fieldcast.margins.base import FittedMargin, Margin, Parameter, per_member, smallest_scale
from fieldcast.margins.papers.regression import MemberBias
from fieldcast.support.arrays import Array


@dataclass(frozen=True)
class Raw(Margin, FittedMargin):
    needs_training = False
    reads_target = False

    def fit(self, training: Training) -> FittedMargin:
        return self

    def predict(self, case: Case) -> Distribution:
        if (statement := case.statement) is not None:
            return distribution_of(statement, statement.values(case.beside))
        return Empirical(case.forecast)


@dataclass(frozen=True, eq=False)
class FittedRawNoise(FittedMargin):
    members: tuple[str, ...]
    nuggets: Array

    def predict(self, case: Case) -> NormalMixture:
        weights = np.full(len(self.members), 1 / len(self.members))
        return NormalMixture(case.forecast, np.sqrt(self.nuggets), weights, self.members)

    def parameters(self) -> list[Parameter]:
        return per_member("Nugget", self.nuggets, self.members, "variance")


@dataclass(frozen=True)
class RawNoise(Margin):
    """Each member plus normal noise whose variance is the nugget of its error variogram."""

    fits_by_surface = True
    is_bell_shaped = True
    reads_target = False

    def fit(self, training: Training) -> FittedRawNoise:
        corrected = MemberBias.fit(training, "linear")(training.forecast)
        errors = training.observation[:, None] - corrected
        fits = estimate_covariances(training.sites.points, errors, training.groups)
        nuggets = np.array([fit.covariance.nugget for fit in fits])
        floor = smallest_scale(training.observation) ** 2
        return FittedRawNoise(training.members, np.maximum(nuggets, floor))
