"""Act or wait, economic value and Murphy diagrams: against `scores`, and against chance."""

import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import norm
from scores.probability import murphy_score, relative_economic_value

import fieldcast as fc
from fieldcast.data.quantity import Quantity
from fieldcast.verify.decisions import RATIOS, Outcomes, actions, advice
from tests import synthetic

ARCHIVE = synthetic.archive(12, dates=80, members=7)
FORECAST, OBSERVED = ARCHIVE.read(np.arange(80))
EVERYWHERE = fc.Region.box("All", 5, 46, 15, 54)


def decisions(archive=ARCHIVE, methods="raw", **options):
    how = {"scores": "table:decisions", "scheduler": "serial", "cache": False}
    return fc.backtest(archive, methods, **how | options).decisions()


def test_a_tie_waits_whatever_the_rounding():
    said = [advice(chance, 0.3) for chance in (0.29, 1 - 0.7, 0.3, 0.301, np.nan)]
    assert said == ["wait", "wait", "wait", "act", ""]


@pytest.mark.parametrize(
    ("options", "harmful"),
    [
        ({"threshold": 6}, lambda x: x <= 6),
        ({"threshold": 14}, lambda x: x > 14),
        ({"threshold": 6, "harm": "above"}, lambda x: x > 6),
        ({"threshold": 3, "statistic": "min"}, lambda x: x.min(-1, keepdims=True) <= 3),
        ({"threshold": 9, "statistic": "max"}, lambda x: x.max(-1, keepdims=True) > 9),
        ({"threshold": 8, "statistic": "mean"}, lambda x: x.mean(-1, keepdims=True) <= 8),
        ({"threshold": 3, "statistic": "share-below"}, lambda x: x.min(-1, keepdims=True) <= 3),
    ],
)
def test_the_curves_and_the_record_are_those_of_scores(options, harmful):
    chance = xr.DataArray(harmful(FORECAST).mean(axis=1).ravel())
    came = xr.DataArray(harmful(OBSERVED).ravel().astype(float))
    found = decisions(cost_loss=0.125, **options)
    ratios = sorted([*RATIOS, 0.125])
    value = relative_economic_value(
        chance, came, cost_loss_ratios=ratios, probability_thresholds=ratios
    )
    assert_allclose(found.economic_value()["estimate"], np.diag(value), atol=1e-12)
    murphy = murphy_score(chance, came, ratios, functional="expectile", alpha=0.5)["total"]
    assert_allclose(found.murphy()["estimate"], 2 * murphy, atol=1e-12)
    acted, came, record = chance.values > 0.125, came.values > 0, found.record()
    counts = [(a & b).sum() for a, b in ((acted, came), (~acted, came), (acted, ~came))]
    assert list(record.loc["raw", ["hits", "misses", "false_alarms"]]) == counts
    assert_allclose(record["cost"], [np.where(acted, 0.125, came).mean(), 0.125, came.mean()])
    assert_allclose(record.loc["raw", "value"], found.economic_value().loc["raw", 0.125].iloc[0])


@pytest.mark.parametrize(
    ("quantity", "threshold", "is_above"),
    [
        (Quantity("temperature", "K"), 273.15, False),
        (Quantity("maximum temperature", "degF"), 32, False),
        (Quantity("temperature", "degC"), 30, True),
        (Quantity("temperature anomaly", "K"), 1, True),
        (Quantity("precipitation", "mm"), 0, True),
        (Quantity("visibility", "m"), 200, False),
    ],
)
def test_the_usual_side_of_harm(quantity, threshold, is_above):
    assert quantity.harms_above(threshold) == is_above


def test_an_answer_acts_on_the_chance_that_is_verified():
    asked = {"statistic": "mean", "threshold": 8, "cost_loss": 0.3}
    dates = ARCHIVE.times[-12:]
    answers = [
        fc.answer(fc.composite_forecast(ARCHIVE, "emos-mean", EVERYWHERE, date, **asked))
        for date in dates
    ]
    assert answers[0].question == "Chance of a mean of 8 °C or less over this region"
    assert all((one.action == "act") == (one.value > 0.3) for one in answers)
    record = decisions(methods="emos-mean", area=EVERYWHERE, start=dates[0], **asked).record()
    assert list(record.index) == ["emos-mean", "raw", "always", "never"]
    acted = sum(one.action == "act" for one in answers)
    assert 0 < acted == record.loc["emos-mean", ["hits", "false_alarms"]].sum() < 12


