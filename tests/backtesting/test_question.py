"""One question, one identity for its data, and statistics that are measured only when asked for."""

import json
from dataclasses import fields, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fieldcast as fc
from fieldcast.backtesting import SCORES, record
from fieldcast.backtesting.runner import verify
from fieldcast.backtesting.statistics import HISTOGRAMS, STATISTICS, Statistic
from fieldcast.backtesting.verdicts import difference_verdict
from fieldcast.data.quantity import Quantity
from fieldcast.geo.tiles import tilings
from fieldcast.question import Question
from tests import synthetic

ARCHIVE = synthetic.archive(12, dates=32)
METHODS = "raw,spatial-emos"
WEST, EAST = fc.Region.box("West", 6, 47, 10, 53), fc.Region.box("East", 10, 47, 14, 53)
OTHER_VALUES = {
    "methods": (fc.method("emos-mean", window=9),),
    "lead": "24h", "leads": "all", "by": "height", "zones": (WEST,), "start": "2020-01-28",
    "end": "2020-01-29", "date": "2020-01-28", "run": "2020-01-26", "area": WEST, "sites": (0, 1),
    "grid": True, "statistic": "min", "over": "24h..48h", "time_statistic": "max", "depart": "3h",
    "speed": 50.0, "threshold": 0.0, "level": 0.5, "area_weights": True, "members": 7, "seed": 1,
    "train_to": "2020-01-28", "folds": "year", "withhold_sites": 2, "labels": {"emos-mean": "Ours"},
    "colours": {"emos-mean": "#123456"}, "patch": 4, "tiling": tilings(ARCHIVE.sites)[0],
    "cost_loss": 0.1, "harm": "above", "reverse": True,
    "quantiles": "5", "below": "0", "above": "0",
    "scores": (), "data": fc.Collection.of(synthetic.archive(12, dates=32, seed=1)),
}  # fmt: skip


@pytest.fixture(autouse=True)
def _own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDCAST_CACHE", str(tmp_path))


def backtest(**options):
    return fc.backtest(ARCHIVE, METHODS, threshold=9, scheduler="serial", **options)


def test_every_field_of_a_question_is_part_of_its_key():
    question = Question(fc.Collection.of(ARCHIVE), (fc.method("emos-mean"),))
    changes = {f.name: {f.name: OTHER_VALUES[f.name]} for f in fields(Question)}
    changes["reverse"] |= changes["depart"]  # only a journey can be reversed
    keys = {replace(question, **change).key for change in changes.values()}
    assert len(keys | {question.key}) == len(fields(Question)) + 1
    assert replace(question, data=fc.Collection.of(replace(ARCHIVE))).key == question.key


@pytest.mark.parametrize(
    ("change", "score"),
    [
        ({"level": 0.5}, "coverage"),
        ({"threshold": 11}, "brier"),
        ({"members": 9}, "energy_score"),
        ({"statistic": "min"}, "crps"),
        ({"area": WEST}, "crps"),
    ],
)
def test_no_record_answers_another_question(change, score):
    options = {"threshold": 9, "scheduler": "serial"}
    first = fc.backtest(ARCHIVE, METHODS, **options).scores[score]
    cached, true = (
        fc.backtest(ARCHIVE, METHODS, cache=cache, **options | change).scores[score]
        for cache in (True, False)
    )
    assert cached.equals(true) and not cached.equals(first)


def test_a_changed_analysis_is_other_data():
    first = fc.load("germany-rain")
    grid = first.model_grid
    moved = grid.dataset.assign(observation=grid.dataset.observation.roll(time=5))
    second = replace(first, model_grid=replace(grid, dataset=moved))
    how = {"threshold": 1, "start": first.times[-4], "scheduler": "serial", "scores": "fss"}
    before, after = (fc.backtest(one, "raw", **how).scores["fss"].item() for one in (first, second))
    assert after < before - 0.1


