"""Ensemble model output statistics: N(a + Σ b_k f_k, c + d S²) (Gneiting et al. 2005)."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from fieldcast.data.case import Case
from fieldcast.data.training import Training
from fieldcast.distributions import Distribution, Normal, StudentT
from fieldcast.margins.base import FittedMargin, Parameter, per_member, smallest_scale
from fieldcast.margins.caution import CautiousMargin
from fieldcast.margins.papers.normal_regression import Coefficients, fit_regression
from fieldcast.margins.papers.regression import fit_line
from fieldcast.support.arrays import Array, ensemble_variance, finite_mean
from fieldcast.support.errors import NotEnoughHistory


def group_means(forecast: Array, groups: Array) -> Array:
    """The mean of each group of members (group, site); the ensemble mean where one is absent."""
    means = np.stack([finite_mean(forecast[groups == g], axis=0) for g in np.unique(groups)])
    return np.where(np.isfinite(means), means, finite_mean(forecast, axis=0))


@dataclass(frozen=True, eq=False)
class FittedEMOS(FittedMargin):
    coefficients: Coefficients
    members: tuple[str, ...]
    groups: Array

    def predict(self, case: Case) -> Distribution:
        mean = self.coefficients.mean(group_means(case.forecast, self.groups))
        scale = self.coefficients.scale(ensemble_variance(case.forecast)[None])
        df = self.coefficients.df
        return Normal(mean, scale) if df is None else StudentT(mean, scale, df)

    @property
    def notices(self) -> tuple[str, ...]:  # type: ignore[override]
        if len(self.members) > 1:
            return ()
        return ("One member has no spread, so the variance is the same everywhere.",)

    def parameters(self) -> list[Parameter]:
        fit = self.coefficients
        slopes = [Parameter("Slope", float(fit.slopes[0]))]
        if len(fit.slopes) > 1:
            each = (fit.slopes / np.bincount(self.groups))[self.groups]
            slopes = per_member("Slope", each, self.members)
        shape = [] if fit.df is None else [Parameter("Degrees of freedom", fit.df)]
        return [
            Parameter("Intercept", fit.intercept, "value"),
            *slopes,
            Parameter("Base variance", fit.base_variance, "variance"),
            Parameter("Spread coefficient", float(fit.variance_slopes[0])),
            *shape,
        ]


def _design(training: Training, groups: Array) -> tuple[Array, Array, Array]:
    forecast, observation = training.rows()
    predictors = group_means(forecast.T, groups)
    if len(observation) < (needed := len(predictors) + 3):
        raise NotEnoughHistory(
            f"Too short a history: {needed} coefficients cannot be fitted to {len(observation)} "
            "observations. Lengthen the window, or choose 'emos-mean' or 'error-dressing'."
        )
    return predictors, ensemble_variance(forecast.T)[None], observation


@dataclass(frozen=True)
class EMOS(CautiousMargin):
    """Fitted by minimum CRPS, or by likelihood for the Student t."""

    by_member: bool = True
    positive: bool = False
    student: bool = False
    #: Fit the normal as censored at the variable's bounds, instead of cutting it afterwards.
    censored: bool = False
    fits_by_surface = True
    needs_every_system = True
    is_bell_shaped = True
    reads_target = False

    def fit(self, training: Training) -> FittedEMOS:
        systems = np.unique(training.member_systems, return_inverse=True)[1]
        groups = training.groups if self.by_member else systems
        quantity = training.quantity
        coefficients = fit_regression(
            *_design(training, groups),
            positive=self.positive,
            student=self.student,
            bounds=(quantity.lower, quantity.upper) if self.censored else (-np.inf, np.inf),
        )
        return FittedEMOS(coefficients, training.members, groups)


@dataclass(frozen=True)
class CensoredEMOS(EMOS):
    by_member: bool = False
    censored: bool = True
    is_bell_shaped = False


@dataclass(frozen=True)
class LinearModelForecast(CautiousMargin):
    """Least squares for a and b on the ensemble mean, then for c and d on the squared residuals."""

    fits_by_surface = True
    needs_every_system = True
    is_bell_shaped = True
    reads_target = False

    def fit(self, training: Training) -> FittedEMOS:
        groups = 0 * training.groups
        (mean,), (variance,), observation = _design(training, groups)
        intercept, slope = fit_line(mean, observation)
        squares = (observation - intercept - slope * mean) ** 2
        # Left free, c or d can come out negative, and a forecast's variance with it.
        base, rate = nnls(np.column_stack([np.ones(len(mean)), variance]), squares)[0]
        base = max(base, smallest_scale(observation) ** 2)
        coefficients = Coefficients(intercept, np.array([slope]), base, np.array([rate]))
        return FittedEMOS(coefficients, training.members, groups)
