from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import fieldcast as fc
from fieldcast.data.archive import Archive
from fieldcast.data.quantity import Quantity
from fieldcast.dynamic import DGOP, STEMOS, estimators, sample_hours
from fieldcast.dynamic.hours import station_outlook
from fieldcast.dynamic.window import Reports
from fieldcast.geo.sites import make_sites

START = np.datetime64("2020-03-01T00", "s")
HOUR = np.timedelta64(1, "h")


def windy(*, sites=8, members=4, dates=120, step=1, run=12, change=lambda f, o: None, factor=1):
    """A model that blows too hard, and stations that read calm under 0.5."""
    rng = np.random.default_rng(0)
    truth = rng.normal(1.4, 0.4, (dates, sites))
    forecast = (truth[:, None] + 0.4 + rng.normal(0, 0.1, (dates, members, sites))) ** 2
    shared = rng.normal(0, 0.15, (dates, 1))
    observation = np.maximum(truth + shared + rng.normal(0, 0.2, truth.shape), 0) ** 2
    observation = np.where(observation < 0.5, 0, observation.round(1))
    change(forecast, observation)
    return Archive.from_arrays(
        forecast * factor,
        observation * factor,
        times=START + (np.arange(dates) + 1) * step * HOUR,
        issued=START + np.arange(dates) // run * run * step * HOUR,
        sites=make_sites(*rng.uniform(0, 3, (2, sites)), elevation=rng.uniform(0, 900, sites)),
        quantity=Quantity("wind speed", "m s-1", lower=0),
        window=60,
    )


def forecast_of(name, archive, position=-1):
    time = archive.times[position]
    model = fc.method(name).fit(archive.training(time))
    return model, model.predict(archive.at(time))


def values_of(model):
    return {parameter.name: parameter.value for parameter in model.parameters()}


@pytest.mark.parametrize(
    "name",
    ["dgop", "stemos", "semos", "dgop[variance_discount=0.5]", "stemos[mode=mcmc,iterations=200]"],
)
def test_draws_follow_the_margins_and_are_never_negative(name):
    _, forecast = forecast_of(name, windy())
    rng = np.random.default_rng(0)
    fields = forecast.draw(4000, rng)
    assert fields.min() == 0
    assert not ((fields > 0) & (fields < 0.499)).any()
    for pit in forecast.margin.pit(fields, rng).T:
        assert stats.kstest(pit, "uniform").pvalue > 0.001
    assert np.corrcoef(fields.T)[np.triu_indices(8, 1)].mean() > 0.1


def test_backtest_is_calibrated_and_beats_the_raw_forecast():
    scores = fc.backtest(windy(dates=180), "raw,dgop,stemos,semos", cache=False).scores
    assert (scores.crps[1:] < 0.4 * scores.crps["raw"]).all()
    assert scores.coverage[1:].between(0.75, 0.88).all()


def test_discounting_follows_a_change_of_bias():
    def strengthen(forecast, observation):
        observation[80:] *= 2

    archive = windy(change=strengthen)
    names = "semos,stemos[discount=0.9]"
    static, drifting = fc.backtest(archive, names, start=archive.times[96], cache=False).scores.crps
    assert drifting < 0.8 * static


@pytest.mark.parametrize("lag", [0, 24])
def test_nothing_observed_after_the_issue_time_matters(lag):
    def spoil(forecast, observation):
        observation[96:] = 30

    plain, spoiled = (
        forecast_of(f"dgop[lag={lag}]", a, 107)[1] for a in (windy(), windy(change=spoil))
    )
    assert (plain.mean() == spoiled.mean()).all()


def test_lagged_observation_is_the_latest_known_at_the_issue_time():
    sites, times = make_sites([0, 1], [0, 0]), START + np.arange(60) * HOUR
    values = np.column_stack([np.arange(60.0), np.arange(60.0)])
    values[10:, 1] = np.nan
    reports = Reports(times, values, sites)

    def lagged(valid, issued, lag):
        return reports.lagged(times[[valid]], times[[issued]], sites, lag)[0]

    assert lagged(20, 15, 0).tolist() == [15, 9]
    assert lagged(20, 20, 0).tolist() == [19, 9]
    assert lagged(30, 20, 24).tolist() == [6, 6]
    assert lagged(55, 20, 24).tolist() == [7, 7]
    assert np.isnan(lagged(50, 45, 0)).tolist() == [False, True]
    assert np.isnan(lagged(5, 3, 24)).all()