def test_each_score_comes_to_the_same_alone_as_among_all():
    whole = backtest(cache=False)
    assert set(SCORES) - set(whole.score_names) == {"quantile_score"}  # none are stated here
    for name in whole.score_names:
        alone = backtest(scores=[name], cache=False)
        assert alone.score_names == [name]
        assert_array_equal(alone.scores[name], whole.scores[name])
    for kind, name in HISTOGRAMS.items():
        counts = backtest(scores=[name], cache=False).histogram("spatial-emos", kind).counts
        assert_array_equal(counts, whole.histogram("spatial-emos", kind).counts)


def test_a_record_gains_only_what_it_lacks(monkeypatch):
    measured, measure = set(), record.verify_date

    def spy(plans, task):
        measured.update(name for names in task[1][""].values() for name in names)
        return measure(plans, task)

    monkeypatch.setattr(record, "verify_date", spy)
    for scores, new in (("crps", {"crps"}), ("crps,bias", {"bias"}), ("bias,crps", set())):
        measured.clear()
        backtest(scores=scores)
        assert measured == new


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: backtest(scores="crsp"), "Did you mean 'crps'"),
        (lambda: fc.backtest(ARCHIVE, "raw", scores="brier"), "'brier' needs a threshold"),
        (lambda: backtest(scores="crps").by_date("mae"), "'mae' was not computed"),
        (lambda: backtest(scores="crps").histogram("raw"), "'histogram:rank' was not computed"),
        (lambda: backtest(scores="bias").scorecard(), "by which lower is better"),
    ],
)
def test_a_score_that_is_not_there_is_named(ask, cause):
    with pytest.raises(fc.FieldcastError, match=cause):
        ask()


@pytest.mark.parametrize("more", ["", "--by surface", "--json"])
@pytest.mark.parametrize("scores", ["bias", "mae,bias"])
def test_the_command_prints_the_chosen_scores_alone(scores, more, run):
    line = f"verify pacific-northwest --methods raw --from 2004-02-28 --scores {scores} {more}"
    status, output, _ = run(line)
    assert status == 0 and "bias" in output.lower() and "crps" not in output.lower()
    if more == "--json":
        verdict = json.loads(output)["verdict"]
        assert ("MAE" in verdict) == ("mae" in scores)


def test_a_new_statistic_is_one_entry(monkeypatch):
    def misses(forecast, observed):
        return [np.sum(observed < forecast.mean), np.sum(observed > forecast.mean)]

    monkeypatch.setitem(STATISTICS, "table:misses", Statistic(misses))
    results = fc.backtest(ARCHIVE, "raw", scores="table:misses", scheduler="serial")
    forecast, observed = ARCHIVE.read(np.arange(32))
    errors = observed - forecast.mean(axis=1)
    assert list(results.sums("raw", "table:misses")) == [(errors < 0).sum(), (errors > 0).sum()]


def test_the_tables_of_events_and_spreads_hold_what_the_cases_do():
    rounded = replace(ARCHIVE, dataset=ARCHIVE.dataset.round())  # so that some equal the threshold
    results = fc.backtest(rounded, "raw", threshold=9, scheduler="serial")
    forecast, observed = rounded.read(np.arange(32))
    assert (observed == 9).any()
    assert results.events("raw").sums[1].sum() == (observed <= 9).sum()
    rmse = np.sqrt(np.mean((forecast.mean(axis=1) - observed) ** 2))
    assert_allclose(results.spreads("raw").curve(groups=1)["rmse"], [rmse])


def test_a_site_counts_only_the_dates_on_which_it_reported():
    observation = ARCHIVE.dataset["observation"].copy()
    observation[:10, 3] = np.nan
    gappy = replace(ARCHIVE, dataset=ARCHIVE.dataset.assign(observation=observation))
    cases = fc.backtest(gappy, "raw", scheduler="serial").by_site("raw")["cases"]
    assert list(cases) == [32] * 3 + [22] + [32] * 8


def test_a_month_as_the_end_is_included_whole():
    results = fc.backtest(ARCHIVE, "raw", start="2020-01-29", end="2020-01", scores="crps")
    assert [ARCHIVE.label(time)[-2:] for time in results.times] == ["29", "30", "31"]


