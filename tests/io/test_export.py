import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fieldcast as fc
from fieldcast.io.export import csv_text, forecast_dataset, write_netcdf
from fieldcast_data.examples import example_pair, template
from tests.files import analysis_cube, forecast_cube, values

RECORD = {"method": "spatial-bma", "settings": {"window": 25}, "seed": 7}


@pytest.fixture(scope="module")
def stations():
    forecast, observations = example_pair()
    return fc.load(forecast, obs=observations, lead="48h")


@pytest.mark.parametrize("where", ["stations", "grid", "both"])
def test_a_written_forecast_opens_again(tmp_path, stations, where):
    archive = fc.load(forecast_cube([48]), obs=analysis_cube()) if where == "grid" else stations
    case = archive.at(archive.times[-1], grid=where == "both")
    fields = np.random.default_rng(0).normal(case.forecast[0], 1, (5, len(case.sites)))
    dataset = forecast_dataset(fields, case, observation=archive.observed(case), **RECORD)
    write_netcdf(dataset, path := tmp_path / "out.nc")
    with xr.open_dataset(path) as written:
        assert written["forecast"].dims == (
            ("member", "y", "x") if where == "grid" else ("member", "site")
        )
        assert (written.method, written.seed, written.fieldcast_version) == (
            "spatial-bma",
            7,
            fc.__version__,
        )
        assert json.loads(written.settings) == {"window": 25}
    again, own = fc.load(path), len(archive.sites)
    assert (again.times[0], again.issued[0], again.quantity) == (
        case.time,
        case.issued,
        case.quantity,
    )
    assert list(again.sites.id) == list(archive.sites.id)
    np.testing.assert_array_equal(values(again)[0][0], fields[:, :own])
    np.testing.assert_array_equal(values(again)[1][0], values(archive)[1][-1])
    if where == "both":
        np.testing.assert_array_equal(
            values(fc.load(path, variable="grid_forecast").model_grid)[0][0], fields[:, own:]
        )


def test_an_input_is_never_overwritten_and_a_newer_format_is_refused(tmp_path, stations):
    case, path = stations.at(stations.times[0]), tmp_path / "out.nc"
    write_netcdf(forecast_dataset(case.forecast, case, fieldcast_format=99, **RECORD), path)
    with pytest.raises(fc.FieldcastError, match="one of the input files"):
        write_netcdf(forecast_dataset(case.forecast, case, **RECORD), path, inputs=[path])
    with pytest.raises(fc.FieldcastError, match="newer Fieldcast"):
        fc.load(path)


def test_names_cannot_become_formulas_and_numbers_stay_numbers():
    table = pd.DataFrame(
        {"=a": [-1.5, 2], "note": ["@b", None]}, pd.Index(["+c", "d"], name="site")
    )
    assert csv_text(table) == "site,'=a,note\n'+c,-1.5,'@b\nd,2.0,\n"
    assert csv_text(pd.DataFrame({"a": [1]})) == "a\n1\n"


def test_the_template_opens_without_a_flag_or_a_warning(tmp_path):
    (path := tmp_path / "template.csv").write_text(template())
    archive = fc.load(path)
    assert (archive.lead, archive.quantity.units, archive.warnings) == ("48h", "degC", ())
