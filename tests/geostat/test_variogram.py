import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_normal

import fieldcast as fc
from fieldcast.geo.distance import EARTH_RADIUS
from fieldcast.geo.sites import make_sites
from fieldcast.geostat.covariance import Correlation, Covariance, matern
from fieldcast.geostat.estimation import estimate_covariances
from fieldcast.geostat.likelihood import ProfileLikelihood
from fieldcast.geostat.variogram import Variogram, empirical_variogram, fit_variogram
from tests import synthetic


def test_matern_matches_the_reference(reference):
    for case in reference("fields")["matern"]:
        found = matern(case["h"], case["range"], case["nu"])
        # At distance zero the reference evaluates a tiny distance instead of the limit.
        assert (case["h"][0], found[0]) == (0, 1)
        assert_allclose(found[1:], case["value"][1:], atol=1e-9)


def test_the_tabulated_matern_equals_its_closed_form():
    km = np.linspace(0, 300, 40_000)
    assert_allclose(Correlation(60, 1.5)(km), (1 + km / 60) * np.exp(-km / 60), atol=5e-5)


@pytest.mark.parametrize("bins", ["default_bins", "fixed_10km_bins"])
def test_the_pooled_variogram_and_its_fit_match_the_reference(real_data, reference, bins):
    expected = reference("variogram_srft")[bins]
    training = fc.load("uwme-2004").training("2004-02-16")
    member = training.forecast[:, training.members.index("UKMO")]
    intercept, slope = reference("variogram_srft")["regression"]
    errors = training.observation + 273.15 - intercept - slope * (member + 273.15)
    # The reference rounds distances to 0.01 km on a larger sphere, and closes its last bin.
    edges = np.maximum(np.array(expected["edges"]) - 0.005, 0.005)
    edges[-1] += 0.01
    found = empirical_variogram(
        training.sites.points, errors, edges * EARTH_RADIUS / 6378.1
    ).pooled()
    assert_array_equal(found.pairs, expected["n_pairs"])
    assert_allclose(found.value, expected["own_gamma"], rtol=1e-9)

    middles = np.array(expected["midpoints"])
    for fit in expected["fits"]:
        near = middles <= fit["max_dist_fit"]
        model = fit_variogram(Variogram(middles[near], found.value[near], found.pairs[near]))
        best = fit["own_optimum"]
        assert_allclose(
            [model.nugget, model.variance, model.correlation.range],
            [best["nugget"], best["variance"], best["range"]],
            rtol=2e-3,
        )


def test_the_variogram_equals_a_direct_sum_over_pairs():
    sites = synthetic.scattered(60)
    values = np.random.default_rng(1).standard_normal((3, 60))
    values[1, ::5] = np.nan
    edges = np.array([0, 13, 50, 51, 200, 420.0])
    found = empirical_variogram(sites.points, values, edges)
    i, j = np.triu_indices(60, 1)
    bins = np.digitize(sites.distances()[i, j], edges) - 1
    halves = (values[:, i] - values[:, j]) ** 2 / 2
    expected = [np.nanmean(halves[:, bins == k], axis=1) for k in (1, 3, 4)]
    assert_allclose(found.value[:, [1, 3, 4]].T, expected)


def test_a_matern_is_recovered_from_its_own_variogram():
    truth, km = Covariance(1.0, 5.0, Correlation(60.0, 1.4)), np.linspace(5, 400, 40)
    found = fit_variogram(Variogram(km, truth.variogram(km), np.ones(40)), fit_smoothness=True)
    assert_allclose([found.nugget, found.variance], [1, 5], rtol=1e-3)
    assert_allclose([found.correlation.range, found.correlation.smoothness], [60, 1.4], rtol=1e-3)


@pytest.mark.parametrize("likelihood", [False, True])
def test_both_estimators_recover_a_known_covariance(likelihood):
    sites, rng = synthetic.scattered(150), np.random.default_rng(2)
    errors = 2 * synthetic.correlated(sites, 60, rng, length=80, nugget=0.25)
    errors[rng.random(errors.shape) < 0.1] = np.nan
    [fit] = estimate_covariances(sites.points, errors[:, None], np.zeros(1), likelihood=likelihood)
    model = fit.covariance
    assert_allclose([model.nugget, model.sill, model.correlation.range], [1, 4, 80], rtol=0.2)


def test_the_profile_likelihood_is_exact_with_enough_neighbours():
    sites = synthetic.scattered(12)
    fields = synthetic.correlated(sites, 4, np.random.default_rng(3))
    value, model = ProfileLikelihood(sites.points, fields, neighbours=11).evaluate(
        Correlation(90), 0.3
    )

    def exact(sill):
        matrix = sill * (0.7 * np.exp(-sites.distances() / 90) + 0.3 * np.eye(12))
        return multivariate_normal(cov=matrix).logpdf(fields).sum()

    assert value == pytest.approx(exact(model.sill), abs=1e-4)
    assert value > max(exact(0.95 * model.sill), exact(1.05 * model.sill))


def test_two_stations_give_a_range_that_reproduces_their_correlation():
    sites = make_sites([8, 9], [50, 50])
    errors = synthetic.correlated(sites, 4000, np.random.default_rng(4), length=100)
    [fit] = estimate_covariances(sites.points, errors[:, None], np.zeros(1))
    assert fit.covariance.correlation.range == pytest.approx(100, rel=0.1)
