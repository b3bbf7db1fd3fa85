import json
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.cli import app
from tests.warp.fields import X, storm


@pytest.fixture
def saved(tmp_path):
    def save(name, values):
        axes = {
            dim: (dim, 2.0 * np.arange(n), {"units": "km"})
            for dim, n in zip("yx", X.shape, strict=True)
        }
        xr.DataArray(values, axes, ("y", "x"), "rain", {"units": "mm"}).to_netcdf(tmp_path / name)
        return tmp_path / name

    return save


def run(*arguments):
    return CliRunner().invoke(app, ["warp", *map(str, arguments)], catch_exceptions=False).stdout


def test_one_forecast_gives_figures_and_a_file(saved, tmp_path):
    files = saved("forecast.nc", storm(40, 20)), saved("observed.nc", storm(30, 24))
    figures = json.loads(
        run(*files, "--json", "-o", tmp_path / "out.nc", "--sampling", "bicubic", "--decoys", 0)
    )
    assert figures["rmse_before"] == pytest.approx(
        np.sqrt(np.mean((storm(40, 20) - storm(30)) ** 2))
    )
    assert figures["rmse_after"] < 0.01 * figures["rmse_before"]
    assert figures["correlation_before"] < 0.2 < 0.99 < figures["correlation_after"]
    assert (figures["mass_ratio"], figures["min_jacobian"]) == pytest.approx((1, 1), abs=0.01)
    assert (figures["shift_east"], figures["shift_north"]) == pytest.approx((20, -8), abs=0.1)
    written = xr.load_dataset(tmp_path / "out.nc")
    np.testing.assert_allclose(written["warped"], storm(30), atol=0.02)
    np.testing.assert_allclose(written["dx"], 10, atol=0.05)
    np.testing.assert_allclose(written["dy"], -4, atol=0.05)
    assert json.loads(written.attrs["settings"])["sampling"] == "bicubic"
    assert "22 km too far east" in run(*files, "--decoys", 0)
    assert figures["beats_chance"] is None


def test_the_verdict_is_in_the_json_the_text_and_the_file(saved, tmp_path):
    files = saved("forecast.nc", storm(14, 12)), saved("observed.nc", storm(12, 12))
    quick = "--control-points", 3, "--coarsen", 2, "--weights", "1,1,1"
    figures = json.loads(run(*files, *quick, "--json", "-o", tmp_path / "out.nc"))
    assert figures["beats_chance"] is True
    assert figures["chance_cost"] == pytest.approx(np.mean([*figures["decoy_costs"].values()]))
    assert figures["warp_skill"] == pytest.approx(1 - figures["warp_cost"] / figures["chance_cost"])
    assert figures["shift_east"] == pytest.approx(4, abs=0.1)
    assert xr.load_dataset(tmp_path / "out.nc").attrs["beats_chance"] == "yes"
    assert "Warp skill" in run(*files, *quick, "--decoys", 4).splitlines()[-1]


def test_an_archive_gives_its_dates(tmp_path):
    quick = "north-atlantic", "--from", "2016-11", "--coarsen", 3, "--control-points", 3
    figures = json.loads(run(*quick, "--json", "-o", tmp_path / "out.nc"))
    assert [row["date"] for row in figures["by_date"]] == ["2016-11", "2016-12"]
    assert figures["simulated"]
    assert figures["beats_chance"] is None
    written = xr.load_dataset(tmp_path / "out.nc")
    assert written["warp_cost"].mean() == pytest.approx(figures["warp_cost"])
    assert "too few to tell" in run(*quick)


def test_several_forecasts_are_ranked(saved, tmp_path):
    files = [
        saved(f"{name}.nc", f)
        for name, f in {
            "dry": 0.0 * X,
            "far": storm(45),
            "near": storm(32),
            "seen": storm(30),
        }.items()
    ]
    quick = "--decoys", 4, "--control-points", 3
    figures = json.loads(run(*files, *quick, "--json", "-o", tmp_path / "out.nc"))
    assert [entry["forecast"] for entry in figures["ranking"]] == ["near", "far", "dry"]
    assert figures["rmse_before"] == figures["ranking"][0]["rmse_before"]
    written = xr.load_dataset(tmp_path / "out.nc")
    assert written["dx"].sel(forecast="far").mean() == pytest.approx(15, abs=0.05)
    assert "Movement ×0.5" in run(*files, "--weights", "2,1,1", "--decoys", 0)


def test_an_r_matrix_has_x_first(real_data, tmp_path):
    run(
        real_data / "icp" / "pert001.rda",
        real_data / "icp" / "pert000.rda",
        "-o",
        tmp_path / "out.nc",
        "--decoys=0",
    )
    written = xr.load_dataset(tmp_path / "out.nc")
    assert written.sizes == {"y": 501, "x": 601}
    assert (written["dx"].mean(), written["dy"].mean()) == pytest.approx((3, -5), abs=0.1)


def test_bad_input_is_refused_and_no_input_is_overwritten(saved):
    one, other = saved("one.nc", storm(30)), saved("other.nc", storm(30))
    for arguments, message in [
        ([one], "a forecast and an observation"),
        ([one, other, "--stiffness", "0"], "stiffness"),
        ([one, other, "--weights", "1,2"], "three numbers"),
        ([one, one, other], "listed twice"),
        ([one, other, "-o", other, "--decoys", 0], "input files"),
        ([one, other, "--decoys", 2], "from 4 to 40"),
        ([one, other, "--from", "2020"], "for a whole archive"),
        (["north-atlantic", "--span", 1], "for one date"),
        (["minas-gerais"], "on a grid"),
    ]:
        with pytest.raises(FieldcastError, match=message):
            run(*arguments)


def test_a_needless_flag_is_noted_and_changes_nothing(saved):
    arguments = saved("one.nc", storm(34)), saved("other.nc", storm(30)), "--decoys=0", "--json"
    plain = json.loads(run(*arguments))
    noted = json.loads(run(*arguments, "--level", 850, "--member", 3, "--decimal", "comma"))
    flags = [text.split()[0] for text in noted.pop("warnings") if "has no effect" in text]
    assert flags == ["--member", "--level", "--decimal"]
    assert noted | {name: plain[name] for name in ("warnings", "provenance")} == plain


def test_the_flags_are_made_without_loading_the_numerics():
    code = "import sys, fieldcast_dashboard.cli; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_grid_past_the_limit_is_refused_unless_it_is_cut_down(saved, monkeypatch):
    monkeypatch.setattr("fieldcast.warp.cropping.MOST_CELLS", 1000)
    files = saved("forecast.nc", storm(34)), saved("observed.nc", storm(30))
    with pytest.raises(FieldcastError, match=r"crop=.*coarsen="):
        run(*files)
    figures = json.loads(run(*files, "--crop", "40,30,90,66", "--decoys", 0, "--json"))
    assert figures["cells_before"] == 26 * 19
    assert figures["shift_east"] == pytest.approx(8, abs=0.2)
