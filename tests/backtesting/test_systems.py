"""Several systems, at every lead."""

import gc
import json
import weakref
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import fieldcast as fc
from fieldcast.backtesting.fairness import unfairness
from fieldcast_dashboard.cli import app
from tests import systems
from tests.systems import STARTS, system

RAW = ["raw@Fine", "raw@Coarse"]


def two(obs=None, **options):
    """They differ in members, grid, units, leads and dates."""
    parts = {
        "Fine": system(5, [24, 48, 72], bias=1, step=0.5),
        "Coarse": system(8, [24, 48], bias=-2, units="K", starts=STARTS[3:]),
    }
    return fc.open(parts, obs=systems.gauges() if obs is None else obs, **options)


@pytest.mark.parametrize(("obs", "sites"), [(systems.gauges(), 3), (systems.analysis(), 25)])
def test_each_system_scores_its_known_error_on_identical_cases(obs, sites):
    data = two(obs)
    assert (data.systems, data.leads) == (("Fine", "Coarse"), ("24h", "48h", "72h"))
    assert len(data.archive("48h").members) == 13
    results = fc.backtest(data, RAW)
    np.testing.assert_allclose(results.by_lead("bias"), [[1, -2], [2, -4], [3, np.nan]], atol=1e-9)
    assert list(results.counts["dates"]) == [9, 9, 12]
    assert list(results.counts["cases"]) == [9 * sites, 9 * sites, 12 * sites]
    assert "Coarse has no forecast" in results.omissions["72h"]
    skill = results.scorecard("raw@Coarse")["skill"]
    assert skill["24h", "mae", "raw@Fine"] == pytest.approx(0.5)
    assert np.isnan(skill["72h", "mae", "raw@Fine"])


def test_without_a_system_all_are_used_even_when_one_is_absent():
    archive = two().archive("24h")
    bias = fc.backtest(archive, "raw").by_date("bias")["raw"]
    np.testing.assert_allclose(bias, [1] * 3 + [(5 - 2 * 8) / 13] * 9)
    assert list(archive.groups) == [0] * 5 + [1] * 8


def test_a_method_on_a_system_equals_that_method_on_its_files_alone():
    both = fc.load("germany-rain", window=8)
    sharp = np.isin(both.member_systems, "Sharp")
    alone = replace(both, dataset=both.dataset.isel(member=sharp), model_grid=None)
    ours, theirs = (
        fc.method(name).fit(archive.training("2021-07-01")).predict(archive.at("2021-07-01"))
        for name, archive in (("emos-mean@sharp", both), ("emos-mean", alone))
    )
    np.testing.assert_allclose(ours.quantile(0.9), theirs.quantile(0.9))
    assert fc.method("bma[window=9]@A").id == fc.method("bma@A", window=9).id == "bma@A[window=9]"


def test_systems_with_their_own_stations_and_grids_meet():
    table = systems.gauges().assign(lead=24, forecast=lambda t: t["observation (degC)"] + 3)
    table = table.rename(columns={"forecast": "forecast (degC)"})
    archive = fc.load({"Grid": system(2, [24], bias=1, units="K"), "Single": table})
    scores = fc.backtest(archive, ["raw@Grid", "raw@Single"]).scores
    np.testing.assert_allclose(scores["bias"], [1, 3])
    unfair = unfairness(archive, [fc.method("raw@Grid"), fc.method("raw@Single")])
    assert [one.id for one in unfair.remedies] == ["auto@Grid", "auto@Single"]
    assert unfairness(two().archive(), list(map(fc.method, RAW))) is None


def test_a_load_is_one_lead_of_the_collection_and_dask_agrees():
    data = two()
    assert two(lead="2d").archive().fingerprint == data.archive("48h").fingerprint
    here = fc.backtest(data.archive("48h"), RAW, cache=False)
    there = fc.backtest(data, RAW, leads="48h", cache=False, scheduler="local")
    assert here.scores.equals(there["48h"].scores)


def test_large_leads_are_held_one_at_a_time(monkeypatch):
    monkeypatch.setenv("FIELDCAST_MEMORY_MB", "0.004")
    files, held, most = two(), weakref.WeakSet(), []

    def read(lead):
        gc.collect()
        most.append(len(held))
        held.add(archive := files.visit(lead))
        return archive

    results = fc.backtest(fc.Collection(read, leads=files.leads, systems=files.systems), RAW)
    assert most == [0, 0, 0]
    assert results["48h"].plan.archive.fingerprint == files.archive("48h").fingerprint


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: two().archive("96h"), "no forecast with the lead 96h"),
        (lambda: fc.backtest(two(), ["raw@Fin"]), "Did you mean 'Fine'|Choose from: Fine"),
        (lambda: fc.backtest(two().archive(), ["raw@Other"]), "has Fine, Coarse"),
        (lambda: fc.open({"A@B": system(2, [24])}), "cannot name a system"),
        (lambda: fc.open({"A": "no.nc"}), "A: The file 'no.nc'"),
        (lambda: fc.backtest(two().archive(), "raw", leads="all"), "fc.open"),
    ],
)
def test_bad_input_is_explained(make, cause):
    with pytest.raises(fc.FieldcastError, match=cause):
        make()


