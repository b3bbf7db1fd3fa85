import numpy as np
import pytest

from fieldcast.geo.distance import distance_matrix, unit_vectors
from fieldcast.geostat import components as module
from fieldcast.geostat.components import leading_components
from fieldcast.geostat.taper import LONGEST_RANGE, TaperedCovariance, pairs_within, taper
from tests.seasonal import cells
from tests.synthetic import correlated


def printed_taper(t):
    t = np.maximum(t, 1e-9)
    turn = 2 * np.pi * t
    return ((1 - t) * np.sin(turn) / turn + (1 - np.cos(turn)) / (np.pi * turn)) * (t < 1)


def globe(count):
    vectors = np.random.default_rng(0).standard_normal((count, 3))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@pytest.fixture(scope="module")
def small_grid():
    sites = cells(30, 20)
    samples = correlated(sites, 25, np.random.default_rng(1), length=900)
    dense = printed_taper(sites.distances() / 2500) * (samples.T @ samples)
    values, vectors = np.linalg.eigh(dense)
    return TaperedCovariance.of(samples, sites.points, 2500), values[::-1], vectors[:, ::-1]


def test_the_taper_is_the_printed_one():
    t = np.linspace(0, 1.5, 61)
    assert taper(t) == pytest.approx(printed_taper(t), abs=1e-8)
    assert taper([0, 0.5]) == pytest.approx([1, 0.202642], abs=1e-6)


@pytest.mark.parametrize("range_km", [2500, 10_000, LONGEST_RANGE])
def test_the_taper_is_positive_definite_on_the_sphere(range_km):
    assert np.linalg.eigvalsh(taper(distance_matrix(globe(500)) / range_km)).min() > 0


def test_tiles_equal_the_dense_matrix_across_the_date_line_and_the_poles():
    points = np.vstack([globe(900), unit_vectors([0, 90, 179.9, -179.9], [90, 90, 0, 0])])
    samples = np.random.default_rng(2).standard_normal((6, len(points)))
    dense = printed_taper(distance_matrix(points) / 2500) * (samples.T @ samples)
    matrix = TaperedCovariance.of(samples, points, 2500)
    np.testing.assert_allclose(matrix @ np.eye(len(points)), dense, atol=1e-4)
    assert pairs_within(points, 2500) == pytest.approx(np.count_nonzero(dense), rel=0.05)


def test_a_global_matrix_is_not_stored_densely():
    matrix = TaperedCovariance.of(np.ones((1, 6000)), globe(6000), 2500)
    assert sum(tile.values.size for tile in matrix.tiles) < 0.2 * 6000**2


@pytest.mark.parametrize(("tolerance", "error"), [({}, 0.02), ({"tolerance": 1e-4}, 1e-4)])
def test_the_truncated_decomposition_matches_a_dense_one(small_grid, tolerance, error):
    matrix, values, vectors = small_grid
    count = np.searchsorted(values.cumsum(), 0.9 * values.sum()) + 1
    found = leading_components(matrix, 0.9, **tolerance)
    assert found.values == pytest.approx(values[:count], rel=error)
    expected = vectors[:, :count] * values[:count] @ vectors[:, :count].T
    difference = found.vectors * found.values @ found.vectors.T - expected
    assert np.linalg.norm(difference) < error * np.linalg.norm(expected)
    np.testing.assert_allclose(found.vectors.T @ found.vectors, np.eye(count), atol=1e-5)


@pytest.mark.parametrize("count", [1, 2, 17, 300])
def test_sites_out_of_each_others_range_give_repeated_eigenvalues(count):
    found = leading_components(TaperedCovariance.of(np.ones((1, count)), globe(count), 0.01), 1)
    np.testing.assert_allclose(
        found.vectors * found.values @ found.vectors.T, np.eye(count), atol=1e-4
    )


def test_sites_at_one_position_give_one_component():
    matrix = TaperedCovariance.of(np.ones((1, 90)), np.repeat(globe(1), 90, axis=0), 100)
    assert leading_components(matrix, 1).values == pytest.approx([90], rel=1e-4)


def test_a_full_basis_returns_what_it_has(small_grid, monkeypatch):
    monkeypatch.setattr(module, "_MOST_VECTORS", 40)
    found = leading_components(small_grid[0], 0.99)
    assert len(found.values) == 40
    assert 0 < found.shares.sum() < 0.99
