"""The files that data was read from, and their checksums.

A checksum is remembered for as long as the file system says that its file is unchanged, so a large
archive is read for it once.
"""

import hashlib
import os
import sqlite3
import time
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.paths import expand, located, shortened
from fieldcast.support.files import cache_folder
from fieldcast.support.progress import checkpoint, report

#: So much is read for a checksum without anyone noticing.
QUICK_BYTES = 50_000_000
#: A file may change again without a new time stamp for so long, on the coarsest file systems.
_SETTLED_SECONDS = 2
_PIECE = 1 << 23


@dataclass(frozen=True)
class Checksum:
    size: int
    sha256: str
    files: int = 1

    @classmethod
    def of_bytes(cls, content: bytes) -> "Checksum":
        return cls(len(content), hashlib.sha256(content).hexdigest())

    @classmethod
    def of_several(cls, parts: Iterable[tuple[str, "Checksum"]]) -> "Checksum":
        """That of what `sha256sum` prints for these files, in the order of their names."""
        ordered = sorted(parts, key=lambda part: (part[0], part[1].sha256))
        lines = "".join(f"{one.sha256}  {name}\n" for name, one in ordered)
        sha256 = hashlib.sha256(lines.encode(errors="surrogateescape")).hexdigest()
        return cls(sum(one.size for _, one in ordered), sha256, len(ordered))


@dataclass(frozen=True)
class Input:
    """A file or a Zarr store as it was when it was read."""

    #: It never says where the file lies.
    name: str
    path: Path | None = None
    stamp: str = ""
    size: int = 0
    #: For a file that is not on disk.
    known: Checksum | None = None

    @classmethod
    def at(cls, path: Path, name: str = "") -> "Input":
        status = path.stat()
        return cls(name or path.name, path.absolute(), _stamp(status), status.st_size)

    @classmethod
    def in_memory(cls, name: str, checksum: Checksum) -> "Input":
        return cls(name, size=checksum.size, known=checksum)

    @property
    def is_unchanged(self) -> bool:
        try:
            return self.path is None or _stamp(self.path.stat()) == self.stamp
        except OSError:
            return False


def inputs_of(entry: str, folder: Path) -> tuple[Input, ...]:
    """The files behind a path, a pattern or a catalogue name. This reads none of them."""
    if known := DATA_SETS.get(entry):
        paths = (known.folder / file.name for file in known.files)
        return tuple(Input.at(path) for path in paths if path.exists())
    home = shortened(entry, folder)[0]
    found = expand(located(entry, folder))
    return tuple(Input.at(path, Path(os.path.relpath(path, home)).as_posix()) for path in found)


def checksums(inputs: Sequence[Input], *, patient: bool = True) -> list[Checksum | None]:
    """`None` for a file that has changed since, or unless `patient`, that would take time."""
    allowance, found = float("inf") if patient else QUICK_BYTES, []
    is_long = patient and sum(one.size for one in inputs if one.path) > QUICK_BYTES
    with closing(_Remembered()) as memory:
        for done, one in enumerate(inputs):
            if is_long:
                report(done / len(inputs), "Taking checksums")
            checksum = one.known
            with suppress(OSError):
                if one.path is not None and one.path.is_dir():
                    checksum = _of_store(one.path, memory) if patient else None
                elif one.path is not None:
                    checksum = memory.get(one)
                    if checksum is None and (allowance := allowance - one.size) >= 0:
                        checksum = memory.measure(one)
            found.append(checksum if one.is_unchanged else None)
    return found


def joint_checksum(inputs: Sequence[Input], *, patient: bool = True) -> Checksum | None:
    """Of all the files of one entry; for a single file, its own."""
    found = [one for one in checksums(inputs, patient=patient) if one is not None]
    if not found or len(found) < len(inputs):
        return None
    names = (one.name.rpartition("/")[2] for one in inputs)
    return found[0] if len(found) == 1 else Checksum.of_several(zip(names, found, strict=True))


def _of_store(folder: Path, memory: "_Remembered") -> Checksum:
    files = (path for path in folder.rglob("*") if path.is_file())
    parts = (Input.at(path, path.relative_to(folder).as_posix()) for path in files)
    whole = Checksum.of_several((one.name, memory.get(one) or memory.measure(one)) for one in parts)
    return Checksum(whole.size, whole.sha256)


def _stamp(status: os.stat_result) -> str:
    """Unlike the time of the last write, that of the last change cannot be set back."""
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


class _Remembered:
    """Checksums by their files' stamps. Without a cache that works, they are computed again."""

    def __init__(self) -> None:
        self._table: sqlite3.Connection | None = None
        self._new: list[tuple[str, str]] = []
        self._path = cache_folder() / "checksums.sqlite"

    def _connection(self) -> sqlite3.Connection:
        if self._table is None:
            self._table = sqlite3.connect(self._path, timeout=2)
            self._table.execute("CREATE TABLE IF NOT EXISTS sums (stamp PRIMARY KEY, sha256)")
        return self._table

    def get(self, file: Input) -> Checksum | None:
        with suppress(sqlite3.Error):
            query = "SELECT sha256 FROM sums WHERE stamp = ?"
            if row := self._connection().execute(query, [file.stamp]).fetchone():
                return Checksum(file.size, row[0])
        return None

    def measure(self, file: Input) -> Checksum:
        assert file.path is not None
        is_settled = time.time() - file.path.stat().st_ctime > _SETTLED_SECONDS
        running = hashlib.sha256()
        with file.path.open("rb") as stream:
            while piece := stream.read(_PIECE):
                checkpoint()
                running.update(piece)
        if is_settled and file.is_unchanged:
            self._new.append((file.stamp, running.hexdigest()))
        return Checksum(file.size, running.hexdigest())

    def close(self) -> None:
        with suppress(sqlite3.Error, OSError):
            if self._new:
                self._path.parent.mkdir(parents=True, exist_ok=True)
                with self._connection() as table:
                    table.executemany("INSERT OR REPLACE INTO sums VALUES (?, ?)", self._new)
        if self._table is not None:
            self._table.close()
