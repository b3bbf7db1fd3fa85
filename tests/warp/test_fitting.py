"""Known displacements are recovered, whatever the units, the grid or the kind of field."""

import json
import threading

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from fieldcast.support.errors import Cancelled, FieldcastError
from fieldcast.support.progress import watch
from fieldcast.warp import FieldPair, WarpSettings, morph, rank, warp_field, warp_many, warp_pair
from fieldcast.warp.ranking import Ingredients
from fieldcast_data import warp_cases
from tests.warp.fields import X, Y, jacobians, shift, storm, temperature

APART = storm(16, 12) + storm(46, 34), storm(21, 14) + storm(42, 30)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"prior": "markov"},
        {"likelihood": "mixture"},
        {"sampling": "bicubic"},
        {"control_points": 2},
    ],
)
def test_a_shift_is_recovered_by_every_model(options):
    result = warp_field(storm(42.5, 18), storm(20, 27), settings=WarpSettings(**options))
    assert shift(result) == pytest.approx((22.5, -9), abs=0.1)
    assert result.affine.direction == "east"
    assert result.reduction > 0.97
    assert result.loss_after < result.loss_before


def test_warped_is_the_forecast_at_the_displaced_places():
    result = warp_field(*APART)
    expected = ndimage.map_coordinates(
        APART[0], [Y + result.dy, X + result.dx], order=1, mode="grid-constant"
    )
    np.testing.assert_allclose(result.warped, expected, atol=1e-9)
    assert (result.dx[14, 21], result.dy[14, 21]) == pytest.approx((-5, -2), abs=0.3)
    assert (result.dx[30, 42], result.dy[30, 42]) == pytest.approx((4, 4), abs=0.3)
    assert 0 < result.min_jacobian <= jacobians(result).min() + 1e-9
    np.testing.assert_allclose(morph(result, 0), APART[0], atol=1e-12)
    np.testing.assert_array_equal(morph(result, 1), result.warped)


def test_units_do_not_matter():
    plain, scaled = warp_field(*APART), warp_field(APART[0] * 2.0**-20, APART[1] * 2.0**-20)
    np.testing.assert_allclose(scaled.dx, plain.dx, atol=1e-6)


def test_stiffness_lowers_the_bending_energy():
    loose, stiff = (warp_field(*APART, settings=WarpSettings(stiffness=s)) for s in (1, 1000))
    assert stiff.bending_energy < loose.bending_energy / 2
    assert stiff.after.rmse > loose.after.rmse


@pytest.mark.parametrize("offset", [0, -273.15])
def test_a_biased_temperature_field_with_holes_gives_its_shift(offset):
    land = (X > 40) & (Y < 15)
    forecast, observed = (
        np.where(land, np.nan, f + offset) for f in (temperature(5, -3) + 2, temperature())
    )
    result = warp_field(forecast, observed)
    assert not result.is_rain
    assert shift(result) == pytest.approx((5, -3), abs=0.05)
    assert result.after.mean_error == pytest.approx(2, abs=0.2)
    assert np.isnan(result.warped[land]).all()
    assert np.isnan(result.warped[16, 45])  # its source is on land
    assert np.isfinite(result.dx).all()


def test_rain_that_crosses_the_edges_gives_a_pure_shift():
    forecast, observed = (np.maximum(temperature(*by) - 282, 0) for by in ((6, -4), (0, 0)))
    result = warp_field(forecast, observed)
    assert result.is_rain
    np.testing.assert_allclose(result.dx, 6, atol=0.1)
    np.testing.assert_allclose(result.dy, -4, atol=0.1)


def test_light_rain_below_the_threshold_does_not_steer():
    forecast, observed = storm(16) + storm(50, 12) / 10, storm(16) + storm(46, 20) / 10
    assert warp_field(forecast, observed).dy[20, 46] < -4
    result = warp_field(forecast, observed, settings=WarpSettings(threshold=1.5))
    assert np.abs(result.dy).max() < 0.1
    assert result.mass_ratio == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(
    "fields",
    [
        (0 * X, 0 * X),
        (storm(20), storm(20)),
        (storm(20), 0 * X),
        (0 * X, storm(20)),
        (0 * X + 280, 0 * X + 281),
    ],
)
def test_identical_or_empty_fields_give_the_identity(fields):
    result = warp_field(*fields)
    assert not result.dx.any()
    assert not result.dy.any()
    np.testing.assert_allclose(result.warped, fields[0], atol=1e-12)
    assert (result.mass_ratio, result.min_jacobian) == pytest.approx((1, 1))
    assert json.loads(json.dumps(result.summary(), allow_nan=False))[
        "rmse_reduction"
    ] == pytest.approx(0)


