"""Studies as zip files, and what an uploaded one may not do."""

import io
import zipfile
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import fieldcast as fc
from fieldcast.io import limits
from fieldcast.io.source import DataSource
from fieldcast.studies.bundles import bundle_bytes
from fieldcast.studies.files import read_study
from fieldcast.studies.study import Study
from fieldcast_dashboard.keeping.attempt import attempt
from fieldcast_dashboard.keeping.upload import Upload


def zipped(contents):
    with zipfile.ZipFile(output := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in contents.items():
            bundle.writestr(name, content)
    return output.getvalue()


def bundle_of(source, *, with_data=True):
    study = Study(source.open().source, name="Mine")
    return bundle_bytes(study, with_data=with_data, uploaded={})


def fingerprint_of(*uploads):
    upload = Upload()
    for files in uploads:
        upload = upload.adding(files)
    assert not upload.changes
    return attempt(upload).opened.data.archive().fingerprint


@pytest.fixture
def sources(folder):
    """Patterns, namesakes in two folders, named systems and a Zarr store."""
    table = pd.read_csv("project/data/stations.csv", dtype={"station": str})
    for name, rows in (("a", table[:400]), ("b", table[400:])):
        Path("runs", name).mkdir(parents=True)
        rows.to_csv(f"runs/{name}/part.csv", index=False)
    xr.load_dataset("project/data/forecast.nc").to_zarr("grid.zarr", consolidated=False)
    obs = (str(folder / "project/data/observations.nc"),)
    named = {"Grid": ("project/data/forecast.nc",), "Table": ("runs/a/part.csv",)}
    return {
        "pattern": DataSource(("runs/*/*.csv",)),
        "folder": DataSource(("runs",)),
        "namesakes": DataSource(("runs/a/part.csv", str(folder / "runs/b/part.csv"))),
        "systems": DataSource((), obs, system_files=named),
        "zarr": DataSource(("grid.zarr",), obs),
        "catalogue": DataSource(("germany",)),
    }


@pytest.mark.filterwarnings("error::UserWarning:fieldcast")
def test_a_zip_file_holds_the_same_data_for_python_and_for_a_page(sources, folder):
    for name, source in sources.items():
        Path("s.zip").write_bytes(content := bundle_of(source))
        with zipfile.ZipFile("s.zip") as bundle:
            assert folder.name not in bundle.read("study.toml").decode() + str(bundle.namelist())
        expected = source.open().for_display().archive().fingerprint
        assert fc.open("s.zip").for_display().archive().fingerprint == expected, name
        assert fingerprint_of({"s.zip": content}) == expected, name


def test_a_study_without_its_data_asks_for_it_and_notices_other_data(folder):
    table = Path("project/data/stations.csv")
    content = bundle_of(DataSource((str(table),)), with_data=False)
    assert zipfile.ZipFile(io.BytesIO(content)).namelist() == ["study.toml"]
    study, data = {"s.zip": content}, {"stations.csv": table.read_bytes()}
    assert "lacks its data. Add 'stations.csv'" in attempt(Upload().adding(study)).problem
    expected = fc.load(table).fingerprint
    assert fingerprint_of(study, data) == fingerprint_of(data, study) == expected
    other = Upload().adding(study).adding({"stations.csv": table.read_bytes()[:-200]})
    assert "has changed" in other.changes[0]
    table.with_name("s.zip").write_bytes(content)
    assert fc.load(table.with_name("s.zip")).fingerprint == expected


def test_a_folder_that_was_zipped_by_hand_opens_with_its_shape_file(folder):
    box = fc.Region.box("Box", 6, 48, 12, 53)
    content = zipped({
        "work/frost.toml": "version = 1\n[data]\nfiles = 'in/*.csv'\n[question]\narea = 'b.json'",
        "work/in/stations.csv": Path("project/data/stations.csv").read_bytes(),
        "work/b.json": fc.areas.base.geojson_text([box]),
        "work/notes.txt": "not data",
        "__MACOSX/work/._frost.toml": b"\0",
    })  # fmt: skip
    upload = Upload().adding({"work.zip": content})
    assert list(upload.files) == ["in/stations.csv"] and upload.study.shapes == (box,)
    Path("work.zip").write_bytes(content)
    results = fc.backtest_study("work.zip", methods="raw", scores="crps", statistic="none")
    assert results.cases == 34 * len(box.select(results.plan.archive.sites)) < 34 * 40


@pytest.mark.parametrize(
    "lines",
    [
        "data.files = '{secret}'",
        "data.files = '../{folder}/project/data/stations.csv'",
        "data.files = 'a/../../*/*.csv'",
        "data.files = '..\\stations.csv'",
        "data.files = 'C:stations.csv'",
        "data.files = '~/stations.csv'",
        "data.files = 'a.csv'\ndata.obs = '{secret}'",
        "data.system.A = '{secret}'",
        "data.files = 'a.csv'\nquestion.area = '{secret}.geojson'",
        "plugins = ['a.py']\ndata.files = 'a.csv'",
    ],
)
def test_an_uploaded_study_names_nothing_outside_and_no_plugin(lines, folder):
    secret = folder / "project/data/stations.csv"
    text = "version = 1\n" + lines.format(secret=secret, folder=folder.name)
    content = zipped({"study.toml": text, "a.csv": secret.read_bytes(), "a.py": "1 / 0"})
    Path("s.zip").write_bytes(content)
    for opening in (
        lambda: Upload().adding({"s.zip": content}),
        lambda: Upload().adding({"study.toml": text.encode()}),
        lambda: read_study("s.zip"),
    ):
        with pytest.raises(fc.FieldcastError, match=r"outside its own folder|may name none"):
            opening()


def test_an_uploaded_study_never_finds_a_file_in_the_servers_folder(folder):
    Path("b.geojson").write_text(fc.areas.base.geojson_text([fc.Region.box("B", 6, 48, 12, 53)]))
    text = "version = 1\ndata.files = 'project/data/stations.csv'\nquestion.area = 'b.geojson'"
    upload = Upload().adding({"study.toml": text.encode()})
    assert "lacks its data" in attempt(upload).problem
    upload = upload.adding({"stations.csv": Path("project/data/stations.csv").read_bytes()})
    with pytest.raises(fc.FieldcastError, match="Unknown area"):
        attempt(upload).opened.choices(upload.study)


def test_the_limits_on_unpacking_apply(monkeypatch):
    study = {"study.toml": "version = 1\ndata.files = 'a.csv'"}
    monkeypatch.setattr(limits, "UPLOAD_MEGABYTES", replace(limits.UPLOAD_MEGABYTES, most=1))
    monkeypatch.setattr(limits, "ZIPPED_FILES", replace(limits.ZIPPED_FILES, most=5))
    for more, said in (
        ({"a.csv": bytes(2_000_000)}, "The limit is 1 MB"),
        ({f"{k}.csv": "1" for k in range(9)}, "The limit is 5 files"),
        ({"../a.csv": "1"}, "leads out of it"),
    ):
        with pytest.raises(fc.FieldcastError, match=said):
            Upload().adding({"s.zip": zipped(study | more)})
