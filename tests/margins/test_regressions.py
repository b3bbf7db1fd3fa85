import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import fieldcast as fc
from fieldcast.data.quantity import Quantity
from fieldcast.geo.sites import make_sites
from fieldcast.margins.papers.normal_regression import fit_regression
from tests import synthetic


def test_emos_plus_trains_to_the_reference_optimum_on_every_date(real_data, reference):
    archive, expected = fc.load("uwme-2004"), reference("emos_srft")
    for date, best in expected["own_optimum_per_date"].items():
        training = archive.training(date)
        hindcasts = fc.method("emos-plus").fit(training).margin.hindcasts(training)
        scores = [
            own.crps(y[at]) for (own, at), y in zip(hindcasts, training.observation, strict=True)
        ]
        limit = expected["fits"].get(date, {}).get("own_train_crps", best["train_crps"] + 1e-7)
        assert best["train_crps"] - 1e-7 <= np.concatenate(scores).mean() <= limit


def heteroscedastic(noise):
    rng = np.random.default_rng(0)
    x, spread = rng.normal(1, 2, (2, 40_000)), rng.exponential(1, (1, 40_000))
    return x, spread, 0.5 + 0.9 * x[0] - 0.3 * x[1] + np.sqrt(1 + 2 * spread[0]) * noise(rng)


@pytest.mark.parametrize("kind", ["normal", "censored", "student"])
def test_known_coefficients_are_recovered(kind):
    x, spread, y = heteroscedastic(
        lambda rng: rng.standard_t(5, 40_000) if kind == "student" else rng.standard_normal(40_000)
    )
    bounds = (0, 4) if kind == "censored" else (-np.inf, np.inf)
    fit = fit_regression(x, spread, np.clip(y, *bounds), bounds=bounds, student=kind == "student")
    assert_allclose([fit.intercept, *fit.slopes], [0.5, 0.9, -0.3], atol=0.03)
    assert_allclose([fit.base_variance, *fit.variance_slopes], [1, 2], rtol=0.07)
    assert fit.df == (pytest.approx(5, rel=0.1) if kind == "student" else None)


def test_positive_slopes_stop_at_zero():
    fit = fit_regression(*heteroscedastic(lambda rng: rng.standard_normal(40_000)), positive=True)
    assert_allclose(fit.slopes, [0.9, 0], atol=0.02)


def last_forecast(name, archive):
    return (
        fc.method(name)
        .fit(archive.training(archive.times[-1]))
        .predict(archive.at(archive.times[-1]))
    )


def test_the_simple_references_equal_their_formulas():
    archive = synthetic.archive(12)
    training, today = archive.training("2020-02-01"), archive.at("2020-02-01").forecast
    forecast, observation = training.rows()
    errors = observation - forecast.mean(axis=1)

    dressed = last_forecast("error-dressing", archive)
    assert_allclose(dressed.mean(), today.mean(axis=0) + errors.mean())
    assert_allclose(dressed.std(), errors.std(ddof=1))

    usual = last_forecast("climatology", archive)
    assert_allclose(usual.mean(), training.observation.mean(axis=0))
    assert_allclose(usual.std(), training.observation.std(axis=0, ddof=1))

    lines = [np.polyfit(member, observation, 1) for member in forecast.T]
    corrected = [np.polyval(line, member) for line, member in zip(lines, today, strict=True)]
    assert_allclose(last_forecast("bias-corrected", archive).sample(4), corrected)


def test_the_linear_model_is_two_least_squares_fits():
    sites, rng = synthetic.scattered(200), np.random.default_rng(1)
    forecast = rng.normal(0, 4, (32, 1, 200)) + rng.exponential(1, (32, 1, 200)) * rng.normal(
        size=(32, 5, 200)
    )
    noise = np.sqrt(1 + forecast.var(axis=1, ddof=1)) * rng.normal(size=(32, 200))
    archive = synthetic.daily(forecast, forecast.mean(axis=1) + noise, sites)
    past, observed = archive.training("2020-02-01").rows()
    line = np.polyfit(past.mean(axis=1), observed, 1)
    variance = np.polyfit(
        past.var(axis=1, ddof=1), (observed - np.polyval(line, past.mean(axis=1))) ** 2, 1
    )
    found = last_forecast("lmf", archive)
    assert_allclose(found.mean(), np.polyval(line, forecast[-1].mean(axis=0)))
    assert_allclose(found.std() ** 2, np.polyval(variance, forecast[-1].var(axis=0, ddof=1)))


def test_censored_emos_learns_the_chance_of_calm():
    sites, rng = synthetic.scattered(300), np.random.default_rng(2)
    forecast = rng.uniform(0, 5, (32, 1, 300))
    observed = np.maximum(forecast[:, 0] - 1.5 + rng.normal(size=(32, 300)), 0)
    archive = synthetic.daily(
        forecast, observed, sites, quantity=Quantity("wind", "m s-1", lower=0)
    )
    assert_allclose(
        last_forecast("emos-censored", archive).cdf(0), norm.cdf(1.5 - forecast[-1, 0]), atol=0.03
    )


@pytest.mark.parametrize(("sites", "dates"), [(2, 130), (60, 45)])
def test_local_learns_lasting_station_biases_on_small_and_larger_archives(sites, dates):
    places = synthetic.scattered(sites)
    forecast, observation = synthetic.arrays(places, dates=dates)
    archive = synthetic.daily(forecast, observation + np.resize([2.5, -2.5], sites), places)
    scores = fc.backtest(archive, "emos-mean,local").scores
    ideal = 2 / np.sqrt(np.pi)
    assert scores.loc["local", "crps"] < min(0.8 * scores.loc["emos-mean", "crps"], 1.15 * ideal)
    assert 0.72 < scores.loc["local", "coverage"] < 0.88


def test_local_costs_little_where_there_is_no_station_bias():
    crps = fc.backtest(synthetic.archive(60, dates=45), "emos-mean,local").scores["crps"]
    assert crps["local"] < 1.04 * crps["emos-mean"]


def test_local_carries_bias_to_a_new_site_by_distance_and_elevation():
    rng = np.random.default_rng(3)
    heights = np.resize([100.0, 2000.0], 200)
    sites = make_sites(rng.uniform(8, 10, 200), rng.uniform(49, 51, 200), elevation=heights)
    forecast, observation = synthetic.arrays(sites)
    bias = np.where(heights > 1000, -4, 2) + 2 * (sites.lon - 9)
    observation = forecast.mean(axis=1) + bias + 0.5 * rng.normal(size=observation.shape)
    observation[:, :20] = np.nan
    found = last_forecast("local", synthetic.daily(forecast, observation, sites))
    assert np.abs(found.mean() - forecast[-1].mean(axis=0) - bias)[:20].mean() < 0.5
