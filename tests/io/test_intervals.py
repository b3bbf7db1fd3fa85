"""Forecasts and observations meet over equal intervals, or the user is told why not."""

import numpy as np
import pandas as pd
import pytest

from fieldcast import FieldcastError, load
from fieldcast.data.intervals import DAY, Interval
from fieldcast.data.known import known_dates
from fieldcast.io.export import forecast_dataset, write_netcdf
from tests.files import cube, gauge, said, values
from tests.grib import message, total

DAYS = pd.date_range("2004-01-01", periods=9)
HOURS = pd.date_range("2004-01-01 01:00", periods=48, freq="h")
MONTHS = pd.date_range("2004-01-01", periods=6, freq="MS")
STEPS = pd.to_timedelta([6, 12, 18, 24], "h")


def assert_perfect(archive, pairs=None):
    forecast, observation = values(archive)
    paired = np.isfinite(observation)
    assert paired.sum() == pairs if pairs else paired.any()
    np.testing.assert_allclose(forecast[:, 0][paired], observation[paired], atol=1e-4)


def daily_means():
    means = cube("tas", "K", 271 + np.arange(9)[:, None, None], time=DAYS)
    means["time_bnds"] = ("time", "side"), np.c_[DAYS, DAYS + pd.Timedelta("1D")]
    means.time.attrs["bounds"] = "time_bnds"
    return means


def test_hourly_gauges_are_added_and_the_pair_is_worded(saved):
    archive = load(saved(total(24, "0-24")), obs=gauge(HOURS, 1.0), obs_accumulation="1h")
    assert_perfect(archive)
    assert archive.pairing == (
        "forecast: sum from 1 Jan 00:00 to 2 Jan 00:00; observation: 24 hourly sums, added"
    )


def test_reports_before_the_hour_are_added_too_but_a_sum_allows_no_gap(saved):
    early = gauge(HOURS - pd.Timedelta("7min"), 1.0)
    assert_perfect(load(saved(total(24, "0-24")), obs=early))
    assert not load(saved(total(24, "0-24")), obs=early.drop(5)).has_pairs.any()


def test_analyses_are_added_across_their_runs(saved):
    analyses = saved(*(total(1, "0-1", dataTime=100 * hour) for hour in range(6)), name="radar")
    assert_perfect(load(saved(total(6, "0-6")), obs=analyses), 6)


def test_a_total_is_found_from_totals_that_end_together(saved):
    overlapping = saved(total(10, "0-12"), total(4, "6-12"), name="synop")
    assert_perfect(load(saved(total(6, "0-6")), obs=overlapping))


def test_amounts_without_bounds_are_added_to_the_stated_length():
    forecast = cube("precip", "mm", 6, init=DAYS[:1], step=STEPS)
    assert_perfect(load(forecast, obs=gauge(["2004-01-02"], 24.0), accumulation="24h"))


def test_a_gauge_dated_by_its_day_covers_that_day(saved):
    runs = saved(*(total(day, "0-24", dataDate=20040100 + day) for day in range(1, 8)))
    days = gauge(DAYS, np.arange(1.0, 10)).rename(columns={"valid_time": "date"})
    assert_perfect(load(runs, obs=days), 7)
    assert values(load(runs, obs=days, obs_stamp="end"))[1][0] == 2


def test_daily_means_meet_the_same_day(saved):
    keys = {"productDefinitionTemplateNumber": 8, "stepType": "avg", "stepRange": "0-24"}
    runs = saved(*(message(270 + day, dataDate=20040100 + day, **keys) for day in range(1, 8)))
    assert_perfect(load(runs, obs=daily_means()), 42)


def test_a_moment_is_not_verified_against_a_daily_mean_unless_asked(saved):
    with pytest.raises(FieldcastError, match=r"at moments.*period='instant'"):
        load(saved(message(272, step=24)), obs=daily_means())
    assert_perfect(load(saved(message(272, step=24)), obs=daily_means(), period="instant"))


