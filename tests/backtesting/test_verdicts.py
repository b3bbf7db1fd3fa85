"""How often the scorecard's and the intervals' verdicts are given when false, and when true."""

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.backtesting.verdicts import coverage_verdict
from fieldcast.verify.histogram import pit_reach
from tests import synthetic
from tests.verify.weather import coverage_findings, errors, scorecards


def test_equal_methods_keep_their_bold_and_none_is_crowned():
    cards = list(scorecards(np.random.default_rng(0), 300, 26, np.ones(6)))
    best = np.array([card["best"] for card in cards])
    assert np.mean(~best) < 0.06
    assert np.mean(best.sum(axis=1) == 1) < 0.02
    ends = np.array([card[["value_low", "value_high"]] for card in cards])
    assert np.mean((ends[..., 0] < 1) & (ends[..., 1] > 1)) == pytest.approx(0.94, abs=0.025)


def test_a_better_method_stands_alone():
    cards = scorecards(np.random.default_rng(1), 100, 60, np.array([1, 1, 0.75]))
    assert np.mean([card["best"].tolist() == [False, False, True] for card in cards]) > 0.8


def test_too_few_dates_rank_nothing():
    results = fc.backtest(synthetic.archive(9), "raw,bma,emos-mean", start="2020-01-29")
    assert results.scorecard().loc["crps", "best"].all()
    assert "too few dates to rank" in results.verdict()
    assert coverage_verdict(results, results.methods[0]).endswith("too few dates to tell.")
    with pytest.raises(fc.FieldcastError, match="Unknown test"):
        results.scorecard(test="sign")


@pytest.mark.parametrize("sites", [1, 50])
def test_coverage_is_faulted_when_it_is_wrong_and_seldom_otherwise(sites):
    values = errors(np.random.default_rng(2), 400, 60, sites)
    assert np.mean(coverage_findings(values) != "within chance") < 0.065
    assert np.mean(coverage_findings(2.5 * values) == "too few") > 0.8


def test_the_reach_of_chance_on_a_map_of_the_pit():
    pit, (mean, spread) = np.random.default_rng(3).random((4000, 26)), pit_reach(26)
    assert np.mean(np.abs(pit.mean(axis=1) - 0.5) > mean) == pytest.approx(0.05, abs=0.015)
    beyond = np.abs(pit.std(axis=1, ddof=1) - 12**-0.5) > spread
    assert beyond.mean() == pytest.approx(0.05, abs=0.02)


def test_a_single_run_is_never_called_calibrated():
    forecast, observed = np.random.default_rng(4).standard_normal((2, 60, 40))
    results = fc.backtest(
        synthetic.daily(forecast[:, None], observed, synthetic.scattered(40)), "raw"
    )
    shapes = [results.histogram("raw", kind).shape() for kind in ("rank", "pit", "mst")]
    assert shapes == ["as often above as below"] * 2 + ["needs several members"]
