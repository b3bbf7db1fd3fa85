import json
import socket

import numpy as np
import pytest
import xarray as xr

import fieldcast as fc
from fieldcast_dashboard.serving.server import free_port


def test_verify_prints_one_object_with_the_promised_keys(run):
    status, output, progress = run(
        "verify pacific-northwest --methods raw,bma[window=9,bias=additive] --from "
        "2004-02-26 --json"
    )
    printed = json.loads(output)
    expected = fc.backtest(fc.load("pacific-northwest"), "raw", start="2004-02-26")
    assert (status, printed["dates"], printed["cases"]) == (0, 4, expected.cases)
    assert printed["methods"]["raw"]["crps"] == expected.scores.loc["raw", "crps"]
    own = printed["methods"]["bma[bias=additive,window=9]"]
    assert {
        "crps",
        "mae",
        "rmse",
        "coverage",
        "variogram_coverage",
        "energy_score",
        "variogram_score",
    } < set(own)
    assert {"rank", "mst", "band_depth", "average_rank"} < set(own["discrepancy"])
    assert "Verified 4 of 4 dates" in progress


def test_verify_prints_a_readable_table(run):
    _, output, _ = run("verify pacific-northwest --methods raw --to 2003-11-03")
    assert "(simulated)" in output
    assert "on 3 dates" in output
    assert "CRPS (°C)" in output


def test_spatial_bma_clearly_beats_bma_for_the_mean_over_seattle(run, real_data, tmp_path):
    corners = [[-122.6, 47.2], [-121.9, 47.2], [-121.9, 47.9], [-122.6, 47.9], [-122.6, 47.2]]
    (tmp_path / "box.json").write_text(json.dumps({"type": "Polygon", "coordinates": [corners]}))
    _, output, _ = run(
        f"verify uwme-2004 --methods bma,spatial-bma --area {tmp_path}/box.json --statistic "
        "mean --json"
    )
    printed = json.loads(output)
    assert printed["cases"] == printed["dates"] == 26
    assert printed["methods"]["spatial-bma"]["crps"] < 0.9 * printed["methods"]["bma"]["crps"]


def test_forecast_writes_the_members_that_python_gives(run, tmp_path):
    line = (
        "forecast pacific-northwest --method spatial-bma --date 2004-02-16 --members 5 --seed 3 "
        f"-o {tmp_path}/"
    )
    assert run(line + "stations.nc")[0] == run(line + "grid.nc --grid")[0] == 0
    archive = fc.load("pacific-northwest")
    forecast = (
        fc.method("spatial-bma")
        .fit(archive.training("2004-02-16"))
        .predict(archive.at("2004-02-16"))
    )
    written = xr.load_dataset(tmp_path / "stations.nc")["forecast"].squeeze()
    np.testing.assert_allclose(
        written.transpose("member", ...), forecast.sample(5, seed=3), atol=1e-5
    )
    assert xr.load_dataset(tmp_path / "grid.nc")["forecast"].squeeze().shape == (
        5,
        *archive.model_grid.grid.shape,
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("verify pacific-northwest --methods bmaa", "Did you mean 'bma'?"),
        ("verify pacific-northwest --methods bma --to 2003-11-09", "Too short a history"),
        ("verify pacific-northwest --methods bma --from yesterday", "like 2004-02-16"),
        ("verify nothing.csv --methods raw", "nothing.csv"),
        ("verify pacific-northwest --area Atlantis", "Unknown area 'Atlantis'"),
        (
            "forecast pacific-northwest --method bma --date 2010-01-01 -o {folder}/x.nc",
            "nearest is for 2004-02-29",
        ),
        ("forecast pacific-northwest --method raw -o {folder}/no/x.nc", "folder"),
        ("report pacific-northwest --methods bmaa -o {folder}/x.html", "Unknown method"),
        ("report -o {folder}/x.html", "Say what to report on"),
        ("report --tour grand -o {folder}/x.html", "Unknown tour"),
    ],
)
def test_bad_input_gives_one_message_and_status_two(run, tmp_path, line, message):
    status, output, error = run(line.format(folder=tmp_path))
    assert (status, output, list(tmp_path.iterdir())) == (2, "", [])
    assert error.count("Error:") == 1
    assert message in error


def test_a_port_that_is_taken_is_passed_over():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert free_port("127.0.0.1", port) not in (0, port)
    assert free_port("127.0.0.1", port) == port
