"""Bayesian model averaging: a normal around each corrected member (Raftery et al. 2005)."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize_scalar, nnls

from fieldcast.data.case import Case
from fieldcast.data.training import Training
from fieldcast.distributions import NormalMixture
from fieldcast.margins.base import FittedMargin, Parameter, per_member, smallest_scale
from fieldcast.margins.caution import CautiousMargin
from fieldcast.margins.papers.regression import BIAS_FORMS, MemberBias
from fieldcast.support.arrays import Array
from fieldcast.support.settings import setting

_TOLERANCE = 1e-9  # of the mean log-likelihood, between iterations


@dataclass(frozen=True, eq=False)
class MixtureFit:
    weights: Array
    sd: float
    log_likelihood: float


def fit_mixture(errors: Array, groups: Array, *, smallest_sd: float = 1e-12) -> MixtureFit:
    """Maximum likelihood weights and common standard deviation, from errors (member, row).

    This is EM with a shortcut. Members are so alike that EM's update moves the weights by tiny
    amounts for hundreds of iterations, so a Newton step replaces it whenever that gains more.
    A row with missing members counts as a mixture of the others.
    """
    missing = np.isnan(errors)
    squares = errors**2
    nearest = np.fmin.reduce(squares)
    excess = squares - nearest  # keeps far outliers from underflowing
    squares[missing] = excess[missing] = 0
    membership = groups == np.unique(groups)[:, None]
    averaging = membership / membership.sum(axis=1, keepdims=True)
    has_data = membership @ ~missing.all(axis=1)
    averaging, gaps = averaging[has_data], bool(missing.any())

    shares = np.full(len(averaging), 1 / len(averaging))
    variance = max(squares.sum() / (~missing).sum(), smallest_sd**2)
    previous = -np.inf
    for _ in range(500):
        weights = shares @ averaging
        density = excess * (-0.5 / variance)
        np.exp(np.maximum(density, -600, out=density), out=density)
        filled = density
        if gaps:
            density[missing] = 0
            present = (weights + 1e-12) @ ~missing
            filled = np.where(missing, (weights + 1e-12) @ density / present, density)
        by_group = averaging @ filled
        mixed = shares @ by_group
        level = (
            np.log(mixed).mean() - (nearest.mean() / variance + np.log(2 * np.pi * variance)) / 2
        )
        if abs(level - previous) < _TOLERANCE:
            break
        previous = level
        shares = _improved_shares(shares, by_group, mixed)
        floored = shares @ averaging + 1e-12
        variance = max(_improved_variance(variance, floored, density, squares), smallest_sd**2)
    return MixtureFit(weights, float(np.sqrt(variance)), float(level * errors.shape[1]))


def _improved_variance(variance: float, weights: Array, density: Array, squares: Array) -> float:
    """EM's update, lengthened to a Newton step once it is small. EM alone only creeps."""
    mixed, weighted = weights @ density, density * squares
    expected = (weights @ weighted) / mixed
    update = float(expected.mean())
    if abs(update - variance) > 0.1 * variance:
        return update
    weighted *= squares
    rate = np.mean((weights @ weighted) / mixed - expected**2) / (2 * variance**2)
    return variance + (update - variance) / (1 - min(float(rate), 0.7))


def _improved_shares(shares: Array, density: Array, mixed: Array) -> Array:
    relative = density / mixed
    gradient = relative.mean(axis=1)
    candidates = [shares * gradient]
    # Maximising mean log(w·g) − Σw over w ≥ 0 gives Σw = 1 by itself, so non-negative least
    # squares solves the quadratic approximation.
    curvature = relative @ relative.T / relative.shape[1]
    root = cholesky(curvature + 1e-10 * np.diag(np.diag(curvature) + 1))
    newton = nnls(root, solve_triangular(root, 2 * gradient - 1, trans="T"), maxiter=10_000)[0]
    if newton.sum() > 0:
        candidates += [shares + step * (newton / newton.sum() - shares) for step in (0.999999, 0.5)]
    gains = np.log(np.maximum(np.array(candidates) @ relative, 1e-300)).sum(axis=1)
    return candidates[int(gains.argmax())]


@dataclass(frozen=True, eq=False)
class FittedBMA(FittedMargin):
    bias: MemberBias
    weights: Array
    sd: float

    def predict(self, case: Case) -> NormalMixture:
        scales = np.full(len(self.weights), self.sd)
        return NormalMixture(self.bias(case.forecast), scales, self.weights, case.members)

    def parameters(self) -> list[Parameter]:
        weights = per_member("Weight", self.weights, self.bias.members)
        return [*weights, *self.bias.parameters(), Parameter("Variance", self.sd**2, "variance")]


@dataclass(frozen=True)
class BMA(CautiousMargin):
    """Σ w_k N(a_k + b_k f_k, σ²). Exchangeable members share their weight and their bias."""

    bias: str = setting("linear", "Bias correction", choices=BIAS_FORMS)
    refine: bool = setting(False, "Refine σ by minimum CRPS")
    exchangeable: bool = setting(False, "Treat all members as exchangeable")
    fits_by_surface = True
    is_bell_shaped = True
    reads_target = False

    def fit(self, training: Training) -> FittedBMA:
        groups = 0 * training.groups if self.exchangeable else training.groups
        bias = MemberBias.fit(training, self.bias, groups)
        forecast, observation = training.rows()
        centres = np.ascontiguousarray(bias(forecast.T))
        fit = fit_mixture(observation - centres, groups, smallest_sd=smallest_scale(observation))
        if not self.refine:
            return FittedBMA(bias, fit.weights, fit.sd)

        def mean_crps(factor: float) -> float:
            scales = np.full(len(centres), factor * fit.sd)
            return float(NormalMixture(centres, scales, fit.weights).crps(observation).mean())

        best = minimize_scalar(mean_crps, bounds=(0.2, 3), options={"xatol": 1e-4})
        return FittedBMA(bias, fit.weights, float(best.x * fit.sd))
