"""How often each verdict is given when it is false, and when it is true.

These are small samples of the studies in tests/benchmarks/bench_warp_verdicts.py.
"""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import ndimage, stats

from fieldcast.support.errors import FieldcastError
from fieldcast.warp import WarpSeries, WarpSettings, against_chance, morph, warp_archive, warp_field
from fieldcast.warp.chance import Chance, Decoy
from fieldcast.warp.other_dates import unrelated_dates
from tests.warp import weather
from tests.warp.fields import X, Y, shift, storm

QUICK = WarpSettings(control_points=3)


def streams(count):
    return [np.random.default_rng([1, seed]) for seed in range(count)]


def most_false_alarms(trials, rate):
    return stats.binom.ppf(0.99, trials, rate)


@pytest.mark.parametrize("decoys", [4, 8, 9, 15])
def test_the_rule_holds_its_level_and_finds_a_lower_cost(decoys):
    costs = np.random.default_rng(0).normal(0.7, 0.05, (2000, decoys + 1))

    def beaten(lead):
        chances = (Chance(row[0] - lead, [Decoy("", c, 0) for c in row[1:]], True) for row in costs)
        return sum(chance.is_beaten for chance in chances)

    assert beaten(0) <= most_false_alarms(2000, 0.1)
    assert beaten(0.2) > 0.75 * 2000


