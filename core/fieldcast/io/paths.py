"""From what the user typed to the files it stands for."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from fieldcast.io.catalogue import DATA_SETS
from fieldcast.support.errors import FieldcastError, unknown

_ZARR_MARKS = ("zarr.json", ".zgroup", ".zmetadata")
_BESIDE_DATA = {".idx", ".index", ".inv", ".gbx9", ".ncx3", ".ncx4", ".md5", ".sha1", ".sha256"}
_BESIDE_DATA |= {".md", ".pdf", ".html", ".xml", ".png", ".jpg", ".log", ".ini", ".db"}
_NOTES = re.compile(r"(?i)read_?me|licen[cs]e|(md5|sha\d*|check)sums?|provenance|metadaten_.*")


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
        if files := _files_in(path):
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


def is_data_name(name: str) -> bool:
    """False for the hidden files, indexes, checksums and notes that come along with data."""
    path = PurePosixPath(name.replace("\\", "/"))
    return not (
        path.name.startswith((".", "~$"))
        or path.suffix.lower() in _BESIDE_DATA
        or _NOTES.fullmatch(path.stem)
    )


def _may_hold_data(path: Path) -> bool:
    return is_data_name(path.name) and (path.is_file() or is_zarr(path))


def _files_in(folder: Path) -> list[Path]:
    """A folder's files, or if it has none, those of the folders in it."""
    entries = sorted(folder.iterdir())
    if files := list(filter(_may_hold_data, entries)):
        return files
    inner = (one for one in entries if one.is_dir() and not one.is_symlink())
    return [file for one in inner if is_data_name(one.name) for file in _files_in(one)]


def input_files(sources: Iterable[str | os.PathLike[str]]) -> list[Path]:
    """Every file behind some paths, patterns and catalogue names."""
    files = []
    for source in sources:
        if isinstance(source, str) and (entry := DATA_SETS.get(source)):
            files += [entry.folder / file.name for file in entry.files]
        else:
            files += expand(source)
    return files
