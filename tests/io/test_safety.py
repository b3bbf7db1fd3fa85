import gzip
import pickle
import zipfile

import h5py
import netCDF4
import numpy as np
import pytest
import zarr

from fieldcast import FieldcastError, load
from fieldcast.io import limits
from fieldcast.io.loading import read_collection
from fieldcast.io.options import Reading
from tests.files import forecast_cube, station_table

WRITERS = {
    "netcdf4": forecast_cube().to_netcdf,
    "netcdf3": lambda path: forecast_cube().to_netcdf(path, format="NETCDF3_64BIT"),
    "xlsx": lambda path: station_table().to_excel(path, engine="openpyxl"),
    "parquet": station_table().to_parquet,
    "gzip": lambda path: station_table().to_csv(path, compression="gzip"),
}


@pytest.mark.parametrize("share", [0.02, 0.5, 0.99])
@pytest.mark.parametrize("kind", WRITERS)
def test_a_truncated_file_gets_a_message(tmp_path, kind, share):
    WRITERS[kind](path := tmp_path / "data.xlsx")
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(FieldcastError, match="cut short"):
        load(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (pickle.dumps(station_table()), "pickle"),
        (b"<!DOCTYPE html><html>Not found</html>", "web page"),
        (b'{"type": "FeatureCollection"}', "JSON"),
        (b"\x89PNG\r\n", "picture"),
        (np.random.default_rng(0).bytes(5000), "none of the formats"),
    ],
    ids=["pickle", "html", "json", "png", "noise"],
)
def test_a_file_of_the_wrong_kind_is_named(tmp_path, content, message):
    (path := tmp_path / "data.nc").write_bytes(content)
    with pytest.raises(FieldcastError, match=message):
        load(path)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("uwme2004", "Did you mean 'uwme-2004'"),
        ("nowhere/data.csv", "does not exist"),
        ("nowhere/*.csv", "No file matches"),
        ("example://data.nc", "is an address"),
        ("icp", "Warp page"),
        (3, "Cannot load"),
    ],
)
def test_a_source_that_is_no_file_is_explained(source, message):
    with pytest.raises(FieldcastError, match=message):
        load(source)


def test_unknown_and_misplaced_options_are_refused():
    with pytest.raises(FieldcastError, match="Did you mean 'lead'"):
        load("germany", leads="48h")
    with pytest.raises(FieldcastError, match=r"units= contradicts the data.*complete as it is"):
        load("germany", units="K")


def test_a_zarr_store_with_pickles_is_not_opened(tmp_path):
    zarr.open_group(tmp_path, zarr_format=2).create_array("station", shape=(1,), dtype="f4")
    metadata = tmp_path / "station" / ".zarray"
    metadata.write_text(
        metadata.read_text().replace('"filters": null', '"filters": [{"id": "pickle"}]')
    )
    with pytest.raises(FieldcastError, match="pickled"):
        load(tmp_path)


@pytest.mark.parametrize("way", ["link", "storage"])
def test_an_upload_cannot_refer_to_another_file(tmp_path, way):
    forecast_cube().to_netcdf(other := tmp_path / "other.nc")
    forecast_cube().to_netcdf(upload := tmp_path / "upload.nc")
    assert len(read_collection(upload, None, Reading(untrusted=True)).archive().members) == 3
    with h5py.File(upload, "a") as file:
        if way == "link":
            file["more"] = h5py.ExternalLink(str(other), "t2m")
        else:
            file.create_dataset("more", (4,), "u1", external=[(str(other), 0, 4)])
    with pytest.raises(FieldcastError, match="refers to other files"):
        read_collection(upload, None, Reading(untrusted=True)).archive()


def test_the_unpacked_size_is_limited(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_MEGABYTES", limits.Limit(1, "MB", "Use NetCDF."))
    (tmp_path / "a").write_bytes(gzip.compress(b"1,2\n" * 500_000))
    with zipfile.ZipFile(tmp_path / "b", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", " " * 2_000_000)
    for name in "ab":
        with pytest.raises(FieldcastError, match=r"limit is 1 MB\. Use NetCDF"):
            load(tmp_path / name)


@pytest.mark.parametrize(
    ("members", "side", "message"), [(20_000, 2, "members"), (2, 50_000, "sites")]
)
def test_a_small_file_that_declares_a_huge_array_is_refused(tmp_path, members, side, message):
    with netCDF4.Dataset(path := tmp_path / "huge.nc", "w") as file:
        for name, size in {"member": members, "lat": side, "lon": side}.items():
            file.createDimension(name, size)
            file.createVariable(name, "f4", (name,), zlib=True)
        file.createVariable("t2m", "f4", ("member", "lat", "lon"), zlib=True)
    with pytest.raises(FieldcastError, match=f"limit is [0-9,]+ {message}"):
        load(path)
