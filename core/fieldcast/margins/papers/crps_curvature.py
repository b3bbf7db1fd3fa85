"""The mean CRPS of a censored normal regression, with the derivatives that Newton steps need."""

import numpy as np
from scipy.special import ndtr

from fieldcast.support.arrays import Array
from fieldcast.support.newton import Quadratic
from fieldcast.verify.closed_forms import normal_density


def crps_quadratic(
    predictors: Array, terms: Array, observation: Array, lower: float, upper: float
) -> Quadratic:
    """As a function of the weights of `predictors` in the mean, then of `terms` in the variance."""
    held, count = np.clip(observation, lower, upper), len(predictors)
    bounds = [(bound, side) for bound, side in ((lower, 1), (upper, -1)) if np.isfinite(bound)]

    def quadratic(weights: Array) -> tuple[float, Array, Array]:
        mean, sd = weights[:count] @ predictors, np.sqrt(weights[count:] @ terms)
        z = (held - mean) / sd
        peak = 2 * normal_density(z)
        by_mean, by_sd = 1 - 2 * ndtr(z), peak - 1 / np.sqrt(np.pi)
        score = by_sd - z * by_mean
        # The second derivatives in (mean, mean), (mean, sd) and (sd, sd), each times sd.
        curvature = np.array([peak, peak * z, peak * z * z])
        for bound, side in bounds:
            edge = side * (bound - mean) / sd
            mass = ndtr(edge)
            slope = 2 * mass * normal_density(edge)
            rest = slope - ndtr(np.sqrt(2) * edge) / np.sqrt(np.pi)
            score -= edge * mass**2 + rest
            by_mean += side * mass**2
            by_sd -= rest
            curvature -= [slope, side * slope * edge, slope * edge * edge]
        sd_slopes = terms / (2 * sd)
        gradient = np.concatenate([predictors @ by_mean, sd_slopes @ by_sd])
        hessian = np.empty((len(weights), len(weights)))
        hessian[:count, :count] = predictors * (curvature[0] / sd) @ predictors.T
        hessian[:count, count:] = predictors * (curvature[1] / sd) @ sd_slopes.T
        hessian[count:, :count] = hessian[:count, count:].T
        hessian[count:, count:] = sd_slopes * ((curvature[2] - by_sd) / sd) @ sd_slopes.T
        return sd @ score / len(sd), gradient / len(sd), hessian / len(sd)

    return quadratic
