"""Small files with known content, for the tests of the readers."""

import numpy as np
import pandas as pd
import xarray as xr

LON, LAT = np.arange(-6.0, 7, 2), np.arange(44.0, 53, 2)
STARTS = pd.date_range("2004-02-12", periods=4)


def values(archive):
    """All forecasts (time, member, site) and observations (time, site)."""
    return archive.read(np.arange(len(archive.times)))


def said(archive):
    return "\n".join(archive.warnings)


def assert_same(archive, expected, *, tolerance=1e-9):
    np.testing.assert_array_equal(archive.times, expected.times)
    np.testing.assert_array_equal(archive.issued, expected.issued)
    np.testing.assert_allclose(archive.sites.points, expected.sites.points, atol=1e-6)
    for own, wanted in zip(values(archive), values(expected), strict=True):
        np.testing.assert_allclose(own, wanted, atol=tolerance, rtol=0)


def station_table():
    """Three stations on four days, with three members."""
    stations = pd.DataFrame(
        {
            "station": ["00123", "Säntis", "Tom's Bay"],
            "latitude": [50.25, 47.25, 47.5],
            "longitude": [-4.5, 5.375, -2.75],
            "elevation": [12, 2502, 140],
        }
    )
    table = pd.DataFrame({"valid_time": STARTS + pd.Timedelta("2D")}).merge(stations, how="cross")
    table.insert(0, "issue_time", table["valid_time"] - pd.Timedelta("2D"))
    numbers = np.random.default_rng(0).normal(2, 3, (len(table), 4)).round(2)
    table[["observation", "m1", "m2", "m3"]] = numbers
    table.loc[4, "observation"] = np.nan
    return table


def plane(lon, lat, time):
    """A temperature in kelvin that bilinear interpolation reproduces exactly."""
    return (
        280
        + 0.5 * lon
        - 0.25 * (lat - 48)
        + (time - STARTS[0].to_datetime64()) / np.timedelta64(1, "D")
    )


def forecast_cube(leads=(24, 48), lon=LON, lat=LAT):
    """`plane` at the valid time, plus the member's number, plus a hundredth of the lead."""
    steps = pd.to_timedelta(list(leads), unit="h")
    cube = xr.Dataset(
        coords={"number": [0, 1, 2], "time": STARTS, "step": steps, "lat": lat, "lon": lon}
    )
    hours = cube.step / np.timedelta64(1, "h")
    field = plane(cube.lon, cube.lat, cube.time + cube.step) + cube.number + hours / 100
    return cube.assign(t2m=field.transpose(*cube.coords).assign_attrs(units="K"))


def analysis_cube(lon=LON, lat=LAT):
    cube = xr.Dataset(coords={"time": pd.date_range(STARTS[0], periods=6), "lat": lat, "lon": lon})
    return cube.assign(
        t2m=plane(cube.lon, cube.lat, cube.time).transpose(*cube.coords).assign_attrs(units="K")
    )


def assert_planes_match(archive, lead=48):
    """Forecasts and observations are those of the cubes, at the archive's own times and places."""
    forecast, observation = values(archive)
    truth = plane(archive.sites.lon, archive.sites.lat, archive.times[:, None])
    truth -= 273.15 * (archive.quantity.units == "degC")
    np.testing.assert_allclose(observation, truth, atol=1e-3)
    np.testing.assert_allclose(
        forecast, truth[:, None] + np.arange(3)[:, None] + lead / 100, atol=1e-3
    )


def cube(name, units, field, **axes):
    """A variable over the given axes, on the grid of the tests' GRIB messages."""
    axes |= {"lat": [50.0, 51.0], "lon": [-1.0, 0.0, 1.0]}
    full = np.zeros([len(axis) for axis in axes.values()]) + field
    return xr.Dataset({name: (tuple(axes), full, {"units": units})}, axes)


def gauge(times, amounts, column="precip (mm)"):
    """One station on that grid."""
    return pd.DataFrame({"valid_time": times, "station": "A", "lat": 50, "lon": 0, column: amounts})
