"""The daily job: its numbers, its files, and what it says when something is missing."""

import json
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import fieldcast as fc
from fieldcast.daily import runs
from tests.daily.growing import BIAS, ERROR, NEWEST, sides, write_study

ASKED = "--run latest --leads all --quantiles 10,50,90 --below 0"
NORTH, SOUTH = fc.Region.box("North", 7, 50.3, 10, 52), fc.Region.box("South", 7, 49, 10, 50.3)


@pytest.fixture(autouse=True)
def _that_morning(monkeypatch, tmp_path):
    monkeypatch.setattr(runs, "now", lambda: (NEWEST + pd.Timedelta(hours=8)).to_datetime64())
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def study(tmp_path):
    return write_study(tmp_path, 'method = "emos-mean"')


def read(name):
    return pd.read_csv(name, engine="pyarrow")


def test_the_unobserved_run_gets_the_distribution_that_the_simulation_has(tmp_path):
    study = write_study(tmp_path, sites=60)
    rows = fc.forecast_table(study, "emos-mean", leads="all", below=0, above=[0, 3]).rows
    truth = sides(sites=60)[0]["t2m"].isel(init_time=-1).mean("member").T.values.ravel() - BIAS
    assert list(rows["lead"][:4]) == ["6h", "12h", "18h", "6h"]
    assert set(rows["valid_time"] - pd.to_timedelta(rows["lead"])) == {NEWEST.tz_localize("UTC")}
    assert_allclose(rows["q90"], truth + 1.2816 * ERROR, atol=0.25)
    assert_allclose(rows["p_below_0"], [NormalDist(m, ERROR).cdf(0) for m in truth], atol=0.06)
    assert_allclose(rows["p_below_0"] + rows["p_above_0"], 1)


def test_the_command_is_quiet_and_equals_the_function_in_every_format(study, run):
    table = fc.forecast_table(study, leads="all", quantiles=[10, 50, 90], below=0)
    for name in ("o.csv", "o.parquet", "o.geojson", "o.nc"):
        assert run(f"forecast {study} {ASKED} --quiet -o {name}") == (0, "", "")
    table.write("p.csv")
    assert_frame_equal(read("o.csv"), read("p.csv"), check_exact=True)
    assert ",6h,2025-01-20T06:00:00Z," in study.with_name("o.csv").read_text()
    stored = pd.read_parquet("o.parquet")
    assert_frame_equal(stored, table.rows, check_dtype=False)
    assert stored.attrs["fieldcast"]["provenance"]["question"]["run"] == "2025-01-20"
    first = json.loads(study.with_name("o.geojson").read_text())["features"][0]
    assert first["geometry"]["coordinates"] == list(table.rows.loc[0, ["longitude", "latitude"]])
    assert first["properties"]["q90"] == table.rows["q90"][0] == xr.load_dataset("o.nc")["q90"][0]


def test_a_saved_job_runs_on_newer_data_without_a_word(study, run, tmp_path, monkeypatch):
    run(f"forecast {study} {ASKED} -o a.csv --save-study job.toml")
    write_study(tmp_path, runs=41)
    assert run("forecast job.toml -q -o b.csv") == (0, "", "")
    assert list(read("b.csv")) == list(read("a.csv")) and len(read("b.csv")) == 18
    assert run("forecast job.toml -o members.nc")[0] == 0
    assert xr.load_dataset("members.nc")["issued"] == NEWEST


def test_an_old_run_gets_a_warning_unless_it_was_named(study, run, monkeypatch):
    monkeypatch.setattr(runs, "now", lambda: (NEWEST + pd.Timedelta(days=4)).to_datetime64())
    status, _, errors = run(f"forecast {study} {ASKED} -q -o o.csv")
    assert status == 0 and "newest run, of 2025-01-20 00:00 UTC, is 4 days old" in errors
    assert run(f"forecast {study} --run 2025-01-19 -q -o o.csv") == (0, "", "")


def test_a_table_of_the_past_gets_a_warning(study):
    assert "has passed already" in fc.forecast_table(study, leads="6h").warnings[0]
    assert not fc.forecast_table(study, leads="6h,12h").warnings


def test_observations_that_have_stopped_get_a_warning():
    forecast, reports = sides()
    data = fc.open(forecast, obs=reports.sel(time=slice(None, "2025-01-12")))
    assert (
        "observations end 7 days before"
        in fc.forecast_table(data, "emos-mean", leads="12h").warnings[0]
    )


