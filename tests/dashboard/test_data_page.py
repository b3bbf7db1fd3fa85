import tempfile
from dataclasses import fields

import numpy as np
import pytest

from fieldcast.io import limits
from fieldcast.io.export import netcdf_bytes
from fieldcast.io.options import ReadOptions
from fieldcast.io.source import DataSource
from fieldcast_dashboard.blocks import Note
from fieldcast_dashboard.keeping.attempt import attempt
from fieldcast_dashboard.pages.data.page import DataPage
from fieldcast_dashboard.pages.data.roles import with_role
from fieldcast_dashboard.remedies import with_fix_links
from fieldcast_dashboard.serving import uploads
from fieldcast_dashboard.serving.uploads import PrivateCopy
from fieldcast_dashboard.spelling import command_of, data_words
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import mirrored
from fieldcast_dashboard.views import Memory, View
from fieldcast_dashboard.wording import LABELS
from tests.dashboard.window import read_upload, upload_of
from tests.files import analysis_cube, forecast_cube, values
from tests.labels import later, weather


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    monkeypatch.setattr(uploads, "IN_MEMORY", tmp_path)
    return tmp_path


def test_an_uploaded_name_does_not_decide_the_folder(scratch):
    copy = PrivateCopy({"../up.csv": b"1", "..": b"2", "/a/../b\\c*.csv": b"3", "~/d": b"4"})
    stored = [path for path in scratch.rglob("*") if path.is_file()]
    assert sorted(path.read_bytes() for path in stored) == [b"1", b"2", b"3", b"4"]
    assert all(path.is_relative_to(copy.folder) for path in stored)


def test_files_go_to_the_temporary_folder_only_where_memory_cannot_hold_them(scratch, monkeypatch):
    (disk := scratch / "disk").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(disk))
    assert PrivateCopy({"a.csv": b"1"}).folder.parent == scratch
    monkeypatch.setattr(uploads, "IN_MEMORY", scratch / "none")
    assert PrivateCopy({"a.csv": b"1"}).folder.parent == disk


def test_files_leave_the_disk_once_they_are_no_longer_read(scratch, monkeypatch):
    files = {"a": netcdf_bytes(forecast_cube([24])), "b": netcdf_bytes(analysis_cube())}
    assert read_upload(files, ("b",), {}).inspection.archive.has_pairs.all()
    assert "empty" in read_upload({"a": b""}, (), {}).problem
    assert not list(scratch.iterdir())
    monkeypatch.setattr(limits, "LAZY_BYTES", 0)
    large = read_upload(files, ("b",), {})
    assert values(large.inspection.archive)[0].shape == (4, 3, 35)
    large.copy.remove()
    assert not list(scratch.iterdir())


def test_a_question_comes_with_its_choices():
    cube = forecast_cube()
    files = {"two.nc": netcdf_bytes(cube.assign(d2m=cube.t2m))}
    asked = read_upload(files, (), {})
    assert (asked.asked, asked.choices["variable"]) == ("variable", ("t2m", "d2m"))
    assert read_upload(files, (), {"variable": "d2m"}).inspection.archive.quantity.units == "degC"


def test_too_large_an_upload_is_refused_with_the_way_out(monkeypatch):
    monkeypatch.setattr(limits, "UPLOAD_MEGABYTES", limits.Limit(1, "MB", "Use the command line."))
    page = DataPage(Store())
    page.uploader.add({"large.csv": bytes(1_100_000)})
    assert page.content_alone(print)[0].text == "The limit is 1 MB. Use the command line."


def test_a_link_sets_nothing_on_the_page_and_every_flag_has_a_box():
    assert not list(mirrored(DataPage(Store())))
    assert [option.name for option in fields(ReadOptions) if option.name not in LABELS] == []


def test_a_file_that_is_taken_as_observations_shows_that_role():
    forecast, seen = map(netcdf_bytes, weather("temperature"))
    outlines = read_upload({"a.nc": forecast, "b.nc": seen}, (), {}).outlines
    assert [one.roles["temperature"] for one in outlines] == ["forecast", "observation"]


def test_picked_roles_become_options_and_a_command():
    files = {"my table.csv": b"Tag,a,b,c,d,Messung\n2004-01-01,1,2,3,4,5\n2004-01-02,2,3,4,5,6\n"}
    upload = upload_of(files)
    for name, role in (("Messung", "observation"), ("d", ""), ("Tag", "valid")):
        [outline] = attempt(upload).outlines
        upload = with_role(upload, (), outline, name, role)
    result = attempt(upload)
    assert list(result.outlines[0].roles.values()) == [
        "valid",
        *["forecast"] * 3,
        "",
        "observation",
    ]
    assert values(result.inspection.archive)[1].tolist() == [[5], [6]]
    assert " ".join(data_words(result.source)) == (
        "'my table.csv' --obs-variable Messung --member-columns a..c --columns ignore=d,valid=Tag"
    )


def test_a_dimension_can_be_given_its_role():
    files = {"odd.nc": netcdf_bytes(forecast_cube().rename(number="lauf"))}
    [outline] = read_upload(files, (), {}).outlines
    assert (outline.roles["lauf"], outline.roles["time"]) == ("", "issued")
    upload = with_role(upload_of(files), (), outline, "lauf", "member")
    assert len(attempt(upload).inspection.archive.members) == 3


def test_files_that_collide_are_told_apart_by_naming_their_systems():
    cube = forecast_cube()
    cubes = {"a.nc": cube, "b.nc": cube + 1, "era5.nc": analysis_cube()}
    files = {name: netcdf_bytes(one) for name, one in cubes.items()}
    refused = read_upload(files, (), {})
    assert "system=" in refused.problem
    assert list(refused.forecasts) == ["a.nc", "b.nc"]
    result = read_upload(files, (), {}, {"a.nc": "Ours"})
    assert result.opened.data.systems == ("Ours", "b")
    assert result.opened.data.archive("48h").has_pairs.all()
    assert ("Systems", "Ours (3 members), b (3 members)") in result.inspection.facts()


def test_a_link_can_apply_the_fix_that_a_note_names_to_the_served_files(tmp_path):
    forecast, seen = weather("temperature")
    forecast.to_netcdf(tmp_path / "f.nc"), later(seen, "24h").to_netcdf(tmp_path / "o.nc")
    source = DataSource((str(tmp_path / "f.nc"),), (str(tmp_path / "o.nc"),))
    archives, memory = {"own": source.open().for_display()}, Memory.empty()

    def shown(query):
        view = View.from_query(query, Store(archives=archives))[0]
        return view, view.select(memory)

    view, wrong = shown("page=scores&data=own&methods=raw")
    [(label, link)] = with_fix_links(Note(key="", text=wrong.notices[0]), view.page).offers.items()
    assert label == "Set the observed time shift to -1d"
    mended = shown(link)[1]
    assert not mended.notices
    np.testing.assert_array_equal(values(mended.archive)[1], seen["temperature"])
    assert "--obs-shift -1d" in command_of(mended.question)
    for fix in ("encoding=utf-16", "obs_shift=soon", "units=kg"):
        refused = shown(f"page=scores&data=own&methods=raw&fixes={fix}")[1]
        assert (
            refused.archive.fingerprint == wrong.archive.fingerprint and len(refused.notices) == 2
        )