def test_the_command_verifies_systems_by_lead(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    system(5, [24, 48], bias=1).to_netcdf("a.nc")
    system(8, [24], bias=2).to_netcdf("b.nc")
    systems.gauges().to_csv("gauges.csv", index=False)
    words = "--system A=a.nc --system B=b.nc --obs gauges.csv --methods raw@A,raw@B --leads all"
    ran = CliRunner().invoke(app, f"verify {words} --json", catch_exceptions=False)
    leads = json.loads(ran.stdout)["leads"]
    assert leads["24h"]["methods"]["raw@B"]["crps"] == pytest.approx(2)
    assert list(leads["48h"]["methods"]) == ["raw@A"] and leads["48h"]["cases"] == 36
    assert "Cases" in CliRunner().invoke(app, f"verify {words}", catch_exceptions=False).stdout
    CliRunner().invoke(app, f"report {words} -o report.html", catch_exceptions=False)
    assert "B raw against A raw" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("by", ["surface", "height"])
def test_a_breakdown_adds_up_to_the_whole(by):
    archive = fc.load("pacific-northwest")
    if by == "height":
        archive = archive.take(~archive.sites.ocean)
    whole = fc.backtest(archive, "raw", start="2004-02-28")
    parts = fc.break_down(archive, "raw", by, start="2004-02-28")
    cases = parts.counts["cases"]
    assert len(parts) > 1 and cases.sum() == whole.cases
    assert parts.table("crps")["raw"] @ cases / whole.cases == pytest.approx(
        whole.scores["crps"].item()
    )


def test_east_africa_gives_the_published_raw_scores(real_data):
    data = fc.open("east-africa-rain")
    results = fc.backtest(data, ["raw@ECMWF", "raw@MOGREPS", "raw@HRES"], leads="24h,72h,144h")
    published = [[2.3489, 2.9289, 3.2074], [2.3861, 3.0175, 3.2278], [2.4877, 3.0878, 3.3393]]
    scores = results.by_lead("crps").to_numpy()
    np.testing.assert_allclose(scores[:, :2], np.array(published)[:, :2], atol=6e-5)
    # The published errors count a few forecasts of −0.01 mm or so, which a backtest takes as dry.
    np.testing.assert_allclose(scores[:, 2], np.array(published)[:, 2], atol=2e-4)
    forecast, observed = data.archive("144h").read(np.arange(len(data.archive("144h").times)))
    both = np.isfinite(forecast).all(axis=1)
    assert np.abs(forecast[:, -1] - observed)[both].mean() == pytest.approx(3.3393, abs=6e-5)
    assert list(results.counts["cases"]) == [5351, 5308, 5339]
    assert data.archive("240h").systems == ("ECMWF", "HRES")


def test_frankfurt_and_seoul_give_the_published_raw_scores(real_data):
    data, crps = fc.open("frankfurt-rain"), []
    for archive in map(data.archive, data.leads):
        forecast, observed = archive.read(np.flatnonzero(archive.times >= np.datetime64("2015")))
        crps.append(fc.crps_ensemble(forecast, observed, member_dim=1).mean())
    assert len(observed) == 721
    np.testing.assert_allclose(crps, [0.7522, 0.8468, 0.8560, 0.9163, 0.9797], atol=6e-5)
    for variable, rmse in (("Tmax", 1.91), ("Tmin", 1.28)):
        results = fc.backtest(fc.load("seoul-ldaps", variable=variable), "raw", start="2015")
        assert results.scores["rmse"].item() == pytest.approx(rmse, abs=0.005)


def test_an_ensemble_meets_a_single_run_of_another_model_on_their_grid(real_data):
    folder = real_data / "india-ifs-aifs"
    systems = {"IFS": folder / "ifs_2015.nc", "AIFS": folder / "aifs_2015.nc"}
    data = fc.open(systems, obs=folder / "obs_2015.nc", stamp="start")
    results = fc.backtest(data.archive("5d"), ["raw@IFS", "raw@AIFS"])
    assert len(results.times) == 26 and results.plan.archive.grid is not None
    assert results.scores.loc["raw@IFS", "crps"] == pytest.approx(3.9, abs=0.1)
    single = results.scores.loc["raw@AIFS"]
    assert single["crps"] == pytest.approx(single["mae"])
