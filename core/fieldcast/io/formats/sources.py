"""From what the user gave to the files and objects to read, with downloads unpacked."""

import atexit
import shutil
import tempfile
import zipfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pandas as pd
import pyarrow
import xarray as xr

from fieldcast.io import limits, paths
from fieldcast.io.formats import detection
from fieldcast.io.formats.detection import Opened
from fieldcast.io.formats.packing import opened
from fieldcast.io.options import Reading
from fieldcast.support.errors import FieldcastError


def expanded(sources: Sequence[Any], reading: Reading) -> list[Opened]:
    """Each object in memory, and each file behind the paths, patterns and zip files, once."""
    found: dict[object, Opened] = {}
    for source in sources:
        if isinstance(source, xr.Dataset | xr.DataArray | pd.DataFrame):
            found[id(source)] = source
        elif isinstance(source, str) or hasattr(source, "__fspath__"):
            for path in paths.expand(source):
                with detection.explained(path.name):
                    found |= {file.resolve(): file for file in _unpacked(path, reading)}
        else:
            found[id(source)] = _from_arrow(source)
    return list(found.values())


def _from_arrow(source: Any) -> pd.DataFrame:
    """Any table that speaks Arrow's protocol, as polars' do."""
    try:
        return pyarrow.table(source.collect() if hasattr(source, "collect") else source).to_pandas()
    except (TypeError, ValueError) as error:
        raise FieldcastError(
            f"Cannot load a {type(source).__name__}. Give a catalogue name, a path, a pattern, "
            "a Dataset, or a table of pandas, polars or Arrow."
        ) from error


def _unpacked(path: Path, reading: Reading) -> list[Path]:
    """The file itself, or copies of what it holds that can be read piece by piece."""
    if not detection.needs_unpacking(path):
        return [path]
    status = path.stat()
    version = status.st_size, status.st_mtime_ns
    return _copies(path.resolve(), reading.untrusted, reading.scratch, *version)


@cache
def _copies(path: Path, untrusted: bool, scratch: Path | None, *_version: int) -> list[Path]:
    folder = Path(tempfile.mkdtemp(prefix="fieldcast-", dir=scratch))
    if scratch is None:
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    limit = limits.UPLOAD_MEGABYTES if untrusted else limits.UNPACKED_MEGABYTES
    if not zipfile.is_zipfile(path):
        with opened(path) as stream:
            return [_copy(stream, folder / path.stem, limit)]
    with zipfile.ZipFile(path) as bundle:
        entries = [
            e for e in bundle.infolist() if not e.is_dir() and paths.is_data_name(e.filename)
        ]
        limit.check(sum(entry.file_size for entry in entries) / 1e6)
        limits.ZIPPED_FILES.check(len(entries))
        copies = []
        for number, entry in enumerate(sorted(entries, key=lambda entry: entry.filename)):
            (own := folder / str(number)).mkdir()
            name = PurePosixPath(entry.filename.replace("\\", "/")).name
            with bundle.open(entry) as stream:
                copies.append(_copy(stream, own / name, limit))
    if not copies:
        raise FieldcastError(f"'{path.name}' holds no files of data.")
    return copies


def _copy(stream: IO[bytes], target: Path, limit: limits.Limit) -> Path:
    with target.open("wb") as file:
        while piece := stream.read(1 << 24):
            limit.check((file.tell() + len(piece)) / 1e6)
            file.write(piece)
    return target