def test_unrelated_forecasts_seldom_beat_chance_and_skilful_ones_do():
    def warps(pairs, count):
        fields = map(pairs, [weather.rain, weather.temperature] * (count // 2), streams(count))
        return [warp_field(*two, settings=QUICK) for two in fields]

    false_alarms = sum(weather.beats_chance(one, decoys=9) for one in warps(weather.unrelated, 10))
    assert false_alarms <= most_false_alarms(10, 0.1)
    tested = (
        against_chance(one, decoys=9, scheduler="serial") for one in warps(weather.skilful, 4)
    )
    assert sum(one.chance.is_beaten for one in tested) >= 3


def test_a_forecast_that_loses_to_chance_is_given_no_direction():
    fields = weather.unrelated(weather.rain, np.random.default_rng(0))
    result = warp_field(*fields, settings=QUICK)
    assert "not yet tested" in result.reading
    result = against_chance(result, decoys=4, scheduler="serial")
    assert result.reading.endswith("Its displacement means nothing.")
    assert result.summary()["beats_chance"] is False


def test_dry_fields_have_no_skill():
    result = against_chance(warp_field(0 * X, 0 * X), scheduler="serial")
    assert (result.chance.skill, result.chance.is_beaten) == (0, False)


def test_other_dates_are_harder_decoys_where_the_geography_is_shared():
    archive = weather.archive(np.random.default_rng(0), 30)
    forecast, observed = (
        xr.DataArray(
            values.reshape(-1, *weather.SHAPE), {"time": archive.times}, ("time", "y", "x")
        )
        for values in archive.read(np.arange(30))
    )
    dated = warp_field(forecast, observed[15], span=0, settings=QUICK)
    chance = against_chance(dated, scheduler="serial").chance
    assert chance.from_other_dates
    alone = warp_field(forecast[15], observed[15], settings=QUICK)
    alone = against_chance(alone, decoys=9, scheduler="serial")
    assert alone.chance.is_beaten
    assert chance.cost < 0.8 * alone.chance.cost
    assert "geography" in alone.warnings[-1]
    with pytest.raises(FieldcastError, match="needs 4 other dates"):
        against_chance(alone, {"only": forecast[0]})


def test_decoy_dates_share_the_season_and_the_hour_but_not_the_weather():
    months = np.arange("2000-01", "2006-01", dtype="M8[M]").astype("M8[s]")
    assert unrelated_dates(months, months[26], 15) == [14, 38, 2, 50, 62]
    hours = np.datetime64("2020-06-01", "s") + np.arange(240) * np.timedelta64(1, "h")
    assert unrelated_dates(hours, hours[100], 15) == [28, 172]


SPOILERS = {
    "weak": lambda field, random: 0.7 * field,
    "noisy": lambda field, random: field + 0.5 * random.normal(size=field.shape),
    "smoothed": lambda field, random: ndimage.gaussian_filter(field, 2),
}


def spoiled(spoil, random, east):
    truth = weather.pattern(random)
    fields = spoil(weather.window(truth, east), random), weather.window(truth)
    return warp_field(*map(weather.temperature, fields), settings=QUICK)


@pytest.mark.parametrize("name", SPOILERS)
def test_amplitude_and_smoothness_are_not_credited_to_displacement(name):
    for random in streams(2):
        still, moved = (spoiled(SPOILERS[name], random, east) for east in (0, 3))
        assert "not displaced" in still.reading
        assert still.reduction == pytest.approx(0, abs=1e-9)
        assert shift(moved) == pytest.approx((3, 0), abs=0.3)


def test_smooth_errors_seldom_pass_for_a_shift_and_do_not_hide_one():
    def spoil(field, random):
        return field + 0.4 * weather.window(weather.pattern(random))

    false_alarms = sum("too far" in spoiled(spoil, random, 0).reading for random in streams(10))
    assert false_alarms <= most_false_alarms(10, 0.05)
    assert sum("too far east" in spoiled(spoil, random, 3).reading for random in streams(5)) >= 4


def test_weak_waves_on_a_jet_are_not_moved():
    jet, waves = 280 + 10 * np.tanh((Y - 24) / 12), 4 * np.sin(X / 7) * np.cos(Y / 9)
    result = warp_field(jet + 0.7 * waves, jet + waves)
    assert "not displaced" in result.reading
    assert result.mean_displacement < 0.5


@pytest.mark.parametrize(("late", "east"), [(20, 0), (0, -2)])
def test_a_delay_between_frames_is_told_from_a_shift(late, east):
    for random in streams(2):
        fields = weather.moving_storms(random, late, east)
        result = warp_field(*fields, step_minutes=60, settings=QUICK)
        best, earliest, latest = result.stated_timing
        assert earliest <= late <= latest
        assert best == pytest.approx(late, abs=10)
        # The showers travel a cell in those 20 minutes.
        assert shift(result) == pytest.approx((east, 0), abs=0.5 if late else 1)
        np.testing.assert_allclose(morph(result, 1), result.warped, atol=1e-9)


def test_a_storm_that_only_travels_allows_any_timing():
    frames = np.array([storm(30 + 8 * (hour - 1 / 3)) for hour in (-1, 0, 1)])
    result = warp_field(frames, storm(30), step_minutes=60, settings=QUICK)
    assert result.stated_timing == (20, -60, 60)
    assert "from 60 minutes early to 60 minutes late" in result.reading


def persistent_noise(random, shape):
    noise = random.normal(size=shape)
    for day in range(1, len(noise)):
        noise[day] = 0.45 * noise[day - 1] + np.sqrt(1 - 0.45**2) * noise[day]
    return noise


def test_verdicts_over_dates_hold_their_level_under_persistence():
    def series(random, lead, east):
        cost, x, y = persistent_noise(random, (26, 3)).T
        columns = {"warp_cost": 0.7 - lead + 0.08 * cost, "chance_cost": 0.7}
        table = pd.DataFrame(columns | {"shift_east": east + 20 * x, "shift_north": 20 * y})
        return WarpSeries(table, 26, 4)

    randoms = streams(300)
    assert sum(series(r, 0, 0).beats_chance for r in randoms) <= most_false_alarms(300, 0.05)
    assert sum(series(r, 0.3, 0).is_systematic for r in randoms) <= most_false_alarms(300, 0.05)
    assert sum(series(r, 0.15, 40).is_systematic for r in randoms) > 0.75 * 300


def test_an_archive_gives_its_systematic_shift():
    archive = weather.archive(np.random.default_rng(0), 24, east=3)
    series = warp_archive(archive, end="2020-06-08", settings=QUICK, coarsen=2, scheduler="serial")
    assert len(series.table) == 8
    assert series.beats_chance
    assert "too far east" in series.reading
    assert series.rose(np.array([0, np.inf]), 4).argmax() == 1


@pytest.mark.parametrize("lead", [0, 2, 4, 8])
@pytest.mark.parametrize("skew", [0.1, 0.5])
def test_an_early_verdict_is_the_final_one(lead, skew):
    rng, early, overturned = np.random.default_rng(lead), 0, 0
    for costs in np.exp(skew * rng.normal(size=(400, 16))):
        decoys = tuple(Decoy("", cost, 0) for cost in costs[1:])
        steps = [Chance(costs[0] * np.exp(-skew * lead), decoys[:k], False) for k in range(1, 16)]
        first = next((step for step in steps if step.is_clear), steps[-1])
        early += len(first.decoys) <= 7
        overturned += first.is_beaten != steps[-1].is_beaten
    assert overturned <= 8
    assert early > 300 or lead in (2, 4) or (lead, skew) == (8, 0.5)
