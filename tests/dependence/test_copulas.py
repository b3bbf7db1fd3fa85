"""Known dependences are recovered: a shared error, heavy days, height, and dry areas."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fieldcast as fc
from fieldcast.dependence.geostat import Geostat
from fieldcast.dependence.student import StudentCopula
from fieldcast.geo.sites import make_sites
from tests import synthetic
from tests.methods.test_auto import RAIN, fitted


@dataclass(frozen=True)
class Known(fc.FittedMargin):
    def predict(self, case):
        return fc.Normal(case.forecast[0], 1.0)


def fit_to(dependence, errors, sites, mean=0.0, **description):
    """The dependence, and its fields, when the margin is right."""
    observation = np.maximum(mean + errors, 0) if description else mean + errors
    archive = synthetic.daily(mean + 0 * errors[:, None], observation, sites, **description)
    training, case = archive.training(archive.times[-1], "all"), archive.at(archive.times[-1])
    fit = dependence.fit(training, Known())
    return fit, fit.draw(Known().predict(case), case, 4000, np.random.default_rng(0))


def small_network(seed, dates=32):
    """Twenty stations within 150 km. Half of the error variance is shared by all."""
    rng = np.random.default_rng(seed)
    sites = make_sites(rng.uniform(8, 10, 20), rng.uniform(50, 51.3, 20))
    errors = synthetic.correlated(sites, dates, rng, length=20, nugget=0.3)
    errors += rng.standard_normal((dates, 1))
    weather = 10 + 4 * rng.standard_normal((dates, 1, 1)) + rng.standard_normal((dates, 1, 20))
    members = weather + 0.2 * rng.standard_normal((dates, 4, 20))
    return synthetic.daily(members, weather[:, 0] + errors, sites), sites


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("spatial-bma", 0.72, 0.88),
        ("spatial-emos", 0.72, 0.88),
        ("spatial-local", 0.72, 0.88),
        ("spatial-auto", 0.72, 0.88),
        ("spatial-emos[shared=false]", 0.3, 0.65),
    ],
)
def test_the_interval_of_a_regional_mean_holds_a_shared_error(name, low, high):
    covered = []
    for seed in range(12):
        archive, sites = small_network(seed)
        case = archive.at(archive.times[-1])
        means = fitted(name, archive).predict(case).sample(1000, seed=0).values.mean(axis=1)
        between = 0.7 * np.exp(-sites.distances() / 20) + 0.3 * np.eye(20)
        truth = stats.norm(case.forecast.mean(), np.sqrt(1 + between.mean()))
        covered.append(np.diff(truth.cdf(np.quantile(means, [0.1, 0.9]))))
    assert low < np.mean(covered) < high


def test_the_t_copula_recovers_two_ranges_height_and_heavy_days():
    rng = np.random.default_rng(0)
    sites = make_sites(*rng.uniform(8, 10, (2, 80)), elevation=rng.uniform(0, 1500, 80))
    apart = np.hypot(sites.distances(), 0.1 * (sites.elevation[:, None] - sites.elevation))
    matrix = 0.15 + 0.45 * np.exp(-apart / 25) + 0.3 * np.exp(-apart / 150) + 0.1 * np.eye(80)
    heavy = stats.multivariate_t(shape=matrix, df=6).rvs(300, random_state=rng)
    fit, fields = fit_to(StudentCopula(), stats.norm.ppf(stats.t.cdf(heavy, 6)), sites)
    assert 4 <= fit.df <= 9
    assert fit.correlation.km_per_metre == 0.1
    assert np.abs(np.corrcoef(fields.T) - matrix).mean() < 0.04
    assert stats.kstest(fields[:, 0], "norm").pvalue > 0.01
    assert np.log(fields.var(axis=1)).std() > 0.4
    calm, _ = fit_to(StudentCopula(), synthetic.correlated(sites, 300, rng), sites)
    assert calm.df >= 30  # as good as Gaussian
    assert calm.correlation.km_per_metre == 0


@pytest.mark.parametrize("dependence", [Geostat(), StudentCopula()], ids=["geostat", "t-copula"])
def test_dry_areas_are_as_coherent_as_the_observed_ones(dependence):
    sites = synthetic.scattered(60)
    errors = synthetic.correlated(sites, 200, np.random.default_rng(0), length=200)
    _, fields = fit_to(dependence, errors, sites, mean=-0.7, quantity=RAIN)
    near = (sites.distances() < 80) & ~np.eye(60, dtype=bool)
    observed, drawn = (np.corrcoef(dry.T)[near].mean() for dry in (errors < 0.7, fields <= 0))
    assert observed > 0.45
    assert_allclose(drawn, observed, atol=0.06)
