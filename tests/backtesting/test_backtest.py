import json
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scoringrules
from numpy.testing import assert_allclose
from scipy import stats

import fieldcast as fc
from fieldcast.backtesting import record, runner
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites
from fieldcast.support.errors import Cancelled, FieldcastError
from fieldcast.support.progress import watch
from fieldcast.verify.histogram import FLAT, UNDECIDED
from fieldcast.verify.pointwise import willmott_index
from tests import synthetic

ARCHIVE = synthetic.archive(30, dates=40)


@pytest.fixture
def records(tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDCAST_CACHE", str(tmp_path))
    return tmp_path / "records"


@pytest.fixture
def computed(monkeypatch):
    """The (date, method) pairs that are computed rather than read from the cache."""
    calls, verify = [], record.verify_date

    def spy(plans, task):
        calls.extend((task[0], name) for missing in task[1].values() for name in missing)
        return verify(plans, task)

    monkeypatch.setattr(record, "verify_date", spy)
    return calls


def test_the_university_of_washington_ensemble_scores_as_published(real_data):
    results = fc.backtest(
        fc.load("uwme-2004"), "raw,bma,spatial-bma,emos-plus,local", scheduler="serial"
    )
    assert (len(results.times), results.cases) == (26, 18_387)
    scores = results.scores
    assert scores.loc["raw", "crps"] == pytest.approx(2.29390281)
    assert scores.loc["raw", "fair_crps"] == pytest.approx(2.24369869)
    assert scores.loc["raw", "mae"] == pytest.approx(2.58149233)
    assert scores.loc["raw", "rmse"] == pytest.approx(3.37530187)
    assert (
        scores.loc["bma", "crps"]
        == scores.loc["spatial-bma", "crps"]
        == pytest.approx(1.764, abs=5e-4)
    )
    assert scores.loc["emos-plus", "crps"] == pytest.approx(1.7682, abs=1e-4)
    assert scores.loc["local", "crps"] <= 1.45
    assert 0.76 <= scores.loc["local", "coverage"] <= 0.84
    assert results.histogram("raw").shape() == "too narrow"
    assert results.histogram("emos-plus", "pit").shape() != FLAT
    local = results.scorecard("bma").loc[("crps", "local")]
    assert local["p_reference"] < 0.05 < local["skill_low"]
    assert results.verdict().endswith("Every other method is significantly worse.")
    coverage = scores["variogram_coverage"]
    assert coverage["spatial-bma"] > 0.6 > 0.35 > max(coverage["raw"], coverage["bma"])


def test_local_helps_on_the_second_real_archive(real_data):
    scores = fc.backtest(
        fc.load("gop-2000"), "emos-mean,local", start="2000-05-01", scheduler="serial"
    ).scores
    assert scores.loc["local", "crps"] < 0.95 * scores.loc["emos-mean", "crps"]


def test_pooled_scores_equal_a_direct_computation():
    forecast, observed = (ARCHIVE.dataset[name].values for name in ("forecast", "observation"))
    results = fc.backtest(ARCHIVE, "raw", threshold=9)
    assert (len(results.times), results.cases) == (40, 1200)
    crps = scoringrules.crps_ensemble(
        observed, forecast, m_axis=1, estimator="nrg", backend="numpy"
    )
    expected = {
        "crps": crps.mean(),
        "rmse": np.sqrt(np.mean((forecast.mean(axis=1) - observed) ** 2)),
        "spread": np.sqrt(forecast.var(axis=1, ddof=1).mean()),
        "coverage": np.mean(
            (forecast.min(axis=1) <= observed) & (observed <= forecast.max(axis=1))
        ),
        "brier": np.mean(((forecast <= 9).mean(axis=1) - (observed <= 9)) ** 2),
        "willmott": willmott_index(forecast.mean(axis=1), observed),
        "energy_score": scoringrules.es_ensemble(observed, forecast, backend="numpy").mean(),
    }
    assert_allclose(results.scores.loc["raw", list(expected)], list(expected.values()))
    assert_allclose(results.by_date()["raw"], crps.mean(axis=1))
    assert_allclose(results.by_site("raw")["crps"], crps.mean(axis=0))
    assert_allclose(results.by_group("month")["raw"], [crps[:31].mean(), crps[31:].mean()])
    ranks = (forecast < observed[:, None]).sum(axis=1)
    assert results.histogram("raw").counts.tolist() == np.bincount(ranks.ravel()).tolist()
    json.dumps(results.to_dict(), allow_nan=False)


def test_a_method_that_knows_the_truth_is_calibrated_in_every_histogram():
    results = fc.backtest(synthetic.archive(40, dates=150, seed=1), "bma,spatial-emos", members=9)
    assert results.scores.loc["spatial-emos", "coverage"] == pytest.approx(0.8, abs=0.03)
    assert results.scores.loc["spatial-emos", "variogram_coverage"] == pytest.approx(0.8, abs=0.05)
    for kind in ("rank", "pit"):
        assert "flat" in results.histogram("spatial-emos", kind).shape()
    for kind in ("mst", "band_depth", "average_rank"):  # one case a date cannot always confirm it
        assert results.histogram("spatial-emos", kind).shape() in (FLAT, UNDECIDED)
    assert "too little correlation" in results.histogram("bma", "average_rank").shape()


def test_results_do_not_depend_on_the_other_methods_or_dates_but_do_on_the_seed():
    def energy(methods, **options):
        results = fc.backtest(ARCHIVE, methods, cache=False, **options)
        return results.by_date("energy_score")["gop"].iloc[-3:].tolist()

    assert energy("gop") == energy("bma,gop", start="2020-02-06") != energy("gop", seed=1)


def test_area_weights_are_a_switch():
    sites = grid_sites(Grid.from_axes(np.array([0.0, 1.0]), np.array([0.0, 60.0])))
    archive = synthetic.daily(np.zeros((2, 1, 4)), np.tile([1.0, 1.0, 4.0, 4.0], (2, 1)), sites)
    assert fc.backtest(archive, "raw").scores.loc["raw", "mae"] == 2.5
    assert fc.backtest(archive, "raw", area_weights=True).scores.loc["raw", "mae"] == pytest.approx(
        2
    )


def test_a_composite_uses_the_sites_that_reported():
    forecast = np.tile([[1.0, 5.0, -9.0], [3.0, 7.0, -9.0]], (2, 1, 1))
    observed = np.array([[2.0, 4.0, np.nan], [np.nan, 6.0, np.nan]])
    results = fc.backtest(
        synthetic.daily(forecast, observed, synthetic.scattered(3)), "raw", statistic="min"
    )
    assert results.series("raw")[["observation", "mean"]].to_numpy().tolist() == [[2, 2], [6, 6]]
    assert results.scores.loc["raw", "crps"] == 0.5


def test_the_scorecard_marks_the_best_and_its_equals():
    results = fc.backtest(synthetic.archive(30, dates=70), "raw,bma,spatial-bma", members=60)
    card = results.scorecard("raw")
    crps = card.loc["crps"]
    assert crps["best"].tolist() == [False, True, True]
    assert crps.loc["bma", "skill"] == pytest.approx(
        1 - crps.loc["bma", "value"] / crps.loc["raw", "value"]
    )
    assert (
        0 < crps.loc["bma", "skill_low"] < crps.loc["bma", "skill"] < crps.loc["bma", "skill_high"]
    )
    by_date = results.by_date("variogram_score")
    gaps = by_date.sub(by_date[by_date.mean().idxmin()], axis=0).to_numpy()
    theirs = stats.permutation_test((gaps,), np.mean, permutation_type="samples", rng=0).pvalue
    permuted = results.scorecard("raw", test="permutation")
    assert_allclose(permuted.loc["variogram_score"]["p_value"], theirs, atol=0.03)


def test_a_date_on_which_one_fit_fails_is_reported_and_left_out_for_all():
    sites = synthetic.scattered(6)
    forecast, observation = synthetic.arrays(sites, dates=12)
    forecast[4:7, 0] = np.nan
    results = fc.backtest(
        synthetic.daily(forecast, observation, sites, window=3), "raw,gop[member=1]"
    )
    assert [(f.date, f.method) for f in results.failures] == [("2020-01-09", "gop[member=1]")]
    assert "missing throughout" in results.failures[0].reason
    assert (len(results.times), results.cases, results.is_complete) == (7, 42, True)


@pytest.mark.parametrize(
    ("archive", "options", "message"),
    [
        (synthetic.archive(3, dates=10), {}, "Too short a history.*window=8"),
        (ARCHIVE, {"end": "2020-01-05"}, "Too short a history.*from 2020-01-27 on"),
        (ARCHIVE, {"start": "2021"}, "has them from 2020-01-01 to 2020-02-09"),
        (ARCHIVE, {"members": 0}, "Members must number"),
        (ARCHIVE, {"level": 80}, "fraction such as 0.8"),
        (ARCHIVE, {"statistic": "median"}, "Unknown statistic"),
        (
            synthetic.daily(np.zeros((30, 1, 1)), None, synthetic.scattered(1)),
            {},
            "no observations",
        ),
    ],
)
def test_what_cannot_be_verified_says_why(archive, options, message):
    with pytest.raises(FieldcastError, match=message):
        fc.backtest(archive, "bma", **options)


def test_anomalies_cannot_be_scored_as_they_stand():
    with pytest.raises(FieldcastError, match="anomalies"):
        fc.backtest(replace(ARCHIVE, forecast_is_anomaly=True), "raw")


def test_an_interrupted_backtest_resumes(records, computed):
    cancel = threading.Event()
    with pytest.raises(Cancelled), watch(lambda done, _text: done > 0.3 and cancel.set(), cancel):
        fc.backtest(ARCHIVE, "gop")
    assert 0 < len(computed) < 14
    resumed = fc.backtest(ARCHIVE, "gop")
    assert len(computed) == len(set(computed)) == 14
    pd.testing.assert_frame_equal(
        resumed.scores, fc.backtest(ARCHIVE, "gop", cache=False).scores, check_exact=True
    )


def test_the_cache_tells_data_settings_seed_and_code_apart(records, computed, monkeypatch):
    def cost(archive=ARCHIVE, method="bma", **options):
        computed.clear()
        fc.backtest(archive, method, start="2020-02-09", **options)
        return len(computed)

    assert (cost(), cost(), cost(replace(ARCHIVE, title="Renamed"))) == (1, 0, 0)
    assert (
        cost(seed=1)
        == cost(method="bma[window=9]")
        == cost(synthetic.archive(30, dates=40, seed=1))
        == 1
    )
    monkeypatch.setattr("fieldcast.backtesting.cache.code_version", lambda: "another")
    assert cost() == 1


def test_damaged_entries_are_computed_again(records, computed):
    before = fc.backtest(ARCHIVE, "bma").scores
    emptied, cut, flipped = sorted(records.iterdir())[:3]
    emptied.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:900])
    content = bytearray(flipped.read_bytes())
    content[-600] ^= 0xFF
    flipped.write_bytes(content)
    computed.clear()
    for _ in range(2):
        pd.testing.assert_frame_equal(fc.backtest(ARCHIVE, "bma").scores, before, check_exact=True)
    assert len(computed) == 3


