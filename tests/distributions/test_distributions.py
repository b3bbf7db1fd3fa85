"""Every distribution agrees with brute force on its own distribution function."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kstest

from fieldcast.distributions import Censored, Empirical, Normal, NormalMixture, Patchwork, StudentT

CENTRES = np.array([[0.0, 1.0], [6.0, np.nan], [-1.0, 2.5]])
MIXTURE = NormalMixture(CENTRES, np.array([0.5, 1.0, 2.0]), np.array([0.5, 0.3, 0.2]))
NORMAL = Normal(np.array([0.5, -1.0]), np.array([1.0, 2.0]))
STUDENT = StudentT(np.array([0.5, -1.0]), np.array([1.0, 2.0]), 6.0)
DISTRIBUTIONS = {
    "normal": NORMAL,
    "student": STUDENT,
    "mixture": MIXTURE,
    "censored normal": Censored(NORMAL, 0.0, 3.0),
    "censored student": Censored(STUDENT, 0.0),
    "censored mixture": Censored(MIXTURE, 0.0, 5.0),
    "patchwork": Patchwork(
        (Normal(np.array([2.0]), 1.0), Censored(Normal(np.array([0.3]), 2.0), 0.0)),
        (np.array([1]), np.array([0])),
    ),
}
each = pytest.mark.parametrize("distribution", DISTRIBUTIONS.values(), ids=DISTRIBUTIONS)


@each
@pytest.mark.parametrize("observed", [-0.5, 0.0, 1.7])
def test_the_crps_is_the_integral_that_defines_it(distribution, observed):
    x = (np.arange(-50_000, 50_000)[:, None] + 0.5) / 1000
    integral = ((distribution.cdf(x) - (x >= observed)) ** 2).sum(axis=0) / 1000
    assert_allclose(distribution.crps(np.full(2, observed)), integral, atol=2e-5)


@each
def test_quantiles_invert_the_distribution_and_give_its_moments(distribution):
    p = (np.arange(20_000)[:, None] + 0.5) / 20_000
    values = distribution.quantile(p)
    assert (distribution.below(values) <= p + 1e-8).all()
    assert (distribution.cdf(values) >= p - 1e-8).all()
    assert_allclose(distribution.mean(), values.mean(axis=0), atol=2e-3)
    assert_allclose(distribution.std(), values.std(axis=0), rtol=5e-3)


@each
def test_the_pit_of_its_own_draws_is_uniform_even_at_a_point_mass(distribution):
    rng = np.random.default_rng(0)
    pit = distribution.pit(distribution.from_normal(rng.standard_normal((3000, 2))), rng)
    assert kstest(pit.ravel(), "uniform").pvalue > 0.01


def test_following_one_component_per_field_keeps_the_margin_where_a_member_is_missing():
    rng = np.random.default_rng(1)
    given = MIXTURE.given(rng.choice(3, 5000, p=MIXTURE.weights), rng)
    pit = MIXTURE.cdf(given.from_normal(rng.standard_normal((5000, 2))))
    assert kstest(pit[:, 1], "uniform").pvalue > 0.01


def test_an_ensemble_ignores_missing_members():
    ensemble = Empirical(np.array([[1.0, 4.0], [3.0, 5.0], [np.nan, 9.0]]))
    assert_allclose(ensemble.quantile(0.5), [2, 5])
    assert_allclose(ensemble.cdf(4.0), [1, 1 / 3])
    assert_allclose(ensemble.below(4.0), [1, 0])


def test_the_range_of_nineteen_members_is_a_ninety_percent_interval():
    assert_allclose(Empirical(np.arange(19.0)[:, None]).interval(0.9), [[0], [18]])
    assert_allclose(Empirical(np.arange(19.0)[:, None]).interval(0.8), [[1], [17]])
