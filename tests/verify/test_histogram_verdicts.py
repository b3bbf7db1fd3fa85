"""How often each reading of a histogram is given when it is false, and when it is true."""

import numpy as np
import pytest
import xarray as xr

import fieldcast as fc
from fieldcast.verify.histogram import FLAT, UNDECIDED, Histogram
from tests.verify.weather import errors, persistent, pit_histograms, share_of_faults


@pytest.mark.parametrize(("days", "hours", "sites"), [(10, 24, 10), (26, 1, 200), (200, 1, 1)])
def test_a_calibrated_forecast_is_seldom_faulted_and_its_bars_stay_in_the_band(days, hours, sites):
    values = errors(np.random.default_rng(0), 300, days, sites, hours=hours)
    found = list(pit_histograms(values, hours=hours))
    assert share_of_faults(one.shape() for one in found) < 0.075
    outside = [(one.heights < one.band()[0]) | (one.heights > one.band()[1]) for one in found]
    assert 0.005 < np.mean(np.array(outside)[:, [0, -1]]) < 0.075


@pytest.mark.parametrize(
    ("scale", "shift", "words"),
    [(2, 0, "too narrow"), (0.5, 0, "too wide"), (1, 1, "forecasts too low"), (1, 0, FLAT)],
)
def test_a_hundred_days_tell_what_is_so(scale, shift, words):
    values = shift + scale * errors(np.random.default_rng(1), 100, 100, 100)
    assert np.mean([one.shape() == words for one in pit_histograms(values)]) > 0.75


@pytest.mark.parametrize(("scale", "shift"), [(1.35, 0), (1, 0.37)])
def test_a_fault_of_some_weight_is_seldom_called_flat(scale, shift):
    values = shift + scale * errors(np.random.default_rng(2), 200, 26, 100)
    assert np.mean([one.shape() == FLAT for one in pit_histograms(values)]) < 0.075


def test_one_date_tells_nothing_however_many_sites_it_has():
    found = Histogram.of("rank", np.array([[400, 50, 100, 50, 400]]))
    assert found.reading() == UNDECIDED
    assert np.isnan(found.band()).all()


def test_the_hours_of_a_labelled_array_are_taken_by_day():
    hours = np.datetime64("2020-01-01T00", "ns") + np.arange(48) * np.timedelta64(1, "h")
    pit = xr.DataArray(np.full((48, 30), 0.99), {"time": hours}, ("time", "site"))
    assert fc.pit_histogram(pit).shape() == UNDECIDED
    assert fc.pit_histogram(pit.values).shape() != UNDECIDED


def test_a_single_bar_that_stands_out_is_not_called_flat():
    chances = np.r_[np.ones(4), 2.5, np.ones(10), 2.5, np.ones(4)]
    counts = np.random.default_rng(3).multinomial(50, chances / chances.sum(), 200)
    assert Histogram.of("pit", counts).shape() in ("uneven", "too few outliers")


@pytest.mark.parametrize("kind", ["mst", "band_depth", "average_rank"])
def test_variance_that_changes_by_day_is_not_blamed_on_correlation(kind):
    rng = np.random.default_rng(4)
    fields = persistent(rng, (9, 300, 40), 0.6)
    size = np.exp(0.4 * persistent(rng, (300, 1), 0.45))
    observed = fields[0] * size / np.sqrt(np.mean(size**2))
    shape = fc.rank_histogram(fields[1:], observed, kind=kind).shape()
    assert "too little correlation" not in shape
    assert kind == "average_rank" or shape == "error size varies more than forecast"
    assert fc.rank_histogram(fields[1:2], observed, kind=kind).shape() == "needs several members"
