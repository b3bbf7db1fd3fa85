"""Grids, times and units are read rightly, or refused."""

import numpy as np
import pyproj
import pytest
import xarray as xr

from fieldcast.support.errors import FieldcastError
from fieldcast.warp import FieldPair, WarpSettings, warp_field
from tests.warp.fields import X, Y, shift, storm, temperature

TIMES = np.datetime64("2020-06-01T00", "s") + np.arange(6) * np.timedelta64(3, "h")


def on_globe(lon, lat, east, north):
    x, y = np.meshgrid((lon - east + 180) % 360 - 180, lat - north)
    return xr.DataArray(np.exp(-(x**2 + y**2)), {"lat": lat, "lon": lon}, ("lat", "lon"))


def sequence(**coords):
    return xr.DataArray([storm(10 + 8 * k) for k in range(6)], coords, ("time", "y", "x"))


@pytest.mark.parametrize("lat_step", [1, -1])
@pytest.mark.parametrize("dims", [("lat", "lon"), ("lon", "lat")])
def test_shifts_are_in_km_and_by_the_compass_on_any_layout(lat_step, dims):
    lon, lat = np.arange(174, 186, 0.25), np.arange(55, 65, 0.25)[::lat_step]
    forecast, observed = on_globe(lon, lat, 181, 61), on_globe(lon, lat, 179, 60)
    result = warp_field(forecast.transpose(*dims), observed)
    assert shift(result) == pytest.approx((111.2, 111.2), abs=1.5)
    assert result.affine.direction == "north-east"


def test_a_descending_y_in_metres_still_points_north():
    coords = {
        "y": ("y", -500.0 * np.arange(48), {"units": "m"}),
        "x": ("x", 500.0 * np.arange(64), {"units": "m"}),
    }
    result = warp_field(
        *(xr.DataArray(f, coords, ("y", "x")) for f in (storm(30, 14), storm(30, 24)))
    )
    assert shift(result) == pytest.approx((0, 5), abs=0.05)


@pytest.mark.parametrize("step", [0.05, 0.3])
def test_a_forecast_on_another_grid_is_regridded(step):
    observed = on_globe(np.arange(-5, 5, 0.2), np.arange(45, 55, 0.2), 0, 50)
    forecast = on_globe(np.arange(356, 366, step), np.arange(56, 44, -step), 0, 50)
    pair = FieldPair.of(forecast, observed)
    assert "regridded" in pair.notes[0]
    assert np.isnan(pair.forecast[:, :4]).all()
    np.testing.assert_allclose(pair.forecast[:, 6:], observed[:, 6:], atol=0.05)


def test_regridding_by_x_and_y_keeps_a_fine_fields_total():
    showers = np.random.default_rng(0).random((90, 90)) ** 20
    forecast = xr.DataArray(showers, {"y": np.arange(90), "x": np.arange(90)})
    observed = forecast[1::3, 1::3][::-1]
    blocks = showers.reshape(30, 3, 30, 3).mean(axis=(1, 3))
    np.testing.assert_allclose(FieldPair.of(forecast, observed).forecast, blocks[::-1], atol=1e-12)


def test_units_are_converted_and_a_missing_conversion_is_named():
    kelvin, celsius = temperature(), temperature() - 273.15
    fields = (xr.DataArray(f, attrs={"units": u}) for f, u in ((kelvin, "K"), (celsius, "°C")))
    np.testing.assert_allclose(FieldPair.of(*fields).forecast, celsius, atol=1e-9)
    with pytest.raises(FieldcastError, match="kelvin"):
        FieldPair.of(kelvin, celsius)


def test_frames_are_chosen_by_time():
    forecast = sequence(time=TIMES)
    pair = FieldPair.of(forecast[::-1], forecast[1])
    assert pair.offsets.tolist() == [-180, 0, 180, 360]
    np.testing.assert_array_equal(pair.forecast, forecast[1])
    assert not FieldPair.of(forecast, forecast, time="2020-06-01T09", span=0).is_timed
    np.testing.assert_array_equal(FieldPair.of(forecast[4], forecast).observed, forecast[4])
    assert "valid at" in FieldPair.of(forecast[0], forecast[1]).notes[0]


def test_masked_cells_are_missing_and_inputs_are_left_alone():
    forecast = np.ma.masked_where(X < 5, storm(30))
    observed = np.where(X > 60, np.inf, storm(30))
    pair = FieldPair.of(forecast, observed)
    assert np.isnan(pair.forecast[:, :5]).all()
    assert np.isnan(pair.observed[:, 61:]).all()
    assert np.isinf(observed[0, -1])


@pytest.mark.parametrize(
    ("forecast", "observed", "message"),
    [
        (storm(9).T, storm(9), "transposed"),
        (storm(9)[0], storm(9), "needs a field"),
        (storm(9), storm(9)[:3], "at least 4 × 4"),
        (np.nan * X, storm(9), "forecast is missing"),
        (np.where(X < 9, 1, np.nan), np.where(X > 9, 1, np.nan), "No cell has both"),
        (X.astype(str), storm(9), "not numbers"),
        (sequence(), storm(9), "odd number"),
        (sequence().rename(time="member"), storm(9), "none is time"),
        (sequence(time=TIMES), sequence(time=TIMES), "Choose one with time="),
        (sequence(time=TIMES)[:3], sequence(time=TIMES)[5], "no field for 2020-06-01T15"),
        (sequence().to_dataset(name="rain"), storm(9), "Pick a variable"),
        (
            on_globe(np.arange(9), np.arange(9), 0, 0),
            on_globe(np.arange(50, 59), np.arange(9), 0, 0),
            "not overlap",
        ),
    ],
)
def test_bad_pairs_are_refused(forecast, observed, message):
    with pytest.raises(FieldcastError, match=message):
        FieldPair.of(forecast, observed)


