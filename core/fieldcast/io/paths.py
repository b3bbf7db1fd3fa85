"""From what the user typed to the files it stands for."""

import glob
import os
import re
from contextlib import suppress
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


def located(entry: str, folder: Path) -> str:
    """A name, path or pattern that was written in `folder`, as `expand` takes it."""
    if entry in DATA_SETS or folder == Path() or "://" in entry:
        return entry
    own = Path(entry).expanduser()
    return str(Path(glob.escape(str(folder)), own) if _is_pattern(own, folder) else folder / own)


def relative(entry: str, folder: Path, to: Path) -> str:
    """An entry that was written in one folder, as it is written in another."""
    if entry in DATA_SETS or "://" in entry:
        return entry
    fixed, rest = _fixed_part(entry, folder)
    path, home = Path(os.path.abspath(fixed)), Path(os.path.abspath(to))  # noqa: PTH100
    if ".." in fixed.parts or not path.is_relative_to(home):
        # The system follows a link before it goes up, so '..' must count from the real folder.
        path, home = fixed.parent.resolve() / fixed.name, to.resolve()
    with suppress(ValueError):  # on another drive
        path = Path(os.path.relpath(path, home))
    text = Path(glob.escape(str(path)) if rest else path, *rest).as_posix()
    return f"./{text}" if text in DATA_SETS or text.startswith("~") else text


def shortened(entry: str, folder: Path) -> tuple[Path, str]:
    """A folder, and the entry as it is written there, which no longer tells where that lies."""
    fixed, rest = _fixed_part(entry, folder)
    whole = Path(os.path.abspath(fixed))  # noqa: PTH100
    if rest and fixed == folder:
        return whole, "/".join(rest)
    return whole.parent, "/".join([glob.escape(whole.name) if rest else whole.name, *rest])


def _fixed_part(entry: str, folder: Path) -> tuple[Path, tuple[str, ...]]:
    """The path up to the first part with a wildcard, and the parts from there on."""
    own = Path(entry).expanduser()
    if not _is_pattern(own, folder):
        return folder / own, ()
    first = next(k for k, part in enumerate(own.parts) if glob.has_magic(part))
    return folder.joinpath(*own.parts[:first]), own.parts[first:]


def _is_pattern(own: Path, folder: Path) -> bool:
    return glob.has_magic(str(own)) and not os.path.exists(folder / own)  # noqa: PTH110


def stays_inside(entry: str) -> bool:
    """Whether a name or pattern can reach nothing outside its folder, on any system."""
    parts = entry.replace("\\", "/").split("/")
    is_rooted = not parts[0] or parts[0].startswith("~") or ":" in entry
    return not is_rooted and entry.isprintable() and ".." not in map(str.strip, parts)
