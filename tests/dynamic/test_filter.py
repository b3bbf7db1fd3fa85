"""The filter and smoother against one large Gaussian, written out in full."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import block_diag
from scipy.special import boxcox

from fieldcast.dynamic import kernels
from fieldcast.dynamic.posterior import PRIOR_DF, PRIOR_SQUARES, Evolution, System
from tests.dynamic.truth import BLOCKS, MODELS, dense_covariances, layout

TIMES, SITES, SIZE = 6, 4, 3


class Direct:
    def __init__(self, model):
        problem = layout(model, np.random.default_rng(1), times=TIMES, sites=SITES)
        self.problem = problem = replace(problem, steps=np.array([1, 1, 3, 1, 0.5, 1]))
        statics = MODELS[model][1]
        self.system = System(problem, problem.point(statics))
        self.filtered = self.system.filter(np.zeros(problem.sizes.shape))
        errors, innovations = dense_covariances(problem, statics)
        walked = problem.evolution.prior * np.eye(SIZE) + innovations.cumsum(axis=0)
        self.states = np.block([[walked[min(s, t)] for t in range(TIMES)] for s in range(TIMES)])
        self.design = block_diag(*problem.design).T
        self.covariance = self.design @ self.states @ self.design.T + block_diag(*errors)
        self.latent = boxcox(problem.sizes, statics.power).ravel()
        self.jacobian = (statics.power - 1) * np.log(problem.sizes).sum()

    def given(self, times):
        """The mean and covariance of all states, given the first dates."""
        seen = slice(times * SITES)
        cross = self.states @ self.design[seen].T
        gain = cross @ np.linalg.inv(self.covariance[seen, seen])
        return (gain @ self.latent[seen]).reshape(TIMES, SIZE), self.states - gain @ cross.T


@pytest.mark.parametrize("model", ["dgop", "stemos", "semos"])
def test_filter_and_smoother_match_the_direct_computation(model):
    direct = Direct(model)
    for t in range(TIMES):
        mean, covariance = direct.given(t + 1)
        own = slice(t * SIZE, (t + 1) * SIZE)
        assert direct.filtered.means[t] == pytest.approx(mean[t], abs=1e-9)
        assert direct.system.covariances[t] == pytest.approx(covariance[own, own], abs=1e-9)

    def path(noise):
        terms = direct.filtered.means, *direct.system.backward
        return kernels.sample_backward(*terms, noise.reshape(TIMES, SIZE))

    assert path(np.zeros(TIMES * SIZE)) == pytest.approx(mean, abs=1e-9)
    # A path is linear in its noise, so unit noises give its covariance exactly.
    responses = np.array([(path(unit) - mean).ravel() for unit in np.eye(TIMES * SIZE)])
    assert responses.T @ responses == pytest.approx(covariance, abs=1e-8)


@pytest.mark.parametrize("model", ["stemos", "semos"])
def test_likelihood_is_the_normal_density_with_the_jacobian(model):
    direct = Direct(model)
    expected = stats.multivariate_normal(cov=direct.covariance).logpdf(direct.latent)
    assert direct.filtered.log_likelihood == pytest.approx(expected + direct.jacobian)


def test_likelihood_with_an_unknown_static_variance_is_a_student_density():
    direct = Direct("dgop")
    student = stats.multivariate_t(shape=direct.covariance * PRIOR_SQUARES / PRIOR_DF, df=PRIOR_DF)
    expected = student.logpdf(direct.latent) + direct.jacobian
    assert direct.filtered.log_likelihood == pytest.approx(expected)


def test_likelihood_with_a_drifting_variance_is_a_product_of_student_forecasts():
    direct = Direct("dgop-drifting-variance")
    factor = np.linalg.cholesky(direct.covariance)
    errors = np.linalg.solve(factor, direct.latent).reshape(TIMES, SITES)
    df, squares = PRIOR_DF, PRIOR_SQUARES
    expected = direct.jacobian - np.log(factor.diagonal()).sum()
    for error, steps in zip(errors, direct.problem.steps, strict=True):
        df, squares = df * 0.9**steps, squares * 0.9**steps
        expected += stats.multivariate_t(shape=np.eye(SITES) * squares / df, df=df).logpdf(error)
        df, squares = df + SITES, squares + error @ error
    assert direct.filtered.log_likelihood == pytest.approx(expected)


def test_a_static_variance_is_drawn_once_from_its_gamma_posterior():
    direct, rng = Direct("dgop"), np.random.default_rng(0)
    sigma = np.array([direct.system.sample_states(direct.filtered, rng)[1] for _ in range(1000)])
    squares = PRIOR_SQUARES + direct.latent @ np.linalg.solve(direct.covariance, direct.latent)
    posterior = stats.gamma((PRIOR_DF + TIMES * SITES) / 2, scale=2 / squares)
    assert (sigma == sigma[:, :1]).all()
    assert stats.kstest(sigma[:, 0] ** -2, posterior.cdf).pvalue > 0.01


def test_coefficients_that_the_data_cannot_separate_stay_finite():
    problem = layout("stemos", np.random.default_rng(0), times=2000, sites=2)
    problem.design[:, 1] = 1
    problem = replace(problem, evolution=Evolution(np.ones(3), BLOCKS, None))
    system = System(problem, problem.point(MODELS["stemos"][1]))
    assert np.abs(system.covariances).max() < 1e4
    assert np.isfinite(system.filter(0 * problem.sizes).log_likelihood)


def test_prior_of_the_unconstrained_vector_includes_its_jacobian():
    problem = layout("stemos", np.random.default_rng(0), times=3, sites=4)

    def values(point):
        return np.array([getattr(problem.statics(point), name) for name in problem.free])

    gaps = []
    for point in np.random.default_rng(1).normal([0, 4, 0, 0, 0], 1, (4, 5)):
        power, length, _, base, slope = values(point)
        slopes = [(values(point + move) - values(point - move)) / 2e-6 for move in 1e-6 * np.eye(5)]
        expected = stats.norm(0, 10**0.5).logpdf([power - 1, base, slope]).sum()
        expected += stats.invgamma(2, scale=problem.distances.max() / 6).logpdf(length)
        expected += np.linalg.slogdet(slopes)[1]
        gaps.append(problem.log_prior(problem.statics(point)) - expected)
        assert problem.point(problem.statics(point)) == pytest.approx(point)
    assert np.ptp(gaps) < 1e-6
