"""Opening the kinds of file that hold tables: text, Parquet and R's."""

import re
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fieldcast.io import limits
from fieldcast.io.formats.dates import looks_like_dates
from fieldcast.io.formats.packing import unpacked
from fieldcast.io.formats.providers import open_meteo
from fieldcast.io.formats.tables import text
from fieldcast.io.formats.tables.cells import ROW_NAMES, SourceTable
from fieldcast.io.formats.tables.layout import from_table
from fieldcast.io.options import Reading
from fieldcast.io.stack import NO_TIME, Offer, Raster, Role, Stack
from fieldcast.support.arrays import Array, as_floats
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import listing

BYTES_PER_CELL = 8


def read_text(path: Path, reading: Reading, observed: bool) -> list[Offer]:
    content = text.decode(unpacked(path), path.name, reading)
    offers = [
        offer
        for frame, provider in open_meteo.tables_in(content)
        for offer in from_table(
            SourceTable.from_frame(frame, path.name), reading, observed, provider
        )
    ]
    if offers:
        return offers
    above, header, cells = text.split(content, path.name, reading.use("separator"))
    stated = re.findall(r"(?im)^[#\s\"]*(variable|units)\s*:\s*([^,;\t\"\n]*)", "\n".join(above))
    notes = {key.lower(): value.strip() for key, value in dict(stated).items()}
    has_header = header[0] != f"{text.UNNAMED}1"
    table = SourceTable.from_cells(header, cells, path.name, has_header=has_header, **notes)
    return from_table(table, reading, observed)


def one_of(parts: list[str], what: str, reading: Reading) -> str:
    """A lone part is taken even if `sheet` names another, which may be meant for another file."""
    if len(parts) == 1 and parts[0].casefold() != str(reading.options.sheet).casefold():
        reading.compare("sheet", f"'{parts[0]}' is the only one of the {what}", agrees=False)
        return parts[0]
    return reading.choose("sheet", parts, what)


def read_parquet(path: Path, reading: Reading, observed: bool) -> list[Offer]:
    import pyarrow.parquet

    with pyarrow.parquet.ParquetFile(path) as file:
        layout = file.metadata
        stored = sum(layout.row_group(i).total_byte_size for i in range(layout.num_row_groups))
        size = max(stored, layout.num_rows * layout.num_columns * BYTES_PER_CELL)
        limits.UNPACKED_MEGABYTES.check(size / 1e6)
        frame = file.read().to_pandas()
    return read_frame(frame, reading, observed, path.name)


def read_frame(frame: pd.DataFrame, reading: Reading, observed: bool, source: str) -> list[Offer]:
    index = frame.index
    if not any(index.names) and index.nlevels == 1 and looks_like_dates(index.to_series()):
        frame = frame.rename_axis(ROW_NAMES)
    frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    return from_table(SourceTable.from_frame(frame, source), reading, observed)


def read_r(path: Path, reading: Reading, observed: bool) -> list[Offer]:
    """Data frames are tables; a matrix is one field, whose first index runs east."""
    objects = _r_objects(path)
    usable = {
        name: value
        for name, value in objects.items()
        if isinstance(value, pd.DataFrame)
        or (getattr(value, "ndim", 0) == 2 and value.dtype.kind in "fiub")
    }
    if not usable:
        raise FieldcastError(
            f"'{path.name}' holds no data frame or matrix, only: {listing(objects)}. Save a data "
            "frame, or write the array as NetCDF."
        )
    name = one_of(list(usable), f"objects in '{path.name}'", reading)
    value = usable[name]
    has_headings = hasattr(value, "to_pandas") and value.dims[1] in value.coords
    if has_headings and value.shape[1] < value.shape[0] / 10:
        value = value.to_pandas()  # a tall matrix with named columns is a table too
    if isinstance(value, pd.DataFrame):
        return read_frame(value.rename_axis(index=None), reading, observed, path.name)
    field = as_floats(value).T
    reading.cell_limit.check(field.size)
    read, no_time = partial(_repeated, field), np.array([NO_TIME])
    stack = Stack(read, no_time, no_time, np.zeros(1, int), Raster(field.shape), path.name)
    return [Offer("", Role.EITHER, path.name, lambda _observed: stack)]


def _repeated(field: Array, rows: Array) -> Array:
    return np.tile(field.ravel(), (len(rows), 1, 1))


def _r_objects(path: Path) -> dict[str, Any]:
    import rdata

    content = unpacked(path)
    workspace = content.startswith(b"RD")
    classes = {
        **rdata.conversion.DEFAULT_CLASS_MAP,
        "Date": lambda days, _: _r_times(days, "D").tz_localize(None),
        "POSIXct": lambda seconds, _: _r_times(seconds, "s"),
    }
    # Its warnings are about R classes that need no conversion.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        parsed = rdata.parser.parse_data(content, extension=".rda" if workspace else ".rds")
        converted = rdata.conversion.convert(parsed, classes, default_encoding="utf-8")
    objects = converted if workspace else {path.stem: converted}
    return {str(name): value for name, value in objects.items()}


def _r_times(values: Array, unit: str) -> pd.DatetimeIndex:
    return pd.to_datetime(as_floats(values), unit=unit, utc=True)
