"""The public scores give one answer for plain, masked and labelled arrays."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
import xarray as xr

import fieldcast as fc

RNG = np.random.default_rng(0)
MEMBERS, OBSERVED = RNG.normal(size=(5, 4, 3, 2)), RNG.normal(size=(4, 3, 2))
AXES = {"time": pd.date_range("2020-01-01", periods=4), "y": [1, 2, 3], "x": [7, 8]}
FORECAST = xr.DataArray(MEMBERS, AXES, ("number", *AXES)).transpose("x", "time", "number", "y")
ANALYSIS = xr.DataArray(OBSERVED, AXES).transpose("y", "x", "time")


def test_dimensions_are_matched_by_name():
    scored = fc.crps_ensemble(FORECAST, ANALYSIS).transpose(*AXES)
    expected = scoringrules.crps_ensemble(OBSERVED, MEMBERS, 0, estimator="nrg")
    np.testing.assert_allclose(scored, expected)
    np.testing.assert_allclose(fc.crps_ensemble(MEMBERS.T, OBSERVED.T, member_dim=-1), expected.T)
    normal = fc.crps_normal(FORECAST.mean("number"), 2.0, ANALYSIS).transpose(*AXES)
    np.testing.assert_allclose(normal, scoringrules.crps_normal(OBSERVED, MEMBERS.mean(0), 2.0))


def test_fields_are_scored_date_by_date():
    flat = MEMBERS.reshape(5, 4, 6).transpose(1, 0, 2)
    expected = [
        np.linalg.norm(x - y, axis=1).mean() - np.linalg.norm(x - x[:, None], axis=2).mean() / 2
        for x, y in zip(flat, OBSERVED.reshape(4, 6), strict=True)
    ]
    scored = fc.energy_score(FORECAST, ANALYSIS)
    assert scored.dims == ("time",)
    np.testing.assert_allclose(scored, expected)
    np.testing.assert_allclose(fc.energy_score(MEMBERS, OBSERVED, site_dims=[1, 2]), expected)
    np.testing.assert_allclose(
        fc.variogram_score(FORECAST, ANALYSIS)[1], fc.variogram_score(MEMBERS[:, 1], OBSERVED[1])
    )


def test_a_mask_means_missing():
    hidden = np.ma.masked_equal([[1.0, 1], [3, 3], [-999, -999]], -999)
    np.testing.assert_array_equal(fc.crps_ensemble(hidden, [2, 2]), [0.5, 0.5])
    assert fc.energy_score(hidden, [2, 2]) == fc.energy_score(hidden[:2].data, [2, 2])
    assert np.isnan(fc.brier_score(hidden[:, 0] / 4, 1)[2])
    assert np.isnan(fc.interval_score(0, 1, hidden[:, 0], level=0.5)[2])
    assert fc.rank_histogram(np.zeros((4, 3)), hidden[:, 0]).cases == 2


def test_histograms_count_sites_or_fields():
    assert fc.rank_histogram(FORECAST, ANALYSIS).cases == 24
    assert fc.rank_histogram(FORECAST, ANALYSIS, kind="mst").cases == 4
    assert fc.rank_histogram(MEMBERS, OBSERVED + 9).counts[-1] == 24
    assert fc.pit_histogram(ANALYSIS * 0 + 0.99).counts[-1] == 24


@pytest.mark.parametrize(
    ("forecast", "observation", "cause"),
    [
        (FORECAST, ANALYSIS.assign_coords(x=[8, 9]), "coordinates differ"),
        (FORECAST.rename(number="run"), ANALYSIS, "member_dim="),
        (FORECAST, ANALYSIS.rename(x="lon"), "dimensions"),
        (FORECAST.assign_attrs(units="K"), ANALYSIS.assign_attrs(units="°C"), "K, degC"),
        (MEMBERS.T, OBSERVED.T, "members on axis 0"),
    ],
)
def test_what_cannot_be_paired_is_refused(forecast, observation, cause):
    with pytest.raises(fc.FieldcastError, match=cause):
        fc.crps_ensemble(forecast, observation)