def test_a_day_trains_only_once_it_has_ended():
    table = gauge(DAYS, 1.0, "obs").assign(forecast=2.0)
    for archive in (
        load(daily_means(), obs=daily_means(), lead="24h"),
        load(table, lead="24h", period="day"),
    ):
        assert archive.interval == Interval("mean", DAY, stamp="start")
        assert known_dates(archive, 5).tolist() == [0, 1, 2, 3]
    assert known_dates(load(table, lead="24h"), 5).tolist() == [0, 1, 2, 3, 4]


def test_an_export_keeps_its_interval(tmp_path):
    archive = load(gauge(DAYS, 1.0, "obs").assign(forecast=2.0), lead="24h", period="day")
    case = archive.at(DAYS[3])
    dataset = forecast_dataset(case.forecast, case, method="raw", interval=archive.interval)
    write_netcdf(dataset, tmp_path / "out.nc")
    again = load(tmp_path / "out.nc")
    assert (again.interval, again.times[0], again.lead) == (archive.interval, case.time, "24h")


def test_hourly_temperatures_give_the_observed_daily_maximum():
    hours = pd.date_range("2004-01-01", periods=48, freq="h")
    forecast = cube("t2m", "degC", np.arange(48.0)[:, None, None], time=hours)
    assert_perfect(load(forecast, obs=gauge(DAYS[:2], [23.0, 47.0], "tmax")), 2)


def test_a_local_day_has_23_hours_when_the_clocks_change():
    hours = pd.date_range("2024-03-29", "2024-04-03", freq="h")
    days = gauge(pd.date_range("2024-03-30", periods=3), [24.0, 23, 24])
    forecast, days = cube("rain", "mm", 1, time=hours), days.rename(columns={"valid_time": "date"})
    assert_perfect(load(forecast, obs=days, obs_timezone="Europe/Vienna"), 3)


def test_maxima_of_two_lengths_are_not_pooled(saved):
    keys = {"productDefinitionTemplateNumber": 8, "stepType": "max"}
    path = saved(*(message(290 + n, **keys, stepRange=f"0-{n}") for n in (3, 6)))
    with pytest.raises(FieldcastError, match="period=: 3h, 6h"):
        load(path)
    assert values(load(path, period="6h"))[0].max() == 296


@pytest.mark.parametrize("fault", ["none", "dip", "dry start"])
def test_running_totals_are_recognised_and_the_observations_left_alone(fault):
    amounts = np.random.default_rng(1).gamma(0.5, 4, (15, 4, 2, 3))
    amounts[: 10 if fault == "dry start" else 0] = 0
    totals = amounts.cumsum(axis=1)
    if fault == "dip":
        totals[0, 1, 0, 0] = totals[0, 0, 0, 0] - 0.2
    axes = {"init": pd.date_range("2004", periods=15), "step": STEPS}
    both = cube("precip", "mm", totals, **axes).merge(cube("precip_obs", "mm", amounts, **axes))
    assert_perfect(load(both, lead="24h", running_total=True if fault == "none" else None), 90)


@pytest.mark.parametrize(("units", "amount"), [("mm", 2), ("kg m-2 s-1", 2 / DAY)])
def test_daily_rain_or_its_rate_meets_monthly_totals(units, amount):
    totals = 2.0 * MONTHS.days_in_month.to_numpy().reshape(-1, 1, 1, 1)
    forecast = cube("precip", "mm", totals, init=MONTHS, forecastMonth=[1])
    daily = cube("precip", units, amount, time=pd.date_range("2004-01-01", "2004-06-30"))
    forecast, observation = values(load(forecast, obs=daily))
    np.testing.assert_allclose(forecast[:, 0], observation)


def test_a_monthly_mean_stamped_at_its_end_meets_its_own_month(saved):
    monthly = cube("t2m", "K", 271 + np.arange(6)[:, None, None], time=MONTHS)
    converted = cube("t2m", "K", 271, time=MONTHS[:1], step=pd.to_timedelta([31], "D"))
    converted.t2m.attrs["GRIB_dataType"] = "fcmean"
    mean = message(271, productDefinitionTemplateNumber=8, stepType="avg", stepRange="0-744")
    for source in (converted, saved(mean)):
        assert_perfect(archive := load(source, obs=monthly), 6)
        assert (archive.label(archive.times[0]), archive.lead) == ("2004-01", "0month")


