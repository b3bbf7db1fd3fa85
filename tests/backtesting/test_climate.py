"""Climatology as a reference, and what is said about beating it."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fieldcast as fc
from fieldcast.backtesting.scorecard import skill_table
from fieldcast.data.climate import climate_sample, has_climate
from fieldcast.data.quantity import Quantity
from tests import synthetic
from tests.verify.weather import persistent

RAIN = Quantity("rain", "mm", 0)


def archive_of(times, forecast, observation, **description):
    sites = synthetic.scattered(observation.shape[1])
    description.setdefault("quantity", synthetic.TEMPERATURE)
    issued = times.astype("datetime64[s]") - np.timedelta64(2, "D")
    return fc.Archive.from_arrays(
        forecast, observation, times=times, issued=issued, sites=sites, **description
    )


def weekly(years, *, signal=0.0):
    """Seasons of ±12 °C and weather of 3 °C, of which calibrated members know this share."""
    rng, weeks = np.random.default_rng(0), np.arange(52 * years)
    known = 12 * np.sin(2 * np.pi * weeks * 7 / 365.25)[:, None]
    known = known + 3 * np.sqrt(signal) * rng.standard_normal((len(weeks), 12))
    values = known[:, None] + 3 * np.sqrt(1 - signal) * rng.standard_normal((len(weeks), 11, 12))
    return archive_of(np.datetime64("2000-01-03") + 7 * weeks, values[:, 1:], values[:, 0])


def test_climatology_follows_the_seasons_unless_it_is_given_a_window():
    results = fc.backtest(weekly(11), "raw,climatology,climatology[window=25]", start="2010")
    crps = results.scores["crps"]
    assert crps["climatology"] == pytest.approx(3 / np.sqrt(np.pi), rel=0.05)
    assert crps["climatology[window=25]"] > 5
    assert_allclose(results.scores["crpss"], 1 - crps / crps["climatology"], atol=1e-9)
    assert "No method beats climatology" in results.verdict()


def test_a_forecast_with_skill_beats_climatology_without_its_being_chosen():
    results = fc.backtest(weekly(5, signal=0.6), "raw", start="2004")
    assert "Raw ensemble beats climatology" in results.to_dict()["verdict"]


def test_the_reference_takes_no_date_from_the_methods():
    archive = weekly(3).take(np.arange(2))
    results = fc.backtest(archive, "raw")
    assert len(results.times) == len(archive.times)
    assert 52 <= results.against_climatology().loc["raw", "days"] < 2 * 52
    assert "with a known climate" in results.verdict()
    assert has_climate(archive) and not has_climate(weekly(1))


def test_a_short_record_makes_no_claim_about_climatology():
    results = fc.backtest(synthetic.archive(4), "raw,climatology")
    assert "beat" not in results.verdict()
    assert "easy to beat" in results.notices("climatology")[0]
    with pytest.raises(fc.FieldcastError, match=r"needs observations .* in earlier years"):
        results.against_climatology()


def test_the_climate_holds_only_the_known_past_at_the_same_hour():
    times = np.datetime64("2000-01-01T00") + 12 * np.arange(2400)
    values = np.arange(2400.0)[:, None]
    past = climate_sample(archive_of(times, values[:, None], values, quantity=RAIN), 1601)[:, 0]
    assert past.max() == 1597 and (past % 2 == 1).all() and len(past) > 100


def test_the_climate_of_rain_is_as_dry_as_the_record():
    rng = np.random.default_rng(1)
    rain = rng.gamma(0.6, 8, (2000, 3)) * (rng.random((2000, 3)) < 0.3)
    archive = archive_of(
        np.datetime64("2000-01-01") + np.arange(2000), rain[:, None], rain, quantity=RAIN
    )
    date = archive.times[-1]
    forecast = fc.method("climatology").fit(archive.training(date)).predict(archive.at(date))
    assert forecast.cdf(0).mean() == pytest.approx(0.7, abs=0.05)
    results = fc.backtest(archive, "raw,climatology", start=archive.times[-8])
    assert_allclose(results.scores["crpss"], [1, 0], atol=1e-12)
    regional = fc.backtest(archive, "raw", start=archive.times[-8], statistic="max")
    assert regional.scores.loc["raw", "crpss"] == 1


@pytest.mark.parametrize(("gain", "least", "most"), [(0, 0.01, 0.07), (0.3, 0.85, 1)])
def test_how_often_one_of_five_methods_is_said_to_beat_climatology(gain, least, most):
    rng, said = np.random.default_rng(2), []
    for _ in range(400):
        reference = np.exp(0.3 * persistent(rng, 60, 0.45)) * np.ones((5, 1))
        gains = reference * (gain + 0.3 * persistent(rng, (5, 60), 0.45))
        said.append(skill_table(np.array([gains, reference]), list("abcde"), 1)["beats"].any())
    assert least <= np.mean(said) <= most


def test_terciles_and_their_skill_equal_a_direct_computation():
    rng = np.random.default_rng(3)
    values = rng.standard_normal((21, 1, 30)) + rng.standard_normal((21, 10, 30))
    years = np.datetime64("1990") + np.arange(21)
    archive = archive_of(years, values[:, 1:], values[:, 0], period="year")
    table = fc.tercile_forecast(archive, "raw", "2010")
    # The mean of 2009 is not complete when the forecast is issued.
    edges = stats.mstats.mquantiles(values[:19, 0], [1 / 3, 2 / 3], 0, 0, axis=0).data
    chances = (values[20, 1:, None] <= edges).mean(axis=0)
    assert_allclose(table[["lower", "upper"]].T, edges)
    assert_allclose(table[["below", "above"]].T, [chances[0], 1 - chances[1]])
    outcomes = values[20, 0] <= edges
    assert table["observed"].tolist() == (1 - outcomes.sum(axis=0)).tolist()
    own, usual = (np.sum((p - outcomes) ** 2) for p in (chances, np.array([[1 / 3], [2 / 3]])))
    results = fc.backtest(archive, "raw", start="2010")
    assert results.to_dict()["methods"]["raw"]["rpss"] == pytest.approx(1 - own / usual)
    with pytest.raises(fc.FieldcastError, match="5 earlier years"):
        fc.tercile_forecast(archive, "raw", "1993")
    with pytest.raises(fc.FieldcastError, match="monthly or yearly"):
        fc.tercile_forecast(replace(archive, period="instant"), "raw", "2010")


def test_the_verdict_gives_one_figure_for_climatology_and_says_which_cases_it_is_for():
    results = fc.backtest(weekly(3, signal=0.6), "climatology,raw")
    verdict, skill = results.verdict(), results.scores.loc["raw", "crpss"]
    assert verdict.count("% better") == 1 and f"{skill:.0%} better" in verdict
    assert "leaves out the cases without a climate" in verdict
    late = fc.backtest(weekly(3, signal=0.6), "climatology,raw", start="2002-06").verdict()
    assert late.count("% better") == 1 and "leaves out" not in late


def test_a_window_of_observations_is_not_called_climatology():
    results = fc.backtest(weekly(5), "climatology[window=25]", start="2004")
    assert results.methods[0].title == "Recent observations (window 25)"
    assert "Recent observations (window 25) does not beat climatology" in results.verdict()


def test_a_day_that_climatology_gets_exactly_right_still_counts():
    gains, reference = [[1.0, -3.0, 0.0]], [[2.0, 0.0, 0.0]]
    row = skill_table(np.array([gains, reference]), ["a"], 1).loc["a"]
    assert (row["skill"], row["days"]) == (-1, 2)


def test_climatology_gives_each_tercile_a_third():
    values = np.random.default_rng(4).gamma(2, size=(21, 3, 30))
    years = np.datetime64("1990") + np.arange(21)
    archive = archive_of(years, values[:, 1:], values[:, 0], period="year")
    table = fc.tercile_forecast(archive, "climatology", "2010")
    assert_allclose(table[["below", "near", "above"]], 1 / 3)


def test_the_sites_of_climatology_hang_together_as_the_observations_do():
    archive = weekly(4)
    shared = 3 * np.random.default_rng(5).standard_normal((len(archive.times), 1)) + np.zeros(12)
    archive = archive_of(archive.times, shared[:, None], shared)
    date = archive.times[-1]
    forecast = fc.method("climatology").fit(archive.training(date)).predict(archive.at(date))
    assert forecast.sample(500, seed=0).values.mean(axis=1).std() == pytest.approx(3, rel=0.25)


def record_of(kind):
    if kind == "temperature":
        return weekly(4)
    rng = np.random.default_rng(6)
    if kind == "rain":
        rain = rng.gamma(0.6, 8, (800, 3, 5)) * (rng.random((800, 1, 1)) < 0.4)
        days = np.datetime64("2000-01-01") + np.arange(800)
        return archive_of(days, rain[:, 1:], rain[:, 0], quantity=RAIN)
    values = rng.gamma(2, size=(40, 3, 8)) + rng.standard_normal((40, 1, 1))
    years = np.datetime64("1970") + np.arange(40)
    return archive_of(years, values[:, 1:], values[:, 0], period="year")


@pytest.mark.parametrize("kind", ["temperature", "rain", "seasonal"])
@pytest.mark.parametrize("statistic", [None, "mean", "max", "share-above"])
def test_the_method_is_the_reference_in_every_table(kind, statistic):
    archive = record_of(kind)
    usual = float(archive.dataset["observation"][-10:].mean())
    asked = {"start": archive.times[-10], "statistic": statistic, "threshold": usual}
    results = fc.backtest(archive, "climatology,raw", **asked)
    skills = results.scores.loc["climatology", ["crpss", "rpss"][: 1 + (kind == "seasonal")]]
    assert_allclose(skills, 0, atol=1e-12)
    card, against = results.scorecard().loc["crps", "raw"], results.against_climatology().loc["raw"]
    assert card["skill"] == pytest.approx(against["skill"])
    assert card["p_reference"] == pytest.approx(against["p_value"])
    assert results.methods[0].title == "Climatology" and "leaves out" not in results.verdict()


def test_nothing_is_called_climatology_without_earlier_years():
    verdict = fc.backtest(synthetic.archive(4), "climatology,raw").verdict()
    assert "Recent observations" in verdict and "climatology" not in verdict.lower()