def test_a_fit_does_not_depend_on_what_was_fitted_before():
    archive = windy()

    def last_of(positions):
        estimators._anchors.clear()
        estimators._models.clear()
        return [STEMOS(refit=40).fit(archive.training(archive.times[p])) for p in positions][-1]

    assert values_of(last_of([95])) == values_of(last_of([61, 119, 75, 95]))


def test_static_parameters_are_estimated_now_and_then_and_states_at_each_issue():
    archive = windy()
    first, same_run, next_run, next_anchor = (
        DGOP(refit=24).fit(archive.training(archive.times[p])) for p in (60, 71, 72, 84)
    )
    assert first is same_run
    assert first.notices[0].startswith("Quick mode: static parameters are estimated every 24 dates")
    first, next_run, next_anchor = map(values_of, (first, next_run, next_anchor))
    assert first["Box-Cox power λ"] == next_run["Box-Cox power λ"] != next_anchor["Box-Cox power λ"]
    assert first["Intercept"] != next_run["Intercept"]


def test_units_do_not_matter():
    metres, quadruple = (forecast_of("stemos", windy(factor=f))[1].mean().values for f in (1, 4))
    assert quadruple == pytest.approx(4 * metres, rel=0.01)


def test_censoring_point_comes_from_the_data_unless_set():
    assert values_of(forecast_of("dgop", windy())[0])["Censoring point c"] == pytest.approx(
        0.5, 1e-5
    )
    _, forecast = forecast_of("dgop[threshold=2]", windy())
    assert (forecast.cdf(0) == forecast.cdf(1.99)).all()
    with pytest.raises(fc.FieldcastError, match="censoring point -1 lies below 0"):
        forecast_of("dgop[threshold=-1]", windy())
    with pytest.raises(fc.FieldcastError, match="fewer than 3 different observations above 99"):
        forecast_of("dgop[threshold=99]", windy())


def test_a_window_without_calms_forecasts_none():
    _, forecast = forecast_of("dgop", windy(change=lambda _, observed: observed.__iadd__(3)))
    assert forecast.cdf(0).max() < 1e-4


@pytest.mark.parametrize(
    ("options", "notice"),
    [
        ({"sites": 1}, "elevation, latitude, longitude."),
        ({"sites": 2}, "them: latitude, longitude."),
        ({"step": 24, "run": 1}, "them: daily cycle."),
        ({"members": 1}, "no ensemble spread"),
    ],
)
def test_what_an_archive_cannot_support_is_dropped_with_a_notice(options, notice):
    model, forecast = forecast_of("stemos", windy(**options))
    assert notice in " ".join(model.notices)
    assert np.isfinite(forecast.sample(3, seed=0)).all()


@pytest.mark.parametrize("name", ["stemos", "dgop[nugget=false]", "dgop[variance_discount=0.001]"])
def test_gaps_missing_members_and_stations_at_one_place(name):
    def damage(forecast, observation):
        observation[50:85] = observation[::3, 2] = np.nan
        forecast[::2, 1:, 3] = forecast[90:100, :, 4] = np.nan

    archive = windy(dates=156, change=damage)
    archive.sites.lon[1], archive.sites.lat[1] = archive.sites.lon[0], archive.sites.lat[0]
    _, forecast = forecast_of(name, archive)
    assert np.isfinite(forecast.margin.crps(1.0)).all()
    assert np.isfinite(forecast.sample(3, seed=0)).all()


def test_a_site_has_the_same_margin_in_any_company_and_new_sites_work():
    model, forecast = forecast_of("stemos", windy())
    case = forecast.case.take(np.array([5, 2]))
    assert model.predict(case).mean().values == pytest.approx(forecast.mean().values[[5, 2]])
    elsewhere = replace(case, sites=make_sites([40, 1], [60, 1], ids=["far", "near"]))
    assert model.predict(elsewhere).mean().values == pytest.approx(
        forecast.mean().values[[5, 2]], abs=0.6
    )


