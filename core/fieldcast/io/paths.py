"""From what the user typed to the files it stands for."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from fieldcast.io.catalogue import DATA_SETS
from fieldcast.support.errors import FieldcastError, unknown

_ZARR_MARKS = ("zarr.json", ".zgroup", ".zmetadata")


def is_zarr(path: Path) -> bool:
    return any((path / mark).is_file() for mark in _ZARR_MARKS)


def expand(source: str | os.PathLike[str]) -> list[Path]:
    """The files that a path, a folder or a pattern stands for."""
    text = os.fspath(source)
    if "://" in text:
        raise FieldcastError(f"'{text}' is an address. Download the file, then open the copy.")
    path = Path(text).expanduser()
    if text and os.path.exists(path):  # noqa: PTH110 (Path.exists raises on overlong names)
        if not path.is_dir() or is_zarr(path):
            return [path]
        if files := sorted(filter(_may_hold_data, path.iterdir())):
            return files
        raise FieldcastError(f"The folder '{text}' holds no files.")
    if glob.has_magic(text):
        matches = map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        if files := sorted(filter(_may_hold_data, matches)):
            return files
        raise FieldcastError(f"No file matches the pattern '{text}'.")
    if path.suffix or len(path.parts) > 1:
        raise FieldcastError(f"The file '{text}' does not exist. Check its name and folder.")
    raise unknown("file or data set", text, DATA_SETS)


def _may_hold_data(path: Path) -> bool:
    beside_data = path.name.startswith((".", "~$")) or path.suffix in (".idx", ".md")
    return not beside_data and (path.is_file() or is_zarr(path))


def input_files(sources: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Every file behind some paths, patterns and catalogue names."""
    files = []
    for source in sources:
        if isinstance(source, str) and (entry := DATA_SETS.get(source)):
            files += [entry.folder / file.name for file in entry.files]
        else:
            files += expand(source)
    return files
