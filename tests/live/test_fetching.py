"""Live data from the stand-ins: by Icechunk from Python 3.12 on, and else as plain Zarr."""

import json
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock
from numpy.testing import assert_allclose

import fieldcast as fc
from fieldcast.daily import runs
from fieldcast.live import airports, gefs, stores
from fieldcast.live.place import Place
from fieldcast.support import progress
from fieldcast.support.errors import Cancelled
from tests.live import weather
from tests.live.stand_ins import TODAY, recordings

KASSEL, COLD = Place.named("Kassel"), ["temperature_2m"]
LIVE = "live --around Kassel -o here --radius 30 --variables temperature"


@pytest.fixture
def providers(stand_in):
    started = stand_in(-3)
    started.store.publish([-3, -2, -1], KASSEL, 30, COLD)
    return started


def stored_runs():
    return [(pd.Timestamp(f.stem) - TODAY).days for f in sorted(Path("here").glob("*/*.nc"))]


def hours_of(archive):
    return (archive.times - TODAY.to_datetime64()) / np.timedelta64(1, "h")


def test_temperature_wind_and_rain_come_back_as_they_were_simulated(stand_in, run):
    stand_in(-5).store.publish(range(-5, 1), Place.named("Des Moines"), 30)
    status, output, errors = run(
        ["live", "--around", "Des Moines, Iowa", "-o", "here", "--radius", 30]
    )
    assert status == 0 and "6 new runs" in output and "dynamical.org" in output and "Iowa" in output
    assert " MB." in errors.splitlines()[0]

    cold = fc.load("here/study.toml")
    truth = weather.temperature(hours_of(cold)[:, None], cold.sites.lon, cold.sites.lat)
    forecast, observed = cold.read(np.arange(6))
    assert cold.lead == "36h" and cold.simulated and "NOAA" in cold.credit
    assert len(set(cold.groups)) == 1
    assert np.mean(forecast.mean(axis=1) - truth) == pytest.approx(weather.BIAS, abs=0.8)
    assert_allclose(observed[:4], truth[:4], atol=2)
    assert np.isnan(observed[-1]).all()

    wind = fc.load("here/wind.toml", lead="6h")
    forecast, observed = wind.read(np.arange(6))
    knots = weather.wind(hours_of(wind)) * 3600 / 1852
    assert_allclose(forecast[:, 0, 0], knots, rtol=1e-5)
    assert_allclose(observed[:, 0], knots, atol=0.6)

    for lead in ("3h", "6h"):
        rain = fc.load("here/rain.toml", lead=lead)
        forecast, observed = rain.read(np.arange(6))
        fallen = sum(weather.rain(hours_of(rain) - back) for back in range(3))
        assert fallen.max() > 0 and rain.quantity.units == "mm"
        assert_allclose(forecast[:, 0, 0], fallen, atol=1e-4)
        assert_allclose(observed[:, 0], fallen, atol=1e-4)


def test_the_zeros_that_stand_for_rain_abroad_are_never_used(stand_in, run):
    stand_in(0).store.publish([0], KASSEL, 30)
    status, _, errors = run("live --around Kassel -o here --radius 30")
    assert status == 0 and "rain is left out" in errors
    assert sorted(f.name for f in Path("here").glob("*.toml")) == ["study.toml", "wind.toml"]
    assert set(pd.read_csv("here/reports.csv")["p01m"]) == {"M"}
    assert "United States alone" in run("live -o here --variables rain")[2]


def test_a_region_may_lie_across_the_date_line(stand_in):
    stand_in(-1).store.publish([-1, 0], Place.named("Labasa"), 140, COLD)
    archive = fc.load(fc.fetch_live("Labasa", "here", radius=140, variables="temperature"))
    lon, lat = archive.sites.lon, archive.sites.lat
    assert lon.min() < -179 and lon.max() > 179 and len(lon) == 40
    expected = weather.forecast(0, np.arange(0, 73, 3), lon, lat)["temperature_2m"]
    lead = int(archive.lead[:-1]) // 3
    assert_allclose(archive.read(1)[0], np.diagonal(expected[:, lead], 0, 1, 2), atol=0.2)


def test_again_it_fetches_what_is_new_and_leaves_the_study_alone(providers, run, monkeypatch):
    assert run(f"{LIVE} --dry-run")[0] == 0 and not Path("here").exists()
    assert run(f"{LIVE} -q")[:2] == (0, "")
    study = Path("here/study.toml")
    study.write_text(edited := study.read_text() + "seed = 7  # mine\n")
    providers.store.publish([0], KASSEL, 30, COLD)
    providers.asked.clear()
    monkeypatch.setattr(runs, "now", lambda: (TODAY + pd.Timedelta(hours=10)).to_datetime64())
    said = json.loads(run("live -o here --json")[1])
    (query,) = (query for _, path, query in providers.asked if "api/1" in path or "asos" in path)
    assert (said["runs"], said["reports"]) == (1, 2 * len(query["station"][0].split(",")))
    assert query["sts"] == [f"{TODAY:%Y-%m-%d}T01:50:00Z"] and study.read_text() == edited
    assert stored_runs() == [-3, -2, -1, 0]


