"""What methods do with too little, with the unforeseen, and with reports or systems missing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fieldcast as fc
from fieldcast.data.archive import Archive
from fieldcast.methods import DEPENDENCES, MARGINS
from tests import synthetic
from tests.methods.test_auto import RAIN, fitted, margin_of, mean_crps


def dry_spell():
    rng = np.random.default_rng(1)
    members = rng.exponential(0.001, (28, 1, 30)) * rng.uniform(0.5, 1.5, (28, 10, 30))
    observed = 0.2 * (rng.random((28, 30)) < 0.03)
    members[-1, :, :20] = rng.uniform(7, 13, (10, 20))
    return synthetic.daily(members, observed, synthetic.scattered(30), quantity=RAIN)


@pytest.mark.parametrize(
    "name",
    ["emos-censored", "spatial-bma", "bma:members", "bias-corrected", "local", "logistic", "auto"],
)
def test_rain_after_a_dry_spell_stays_near_the_members(name):
    archive = dry_spell()
    model = fitted(name, archive)
    fields = model.predict(archive.at(archive.times[-1])).sample(200, seed=0).values
    assert 6 < fields[:, :20].min() < fields.max() < 14
    assert fields[:, 20:].mean() < 0.1
    assert any("far outside" in notice for notice in model.notices)


def test_a_steep_slope_is_not_followed_even_a_short_way_out():
    rng = np.random.default_rng(0)
    amounts = rng.uniform(0, 0.9, (28, 1, 30))
    amounts[5], amounts[-1] = 1, 1.9
    members, observed = amounts * rng.uniform(0.99, 1.01, (28, 5, 30)), 2.0 * (amounts[:, 0] == 1)
    archive = synthetic.daily(members, observed, synthetic.scattered(30), quantity=RAIN)
    assert margin_of("emos-censored[cautious=false]", archive).quantile(0.5).min() > 10
    assert margin_of("emos-censored", archive).quantile(0.5).max() < 4.1
    assert "far outside" in fitted("emos-censored", archive).notices[-1]


def test_the_papers_form_is_a_setting_and_a_bell_shape_on_dry_data_gets_a_notice():
    archive = dry_spell()
    assert abs(margin_of("emos-mean[cautious=false]", archive).mean()[0] - 10) > 5
    for name, is_bell_shaped in (("emos-mean", True), ("ema", True), ("emos-censored", False)):
        assert is_bell_shaped == any("bell shape" in n for n in fitted(name, archive).notices)


def test_few_cases_lean_on_raw_unless_it_is_plainly_wrong():
    rng, site, dates = np.random.default_rng(0), synthetic.scattered(1), range(10, 110)
    draws = rng.normal(0, 3, (110, 1, 1)) + rng.standard_normal((110, 21, 1))
    good, biased = (
        synthetic.daily(draws[:, 1:] + bias, draws[:, 0], site, window=8) for bias in (0, 8)
    )
    raw = mean_crps("raw", good, dates)
    assert mean_crps("emos-mean[cautious=false]", good, dates) > 1.15 * raw
    assert mean_crps("emos-mean", good, dates) < 1.1 * raw
    assert mean_crps("emos-mean", biased, dates) < 1.5 * raw
    assert "leans toward the raw" in fitted("emos-mean", good).notices[0]


@pytest.mark.parametrize("name", ["spatial-local", "tapered-pca", "sma", "spatial-auto"])
def test_a_lead_longer_than_the_window_still_gives_a_corrected_forecast(name):
    sites = synthetic.scattered(10)
    archive = synthetic.daily(*synthetic.arrays(sites, dates=68, site_bias=3), sites, lead_days=40)
    results = fc.backtest(archive, ["raw", name], scheduler="serial")
    assert not results.failures
    assert results.scores["crps"][name] < 0.7 * results.scores["crps"]["raw"]


@pytest.mark.parametrize("name", ["local", "auto"])
def test_one_wild_report_does_not_widen_the_other_stations(name):
    sites = synthetic.scattered(40)
    forecast, observation = synthetic.arrays(sites, site_bias=1)
    wild = observation.copy()
    wild[25, 0] += 100
    before, after = (
        margin_of(name, synthetic.daily(forecast, values, sites)) for values in (observation, wild)
    )
    assert np.mean(after.std()[1:] / before.std()[1:]) < 1.04


@pytest.mark.parametrize("name", ["local", "auto"])
def test_the_bias_of_the_land_is_not_applied_at_sea(name):
    sites = synthetic.scattered(30, ocean=np.arange(30) >= 20)
    forecast, observation = synthetic.arrays(sites)
    observation[:, :20] += 5
    reporting = margin_of(name, synthetic.daily(forecast, observation.copy(), sites))
    assert_allclose((reporting.mean() - forecast[-1].mean(axis=0))[20:].mean(), 1, atol=1)
    observation[:, 20:] = np.nan
    silent = synthetic.daily(forecast, observation, sites)
    assert_allclose(margin_of(name, silent).crps(10)[20:], margin_of("raw", silent).crps(10)[20:])
    assert "at sea" in fitted(name, silent).notices[0]


def two_systems(absent, kind):
    """System A is 3 too high and system B 3 too low; both have errors of 1."""
    rng, sites, dates = np.random.default_rng(0), synthetic.scattered(12), 32
    times, period = np.datetime64("2020-01-01") + np.arange(dates), "instant"
    if kind == "yearly":
        times, period = np.datetime64("1980") + np.arange(dates), "year"
    truth = 20 + 3 * synthetic.correlated(sites, dates, rng)
    errors = np.repeat(rng.standard_normal((dates, 2, 12)), [4, 3], axis=1)
    forecast = truth[:, None] + errors + np.repeat([3, -3], [4, 3])[:, None]
    forecast += 0.5 * rng.standard_normal(forecast.shape)
    forecast[absent, 4:] = np.nan
    systems = list("AAAABBB")
    return Archive.from_arrays(
        forecast,
        truth,
        times=times,
        issued=times.astype("datetime64[s]") - np.timedelta64(1, "D"),
        sites=sites,
        groups=systems,
        systems=systems,
        period=period,
        quantity=RAIN if kind == "amount" else synthetic.TEMPERATURE,
    )


ABSENCES = {"today": slice(-1, None), "at times": slice(0, None, 3), "until today": slice(-1)}
TWO_SYSTEMS = {
    when: [two_systems(dates, kind) for kind in ("daily", "amount", "yearly")]
    for when, dates in ABSENCES.items()
}


@pytest.mark.parametrize("when", ABSENCES)
@pytest.mark.parametrize("margin", MARGINS)
def test_every_pair_copes_with_an_absent_system(margin, when):
    archive = next(a for a in TWO_SYSTEMS[when] if fc.method(margin).obstacle(a) is None)
    case, truth = archive.at(archive.times[-1]), archive.read(-1)[1]
    for dependence in DEPENDENCES:
        if dependence == "members" and margin not in ("raw", "raw-noise", "bias-corrected", "bma"):
            continue
        fields = fitted(f"{margin}:{dependence}", archive).predict(case).sample(30, seed=0).values
        assert np.isfinite(fields).all(), dependence
        # Left to itself, the system that remains would be out by 2.6.
        if margin not in ("raw", "raw-noise", "climatology"):
            assert abs((fields - truth).mean()) < 1.1, dependence


@pytest.mark.parametrize("name", ["emos-mean", "bma", "local", "auto"])
def test_two_systems_together_score_below_either(name):
    archive, dates = two_systems(slice(0), "daily"), range(26, 32)
    alone = min(mean_crps(f"{name}@{system}", archive, dates) for system in "AB")
    assert mean_crps(name, archive, dates) < alone
