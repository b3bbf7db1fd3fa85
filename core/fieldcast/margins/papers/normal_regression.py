"""Regression for the mean and the variance at once, by minimum CRPS or maximum likelihood.

The mean is linear in its predictors, and the variance is a non-negative sum of its own.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import minimize
from scipy.special import digamma, gammaln, ndtr

from fieldcast.margins.base import smallest_scale
from fieldcast.margins.papers.crps_curvature import crps_quadratic
from fieldcast.support.arrays import Array
from fieldcast.support.newton import damped_newton
from fieldcast.verify.closed_forms import normal_density, normal_squared_tail

DF_LIMITS = (2.1, 100.0)

#: From (observation, mean, scale, shape parameters) to the mean loss and its gradients: in each
#: mean, in each scale, and (already averaged) in the shape parameters.
Loss = Callable[[Array, Array, Array, Array], tuple[float, Array, Array, Array]]


@dataclass(frozen=True, eq=False)
class Coefficients:
    intercept: float
    slopes: Array
    base_variance: float
    variance_slopes: Array
    #: The degrees of freedom of a Student t, whose squared scale then plays the variance's part.
    df: float | None = None

    def mean(self, predictors: Array) -> Array:
        return self.intercept + self.slopes @ predictors

    def scale(self, spreads: Array) -> Array:
        return np.sqrt(self.base_variance + self.variance_slopes @ spreads)


def _crps_loss(lower: float, upper: float) -> Loss:
    def loss(y: Array, mean: Array, sd: Array, shape: Array) -> tuple[float, Array, Array, Array]:
        z = (np.clip(y, lower, upper) - mean) / sd
        by_mean, by_sd = 1 - 2 * ndtr(z), 2 * normal_density(z) - 1 / np.sqrt(np.pi)
        score = by_sd - z * by_mean
        for bound, side in ((lower, 1), (upper, -1)):
            if np.isfinite(bound):
                edge = side * (bound - mean) / sd
                tail, mass = normal_squared_tail(edge), ndtr(edge) ** 2
                score -= tail
                by_mean += side * mass
                by_sd -= tail - edge * mass
        return float((sd * score).mean()), by_mean, by_sd, shape

    return loss


def student_loss(
    y: Array, mean: Array, scale: Array, shape: Array
) -> tuple[float, Array, Array, Array]:
    """The negative log-likelihood. The shape parameter is 1/ν, on which it is nearly quadratic."""
    df, z = 1 / shape[0], (y - mean) / scale
    log_term, pull = np.log1p(z * z / df), (df + 1) / (df + z * z)
    constant = gammaln(df / 2) - gammaln((df + 1) / 2) + np.log(df * np.pi) / 2
    value = constant + np.mean(np.log(scale) + (df + 1) / 2 * log_term)
    by_df = digamma(df / 2) - digamma((df + 1) / 2) + np.mean(log_term + (1 - pull * z * z) / df)
    by_shape = np.array([-by_df / 2 * df**2])
    return float(value), -pull * z / scale, (1 - pull * z * z) / scale, by_shape


def fit_regression(
    predictors: Array,
    spreads: Array,
    observation: Array,
    *,
    positive: bool = False,
    bounds: tuple[float, float] = (-np.inf, np.inf),
    student: bool = False,
) -> Coefficients:
    """Fit to predictors (predictor, row) for the mean and `spreads` (term, row) for the variance.

    `positive` keeps the slopes non-negative. `bounds` censor the normal. `student` fits a
    Student t by likelihood instead.
    """
    count, rows = predictors.shape
    centre, width = predictors.mean(axis=1), predictors.std(axis=1)
    varies = width > 1e-10 * np.abs(centre)
    width = np.where(varies, width, 1)
    x = (predictors - centre[:, None]) / width[:, None] * varies[:, None]
    level = observation.mean()
    gram = x @ x.T / rows + 1e-9 * np.eye(count)
    start = np.linalg.solve(gram, x @ (observation - level) / rows)
    unit = max(float(np.std(observation - start @ x)), smallest_scale(observation))
    y, start = (observation - level) / unit, start / unit

    # Members are nearly collinear. Unless bounds tie the slopes to the axes, turn them to where
    # the problem is round and the optimiser needs few steps.
    rotation = np.eye(count) if positive else np.linalg.inv(np.linalg.cholesky(gram))
    if positive:
        start = np.full(count, max(start.sum(), 0) / count)
    x, start = rotation @ x, np.linalg.solve(rotation.T, start)
    typical = spreads.mean(axis=1)
    terms = np.vstack([np.ones(rows), spreads / np.where(typical > 0, typical, 1)[:, None]])
    lower, upper = (np.array(bounds) - level) / unit
    loss = student_loss if student else _crps_loss(lower, upper)
    cuts = np.cumsum([1, count, len(terms)])

    def objective(parameters: Array) -> tuple[float, Array]:
        offset, slopes, weights, shape = np.split(parameters, cuts)
        scale = np.sqrt(weights @ terms)
        value, by_mean, by_scale, by_shape = loss(y, offset + slopes @ x, scale, shape)
        by_weights = terms @ (by_scale / (2 * scale)) / rows
        return value, np.concatenate([[by_mean.mean()], x @ by_mean / rows, by_weights, by_shape])

    first = [0, *start, 0.6, *(0.3 / max(len(spreads), 1) * (typical > 0))]
    limits = [(-np.inf, np.inf), *[(0 if positive else -np.inf, np.inf)] * count, (1e-4, np.inf)]
    limits += [(0, np.inf)] * len(spreads)
    if student:
        first.append(0.1)
        limits.append((1 / DF_LIMITS[1], 1 / DF_LIMITS[0]))
    options = {"ftol": 1e-11, "gtol": 1e-7, "maxiter": 500, "maxcor": 30}
    search = partial(
        minimize, objective, jac=True, method="L-BFGS-B", bounds=limits, options=options
    )
    found, has_arrived = np.array(first), False
    if not student:
        quadratic = crps_quadratic(np.vstack([np.ones(rows), x]), terms, y, lower, upper)
        low, high = np.transpose(limits)
        found, has_arrived = damped_newton(quadratic, found, low, high, tolerance=1e-12)
    if not has_arrived:
        # L-BFGS-B can stall after a poor line search; a restart shows whether it had arrived.
        best = search(first)
        for _ in range(5):
            earlier, best = best, search(best.x)
            if earlier.fun - best.fun < 1e-9:
                break
        found = best.x

    offset, slopes, weights, shape = np.split(found, cuts)
    slopes = unit * (rotation.T @ slopes) / width * varies
    return Coefficients(
        intercept=float(level + unit * offset[0] - slopes @ centre),
        slopes=slopes,
        base_variance=float(unit**2 * weights[0]),
        variance_slopes=unit**2 * weights[1:] / np.where(typical > 0, typical, np.inf),
        df=float(1 / shape[0]) if student else None,
    )
