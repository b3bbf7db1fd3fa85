"""The distributions that a regression on a long record can have, and how each is fitted."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import digamma, expit, gammainc, gammaln

from fieldcast.distributions import Distribution, StudentT
from fieldcast.distributions.rain import RootLogistic, ShiftedGamma
from fieldcast.margins.auto.location_scale import (
    Linear,
    LocationScale,
    RegressionRows,
    fit_location_scale,
)
from fieldcast.margins.auto.ridge import fit_ridge
from fieldcast.margins.base import Parameter
from fieldcast.margins.papers.normal_regression import student_loss
from fieldcast.support.arrays import Array


@dataclass(frozen=True)
class Family(ABC):
    #: Whether it is fitted to the square roots of the values.
    roots: ClassVar[bool] = True

    @abstractmethod
    def fit(self, rows: RegressionRows) -> LocationScale: ...

    @abstractmethod
    def distribution(
        self, location: Array, scale: Array, shape: Array, unit: float
    ) -> Distribution:
        """In the variable's units, from parameters that are in multiples of `unit`."""

    def shape_parameters(self, shape: Array, unit: float) -> list[Parameter]:
        return []


@dataclass(frozen=True)
class StudentFamily(Family):
    """Ridge regression for the location; then a Student t for the errors on dates left out."""

    roots = False

    def fit(self, rows: RegressionRows) -> LocationScale:
        # Erratic sites count for less. The first term of the scale is the site's own.
        weights = 1 / (np.exp(2 * rows.z[0]) + 0.5)
        ridge = fit_ridge(rows.x, rows.y - rows.offset, rows.dates, weights=weights)
        left = ridge.held_out_errors
        errors = replace(rows, y=left, offset=0 * left, x=rows.x[:0])
        # Squared errors are far noisier evidence than the errors themselves.
        spread = fit_location_scale(errors, student_loss, (0.1, 0.01, 0.3), shrinkage=3)
        return replace(spread, location=Linear.near(rows.x, ridge.intercept, ridge.slopes, reach=1))

    def distribution(self, location: Array, scale: Array, shape: Array, unit: float) -> StudentT:
        return StudentT(unit * location, unit * scale, float(1 / shape[0]))

    def shape_parameters(self, shape: Array, unit: float) -> list[Parameter]:
        return [Parameter("Degrees of freedom", float(1 / shape[0]))]


def censored_logistic_loss(
    y: Array, location: Array, scale: Array, shape: Array
) -> tuple[float, Array, Array, Array]:
    """The negative log-likelihood of a logistic that is censored at zero."""
    z, wet = (y - location) / scale, y > 0
    value = np.logaddexp(0, -z) * (1 + wet) + wet * (z + np.log(scale))
    by_z = wet - expit(-z) * (1 + wet)
    return float(value.mean()), -by_z / scale, (wet - z * by_z) / scale, shape


@dataclass(frozen=True)
class LogisticFamily(Family):
    def fit(self, rows: RegressionRows) -> LocationScale:
        return fit_location_scale(rows, censored_logistic_loss)

    def distribution(
        self, location: Array, scale: Array, shape: Array, unit: float
    ) -> RootLogistic:
        return RootLogistic(unit * location, unit * scale)


def _gamma_parameters(location: Array, scale: Array) -> tuple[Array, Array, Array]:
    """The root of the gamma's mean, its shape and its scale.

    The root is a smooth positive part of the location. The standard deviation is twice the root
    times `scale`, so that `scale` is roughly that of the square roots.
    """
    root = np.logaddexp(0, 2 * location) / 2 + 1e-3
    return root, (root / (2 * scale)) ** 2, 4 * scale**2


def shifted_gamma_loss(
    y: Array, location: Array, scale: Array, shape: Array
) -> tuple[float, Array, Array, Array]:
    """The negative log-likelihood of y², with the logarithm of the shift as the shape."""
    root, k, theta = _gamma_parameters(location, scale)
    shift, dry = np.exp(shape[0]), y <= 0
    u = (y**2 + shift) / theta
    log_density = k * np.log(u) - u - gammaln(k)  # of log u
    value = np.log(u * theta) - log_density
    by_log_k, by_log_u = k * (digamma(k) - np.log(u)), u - k
    by_shift = (by_log_u + 1) * shift / (u * theta)

    step = 1e-5
    log_mass, nudged = (_log_gamma_cdf(k[dry] * factor, u[dry]) for factor in (1, np.exp(step)))
    value[dry], by_log_k[dry] = -log_mass, (log_mass - nudged) / step
    by_log_u[dry] = by_shift[dry] = -np.exp(log_density[dry] - log_mass)
    by_location = 2 * by_log_k / root * expit(2 * location)
    by_scale = -2 * (by_log_k + by_log_u) / scale
    return float(value.mean()), by_location, by_scale, np.array([by_shift.mean()])


def _log_gamma_cdf(k: Array, u: Array) -> Array:
    """Where the probability underflows, the first term of its series keeps a slope to follow."""
    first_term = k * np.log(u) - u - gammaln(k + 1)
    mass = gammainc(k, u)
    return np.where(mass > 1e-250, np.log(np.maximum(mass, 1e-250)), first_term)


@dataclass(frozen=True)
class GammaFamily(Family):
    def fit(self, rows: RegressionRows) -> LocationScale:
        return fit_location_scale(rows, shifted_gamma_loss, (-2.0, -7.0, 3.0))

    def distribution(
        self, location: Array, scale: Array, shape: Array, unit: float
    ) -> ShiftedGamma:
        _, k, theta = _gamma_parameters(location, scale)
        return ShiftedGamma(k, unit**2 * theta, float(unit**2 * np.exp(shape[0])))

    def shape_parameters(self, shape: Array, unit: float) -> list[Parameter]:
        return [Parameter("Shift", float(unit**2 * np.exp(shape[0])), "value")]