def test_bad_settings_are_refused():
    with pytest.raises(FieldcastError, match="'stiffness' must be a number from"):
        WarpSettings(stiffness=-1)
    with pytest.raises(FieldcastError, match="are for rain"):
        warp_field(temperature(1), temperature(), settings=WarpSettings(likelihood="mixture"))


def projected(mapping, x0, y0, east, north):
    """A storm on a projected grid of 10 km cells, and a copy so many cells further on."""
    coords = {
        "y": ("y", y0 + 1e4 * (np.arange(48) - 24), {"units": "m"}),
        "x": ("x", x0 + 1e4 * (np.arange(64) - 30), {"units": "m"}),
        "crs": ((), 0, pyproj.CRS(mapping).to_cf()),
    }
    fields = storm(30 + east, 24 + north), storm(30, 24)
    return [xr.DataArray(f, coords, ("y", "x"), "rain", {"grid_mapping": "crs"}) for f in fields]


def test_north_on_a_south_polar_grid_is_away_from_the_pole():
    result = warp_field(*projected("EPSG:3031", 0, -2e6, 0, -10))
    assert shift(result) == pytest.approx((0, 100), abs=1.5)


def test_mercator_distances_are_true_even_if_the_mapping_stayed_in_the_file(tmp_path):
    forecast, observed = projected("EPSG:3857", 0, 8.39974e6, 20, 0)  # at 60°N
    observed.reset_coords().to_netcdf(tmp_path / "observed.nc")
    with xr.open_dataset(tmp_path / "observed.nc") as dataset:
        assert warp_field(forecast, dataset["rain"]).affine.east == pytest.approx(100, abs=1)
    lost = FieldPair.of(forecast.drop_vars("crs"), observed.drop_vars("crs"))
    assert "grid mapping 'crs'" in lost.notes[0]


def test_metres_beside_millimetres_are_noticed():
    metres, millimetres = storm(30) / 1000, storm(34)
    with pytest.raises(FieldcastError, match=r"1,000 times smaller.*units= and obs_units="):
        FieldPair.of(metres, millimetres)
    assert FieldPair.of(metres, millimetres, units="m", obs_units="mm").forecast.max() == 10
    assert (
        "Is a unit wrong?" in FieldPair.of(metres, millimetres, units="mm", obs_units="mm").notes[0]
    )


def test_coarsening_takes_block_means_and_keeps_distances():
    forecast = np.where((X < 3) & (Y < 2), np.nan, storm(40))
    result = warp_field(forecast, storm(30), coarsen=2, cell_km=3)
    np.testing.assert_allclose(result.pair.observed, storm(30).reshape(24, 2, 32, 2).mean((1, 3)))
    assert np.isnan(result.pair.forecast[0, :2]).tolist() == [True, False]
    assert shift(result) == pytest.approx((30, 0), abs=0.1)
    assert FieldPair.of(forecast, storm(30), crop="10,5,29,14").observed.shape == (10, 20)


@pytest.mark.parametrize("middle", [0, 180])
@pytest.mark.parametrize("forecast_step", [0.5, 0.4])
def test_a_crop_may_cross_the_seam_or_the_date_line(middle, forecast_step):
    lat = np.arange(-10, 10, 0.5)
    forecast = on_globe(np.arange(0, 360, forecast_step), lat, middle + 2, 0)
    observed = on_globe(np.arange(0, 360, 0.5), lat, middle, 0)
    box = middle - 8, -6, (middle + 188) % 360 - 180, 6
    result = warp_field(
        forecast, observed, crop=box, coarsen=2, settings=WarpSettings(control_points=3)
    )
    assert result.dx.shape == (12, 16)
    assert shift(result) == pytest.approx((222, 0), abs=8)


@pytest.mark.parametrize(
    ("layout", "message"),
    [
        ({"crop": "1,2,3"}, "west, south, east and north"),
        ({"crop": (100, 0, 200, 9)}, "x from 0 to 63"),
        ({"coarsen": 20}, "Only 2 × 3 cells"),
        ({"coarsen": 0}, "whole number"),
    ],
)
def test_bad_crops_are_refused(layout, message):
    with pytest.raises(FieldcastError, match=message):
        FieldPair.of(storm(9), storm(9), **layout)


def test_a_grid_past_the_limit_is_refused_with_a_way_out():
    huge = np.broadcast_to(np.float32(1), (4000, 4000))
    with pytest.raises(FieldcastError, match=r"10,000,000 grid cells.*crop=.*coarsen="):
        FieldPair.of(huge, huge)
    assert FieldPair.of(huge, huge, crop=(0, 0, 99, 49), coarsen=5).observed.shape == (10, 20)