def test_a_half_written_run_waits_and_old_gaps_stay_missing(stand_in, run):
    def later_leads(values):
        values[:, 10:] = np.nan

    def one_member(values):
        values[7] = np.nan

    store = stand_in(-4).store
    store.publish([-4, -1], KASSEL, 30, COLD)  # no chunk of -3 is ever written
    store.publish([-2], KASSEL, 30, COLD, spoil=one_member)
    store.publish([0], KASSEL, 30, COLD, spoil=later_leads)
    status, _, errors = run(f"{LIVE} -q")
    assert status == 0 and stored_runs() == [-4, -2, -1]
    assert all(words in errors for words in ("not whole yet", "has gaps", "is absent"))
    assert np.isnan(fc.load("here/study.toml").read(1)[0]).any(axis=1).nonzero()[0] == [7]
    store.publish([0], KASSEL, 30, COLD)
    run(LIVE)
    assert stored_runs() == [-4, -2, -1, 0]


def test_a_fetch_that_was_stopped_goes_on_where_it_was(providers, monkeypatch):
    cancel, read = threading.Event(), gefs.Gefs.run
    fetch = lambda: fc.fetch_live("Kassel", "here", radius=30, variables="temperature")  # noqa: E731
    with (
        pytest.raises(Cancelled),
        progress.watch(lambda *_: stored_runs() and cancel.set(), cancel),
    ):
        fetch()
    assert stored_runs() == [-2, -1] and not Path("here/study.toml").exists()
    calls = []
    monkeypatch.setattr(gefs.Gefs, "run", lambda *all: calls.append(all) or read(*all))
    assert fetch().is_file() and len(calls) == 1


def mid_line(body):
    return body[: len(body) // 2].rstrip(b"\n")[:-2]


def after_a_line(body):
    return body[: body.index(b"\n", len(body) // 2) + 1]


def test_busy_servers_and_cut_answers_lose_no_report(providers, run):
    run(LIVE.replace("here", "whole"))
    providers.faults = {
        "asos.py": [429, 503, mid_line, after_a_line, after_a_line],
        "networks.json": [mid_line],
        "catalog.json": [503],
    }
    assert run(LIVE)[0] == 0 and not any(providers.faults.values())
    assert Path("here/reports.csv").read_text() == Path("whole/reports.csv").read_text()
    assert providers.waits == [0.5, 0.5, 0.5, 1, 2]


def no_rows(_body):
    recorded = (recordings() / "iem/asos_no_rows.tsv").read_text().splitlines()
    header = ",".join(airports.COLUMNS)
    return "\n".join([*recorded[:-1], header, ""]).encode()


@pytest.mark.parametrize(
    ("faults", "cause"),
    [
        ([503] * 5, "it answered 503"),
        ([422], "it answered 422"),
        ([no_rows], "no report from these airports"),
        ([lambda body: body.replace(b"tmpc", b"tmpf")], "no column tmpc"),
    ],
)
def test_without_reports_it_says_why_and_keeps_the_runs(providers, run, faults, cause):
    providers.faults = {"asos.py": list(faults)}
    status, _, errors = run(LIVE)
    assert status == 4 and cause in errors and stored_runs() == [-3, -2, -1]
    assert json.loads(run(f"{LIVE} --json")[1])["runs"] == 0
    assert fc.load("here/study.toml").has_pairs.any()


def test_the_recorded_airports_and_reports_are_read_at_the_iems_pace(stand_in, monkeypatch):
    providers = stand_in(0)
    monkeypatch.setattr(airports, "SECONDS_BETWEEN_REQUESTS", 0.2)
    found = airports.airports_around(Place.named("Hyderabad, India"), 50)
    assert found["id"].iloc[0] == "VOHY" and "VOHS" in set(found["id"])
    assert np.diff([moment for moment, _, _ in providers.asked]).min() >= 0.2

    # The recording of all columns, with the names that are asked for here.
    recorded = pd.read_csv(
        recordings() / "iem/asos_all_columns.tsv", sep="\t", comment="#", dtype=str
    )
    recorded = recorded.rename(columns={"tmpf": "tmpc", "p01i": "p01m"})
    answer = recorded.assign(lon=78.4676, lat=17.4531, elevation=545).to_csv(index=False)
    providers.faults = {"asos.py": [lambda _body: answer.encode()]}
    span = pd.Timestamp("2014-03-01"), pd.Timestamp(recorded["valid"].max())
    (rows,) = airports.reports(found, *span)
    assert list(rows["sknt"]) == list(recorded["sknt"]) and set(rows["p01m"]) == {"M"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--around Kasselx -o new", "No town called"),
        ("--around http://127.0.0.1:1/x -o new", "No town called"),
        ("--around 0,-140 -o new", "No airport reports"),
        ("--around Kassel -o new --variables snow", "Unknown variable"),
        ("--around Kassel -o new --runs 0", "--runs takes 1 to"),
        ("--around Kassel -o store", "other things than live data"),
        ("-o new", "--around"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(stand_in, run, words, cause):
    stand_in(0)
    status, _, errors = run(f"live {words}")
    assert status == 2 and cause in errors and not Path("new").exists()


def test_a_folder_is_for_one_region_and_one_fetch_at_a_time(providers, run):
    run(LIVE)
    assert "name another folder" in run("live --around Fulda -o here")[2]
    with FileLock("here/.lock"):
        assert "being fetched already" in run(LIVE)[2]


def test_on_python_3_11_it_says_what_to_do_before_it_asks_anyone(run, monkeypatch, tmp_path):
    monkeypatch.setattr(stores, "sys", type("Old", (), {"version_info": (3, 11, 9)}))
    monkeypatch.setattr("requests.get", lambda *_, **__: sys.exit("It asked a server."))
    status, _, errors = run(f"live --around Kassel -o {tmp_path / 'here'}")
    assert status == 2 and "needs Python 3.12 or newer" in errors
