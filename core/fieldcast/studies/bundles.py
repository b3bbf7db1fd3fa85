"""A study as a zip file, which opens on another computer and can name nothing outside itself."""

import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO

from fieldcast.io import limits
from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.inputs import Input
from fieldcast.io.paths import is_data_name, shortened, stays_inside
from fieldcast.io.source import DataSource
from fieldcast.studies.parsing import parse_study
from fieldcast.studies.sizes import LARGEST_STUDY, check_size
from fieldcast.studies.study import Study
from fieldcast.studies.writing import study_text
from fieldcast.support.errors import FieldcastError

STUDY_FILE = "study.toml"
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, OSError, EOFError, RuntimeError)
_PIECE = 1 << 24  # bytes


def portable(source: DataSource) -> DataSource:
    """An opened source with its entries and files named as if they lay in one folder."""
    entries: dict[str, str] = {}
    read: dict[str, tuple[Input, ...]] = {}
    taken: dict[str, Path | None] = {STUDY_FILE: Path(STUDY_FILE)}
    for number, entry in enumerate(source.entries, 1):
        inputs, short = source.read.get(entry, ()), entry
        if entry not in DATA_SETS and not any(one.path is None for one in inputs):
            short = shortened(entry, source.folder)[1]
            clashes = any(taken.get(one.name.casefold(), one.path) != one.path for one in inputs)
            if clashes or short in (*DATA_SETS, *entries.values()) or short.startswith("~"):
                short = f"{number}/{short}"
                inputs = tuple(replace(one, name=f"{number}/{one.name}") for one in inputs)
            taken |= {one.name.casefold(): one.path for one in inputs}
        entries[entry], read[short] = short, inputs
    return replace(source.with_entries(lambda entry: [entries[entry]]), folder=Path(), read=read)


def bundle_bytes(
    study: Study, *, with_data: bool, uploaded: Mapping[str, bytes], earlier: bytes = b""
) -> bytes:
    """Its source has been opened. `uploaded` holds the files that are not on disk."""
    source, contents = portable(study.source), dict[str, bytes]()
    study = replace(study, source=source, plugins=()).with_checksums(source)
    if with_data:
        contents, renamed = _contents(source, uploaded)
        source = source.with_entries(lambda entry: renamed.get(entry, [entry]))
        sums = {entry: one for entry, one in study.checksums.items() if entry not in renamed}
        study = replace(study, source=source, checksums=sums)
    check_confined(study)
    return _zipped({STUDY_FILE: study_text(study, earlier).encode(), **contents})


def _contents(
    source: DataSource, uploaded: Mapping[str, bytes]
) -> tuple[dict[str, bytes], dict[str, list[str]]]:
    """The files by name, and new entries for those with a Zarr store, which travels zipped."""
    own = {entry: found for entry, found in source.read.items() if entry not in DATA_SETS}
    every = {one.name: one for found in own.values() for one in found}
    stores = {n: _files_in(one.path) for n, one in every.items() if one.path and one.path.is_dir()}
    size = sum(one.size for one in every.values())
    size += sum(file.stat().st_size for files in stores.values() for file in files.values())
    if size > limits.UPLOAD_MEGABYTES.most * 1e6 or len(every) >= limits.UPLOAD_FILES.most:
        raise FieldcastError(
            f"The data is too large to be uploaded again: {size / 1e6:,.0f} MB in {len(every):,} "
            "files. Download the study without it, and copy the files yourself."
        )
    contents = {}
    for name, one in every.items():
        if not one.is_unchanged:
            raise FieldcastError(f"'{name}' has changed since it was read. Open the data again.")
        if name in stores:
            contents[f"{name}.zip"] = _zipped({k: v.read_bytes() for k, v in stores[name].items()})
        else:
            contents[name] = uploaded[name] if one.path is None else one.path.read_bytes()
    renamed = {
        entry: [f"{one.name}.zip" if one.name in stores else one.name for one in found]
        for entry, found in own.items()
        if any(one.name in stores for one in found)
    }
    return contents, renamed


def _files_in(folder: Path) -> dict[str, Path]:
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path for path in files}


def _zipped(contents: Mapping[str, bytes]) -> bytes:
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as bundle:
        for name, content in contents.items():
            bundle.writestr(name, content)
    return output.getvalue()


