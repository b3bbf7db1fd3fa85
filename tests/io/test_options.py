"""An option takes effect, is noted as needless, or is refused because it contradicts the data."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fieldcast as fc
from fieldcast.io.fields import read_sides
from fieldcast.io.options import Reading, ReadOptions
from tests.files import (
    STARTS,
    analysis_cube,
    assert_same,
    cube,
    forecast_cube,
    gauge,
    said,
    station_table,
)
from tests.grib import total

WRITING = {"date_order": "dmy", "decimal": "point", "encoding": "utf-8", "sheet": "Data"}
NEEDLESS = WRITING | {
    "level": "850",
    "timezone": "UTC",
    "member_columns": "m*",
    "accumulation": "6h",
    "running_total": False,
}
OBSERVED = {
    "obs_variable": "measured",
    "obs_units": "K",
    "obs_timezone": "Europe/Oslo",
    "obs_stamp": "start",
    "obs_accumulation": "1h",
    "obs_running_total": True,
    "tolerance": "30min",
}


def assert_noted(source, options, **others):
    archive, plain = fc.load(source, **options, **others), fc.load(source, **others)
    assert_same(archive, plain)
    notes = [text for text in archive.warnings if text not in plain.warnings]
    assert sorted(text.options[0].name for text in notes) == sorted(options)
    assert all("has no effect" in text for text in notes)


def test_what_cannot_matter_for_a_cube_is_noted(tmp_path):
    forecast_cube().to_netcdf(path := tmp_path / "run.nc")
    assert_noted(path, NEEDLESS, obs=analysis_cube())
    assert_noted(forecast_cube(), NEEDLESS | OBSERVED)
    assert_noted({"A": path, "B": forecast_cube() + 1}, NEEDLESS, obs=analysis_cube())


def test_what_a_grib_file_states_may_be_repeated_but_not_contradicted(saved):
    path = saved(total(6, "0-6"), total(12, "0-12"))
    assert_noted(path, WRITING | {"running_total": True, "stamp": "end"})
    for option in ({"running_total": False}, {"stamp": "start"}):
        with pytest.raises(fc.FieldcastError, match=r"contradicts the data.*states its intervals"):
            fc.load(path, **option)


def test_what_a_table_states_may_be_repeated():
    table = gauge(STARTS[:1].tz_localize("UTC"), 1.0, "forecast")
    repeated = {"timezone": "Europe/Oslo", "position": "50,0", "valid_time": "2004-02-12"}
    assert_noted(table, repeated | {"encoding": "cp1250"})


@pytest.mark.parametrize(
    "option",
    [
        {"obs_accumulation": "6h"},
        {"running_total": True},
        {"level": "850"},
        {"timezone": "Europe/Oslo"},
        {"position": "50,8"},
        {"valid_time": "2004-02-13"},
        {"member_columns": "0,1"},
        {"columns": "member=nothing"},
    ],
    ids=str,
)
def test_what_asks_for_other_values_is_refused(option):
    forecast = forecast_cube().assign_coords(level=500)
    with pytest.raises(fc.FieldcastError, match=f"{next(iter(option))}="):
        fc.load(forecast, obs=analysis_cube(), **option)


def test_rates_at_moments_do_not_pass_for_totals():
    rates = cube(
        "prate", "kg m-2 s-1", 1e-4, time=pd.date_range("2004-01-01", periods=8, freq="6h")
    )
    rates["prate"].attrs["cell_methods"] = "time: point"
    with pytest.raises(fc.FieldcastError, match="accumulation= contradicts"):
        fc.load(rates, accumulation="24h")


def test_a_sheet_that_the_workbook_lacks_is_refused(tmp_path):
    station_table().to_excel(path := tmp_path / "book.xlsx", sheet_name="2018", index=False)
    with pytest.raises(fc.FieldcastError, match="sheet= contradicts the data: '2018'"):
        fc.load(path, sheet="2019")


def test_it_is_enough_that_one_file_has_a_use_for_an_option():
    reports = gauge(STARTS + pd.Timedelta("25h"), 280.0, "t2m (K)")
    archive = fc.load(forecast_cube(), obs=reports, timezone="Europe/Oslo", lead="24h")
    assert archive.has_pairs.all() and "no effect" not in said(archive)


def test_complete_data_takes_what_cannot_matter_and_what_it_is():
    archive = fc.load(station_table(), units="degC")
    assert_noted("germany", WRITING | {"units": "celsius", "timezone": "UTC"})
    assert_noted(archive, WRITING | {"units": "degC"})
    for source in (archive, {"A": archive, "B": archive}):
        for option in ({"units": "K"}, {"missing": "3"}, {"obs": analysis_cube()}):
            with pytest.raises(fc.FieldcastError, match="complete as it is"):
                fc.load(source, **option)


def test_a_field_is_read_by_the_same_rule():
    field = xr.DataArray(np.eye(4), dims=("y", "x"), name="t2m").assign_coords(level=500)
    needless = WRITING | OBSERVED | {"level": "500", "window": "30", "lapse_rate": True}
    notes = fc.read_field(field, **needless).attrs["warnings"]
    assert sorted(option.name for option in notes.options) == sorted(needless)
    assert fc.read_field(field, valid_time="2004-01-02").time == np.datetime64("2004-01-02")
    for option in ({"level": "850"}, {"position": "50,0"}):
        with pytest.raises(fc.FieldcastError, match="contradicts"):
            fc.read_field(field, **option)


def test_either_side_of_a_warp_may_have_a_use_for_an_option():
    observed = xr.DataArray(np.eye(4), dims=("y", "x"), name="t2m")
    forecast = xr.concat([observed, 2 * observed], pd.Index([500, 850], name="level"))
    options = ReadOptions(level="850", obs_units="K", obs_stamp="end")
    forecast, observed = read_sides([forecast], observed, Reading(options))
    assert (forecast.max(), observed.attrs["units"], "units" in forecast.attrs) == (2, "K", False)
    assert [option.name for option in observed.attrs["warnings"].options] == ["obs_stamp"]