def test_what_cannot_be_forecast_is_named_and_the_rest_is_written(tmp_path, run):
    def with_gaps(forecast):
        forecast["t2m"][-1, 2] = forecast["t2m"][-1, 0, :, 4] = np.nan
        return forecast

    study = write_study(tmp_path, 'method = "emos-mean"', with_gaps)
    status, _, errors = run(f"forecast {study} --leads 99h,6h,12h,18h -q -o o.csv")
    assert status == 3 and read("o.csv")["lead"].value_counts().to_dict() == {"12h": 6, "6h": 5}
    unknown, lead, site = errors.splitlines()
    assert "lead 99h" in unknown and "lead 18h" in lead and site.endswith("lead 6h: S4.")


def test_a_run_that_is_listed_but_empty_is_not_the_latest(tmp_path):
    study = write_study(tmp_path, change=lambda one: one.where(one["init_time"] < NEWEST))
    assert fc.forecast_table(study, "raw", leads="all").run == NEWEST - pd.Timedelta(days=1)


def test_each_area_has_the_numbers_of_its_composite(study, run, tmp_path):
    features = [area.to_geojson() for area in (NORTH, SOUTH, fc.Region.box("Sea", 0, 0, 1, 1))]
    shapes = json.dumps({"type": "FeatureCollection", "features": features})
    (tmp_path / "zones.geojson").write_text(shapes)
    asked = "--method spatial-emos --statistic min --below 0 --cost-loss 0.3 -q"
    status, _, errors = run(f"forecast {study} {asked} --area zones.geojson --leads all -o o.csv")
    rows, data = read("o.csv").set_index(["area", "lead"]), fc.open(study)
    assert status == 3 and "'Sea'" in errors and len(rows) == 6
    one = fc.composite_forecast(
        data.archive("12h"), "spatial-emos", SOUTH, "2025-01-20T12", statistic="min", threshold=0
    )
    assert rows.loc[("South", "12h"), "p_below_0"] == fc.answer(one).value
    assert rows.loc[("South", "12h"), "q10"] == one.quantile(0.1)
    assert list(rows["decision"] == "act") == list(rows["p_below_0"] > 0.3)

    both = "--area zones.geojson#North --area zones.geojson#South --over 6h..18h"
    saved = "--time-statistic min -o o.geojson --save-study job.toml"
    assert run(f"forecast {study} {asked} {both} {saved}")[0] == 0
    north, _ = json.loads((tmp_path / "o.geojson").read_text())["features"]
    night = fc.composite_over_time(
        data, "spatial-emos", NORTH, over="6h..18h", time_statistic="min", statistic="min"
    )
    assert north["geometry"] == features[0]["geometry"]
    assert north["properties"]["q50"] == night.quantile(0.5)
    assert north["properties"]["q50"] == fc.forecast_table("job.toml").rows["q50"][0]


@pytest.mark.parametrize("statistic", ["min", "mean", "max", "share-below"])
def test_a_table_and_an_ensemble_come_to_the_same_decision(study, run, statistic):
    asked = f"forecast {study} --run latest --lead 12h --statistic {statistic} --threshold 0"
    for ratio in (0.02, 0.98):
        said = json.loads(run(f"{asked} --cost-loss {ratio} -o o.nc --json")[1])
        assert run(f"{asked} --cost-loss {ratio} -o o.csv")[0] == 0
        assert read("o.csv")["decision"].item() == said["decision"]
    assert f"{said['decision'].title()}: " in run(f"{asked} --cost-loss 0.98 -o o.nc")[1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--quantiles 0.1,0.9", "percentages"),
        ("--quantiles 10,100", "percentages"),
        ("--below cold", "takes numbers"),
        ("--cost-loss 0.1", "one event"),
        ("--cost-loss 0.1 --below 0 --harm above", "cannot turn"),
        ("--threshold 0", "--below 0"),
        ("--run 2025-02-01", "the newest of 2025-01-20"),
        ("--run 2024-12-14 --leads all", "Too short a history"),
        ("--date 2025-01-20T06 --leads all", "give --run"),
        ("--leads all -o o.xlsx", ".parquet"),
    ],
)
def test_a_refusal_leaves_yesterdays_file_alone(study, run, tmp_path, words, cause):
    (tmp_path / "o.csv").write_text("yesterday")
    status, _, errors = run(f"forecast {study} -o o.csv {words}")
    assert status == 2 and cause in errors and (tmp_path / "o.csv").read_text() == "yesterday"


def test_a_limit_in_celsius_for_data_in_kelvin_gets_a_warning():
    forecast, reports = (
        one.assign(t2m=(one.t2m + 273.15).assign_attrs(units="K")) for one in sides()
    )
    assert (
        "kelvin" in fc.forecast_table(fc.open(forecast, obs=reports), "raw", below=0).warnings[-1]
    )
