"""The warp's two sides go through the pairing of archives."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fieldcast as fc
from fieldcast.io.options import Reading
from fieldcast.warp import FieldPair
from fieldcast.warp.files import read_pairs

ROWS, COLUMNS = np.mgrid[:20, :20]
STORM = np.exp(-((COLUMNS - 10) ** 2 + (ROWS - 10) ** 2) / 20)
HOURS = pd.date_range("2004-01-01 01:00", periods=8, freq="h")


def totals(hours, ends):
    """A millimetre an hour at the storm's heart."""
    about = {"units": "mm", "cell_methods": "time: sum"}
    return xr.Dataset(
        {
            "rain": (("time", "lat", "lon"), [hours * STORM] * len(ends), about),
            "bounds": (("time", "side"), np.c_[ends - pd.Timedelta(hours=hours), ends]),
        },
        {"time": ("time", ends, {"bounds": "bounds"}), "lat": 50 + ROWS[:, 0], "lon": COLUMNS[0]},
    )


def assert_perfect(pair, peak):
    np.testing.assert_allclose(pair.forecast, pair.observed, atol=1e-9)
    assert pair.observed.max() == pytest.approx(peak)


def test_hourly_observations_are_added_and_so_are_hourly_forecasts():
    six, hourly = totals(6, HOURS[5:6]), totals(1, HOURS)
    assert_perfect(read_pairs([six], hourly, Reading())[0], 6)
    assert_perfect(read_pairs([hourly], six, Reading())[0], 6)
    assert_perfect(FieldPair.of(*fc.read_fields(six, hourly)), 6)


def test_a_total_meets_a_radars_rates():
    rates = totals(1, HOURS).drop_vars("bounds")
    rates["rain"].attrs = {"units": "mm/h"}
    assert_perfect(read_pairs([totals(6, HOURS[5:6])], rates, Reading())[0], 1)


def test_a_gap_in_the_observations_is_refused():
    with pytest.raises(fc.FieldcastError, match="a piece is missing"):
        read_pairs([totals(6, HOURS[5:6])], totals(1, HOURS.delete(2)), Reading())


def test_forecasts_of_different_lengths_are_not_ranked():
    forecasts = [totals(6, HOURS[5:6]), totals(3, HOURS[5:6])]
    with pytest.raises(fc.FieldcastError, match="sums over 6h, sums over 3h"):
        read_pairs(forecasts, totals(1, HOURS), Reading())


def test_fields_that_were_read_apart_say_that_they_differ():
    six, one = (fc.read_field(totals(hours, HOURS[5:6])) for hours in (6, 1))
    assert "covers 6h and the observation 1h" in FieldPair.of(six, one).notes[0]


def test_levels_are_compared():
    sides = [
        xr.DataArray(STORM, dims=("y", "x"), name="t").assign_coords(level=level)
        for level in (850, 700)
    ]
    with pytest.raises(fc.FieldcastError, match="850 hPa and the observations at 700 hPa"):
        fc.read_fields(*sides)