def study_in(file: Path | IO[bytes]) -> str | None:
    """The name of the study within a zip file; `None` for any other file."""
    with suppress(*_DAMAGE), zipfile.ZipFile(file) as bundle:
        entries = [e for e in bundle.infolist() if e.filename.lower().endswith(".toml")]
        entries.sort(
            key=lambda entry: (entry.filename.count("/"), STUDY_FILE not in entry.filename)
        )
        for entry in (one for one in entries[:10] if is_data_name(one.filename)):
            if PurePosixPath(entry.filename).name == STUDY_FILE or (
                entry.file_size <= LARGEST_STUDY and b"[data" in b"".join(_pieces(bundle, entry))
            ):
                return entry.filename
    return None


def unpacked(
    file: Path | IO[bytes], name: str, limit: limits.Limit
) -> tuple[Study, dict[str, bytes]]:
    """A zip file's study, and the files beside it by their paths from there."""
    contents: dict[str, bytes] = {}

    def keep(path: str, pieces: Iterable[bytes]) -> None:
        (whole := io.BytesIO()).writelines(pieces)
        contents[path] = whole.getvalue()

    return unpack(file, name, limit, keep), contents


def unpack(
    file: Path | IO[bytes],
    name: str,
    limit: limits.Limit,
    keep: Callable[[str, Iterable[bytes]], None],
) -> Study:
    """A zip file's study. If that is sound, `keep` gets each file beside it, piece by piece."""
    own = PurePosixPath((study_in(file) or STUDY_FILE).replace("\\", "/"))
    with _damage_explained(name):
        bundle = zipfile.ZipFile(file)
    with bundle:
        entries = _beside(own, bundle, name, limit)
        content = b""
        if entry := entries.pop(own.name, None):
            check_size(entry.file_size, f"'{own.name}' in '{name}'")
            content = b"".join(_explained(_pieces(bundle, entry), name))
        study = from_a_stranger(content, own.name)
        for path, entry in entries.items():
            keep(path, _explained(_pieces(bundle, entry), name))
    return replace(study, name=study.name or PurePosixPath(name).stem)


def _beside(
    study: PurePosixPath, bundle: zipfile.ZipFile, name: str, limit: limits.Limit
) -> dict[str, zipfile.ZipInfo]:
    entries = [one for one in bundle.infolist() if not one.is_dir()]
    limits.ZIPPED_FILES.check(len(entries))
    # The library never gives more than the size that an entry declares.
    limit.check(sum(entry.file_size for entry in entries) / 1e6)
    found = {}
    for entry in entries:
        if not stays_inside(entry.filename):
            raise FieldcastError(
                f"'{name}' holds {entry.filename[:80]!r}, a path that leads out of it."
            )
        path = PurePosixPath(entry.filename.replace("\\", "/"))
        if path.is_relative_to(study.parent) and is_data_name(path.name):
            found[str(path.relative_to(study.parent))] = entry
    return found


def _pieces(bundle: zipfile.ZipFile, entry: zipfile.ZipInfo) -> Iterator[bytes]:
    with bundle.open(entry) as stream:
        while piece := stream.read(_PIECE):
            yield piece


def _explained(pieces: Iterable[bytes], name: str) -> Iterator[bytes]:
    with _damage_explained(name):
        yield from pieces


@contextmanager
def _damage_explained(name: str) -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise FieldcastError(f"Cannot unpack '{name}' ({error}). Copy it again.") from error


def from_a_stranger(content: bytes, name: str) -> Study:
    study = parse_study(content, Path(name))
    check_confined(study)
    return replace(study, source=replace(study.source, untrusted=True))


def check_confined(study: Study) -> None:
    if study.plugins:
        raise FieldcastError(
            f"This study names the plugin '{study.plugins[0]}'. A study that is uploaded or zipped "
            "may name none, since a plugin is code. Delete its line 'plugins'."
        )
    areas = filter(None, [study.asked.get("area"), *study.asked.get("areas", ())])
    named = {shape.name for shape in study.shapes}
    # A name that reads as a path is never tried as one.
    for entry in [*study.source.entries, *(area for area in areas if area not in named)]:
        if not stays_inside(entry):
            raise FieldcastError(
                f"This study names {entry[:80]!r}, which lies outside its own folder. A study that "
                "is uploaded or zipped may name only the files that come with it."
            )
