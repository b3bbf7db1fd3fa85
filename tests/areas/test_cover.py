"""On a grid, a region's mean and shares weigh each cell by the part of it that is inside."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from numpy.testing import assert_allclose
from pyproj import Geod, Proj

import fieldcast as fc
from fieldcast.areas.cover import cover_of
from fieldcast.geo.distance import EARTH_RADIUS
from fieldcast.geo.grid import Grid

BASIN = fc.Region.box("Basin", 4.9, 50.6, 5.95, 51.4)


@pytest.fixture(scope="module")
def archive():
    axes = {"time": pd.date_range("2024-01-01", periods=3), "member": [0, 1]}
    axes |= {"lat": [50.0, 51.0, 52.0], "lon": [4.0, 5.0, 6.0]}
    rain = np.zeros((3, 2, 3, 3)) + np.array([0, 10, 20.0])
    data = xr.Dataset({"tp": (tuple(axes), rain, {"units": "mm"})}, axes)
    return fc.load(data.assign(obs=data.tp.isel(member=0, drop=True)), lead="24h")


@pytest.mark.parametrize(
    ("statistic", "right"),
    [("mean", (0.6 * 10 + 0.45 * 20) / 1.05), ("share-above", 0.45 / 1.05), ("max", 10)],
)
def test_a_cell_whose_centre_is_outside_counts_by_its_part(archive, statistic, right):
    asked = {"statistic": statistic, "threshold": 15}
    forecast = fc.composite_forecast(archive, "raw", BASIN, "2024-01-02", **asked)
    results = fc.backtest(archive, "raw", area=BASIN, scheduler="serial", cache=False, **asked)
    verified = results.series("raw")["observation"].iloc[0]
    assert_allclose([forecast.quantile(0.5), forecast.observed, verified], right, rtol=1e-6)


def test_an_outline_along_the_edges_of_cells_takes_no_neighbour():
    grid = Grid.from_axes(*(np.arange(k, k + 1, 0.1, dtype="f4") for k in (5, 50)))
    assert np.count_nonzero(cover_of(fc.Region.box("Box", 5.15, 50.15, 5.45, 50.35), grid)) == 6


def projected(**projection):
    x, y = np.meshgrid(*[np.arange(-1500, 1501, 60) * 1000.0] * 2)
    return Grid(*Proj(R=EARTH_RADIUS * 1000, **projection)(x, y, inverse=True))


GLOBE = Grid.from_axes(np.arange(0, 360, 2.5), np.arange(90, -91, -2.5))
HOLED = fc.Region.around(
    "Holed", [(3, 46), (16, 48), (9, 56)], holes=[[(8, 49), (10, 49), (9, 51)]]
)


@pytest.mark.parametrize(
    ("region", "grid"),
    [
        (HOLED, GLOBE),
        (HOLED, projected(proj="lcc", lon_0=0, lat_0=50, lat_1=40, lat_2=60)),
        (fc.Region.box("Date line", 171, -11, -172.2, 3), GLOBE),
        (fc.Region.box("Within a cell", 7.1, 50.1, 7.11, 50.11), GLOBE),
        (fc.Region.box("Arctic", -30, 78, 60, 86), projected(proj="stere", lat_0=90)),
    ],
)
def test_the_parts_add_up_to_the_region_s_area(region, grid):
    outline = shapely.orient_polygons(shapely.segmentize(region.geometry, 0.01))
    area = Geod(a=EARTH_RADIUS, f=0).geometry_area_perimeter(outline)[0]
    assert_allclose(cover_of(region, grid) @ grid.cell_area.ravel(), area, rtol=2e-3)


def test_a_belt_round_the_globe_covers_the_cell_on_the_date_line():
    cover = cover_of(fc.Region.box("Belt", -180, -10, 180, 10), GLOBE).reshape(GLOBE.shape)
    assert_allclose(cover[36], 1)
