from dataclasses import replace

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.data.quantity import Quantity
from fieldcast.margins.seasonal.moving_average import tuning_curve
from fieldcast.margins.seasonal.weighting import EXPONENTIAL, SIMPLE, Weighting
from fieldcast.support.errors import NotEnoughHistory
from fieldcast.verify.closed_forms import crps_normal
from tests.seasonal import cells, last_forecast, seasonal, with_errors

SITES = cells(8, 5)
MARGINS = ["sma", "ema", "ngr-month", "ngr-site", "ngr-month-site", "ngr-adaptive"]
MARGINS += ["sma[mean=ema]", "ngr-month[mean=ema]", "ngr-site[mean=ema]"]


def noise(steps, seed=0):
    return np.random.default_rng(seed).standard_normal((steps, len(SITES)))


def by_hand(values, weight):
    weights = np.array([weight(age) for age in range(len(values), 0, -1)])
    return weights @ values / weights.sum()


@pytest.mark.parametrize("lead", [0, 2])
@pytest.mark.parametrize(
    ("name", "bias_weight", "variance_weight"),
    [
        ("sma[length=4,variance_length=6]", lambda k: k <= 4, lambda k: k <= 6),
        (
            "ema[decay=0.3,variance_decay=0.1]",
            lambda k: np.exp(-0.3 * k),
            lambda k: np.exp(-0.1 * k),
        ),
    ],
)
def test_equation_2_with_only_the_years_known_at_each_issue(
    name, bias_weight, variance_weight, lead
):
    errors = 1 + noise(14)
    _, forecast = last_forecast(with_errors(errors, SITES, lead=lead), fc.method(name))
    known = 13 - lead
    left = [errors[j] - by_hand(errors[: j - lead], bias_weight) for j in range(1 + lead, known)]
    bias = forecast.case.forecast[0] - forecast.margin.mean()
    assert bias == pytest.approx(by_hand(errors[:known], bias_weight))
    assert forecast.margin.std() ** 2 == pytest.approx(by_hand(np.square(left), variance_weight))


def test_each_calendar_month_has_its_own_bias():
    errors = np.arange(96)[:, None] % 12 + 0.01 * noise(96)
    archive = with_errors(errors, SITES, period="month", lead=1)
    for date, bias in ("1957-01", 0), ("1957-08", 7):
        case = archive.at(date)
        mean = fc.method("ema").fit(archive.training(date)).predict(case).margin.mean()
        assert case.forecast[0] - mean == pytest.approx(bias, abs=0.05)


def test_the_score_curves_are_out_of_sample():
    errors = noise(13)
    training = with_errors(errors, SITES).training(1962)
    left = np.array([errors[j] - errors[max(j - 3, 0) : j].mean(0) for j in range(1, 12)])
    curve = tuning_curve(training, SIMPLE)
    assert curve.scores[curve.values == 3] == pytest.approx(np.mean(left[4:] ** 2))
    crps = [crps_normal(0, np.sqrt(np.mean(left[:j] ** 2, 0)), left[j]) for j in range(4, 11)]
    curve = tuning_curve(training, EXPONENTIAL, Weighting(SIMPLE, 3))
    assert curve.scores[curve.values == 0] == pytest.approx(np.mean(crps))


def test_tuning_finds_the_best_decay_for_a_wandering_bias():
    # For a random walk of step q in unit noise, the Kalman gain is q (√(q² + 4) − q) / 2.
    q = 0.2
    best = -np.log(1 - q * (np.sqrt(q * q + 4) - q) / 2)
    archive = with_errors(
        noise(480) + q * noise(480, 1).reshape(40, -1).cumsum(0).reshape(480, -1),
        SITES,
        period="month",
    )
    model, _ = last_forecast(archive, fc.method("ema"))
    assert model.margin.bias_weighting.value == pytest.approx(best, abs=0.04)
    assert model.margin.variance_weighting.value < 0.05