@pytest.mark.parametrize("event", [{"threshold": 8}, {"below": 8}])
def test_the_daily_table_advises_as_the_answer_does(event):
    asked = {"statistic": "mean", "cost_loss": 0.3}
    forecast = fc.composite_forecast(
        ARCHIVE, "emos-mean", EVERYWHERE, ARCHIVE.times[-1], threshold=8, **asked
    )
    row = fc.forecast_table(ARCHIVE, "emos-mean", area=EVERYWHERE, **asked, **event).rows.iloc[0]
    said = fc.answer(forecast)
    assert (row["p_below_8"], row["decision"]) == (pytest.approx(said.value), said.action)


def test_another_ratio_or_side_is_not_answered_from_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDCAST_CACHE", str(tmp_path))
    for change in ({"cost_loss": 0.1}, {"cost_loss": 0.6}, {"cost_loss": 0.6, "harm": "above"}):
        cached, true = (decisions(threshold=6, cache=c, **change).record() for c in (True, False))
        assert cached.equals(true)


def test_few_events_cannot_tell():
    found = decisions(threshold=np.sort(OBSERVED.min(axis=1))[3], cost_loss=0.1)
    assert "came on 4 days, so the record cannot tell" in found.verdict()
    assert found.economic_value()["low"].isna().all()
    assert decisions(threshold=-99, cost_loss=0.1).to_dict()["rules"]["raw"]["value"] is None


def test_a_skilful_forecast_is_called_so_and_the_wrong_day_is_not():
    assert "less than never acting, which is significant" in (
        decisions(threshold=6, cost_loss=0.3).verdict()
    )
    wrong_day = synthetic.daily(np.roll(FORECAST, 9, axis=0), OBSERVED, ARCHIVE.sites)
    assert "clearly beats" in decisions(threshold=6).verdict()
    assert "not clearly worth" in decisions(wrong_day, threshold=6).verdict()


def persistent_outcomes(rng, days, skill):
    """Weather that lasts for days, and the calibrated chance that it is below its 25% quantile."""
    signal, noise = lfilter([0.51**0.5], [1, -0.7], rng.normal(size=(2, days + 20)))[:, 20:]
    rest, limit = np.sqrt(1 - skill**2), norm.ppf(0.25)
    chance, harmed = (
        norm.cdf((limit - skill * signal) / rest),
        skill * signal + rest * noise < limit,
    )
    acted = np.vstack([np.ones(days), chance > RATIOS[:, None]])
    return Outcomes.of(RATIOS, np.array([acted * harmed, acted * ~harmed]))


def test_the_bands_hold_the_truth_in_persistent_weather():
    rng, at = np.random.default_rng(0), [9, 29, 59]
    truth = persistent_outcomes(rng, 60_000, 0.8)
    samples = [persistent_outcomes(rng, 120, 0.8) for _ in range(300)]
    for measure in (Outcomes.value, Outcomes.elementary_score):
        true = measure(truth)[0, at]
        _, low, high = np.stack([measure(s)[:, at] for s in samples if s.has_enough_events], 1)
        assert (((low <= true) & (true <= high)).mean(axis=0) > 0.92).all()


def test_a_forecast_without_skill_is_seldom_called_valuable():
    rng, called = np.random.default_rng(1), 0
    for _ in range(300):
        weather, forecast = lfilter([0.51**0.5], [1, -0.7], rng.normal(size=(2, 120)))
        days = zip(norm.cdf(forecast - 0.95)[:, None], weather[:, None] < -0.67, strict=True)
        daily = np.stack([actions(*day, np.ones(1), RATIOS) for day in days], axis=-1)
        called += (Outcomes.of(RATIOS, daily).value()[1] > 0).any()
    assert called <= 15


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cost_loss": 10, "threshold": 0}, "between 0 and 1"),
        ({"cost_loss": 0.1}, "Give its threshold"),
        ({"harm": "left", "threshold": 0}, "'below' or 'above'"),
        ({"harm": "below", "threshold": 0, "statistic": "share-above"}, "already says"),
    ],
)
def test_a_decision_that_makes_no_sense_is_refused(options, cause):
    with pytest.raises(fc.FieldcastError, match=cause):
        decisions(**options)


def test_the_command_prints_the_record(run):
    line = "verify pacific-northwest --methods raw --from 2004-02-26 --threshold 0 --scores mae"
    status, output, _ = run(f"{line} --cost-loss 0.1 --by surface")
    assert status == 0 and output.count("Always act") == 2 and "cannot tell" in output
    found = json.loads(run(f"{line} --cost-loss 0.1 --json")[1])["decisions"]
    assert found["harm"] == "below" and found["rules"]["always"]["cost"] == pytest.approx(0.1)
