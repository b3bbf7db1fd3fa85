"""The fast routes of the variogram and of simulation give what the plain ones give."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares, rosen, rosen_der, rosen_hess
from scipy.spatial.distance import pdist
from scipy.stats import rankdata

from fieldcast.geo.distance import arc_of_chord, distance_matrix, unit_vectors
from fieldcast.geostat import simulation
from fieldcast.geostat.circulant import PlaneEmbedding
from fieldcast.geostat.covariance import Correlation, Covariance
from fieldcast.geostat.variogram import (
    Variogram,
    empirical_variogram,
    equal_count_bins,
    fit_variogram,
)
from fieldcast.support.newton import damped_newton
from fieldcast.verify import ranks
from tests import synthetic


@pytest.mark.parametrize(("fields", "degrees"), [(1, 3), (16, 3), (37, 80)])
def test_pair_sums_match_scipy_with_gaps_and_twin_sites(fields, degrees):
    rng = np.random.default_rng(0)
    points = unit_vectors(*rng.uniform(-degrees, degrees, (2, 90)))
    points[1] = points[0]
    values = rng.normal(280, 3, (fields, 90))
    values[rng.random(values.shape) < 0.1] = np.nan
    km = arc_of_chord(pdist(points))
    edges = equal_count_bins(points, 12)
    found = empirical_variogram(points, values, edges)
    squares = np.array([pdist(field[:, None], "sqeuclidean") for field in values])
    for b in range(12):
        own = (km > 0) & (km >= edges[b]) & (km < edges[b + 1])
        assert abs(own.sum() - 0.9 * (km > 0).sum() / 12) < 3
        assert found.distance[b] == pytest.approx(km[own].mean(), rel=1e-10)
        assert_allclose(found.value[:, b], np.nanmean(squares[:, own], axis=1) / 2, rtol=1e-12)
        assert_allclose(found.pairs[:, b], np.isfinite(squares[:, own]).sum(axis=1))


@pytest.mark.parametrize("seed", range(20))
def test_the_exponential_fit_is_as_good_as_scipys(seed):
    rng, km = np.random.default_rng(seed), np.linspace(5, 300, 40)
    truth = Covariance(rng.random() * (seed % 2), 1.0, Correlation(np.exp(rng.uniform(3, 7))))
    value = truth.variogram(km) * np.exp(rng.normal(0, 0.05, 40))

    def misfit(x):
        return np.sqrt(km) * (value / (x[0] + x[1] * (1 - np.exp(-km / x[2]))) - 1)

    start = [truth.nugget + 0.01, 1, truth.correlation.range]
    best = least_squares(misfit, start, bounds=([0, 0, 2], [9, 3, 9000]), x_scale="jac")
    fit = fit_variogram(Variogram(km, value, km), largest_variance=3)
    own = misfit([fit.nugget, fit.variance, fit.correlation.range])
    assert own @ own / 2 <= best.cost * (1 + 1e-5)


@pytest.mark.parametrize(("top", "expected"), [(2.0, [1, 1]), (0.5, [0.5, 0.25])])
def test_newton_finds_the_bottom_of_rosenbrocks_valley(top, expected):
    found, has_arrived = damped_newton(
        lambda x: (rosen(x) / 100, rosen_der(x) / 100, rosen_hess(x) / 100),
        np.array([-1.2, 1.0]),
        np.full(2, -2.0),
        np.array([top, 2.0]),
        tolerance=1e-14,
        steps=200,
    )
    assert has_arrived
    assert_allclose(found, expected, atol=1e-5)


@pytest.mark.parametrize("length", [1, 100, 20_000])
def test_a_factor_in_single_precision_keeps_five_digits(length):
    points = synthetic.scattered(300).points.copy()
    points[1] = points[0]
    factor = simulation._factor(points, "twins", Correlation(length)).astype(float)
    assert_allclose(factor @ factor.T, np.exp(-distance_matrix(points) / length), atol=1e-5)


@pytest.mark.parametrize("members", [7, 320])
def test_counts_behind_the_field_ranks_match_scipy(members):
    fields = np.random.default_rng(0).integers(0, 5, (members, 11)).astype(float)
    below, above = ranks._below_and_above(fields)
    assert_allclose(below, rankdata(fields, "min", axis=0) - 1)
    assert_allclose(above, members - rankdata(fields, "max", axis=0))


@pytest.mark.parametrize("correlation", [Correlation(2.0), Correlation(1.5, 2.5)])
def test_a_short_range_needs_a_smaller_torus_and_keeps_its_correlation(correlation):
    embedding = PlaneEmbedding.build((60, 40), (1.0, 2.0), correlation)
    assert embedding.amplitude.size < 0.6 * 120 * 80
    implied = np.fft.fft2(embedding.amplitude.astype(float) ** 2).real[:60, :40]
    assert_allclose(implied, correlation(np.hypot(*np.mgrid[:60, :80:2])), atol=2e-4)