def test_tuning_keeps_a_long_memory_for_a_steady_bias_and_a_short_one_for_a_growing_variance():
    archive = with_errors(noise(40) * np.exp(0.1 * np.arange(40))[:, None], SITES)
    model, _ = last_forecast(archive, fc.method("sma"))
    assert model.margin.bias_weighting.value > 25
    assert model.margin.variance_weighting.value < 15


@pytest.mark.parametrize("name", MARGINS)
def test_what_was_not_yet_observed_changes_nothing(name):
    forecast, observation = np.stack([noise(96, 1), noise(96, 2)], axis=1), noise(96)
    spoilt = observation.copy()
    spoilt[-8:] = 99  # a forecast for August, issued on 1 May
    found = []
    for values in observation, spoilt:
        archive = seasonal(forecast, values, SITES, period="month", lead=3)
        margin = (
            fc.method(name).fit(archive.training("1957-08")).predict(archive.at("1957-08")).margin
        )
        found.append([margin.mean(), margin.std()])
    np.testing.assert_array_equal(*found)


@pytest.mark.parametrize("name", MARGINS)
def test_gaps_new_sites_and_few_years_give_a_sensible_forecast(name):
    forecast = 10 + np.stack([noise(72, 1), noise(72, 2), noise(72, 3)], axis=1)
    observation = forecast.mean(axis=1) - 3 + 0.5 * noise(72)
    observation[noise(72, 4) > 0.9] = np.nan
    observation[:, 5], observation[:-13, 6], forecast[:, 0, 7] = np.nan, np.nan, np.nan
    _, found = last_forecast(
        seasonal(forecast, observation, SITES, period="month"), fc.method(name)
    )
    assert np.isfinite(found.margin.mean()).all()
    assert (found.margin.std() > 0).all()
    assert np.median(np.nanmean(forecast[-1], 0) - found.margin.mean()) == pytest.approx(3, abs=0.3)


def test_a_window_without_a_value_falls_back_on_earlier_years():
    errors = np.full((10, len(SITES)), 2.0)
    errors[6:9, 0] = np.nan
    _, forecast = last_forecast(with_errors(errors, SITES), fc.method("sma[length=3]"))
    assert forecast.case.forecast[0] - forecast.margin.mean() == pytest.approx(2)


def test_a_new_site_is_as_uncertain_as_biases_are_uneven():
    archive = with_errors(3 * noise(1, 5) + 0.1 * noise(20), SITES)
    model, forecast = last_forecast(archive, fc.method("ema"))
    strangers = replace(SITES, id=np.char.add("new ", SITES.id))
    assert forecast.margin.std().max() < 0.3
    std = model.predict(replace(forecast.case, sites=strangers)).margin.std()
    assert std == pytest.approx(3 * np.sqrt(2), rel=0.3)


@pytest.mark.parametrize(
    "name", ["tapered-pca", "ema:pca-additive", "ngr-month-site", "ngr-adaptive"]
)
def test_ice_is_a_point_mass_and_a_cell_that_never_thaws_stays_frozen(name):
    forecast, observation = (np.maximum(-1.7 + noise(30, k), -1.79) for k in (0, 1))
    forecast[:, 0] = observation[:, 0] = -1.79
    archive = seasonal(forecast, observation, SITES, quantity=Quantity("SST", "degC", -1.79))
    _, found = last_forecast(archive, fc.method(name))
    fields = found.sample(2000, seed=0).values
    assert fields.min() == -1.79
    assert (fields[:, 1:] == -1.79).mean(0) == pytest.approx(found.cdf(-1.79)[1:], abs=0.05)
    assert fields[:, 0].max() < -1.6


@pytest.mark.parametrize("name", MARGINS[:2] + MARGINS[3:6])
def test_one_year_is_too_few(name):
    with pytest.raises(NotEnoughHistory, match="Lengthen the window"):
        last_forecast(with_errors(noise(8), SITES), fc.method(name, window=1))
