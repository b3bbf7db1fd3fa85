"""The continuous ranked probability score (CRPS) of parametric distributions.

    CRPS(F, y) = ∫ (F(x) − 1{x ≥ y})² dx = E|X − y| − E|X − X′| / 2

Arguments broadcast. A scale of zero is a point mass and scores the absolute error.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaln, ndtr, stdtr

from fieldcast.support.arrays import Array, as_floats

_ROOT_PI = np.sqrt(np.pi)


def normal_density(z: Array) -> Array:
    return np.exp(-0.5 * z * z) / np.sqrt(2 * np.pi)


def standardised(offset: ArrayLike, scale: ArrayLike) -> Array:
    """offset / scale, kept finite; with no scale, an offset of zero counts as above the point."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        z = np.where(np.equal(offset, 0) & np.equal(scale, 0), np.inf, np.divide(offset, scale))
    return np.clip(z, -1e100, 1e100)


def _mean_absolute_normal(mean: Array, sd: Array) -> Array:
    z = standardised(mean, sd)
    return mean * (2 * ndtr(z) - 1) + 2 * sd * normal_density(z)


def crps_normal(mean: ArrayLike, sd: ArrayLike, observation: ArrayLike) -> Array:
    """σ (z (2Φ(z) − 1) + 2φ(z) − 1/√π) with z = (y − μ)/σ (Gneiting et al. 2005)."""
    spread = as_floats(sd)
    error = as_floats(observation) - as_floats(mean)
    return _mean_absolute_normal(error, spread) - spread / _ROOT_PI


def crps_normal_mixture(
    means: ArrayLike, sds: ArrayLike, weights: ArrayLike, observation: ArrayLike
) -> Array:
    """The exact score of a mixture, with components along the first axis (Grimit et al. 2006)."""
    mean, sd, weight = np.broadcast_arrays(as_floats(means), sds, weights)
    score = (weight * _mean_absolute_normal(as_floats(observation) - mean, sd)).sum(axis=0)
    score -= (weight**2 * sd).sum(axis=0) / _ROOT_PI
    for k in range(1, len(mean)):
        apart = _mean_absolute_normal(mean[:k] - mean[k], np.hypot(sd[:k], sd[k]))
        score -= weight[k] * (weight[:k] * apart).sum(axis=0)
    return score


def crps_student_t(
    location: ArrayLike, scale: ArrayLike, df: ArrayLike, observation: ArrayLike
) -> Array:
    """The score of a Student t with more than one degree of freedom (Jordan et al. 2019)."""
    nu, spread = as_floats(df), as_floats(scale)
    error = as_floats(observation) - as_floats(location)
    z = standardised(error, spread)
    log_beta = betaln(0.5, nu / 2)
    tail = np.exp(-log_beta - (nu - 1) / 2 * np.log1p(z * z / nu))
    constant = np.exp(betaln(0.5, nu - 0.5) - 2 * log_beta)
    return error * (2 * stdtr(nu, z) - 1) + 2 * spread * np.sqrt(nu) / (nu - 1) * (tail - constant)


def normal_squared_tail(z: Array) -> Array:
    """∫ Φ(x)² dx up to z: what censoring at z takes off a standard normal's score."""
    z = np.maximum(z, -40)
    below = ndtr(z)
    return z * below**2 + 2 * normal_density(z) * below - ndtr(np.sqrt(2) * z) / _ROOT_PI
