"""The distributions that forecasts state, against scipy and against quadrature."""

import numpy as np
import pytest
from scipy import stats

from fieldcast.distributions.families import Gamma, Logistic, LogNormal, TruncatedNormal
from fieldcast.distributions.knots import Knots

LEVELS = (np.arange(200_000) + 0.5) / 200_000


def one(value):
    return np.array([float(value)])


def crps_by_quadrature(quantiles, y):
    return 2 * np.mean(((quantiles > y) - LEVELS) * (quantiles - y))


LOG = stats.lognorm(0.6, scale=np.exp(0.4))
PEERS = [
    (Logistic(one(2), one(1.5)), stats.logistic(2, 1.5)),
    (TruncatedNormal(one(1), one(2)), stats.truncnorm(-0.5, np.inf, 1, 2)),
    (TruncatedNormal(one(-20), one(2)), stats.truncnorm(10, np.inf, -20, 2)),
    (LogNormal(one(LOG.mean()), one(LOG.std())), LOG),
    (Gamma(one(3), one(np.sqrt(4.5))), stats.gamma(2, scale=1.5)),
    (
        Knots(np.array([0.1, 0.5, 0.8]), stats.norm(2, 3).ppf([[0.1], [0.5], [0.8]])),
        stats.norm(2, 3),
    ),
]


@pytest.mark.parametrize(("own", "peer"), PEERS)
def test_a_family_agrees_with_scipy(own, peer):
    assert own.mean() == pytest.approx(peer.mean(), rel=1e-6)
    assert own.std() == pytest.approx(peer.std(), rel=1e-6)
    for level in (0.01, 0.4, 0.97):
        assert own.quantile(level) == pytest.approx(peer.ppf(level), rel=1e-6)
        assert own.cdf(peer.ppf(level)) == pytest.approx(level, rel=1e-6)
    quantiles = peer.ppf(LEVELS)
    for y in (-1.0, 0.0, 0.3, 2.0, 9.0):
        assert own.crps(one(y)) == pytest.approx(crps_by_quadrature(quantiles, y), rel=1e-4)


@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), (0, np.inf), (0, 8)])
def test_skewed_and_tied_quantiles_are_met_and_scored(bounds):
    levels, values = np.array([0.05, 0.25, 0.5, 0.75, 0.95]), np.array([0, 0, 0.4, 2, 7.0])
    own = Knots(levels, values[:, None]).cut_off(*bounds)
    assert own.quantile(levels[:, None])[:, 0] == pytest.approx(values)
    assert own.cdf(0.0) == pytest.approx(0.25)
    quantiles = own.quantile(LEVELS[:, None])[:, 0]
    assert [*own.mean(), *own.std()] == pytest.approx([quantiles.mean(), quantiles.std()], rel=1e-3)
    for y in (-1.0, 0.0, 1.0, 8.0, 20.0):
        assert own.crps(one(y)) == pytest.approx(crps_by_quadrature(quantiles, y), rel=1e-4)