def test_dressing_takes_the_same_fields_apart():
    _, forecast = forecast_of("dgop", windy())
    parts = forecast.dress(50, np.random.default_rng(0))
    assert parts.fields == pytest.approx(forecast.draw(50, np.random.default_rng(0)))
    assert min(parts.nugget.std(), parts.correlated.std()) > 0.1


def test_an_upper_bound_holds():
    archive = replace(windy(), quantity=Quantity("share", "1", 0, 3))
    _, forecast = forecast_of("dgop", archive)
    assert forecast.sample(200, seed=0).max() == forecast.quantile(0.999).max() == 3


def test_hours_are_drawn_jointly_with_the_margins_of_each():
    def linger(forecast, observation):
        observation *= np.exp(np.sin(np.arange(120)[:, None] / 3 + np.arange(8)) / 2)

    archive, rng = windy(change=linger), np.random.default_rng(0)
    model, last = forecast_of("dgop[variance_discount=0.8]", archive)
    paths = sample_hours(model, archive, archive.times[-3], 3000, seed=1)
    assert paths.dims == ("member", "time", "site")
    assert (paths.time == archive.times[-12:]).all()
    assert stats.kstest(last.margin.pit(paths.values[:, -1], rng)[:, 0], "uniform").pvalue > 0.001
    correlation = np.corrcoef(paths.sum("site").T)
    assert correlation[0, 1] > correlation[0, -1] + 0.1
    with pytest.raises(fc.FieldcastError, match="in order of time"):
        model.sample([last.case, last.case], 5)
    with pytest.raises(fc.FieldcastError, match="draw several hours jointly"):
        sample_hours(forecast_of("raw", archive)[0], archive, archive.times[-1], 5)


def test_hours_of_two_data_sets_share_no_random_numbers():
    def last_hour(archive):
        model, _ = forecast_of("dgop", archive)
        return sample_hours(model, archive, archive.times[-1], 1000, seed=1).values[:, -1, 0]

    wind = windy()
    gusts = replace(wind, quantity=replace(wind.quantity, name="gust speed"))
    assert (last_hour(wind) == last_hour(wind)).all()
    assert abs(np.corrcoef(last_hour(wind), last_hour(gusts))[0, 1]) < 0.15


def test_station_outlook_spans_a_day_with_each_run_fitted_at_its_issue():
    archive = windy()
    outlook = station_outlook(fc.method("dgop").fit, archive, archive.times[100], 3)
    assert (outlook.index == archive.times[96:]).all()
    assert outlook.issued.nunique() == 2
    assert outlook[0.5].iloc[-1] == pytest.approx(forecast_of("dgop", archive)[1].quantile(0.5)[3])


def test_short_chains_warn_and_long_ones_agree_with_quick_mode():
    archive = windy()
    short, _ = forecast_of("dgop[mode=mcmc,iterations=100]", archive)
    assert "have not converged" in short.notices[0]
    full, forecast = forecast_of("dgop[mode=mcmc]", archive)
    assert full.diagnostics().converged.all()
    assert not full.notices
    assert full.traces().shape == (4, 2, 4000)
    quick, approximate = forecast_of("dgop[refit=1]", archive)
    assert approximate.mean().values == pytest.approx(forecast.mean().values, abs=0.05)
    assert approximate.std().values == pytest.approx(forecast.std().values, rel=0.06)
    assert quick.coefficients().values == pytest.approx(full.coefficients().values, abs=0.06)
    with pytest.raises(fc.FieldcastError, match="mode=mcmc"):
        quick.traces()


@pytest.mark.parametrize(
    ("file", "lead", "window", "start"),
    [
        ("airports_2021", "1h..12h", 240, "2021-06-24"),
        ("nordic_2019", "3h..6h", 4, "2019-02-17T21"),
    ],
)
def test_real_wind_beats_the_raw_forecast(real_data, file, lead, window, start):
    archive = fc.load(real_data / "wind" / f"{file}.csv", lead=lead, window=window)
    crps = fc.backtest(archive, "raw,dgop,stemos", start=start, cache=False).scores.crps
    assert max(crps["dgop"], crps["stemos"]) < crps["raw"]
