import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

from fieldcast.geo.distance import EARTH_RADIUS, centre_of, distance_matrix, unit_vectors
from fieldcast.geo.grid import Grid
from fieldcast.geo.interpolation import Bilinear, lapse_rate_correction, locate
from fieldcast.support.errors import FieldcastError

LAMBERT = pyproj.Proj(proj="lcc", lat_1=30, lat_2=60, lat_0=46, lon_0=178, R=6371000)


def test_great_circle_distances_match_the_reference(reference):
    expected = reference("fields")["great_circle"]
    points = unit_vectors(*np.transpose(expected["points"]))
    assert_allclose(distance_matrix(points), expected["km"], atol=1e-8)


def test_the_centre_of_points_across_the_date_line_lies_on_it():
    assert abs(centre_of([170, -170], [0, 0])[0]) == pytest.approx(180)


def test_cells_of_a_global_grid_add_up_to_the_sphere():
    grid = Grid.from_axes(np.arange(0, 360, 5.0), np.arange(90, -91, -5.0))
    assert grid.is_periodic
    assert grid.cell_area.sum() == pytest.approx(4 * np.pi * EARTH_RADIUS**2)


def test_interpolation_is_exact_for_a_bilinear_field_with_descending_latitudes():
    grid = Grid.from_axes(np.arange(-10, 11.0), np.arange(60, 39, -2.0))
    lon, lat = np.array([-3.3, 9.9, 10.0, 12.0]), np.array([41.5, 59.0, 40.0, 50.0])
    values = Bilinear.to_points(grid, lon, lat)(2 * grid.lon + grid.lon * grid.lat)
    assert_allclose(values[:3], (2 * lon + lon * lat)[:3])
    assert np.isnan(values[3])


def test_interpolation_crosses_the_seam_of_a_global_grid():
    grid = Grid.from_axes(np.arange(0, 360, 10.0), np.array([0.0, 10.0]))
    field = np.zeros(grid.shape)
    field[:, 0] = 1
    assert_allclose(Bilinear.to_points(grid, [-2.5, 2.5], [5, 5])(field), [0.75, 0.75])


def test_points_are_located_on_a_projected_grid_across_the_date_line():
    x, y = np.meshgrid(np.arange(-20, 20) * 12e3, np.arange(-15, 15) * 12e3)
    grid = Grid(*LAMBERT(x, y, inverse=True))
    rows, columns = np.random.default_rng(0).uniform(0, 29, (2, 50))
    lon, lat = LAMBERT((columns - 20) * 12e3, (rows - 15) * 12e3, inverse=True)
    assert_allclose(locate(grid, lon, lat), (rows, columns), atol=2e-3)
    assert not Bilinear.to_points(grid, [170, -2], [46, -46]).inside.any()


def test_a_missing_corner_is_left_out():
    grid = Grid.from_axes(np.array([0.0, 1.0]), np.array([0.0, 1.0]))
    field = np.array([[1.0, np.nan], [3.0, np.nan]])
    assert_allclose(Bilinear.to_points(grid, [0.5, 1.0], [0.5, 0.5])(field), [2.0, np.nan])


def test_a_station_below_the_models_ground_is_warmer():
    change = lapse_rate_correction(np.array([1264.0, 500.0]), np.array([1000.0, np.nan]))
    assert_allclose(change, [1.716, 0])


def test_a_grid_off_the_earth_is_refused():
    with pytest.raises(FieldcastError, match="beyond ±90"):
        Grid.from_axes(np.array([0.0, 1.0]), np.array([80.0, 100.0]))
