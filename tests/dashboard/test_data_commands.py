import json

import pytest
from typer.testing import CliRunner

from fieldcast import FieldcastError
from fieldcast_dashboard.cli import app
from fieldcast_data.examples import write_examples


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_inspect_reports_what_was_read(tmp_path):
    _, forecast, observations = write_examples(tmp_path)
    facts = json.loads(run("inspect", forecast, "--obs", observations, "--json"))
    assert [facts[key] for key in ("sites", "times", "members", "units")] == [40, 40, 8, "degC"]
    assert any("24h is used" in warning for warning in facts["warnings"])
    text = run("inspect", forecast, observations, "--lead", "48h", "--no-exchangeable")
    assert "48h (available: 24h, 48h)" in text
    assert "8, distinguishable" in text


def test_inspect_lists_the_gaps(tmp_path):
    rows = [f"2004-01-0{day},50,8,1,2" for day in (1, 2, 3, 6)]
    (path := tmp_path / "t.csv").write_text("\n".join(["date,lat,lon,obs,fcst", *rows]))
    assert "Gaps      2004-01-04, 2004-01-05\n" in run("inspect", path)


def test_fetch_lists_the_catalogue_and_refuses_a_built_in_sample(tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDCAST_DATA", str(tmp_path))
    states = {name: entry["state"] for name, entry in json.loads(run("fetch", "--json")).items()}
    assert (states["germany"], states["uwme-2004"]) == ("built in", "0.9 MB to download")
    with pytest.raises(FieldcastError, match="nothing to download"):
        run("fetch", "germany")