def test_the_cache_keeps_to_its_size(records, monkeypatch):
    monkeypatch.setenv("FIELDCAST_CACHE_MB", "0.03")
    assert len(fc.backtest(ARCHIVE, "raw").times) == 40
    assert 10_000 < sum(path.stat().st_size for path in records.iterdir()) <= 30_000


def test_processes_that_share_a_tiny_cache_get_the_right_result(records, monkeypatch):
    monkeypatch.setenv("FIELDCAST_CACHE_MB", "0.05")
    script = (
        "import fieldcast as fc; from tests import synthetic\n"
        "for _ in range(4): print(fc.backtest(synthetic.archive(30, dates=40), 'raw').to_dict())"
    )
    options = {"stdout": subprocess.PIPE, "text": True, "cwd": Path(__file__).parents[2]}
    runs = [subprocess.Popen([sys.executable, "-c", script], **options) for _ in range(2)]
    lines = [line for process in runs for line in process.communicate()[0].splitlines()]
    assert lines == [str(fc.backtest(ARCHIVE, "raw", cache=False).to_dict())] * 8


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FIELDCAST_CACHE", str(tmp_path / "file"))
    assert fc.backtest(ARCHIVE, "raw").cases == 1200


def test_early_results_cover_the_period_and_come_in_date_order(monkeypatch):
    order = runner.spread_out(list(range(1000)))
    assert sorted(order) == list(range(1000))
    assert sorted({date // 250 for date in order[:5]}) == [0, 1, 2, 3]
    monkeypatch.setattr(runner, "_FIRST_UPDATE_SECONDS", 0)
    seen = []
    whole = fc.backtest(ARCHIVE, "raw", on_update=seen.append, scheduler="serial")
    early, series = seen[4].by_date("crps"), whole.by_date("crps")
    assert len(early) == 5 and early.index.is_monotonic_increasing
    assert_allclose(early, series.loc[early.index])