def test_a_season_is_the_mean_of_its_days_and_is_known_after_three_months():
    days = pd.date_range("2004-01-01", "2004-03-31")
    months = np.array([1.0, 2, 3])[:, None, None]
    forecast = cube("t2m", "degC", months, init=MONTHS[:1], forecastMonth=[1, 2, 3])
    archive = load(forecast, obs=gauge(days, days.month * 1.0, "obs"), period="3month")
    assert_perfect(archive, 1)
    assert archive.known_times[0] == np.datetime64("2004-04-01")


def test_a_station_may_lack_a_tenth_of_a_month():
    days = pd.date_range("2004-01-01", "2004-02-29")
    reports = pd.concat([gauge(days, 10.0, "obs"), gauge(days, 10.0, "obs").assign(station="B")])
    lost = (reports["station"] == "B") & (reports.index.isin([14, *range(40, 45)]))
    forecast = cube("t2m", "degC", 10, init=MONTHS[:2], forecastMonth=[1])
    np.testing.assert_allclose(
        values(load(forecast, obs=reports[~lost]))[1], [[10, 10], [10, np.nan]]
    )


def test_reforecast_years_are_earlier_runs():
    axes = {"time": DAYS[:2], "year": [1, 2, 3], "step": STEPS[-1:]}
    field = np.arange(6.0).reshape(2, 3, 1, 1, 1)
    archive = load(cube("t2m", "degC", field, **axes), obs=cube("t2m", "degC", field, **axes))
    assert_perfect(archive, 36)
    assert [archive.label(time) for time in archive.times[[0, -1]]] == ["2001-01-02", "2003-01-03"]


def test_the_nearest_report_within_the_tolerance_counts():
    times = pd.Timestamp("2004-01-02") + pd.to_timedelta([-7, 3, 30], "min")
    reports = gauge(times, [1.0, 2, 3], "obs")
    reports = pd.concat(
        [reports, reports.iloc[[0]].assign(station="B"), reports.iloc[[2]].assign(station="C")]
    )
    forecast = cube("t2m", "degC", 1, time=DAYS[1:2])
    np.testing.assert_array_equal(values(load(forecast, obs=reports))[1], [[2, 1, np.nan]])
    assert values(load(forecast, obs=reports, tolerance="30min"))[1].tolist() == [[2, 1, 3]]


@pytest.mark.parametrize(
    ("numbers", "units"),
    [
        ((37985 + np.arange(1, 24) / 24).astype("f4"), "days since 1900-01-01"),
        ((np.arange(1, 24) / 24).round(4), "days since 2004-01-01"),
        (20040101 + np.arange(1, 24) / 24, "day as %Y%m%d.%f"),
    ],
)
def test_rounding_in_stored_times_loses_no_match(numbers, units):
    observed = cube("obs", "degC", 1, time=numbers)
    observed.time.attrs["units"] = units
    assert_perfect(load(cube("t2m", "degC", 1, time=HOURS), obs=observed, tolerance="0min"), 138)


def test_observations_have_a_zone_of_their_own():
    forecast = gauge(HOURS[[5, 11]], [6.0, 12.0], "forecast")
    local = gauge(HOURS + pd.Timedelta("1h"), np.arange(1.0, 49), "obs")
    assert_perfect(load(forecast, obs=local, obs_timezone="Europe/Vienna"), 2)


def test_another_calendar_is_pointed_out():
    observed = cube("obs", "degC", 1, time=np.arange(3))
    observed.time.attrs |= {"units": "days since 2004-01-01", "calendar": "360_day"}
    assert "calendar" in said(load(cube("t2m", "degC", 1, time=DAYS), obs=observed))
