"""Simulated fields have the stated covariance in kilometres, whichever method makes them."""

import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose
from scipy import fft

from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites, make_sites
from fieldcast.geostat.circulant import ParallelEmbedding, PlaneEmbedding, embed
from fieldcast.geostat.covariance import Correlation
from fieldcast.geostat.simulation import CHOLESKY_LIMIT, NEIGHBOURS, simulate
from fieldcast.geostat.vecchia import Conditionals, coarse_to_fine, predecessors
from tests import synthetic

LAMBERT = pyproj.Proj(proj="lcc", lat_1=44, lat_2=56, lat_0=50, lon_0=10, R=6371000)


def projected(rows=24, columns=30, bend=0.0):
    x, y = np.meshgrid(np.linspace(-3e5, 3e5, columns), np.linspace(-3.4e5, 3.4e5, rows))
    return Grid(*LAMBERT(x * (1 + bend * y / 3.4e5), y, inverse=True))


GRIDS = {
    "projected": (projected(), 100, PlaneEmbedding),
    "high latitudes": (
        Grid.from_axes(np.arange(170, 200.0), np.arange(80, 56, -1.0)),
        300,
        ParallelEmbedding,
    ),
    "global": (
        Grid.from_axes(np.arange(0, 360, 10.0), np.arange(-90, 91, 10.0)),
        2000,
        ParallelEmbedding,
    ),
    "curvilinear": (projected(42, 50, bend=0.4), 100, type(None)),
}


def assert_has_correlation(sites, correlation, size=2500):
    fields = simulate(sites, correlation, size, np.random.default_rng(0))
    probes = np.linspace(0, len(sites) - 1, 25).astype(int)
    expected = correlation(sites.take(probes).distances(sites))
    errors = fields[:, probes].T @ fields / size - expected
    # Sampling alone gives errors with a standard deviation of 0.02 to 0.03.
    assert np.sqrt(np.mean(errors**2)) < 0.025
    assert np.abs(errors).max() < 0.13
    assert abs(errors[expected > 0.3].mean()) < 0.015


@pytest.mark.parametrize("name", GRIDS)
def test_grids_have_the_stated_correlation(name):
    grid, length, method = GRIDS[name]
    assert isinstance(embed(grid, Correlation(length)), method)
    assert_has_correlation(grid_sites(grid), Correlation(length))


@pytest.mark.parametrize("smoothness", [0.5, 1.5])
def test_stations_have_the_stated_correlation(smoothness):
    assert_has_correlation(synthetic.scattered(200), Correlation(60, smoothness))


def test_stations_and_grid_form_one_field():
    grid = projected()
    on_cells = make_sites(grid.lon.ravel()[[40, 333]], grid.lat.ravel()[[40, 333]], ids=["a", "b"])
    sites = on_cells.joined(synthetic.scattered(150)).joined(grid_sites(grid))
    assert_has_correlation(sites, Correlation(100))
    fields = simulate(sites, Correlation(100), 20, np.random.default_rng(1))
    assert_allclose(fields[:, :2], fields[:, 152 + np.array([40, 333])], atol=5e-3)


def test_an_embedding_that_is_not_positive_is_enlarged_until_it_is():
    correlation = Correlation(25.0)
    embedding = PlaneEmbedding.build((20, 20), (1.0, 1.0), correlation)
    assert embedding.amplitude.shape[0] > 40
    implied = fft.fft2(embedding.amplitude.astype(float) ** 2).real[:20, :20]
    assert_allclose(implied, correlation(np.hypot(*np.mgrid[:20, :20])), atol=1e-3)


def test_a_range_too_long_for_any_embedding_still_simulates():
    assert embed(projected(), Correlation(20_000)) is None
    fields = simulate(grid_sites(projected()), Correlation(20_000), 2000, np.random.default_rng(2))
    corners = grid_sites(projected()).take(np.array([0, -1])).distances()[0, 1]
    assert np.var(fields[:, 0] - fields[:, -1]) == pytest.approx(
        2 - 2 * np.exp(-corners / 20_000), rel=0.1
    )


@pytest.mark.parametrize("correlation", [Correlation(30), Correlation(500), Correlation(60, 1.5)])
def test_the_error_of_the_scalable_method_is_below_two_hundredths(correlation):
    sites = synthetic.scattered(CHOLESKY_LIMIT + 200)
    sites = sites.take(coarse_to_fine(sites.points))
    conditionals = Conditionals.of(
        sites.points, predecessors(sites.points, NEIGHBOURS), correlation
    )
    factor = conditionals.simulate(np.empty((len(sites), 0)), np.eye(len(sites)))
    implied = factor.T @ factor[:, ::20]
    assert np.abs(implied - correlation(sites.distances()[:, ::20])).max() < 0.02


def test_two_stations_at_one_position_get_the_same_continuous_field():
    fields = simulate(
        make_sites([8, 8, 9], [50] * 3), Correlation(100), 5, np.random.default_rng(3)
    )
    assert_allclose(fields[:, 0], fields[:, 1], atol=1e-3)