def test_unrelated_fields_are_not_folded_even_by_a_slack_warp():
    noise = np.random.default_rng(0).normal(size=(2, *X.shape))
    forecast, observed = np.maximum(ndimage.gaussian_filter(noise, (0, 1.5, 1.5)), 0) ** 2
    result = warp_field(forecast, observed, settings=WarpSettings(stiffness=0.01))
    assert jacobians(result).min() > 0
    assert result.mass_ratio > 0.7


def test_losing_rain_is_reported():
    result = warp_field(storm(32, size=90), storm(32, size=30))
    assert result.affine.scale == pytest.approx(3**0.5, abs=0.02)
    assert result.mass_ratio == pytest.approx(1 / 3, abs=0.01)
    assert "kept only 33%" in result.warnings[0]


def test_a_shift_that_explains_little_is_flagged():
    result = warp_field(temperature(4, 0) + 15, temperature())
    assert result.reduction < 0.1
    assert "explains little of the error" in " ".join(result.warnings)
    assert not warp_field(temperature(4, 0), temperature()).warnings


@pytest.mark.parametrize("late", [-1, 1])
def test_a_feature_that_stands_still_gives_its_timing(late):
    frames = np.stack([storm(30) * (step == late) for step in (-1, 0, 1)])
    result = warp_field(frames, storm(30), step_minutes=60)
    assert result.timing_error == pytest.approx(60 * late, abs=1)
    assert result.mean_displacement < 0.1
    assert ("60 minutes late" if late > 0 else "60 minutes early") in result.reading
    assert "end of the span" in result.warnings[-1]


def test_the_simulated_sequence_gives_its_delay():
    forecast, observed = warp_cases.storm_sequence(minutes_late=30)
    every_third = {"x": slice(None, None, 3), "y": slice(None, None, 3)}
    result = warp_field(forecast.isel(every_third), observed.isel(every_third))
    assert result.timing_error == pytest.approx(30, abs=1)
    assert result.affine.distance < 2
    assert result.to_dataset()["dt"].attrs["units"] == "min"


def test_the_rose_points_to_where_the_forecast_is():
    shares = warp_field(storm(30, 34), storm(30, 24)).rose(np.array([0, 5, np.inf]))
    assert shares[0, 1] == pytest.approx(1)


def test_the_skill_by_scale_rises():
    skill = warp_field(storm(40), storm(24)).skill_by_scale(5)
    assert skill.before[0] == 0
    assert skill.after.min() > 0.97
    assert warp_field(storm(40), 0 * X).skill_by_scale() is None


def test_forecasts_are_ranked_and_no_rain_does_not_win():
    observed = storm(24)
    forecasts = {"dry": 0 * X, "far": storm(44), "perfect": observed, "near": storm(27)}
    warps = {name: warp_field(field, observed) for name, field in forecasts.items()}
    assert warps["dry"].before.rmse < warps["far"].before.rmse
    ranking = rank(warps)
    assert [entry.name for entry in ranking] == ["perfect", "near", "far", "dry"]
    assert ranking[0].cost == pytest.approx(0)
    assert [entry.rank for entry in rank(warps, weights=Ingredients(1, 0, 0))] == [1, 1, 3, 4]
    with pytest.raises(FieldcastError, match="same observation"):
        rank(warps | {"other": warp_field(observed, storm(25))})


def test_steps_are_shown_and_the_work_can_be_stopped():
    cancel, seen = threading.Event(), []

    def on_step(step):
        seen.append(step.displacement(np.array([24]), np.array([20]))[0][0, 0])
        cancel.set()

    with watch(cancel=cancel), pytest.raises(Cancelled):
        warp_pair(FieldPair.of(storm(30), storm(20)), on_step=on_step)
    assert seen == [pytest.approx(10, abs=0.5)]


def test_a_batch_on_dask_equals_a_serial_run():
    lazy = xr.DataArray(temperature(2, 1), dims=("y", "x")).chunk()
    pairs = [APART, (lazy, temperature()), FieldPair.of(storm(30), storm(20))]
    serial, spread = (list(warp_many(pairs, scheduler=where)) for where in ("serial", "local"))
    for one, other in zip(serial, spread, strict=True):
        xr.testing.assert_identical(one.to_dataset(), other.to_dataset())
    assert shift(spread[1]) == pytest.approx((2, 1), abs=0.05)
