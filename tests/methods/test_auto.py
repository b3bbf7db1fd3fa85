"""`auto` and the margins for long records and rain, on archives whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import approx_fprime

import fieldcast as fc
from fieldcast.data.quantity import Quantity
from fieldcast.distributions.rain import RootLogistic, ShiftedGamma
from fieldcast.margins.auto import history, record
from fieldcast.margins.auto.families import censored_logistic_loss, shifted_gamma_loss
from fieldcast.methods import named, pair
from tests import synthetic

RAIN = Quantity("rain", "mm", lower=0)


def fitted(name, archive, position=-1):
    return fc.method(name).fit(archive.training(archive.times[position]))


def margin_of(name, archive, position=-1):
    return fitted(name, archive, position).predict(archive.at(archive.times[position])).margin


def mean_crps(name, archive, positions):
    scores = [margin_of(name, archive, k).crps(archive.read(k)[1]) for k in positions]
    return np.mean(scores)


def weights_of(model):
    return {p.member: p.value for p in model.parameters() if p.name == "Weight in the blend"}


def rain_archive(truth_of, dates=400, sites=10):
    """Members that say how wet it is, and observations from a known distribution given that."""
    rng = np.random.default_rng(0)
    roots = rng.gamma(1.0, 1.0, (dates, 1, sites))
    forecast = (roots * rng.uniform(0.8, 1.2, (dates, 5, sites))) ** 2
    truths = [truth_of(day) for day in np.sqrt(forecast).mean(axis=1)]
    observation = np.array([truth.draw((1, sites), rng)[0] for truth in truths])
    return synthetic.daily(forecast, observation, synthetic.scattered(sites), quantity=RAIN), truths


@pytest.mark.parametrize("loss", [censored_logistic_loss, shifted_gamma_loss])
def test_the_gradients_of_the_likelihoods_are_right(loss):
    y, point = np.array([0.0, 0.0, 0.4, 2.5]), np.array([-0.5, 1, 0.2, 2, 0.5, 1, 0.7, 1.2, -1])
    _, by_location, by_scale, by_shape = loss(y, *np.split(point, [4, 8]))
    expected = approx_fprime(point, lambda x: loss(y, *np.split(x, [4, 8]))[0])
    assert_allclose(np.append(by_location, by_scale) / 4, expected[:8], atol=1e-4)
    assert loss is censored_logistic_loss or by_shape == pytest.approx(expected[8], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "truth_of"),
    [
        ("logistic[climate=false]", lambda root: RootLogistic(1.3 * root - 1, 0.6 + 0 * root)),
        ("logistic", lambda root: RootLogistic(root + np.linspace(-2, 1, 10), 0.6 + 0 * root)),
        ("shifted-gamma", lambda root: ShiftedGamma((0.5 + root) ** 2 / 2, 2 + 0 * root, 0.5)),
        ("auto", lambda root: RootLogistic(1.3 * root - 1, 0.6 + 0 * root)),
    ],
)
def test_a_known_distribution_of_rain_is_recovered(name, truth_of):
    archive, truths = rain_archive(truth_of)
    for amount in (0, 3):
        misses = [
            margin_of(name, archive, k).cdf(amount) - truths[k].cdf(amount) for k in range(-8, 0)
        ]
        assert np.abs(misses).mean() < (0.05 if name == "auto" else 0.035)  # auto keeps some raw


def test_a_forecast_of_rain_is_the_same_in_any_units():
    archive, _ = rain_archive(lambda root: RootLogistic(root - 1, 0.6 + 0 * root), dates=60)
    in_metres = replace(archive, dataset=archive.dataset / 1000)
    assert_allclose(
        1000 * margin_of("auto", in_metres).quantile(0.9),
        margin_of("auto", archive).quantile(0.9),
        rtol=0.01,
        atol=1e-3,
    )


def test_the_annual_cycle_in_bias_slope_and_variance_is_learnt():
    rng, sites = np.random.default_rng(0), synthetic.scattered(4)
    season = np.cos(2 * np.pi * np.arange(1460) / 365.25)[:, None]
    weather = 4 * rng.standard_normal((1460, 4))
    mean, sd = 2 * season + (1 + 0.3 * season) * weather, np.exp(0.4 * season)
    archive = synthetic.daily(weather[:, None], mean + sd * rng.standard_normal(mean.shape), sites)
    for day in (1095, 1186, 1278):
        margin = margin_of("annual-cycle", archive, day)
        assert_allclose(margin.mean(), mean[day], atol=0.6)
        assert margin.std().mean() == pytest.approx(sd[day, 0], rel=0.15)
    assert weights_of(fitted("auto", archive))["Whole record"] > 0.7
    assert "less than a year" in fitted("annual-cycle", archive, 200).notices[0]


def test_auto_keeps_a_calibrated_ensemble_and_corrects_a_biased_one():
    rng, sites = np.random.default_rng(0), synthetic.scattered(6)
    draws = rng.normal(0, 4, (40, 1, 6)) + rng.gamma(2, 1, (40, 1, 6)) * rng.normal(
        size=(40, 41, 6)
    )
    calibrated = fitted("auto", synthetic.daily(draws[:, 1:], draws[:, 0], sites))
    assert weights_of(calibrated)["Raw ensemble"] > 0.8
    assert "leans toward it" in calibrated.notices[0]
    biased = fitted("auto", synthetic.daily(draws[:, 1:] + 5, draws[:, 0], sites))
    assert weights_of(biased)["Raw ensemble"] < 0.15
    assert "Site bias" in biased.explanation() or "Recent errors" in biased.explanation()


def test_with_nothing_known_auto_is_the_raw_ensemble_and_says_so():
    archive = synthetic.archive(5)
    model = fitted("spatial-auto", archive, 0)
    case = archive.at(archive.times[0])
    assert_array_equal(model.predict(case).sample(4, seed=0), case.forecast)
    assert "raw ensemble stands in" in model.notices[0]


def test_auto_finds_the_one_good_member():
    rng, sites = np.random.default_rng(0), synthetic.scattered(10)
    truth = rng.normal(0, 4, (32, 10))
    noise = np.array([0.5, 3, 3, 3])[:, None] * rng.standard_normal((32, 4, 10))
    archive = synthetic.daily(truth[:, None] + noise, truth, sites)
    assert mean_crps("auto", archive, range(27, 32)) < 1.25 * 0.5 / np.sqrt(np.pi)


@pytest.mark.parametrize("kind", ["temperature", "rain"])
def test_autos_choice_depends_neither_on_the_future_nor_on_the_dates_run_before(kind):
    archive = synthetic.archive(8, dates=90, site_bias=1)
    if kind == "rain":
        archive, _ = rain_archive(lambda root: RootLogistic(root - 1, 0.6 + 0 * root), dates=90)
    forecast, observation = archive.read(np.arange(90))

    def outcome(forecast, observation, before=()):
        for memo in (record._choices, history._histories, named._fits, pair._margin_fits):
            memo.clear()
        own = synthetic.daily(forecast, observation, archive.sites, quantity=archive.quantity)
        for position in before:
            fitted("auto", own, position)
        model = fitted("spatial-auto", own, 83)
        return model.parameters(), model.predict(own.at(own.times[83])).sample(
            3, seed=0
        ).values.tolist()

    later_forecast, later_observation, earlier = (
        forecast.copy(),
        observation.copy(),
        observation.copy(),
    )
    later_forecast[84:] *= 3
    later_observation[82:] += 30
    earlier[70] += 3
    first = outcome(forecast, observation)
    assert outcome(later_forecast, later_observation, before=(84, 82)) == first
    assert outcome(forecast, earlier)[0] != first[0]


def test_a_chosen_window_limits_what_auto_learns_from():
    archive = synthetic.archive(8, dates=90)
    assert "of the 20 past dates" in fitted("auto[window=20]", archive).explanation()
    assert "of the 80 past dates" in fitted("auto", archive).explanation()
