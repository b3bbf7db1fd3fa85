import numpy as np
import pytest
from scipy import stats

from fieldcast.distributions import Censored, Normal
from fieldcast.dynamic.boxcox import BoxCoxScale, CensoredBoxCox
from fieldcast.verify.ensemble import crps_ensemble

SITES = np.array([[-1.5], [0.0], [2.0]])


def test_a_power_of_one_gives_a_censored_normal():
    margin = CensoredBoxCox(SITES, 0 * SITES + 0.7, np.inf, np.ones(1), BoxCoxScale(0, 2, 1e-9))
    peer = Censored(Normal(2 * (SITES[:, 0] + 1), 1.4), 0)
    for value in (-1.0, 0.0, 1.3, 40.0):
        assert margin.crps(value) == pytest.approx(peer.crps(np.full(3, value)), abs=1e-6)
        assert margin.cdf(value) == pytest.approx(peer.cdf(value), abs=1e-6)
    assert margin.mean() == pytest.approx(peer.mean(), abs=1e-5)
    assert margin.std() == pytest.approx(peer.std(), abs=1e-4)


def test_a_power_of_zero_gives_a_lognormal():
    margin = CensoredBoxCox(SITES, 0 * SITES + 0.7, np.inf, np.zeros(1), BoxCoxScale(0, 1, 1e-9))
    peer = stats.lognorm(0.7, scale=np.exp(SITES[:, 0]))
    assert margin.quantile(0.9) == pytest.approx(peer.ppf(0.9))
    assert margin.mean() == pytest.approx(peer.mean(), rel=1e-4)
    assert margin.std() == pytest.approx(peer.std(), rel=1e-3)


def test_a_mixture_with_a_gap_above_calm_matches_its_own_draws():
    rng, scale, power = np.random.default_rng(0), BoxCoxScale(0, 3, 0.5), np.array([0.3, 0.5, 0.8])
    margin = CensoredBoxCox(SITES + np.array([-0.2, 0, 0.3]), np.full((3, 3), 0.6), 9, power, scale)
    which = rng.integers(3, size=100_000)
    latent = margin.location.T[which] + 0.6 * rng.standard_t(9, (len(which), 3))
    draws = scale.observed(latent, power[which, None])
    assert not ((draws > 0) & (draws < 1.5)).any()
    assert margin.cdf(0) == pytest.approx((draws == 0).mean(axis=0), abs=0.005)
    assert margin.mean() == pytest.approx(draws.mean(axis=0), abs=0.04)
    assert margin.std() == pytest.approx(draws.std(axis=0), rel=0.02)
    levels = np.array([0.05, 0.5, 0.95])
    assert margin.quantile(levels[:, None]) == pytest.approx(
        np.quantile(draws, levels, 0), rel=0.02
    )
    for value in (0.0, 1.0, 6.0):
        assert margin.crps(value) == pytest.approx(
            crps_ensemble(draws, np.full(3, value)), abs=0.04
        )
    assert stats.kstest(margin.pit(draws[:3000], rng).ravel(), "uniform").pvalue > 0.01
