"""Telling a file's format from its content, and handing it to its reader."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from pkgutil import resolve_name
from typing import TypeAlias

import pandas as pd
import xarray as xr

from fieldcast.io import limits
from fieldcast.io.formats.packing import head_of
from fieldcast.io.options import Reading
from fieldcast.io.stack import Offer
from fieldcast.support.errors import Cancelled, FieldcastError

FORMATS = (
    "NetCDF, Zarr, GRIB, ODIM radar composites, CSV and other text tables, xlsx, Parquet, "
    ".rda and .rds, also zipped"
)

Opened: TypeAlias = Path | xr.Dataset | xr.DataArray | pd.DataFrame

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_ZIP = b"PK\x03\x04"
_R = (b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0", b"A\n2\n", b"A\n3\n")
_PICKLES = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
_REFUSED: dict[bytes | tuple[bytes, ...], str] = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook. Save it as xlsx or CSV",
    b"BUFR": "BUFR. Convert the reports to a table",
    b"\x0e\x03\x13\x01": "HDF4. Convert it to NetCDF",
    b"%PDF": f"a PDF document. Fieldcast reads {FORMATS}",
    (b"\x89PNG", b"\xff\xd8\xff"): f"a picture. Fieldcast reads {FORMATS}",
    _PICKLES: "a Python pickle, which could run code. Save it as NetCDF or Parquet",
}


def offers(source: Opened, reading: Reading, observed: bool, number: int = 1) -> list[Offer]:
    """The variables in a file, or in the object in memory that is input `number`.

    With `observed`, they are said to be observations.
    """
    if isinstance(source, pd.DataFrame):
        return _reader("tables.files:read_frame")(source, reading, observed, f"table {number}")
    if isinstance(source, xr.DataArray):
        source = source.to_dataset(name=source.name or "value")
    if isinstance(source, xr.Dataset):
        return _reader("cubes.layout:from_dataset")(source, f"dataset {number}", reading, observed)
    with explained(source.name):
        return _reader(_reader_of(source))(source, reading.of_file(source.name), observed)


def empty(name: str) -> FieldcastError:
    return FieldcastError(
        f"'{name}' is empty. Copy or save it again. A table needs a header, and rows with a date, "
        "an observation and at least one forecast."
    )


def _reader(name: str) -> Callable[..., list[Offer]]:
    # Each format's library is imported only when a file needs it.
    return resolve_name(f"fieldcast.io.formats.{name}")


@contextmanager
def explained(name: str) -> Iterator[None]:
    """Put whatever a format's library raises on a damaged file into words."""
    try:
        yield
    except (FieldcastError, Cancelled, MemoryError):
        raise
    except PermissionError as error:
        raise FieldcastError(f"Cannot read '{name}': permission denied.") from error
    except Exception as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0][:200]
        raise FieldcastError(
            f"Cannot read '{name}' ({cause or type(error).__name__}). It may be damaged or cut "
            "short: copy or save it again."
        ) from error


def needs_unpacking(path: Path) -> bool:
    """Whether it is a zip file of other files, or a compressed NetCDF or GRIB file."""
    if path.is_dir():
        return False
    head, packed = head_of(path)
    if head.startswith(_ZIP):
        return not packed and _reader_of_zip(path) is None
    return packed and _reader_in_place(head) is not None


def _reader_of(path: Path) -> str:
    if path.is_dir():
        return "cubes.files:read_zarr"
    head, packed = head_of(path)
    if not head:
        raise empty(path.name)
    for mark, what in _REFUSED.items():
        if head.startswith(mark):
            raise FieldcastError(f"'{path.name}' is {what}.")
    if head.startswith(_R):
        return "tables.files:read_r"
    is_zip = head.startswith(_ZIP)
    reader = _reader_of_zip(path) if is_zip and not packed else _reader_in_place(head)
    if (reader and packed) or (is_zip and not reader):
        raise FieldcastError(f"'{path.name}' is packed twice. Unpack it, then open what is inside.")
    return reader or "tables.files:read_text"


def _reader_in_place(head: bytes) -> str | None:
    if head.startswith(_NETCDF):
        return "cubes.files:read_netcdf"
    if head.startswith(b"PAR1"):
        return "tables.files:read_parquet"
    # A bulletin header may precede the first message, whose eighth byte is its edition.
    start = head.find(b"GRIB")
    is_grib = start >= 0 and head[start + 7 : start + 8] in (b"\1", b"\2")
    return "grib.files:read_grib" if is_grib else None


def _reader_of_zip(path: Path) -> str | None:
    with zipfile.ZipFile(path) as archive:
        limits.UNPACKED_MEGABYTES.check(sum(item.file_size for item in archive.infolist()) / 1e6)
        names = {name.rpartition("/")[2] for name in archive.namelist()}
    if "workbook.xml" in names:
        return "tables.workbooks:read_workbook"
    return "cubes.files:read_zarr" if names & {"zarr.json", ".zgroup"} else None