def test_a_breakdown_within_an_area_verifies_that_area_s_sites():
    archive = synthetic.archive(synthetic.scattered(12, ocean=np.arange(12) % 2), dates=3)
    inside = archive.sites.take(EAST.select(archive.sites))
    grouped = fc.break_down(archive, "raw", "surface", area=EAST, scores="crps")
    assert list(grouped["Ocean"].by_site("raw").index) == list(inside.id[inside.ocean])
    assert list(grouped["Land"].by_site("raw").index) == list(inside.id[~inside.ocean])


def test_a_difference_is_called_by_its_sign():
    said = [difference_verdict(*one) for one in ((0.1, 0.01), (-0.1, 0.01), (0.1, 0.2))]
    assert said == ["significantly better", "significantly worse", "not significantly different"]


def test_each_change_to_a_collection_is_part_of_its_identity():
    def changes(data):
        windows = data.with_window(8), data.with_window(9)
        systems = data.of_systems(["Sharp"]), data.of_systems(["Smooth"])
        return [one.fingerprint for one in (data, data.for_display(), *windows, *systems)]

    data = fc.open("germany-rain")
    assert len(set(changes(data))) == 6 and changes(data) == changes(data)


def test_one_value_beyond_all_members_is_the_least_central():
    missed = replace(
        ARCHIVE, dataset=ARCHIVE.dataset.assign(observation=lambda d: d.observation + 99)
    )
    results = fc.backtest(missed, "raw", statistic="mean", scheduler="serial")
    assert results.histogram("raw", "rank").counts[-1] == 32
    assert results.histogram("raw", "band_depth").counts[:2].sum() == 32


def test_groups_share_a_pass_and_equal_their_own_backtests():
    methods = (fc.method("raw"), fc.method("spatial-emos"))
    question = Question(fc.Collection.of(ARCHIVE), methods, zones=(WEST, EAST), threshold=9.0)
    grouped = verify(question, scheduler="serial", cache=False)
    for zone in (WEST, EAST):
        assert_allclose(grouped[zone.name].scores, backtest(area=zone, cache=False).scores)


def members(archive):
    date = "2020-01-30"
    forecast = fc.method("emos-mean").fit(archive.training(date)).predict(archive.at(date))
    return forecast.sample(500, seed=0).values


@pytest.mark.parametrize("quantity", [synthetic.TEMPERATURE, Quantity("pressure", "hPa")])
def test_other_data_at_the_same_sites_draws_other_random_numbers(quantity):
    other = synthetic.archive(ARCHIVE.sites, seed=5, quantity=quantity)
    assert abs(np.corrcoef(members(ARCHIVE)[:, 0], members(other)[:, 0])[0, 1]) < 0.15


def test_other_units_and_a_longer_archive_draw_the_same():
    kelvin = replace(
        ARCHIVE, dataset=ARCHIVE.dataset + 273.15, quantity=Quantity("temperature", "K")
    )
    shorter = replace(ARCHIVE, dataset=ARCHIVE.dataset.isel(time=slice(1, -1)))
    assert_allclose(members(kelvin) - 273.15, members(ARCHIVE), atol=1e-3)
    assert_array_equal(members(shorter), members(ARCHIVE))


def test_a_forecast_over_time_accepts_a_needless_lead_and_a_backtest_does_not(run, tmp_path):
    asked = "germany-rain --area Saarland --over 24h..72h --time-statistic sum --json"
    forecast = f"forecast {asked} --method raw -o {tmp_path / 'out.nc'}"
    status, output, _ = run(f"{forecast} --lead 48h")
    with_lead, without = json.loads(output), json.loads(run(forecast)[1])
    assert with_lead["provenance"]["question"]["data"].pop("lead") == "48h"
    assert status == 0 and with_lead == without
    status, _, errors = run(f"verify {asked} --methods raw --lead 48h")
    assert status == 2 and "picks one lead" in errors


def test_a_speed_of_zero_is_not_taken_for_a_question_about_every_lead():
    with pytest.raises(fc.FieldcastError, match="needs both"):
        fc.backtest(fc.Collection.of(ARCHIVE), "raw", speed=0)
