"""Closed forms and derivatives that stand in for slower general routines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtri

from fieldcast.distributions import Censored, Normal
from fieldcast.margins.papers.crps_curvature import crps_quadratic

BOUNDS = [(0, np.inf), (-np.inf, 1), (-0.5, 1)]


@pytest.mark.parametrize("bounds", BOUNDS)
def test_censored_normal_moments_match_those_of_clipped_quantiles(bounds):
    normal = Normal(np.array([-50, -1, 0.3, 2, 50, -1, 0.5]), np.array([1, 2, 1, 0.5, 1, 0, 0]))
    scores = ndtri((np.arange(200_000)[:, None] + 0.5) / 200_000)
    values = np.clip(normal.location + normal.scale * scores, *bounds)
    assert_allclose(Censored(normal, *bounds).mean(), values.mean(axis=0), atol=1e-4)
    assert_allclose(Censored(normal, *bounds).std(), values.std(axis=0), atol=1e-4)


@pytest.mark.parametrize("bounds", BOUNDS)
def test_the_derivatives_of_the_crps_match_finite_differences(bounds):
    rng = np.random.default_rng(0)
    predictors, terms = rng.normal(size=(2, 50)), rng.uniform(0.2, 1, (2, 50))
    observed, at = np.clip(rng.normal(size=50), *bounds), np.array([0.3, -0.5, 0.7, 0.4])
    quadratic = crps_quadratic(predictors, terms, observed, *bounds)
    value, gradient, hessian = quadratic(at)
    forecast = Censored(Normal(at[:2] @ predictors, np.sqrt(at[2:] @ terms)), *bounds)
    assert value == pytest.approx(forecast.crps(observed).mean())
    for k, step in enumerate(1e-5 * np.eye(4)):
        up, down = quadratic(at + step), quadratic(at - step)
        assert gradient[k] == pytest.approx((up[0] - down[0]) / 2e-5, abs=1e-8)
        assert_allclose(hessian[k], (up[1] - down[1]) / 2e-5, atol=1e-8)
