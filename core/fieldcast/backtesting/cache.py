"""Records on disk, so that a backtest resumes and a repeated one costs nothing.

An entry is a checksum, two lines of JSON and then plain numbers, so it needs no pickle. Entries
appear atomically, so processes can share the folder; whatever cannot be read or written is
simply computed again.
"""

import contextlib
import json
import math
import os
import zlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from fieldcast.margins.base import Parameter
from fieldcast.support.arrays import Array, digest
from fieldcast.support.errors import FieldcastError
from fieldcast.support.files import cache_folder, replacing

DEFAULT_MEGABYTES = 1000
_CHECKSUM_BYTES = 4


@dataclass(frozen=True, eq=False)
class Record:
    """One method on one date: each case's `site`, `observation` and `weight`, and statistics."""

    values: dict[str, Array]
    #: The size of the ensemble behind ranks and bands.
    members: int
    parameters: list[Parameter]
    notices: list[str]


@cache
def code_version() -> str:
    """A hash of the core's source, so that no result outlives the code that made it."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return digest(np.__version__, *(np.frombuffer(file.read_bytes(), np.uint8) for file in files))


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES)


def _encoded(record: Record) -> bytes:
    shapes = {name: values.shape for name, values in record.values.items()}
    parameters = [list(vars(parameter).values()) for parameter in record.parameters]
    lines = shapes, [record.members, parameters, record.notices]
    numbers = np.concatenate([values.ravel() for values in record.values.values()], dtype="<f8")
    return b"\n".join([*(json.dumps(x, default=float).encode() for x in lines), numbers.tobytes()])


def _decoded(content: bytes) -> Record:
    *lines, numbers = content.split(b"\n", 2)
    shapes, (members, parameters, notices) = map(json.loads, lines)
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()])
    parts = np.split(np.frombuffer(numbers, "<f8").copy(), ends[:-1])
    values = {name: part.reshape(shapes[name]) for name, part in zip(shapes, parts, strict=True)}
    return Record(values, members, [Parameter(*one) for one in parameters], notices)


class RecordCache:
    def __init__(self, *, enabled: bool = True) -> None:
        self._enabled = enabled
        self._folder = cache_folder() / "records"
        setting = os.environ.get("FIELDCAST_CACHE_MB", DEFAULT_MEGABYTES)
        try:
            self._limit = float(setting) * 1e6
        except ValueError:
            raise FieldcastError(f"FIELDCAST_CACHE_MB must be a number, not '{setting}'.") from None
        self._written = 0

    def _path(self, key: str) -> Path:
        return self._folder / f"{digest(code_version(), key)}.record"

    def names(self, key: str) -> list[str] | None:
        """The values that an entry says it holds, without reading them; `None` if there is none."""
        if not self._enabled:
            return None
        with contextlib.suppress(OSError, ValueError, TypeError), self._path(key).open("rb") as f:
            f.seek(_CHECKSUM_BYTES)
            return list(json.loads(f.readline()))
        return None

    def get(self, key: str) -> Record | None:
        if not self._enabled:
            return None
        path = self._path(key)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        content = stored[_CHECKSUM_BYTES:]
        if not content or stored[:_CHECKSUM_BYTES] != _checksum(content):
            return None
        with contextlib.suppress(OSError):
            path.touch()  # the least recently used go first
        return _decoded(content)

    def put(self, key: str, record: Record) -> None:
        if not self._enabled:
            return
        content = _encoded(record)
        with contextlib.suppress(OSError, FieldcastError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with replacing(self._path(key)) as scratch:
                self._written += scratch.write_bytes(_checksum(content) + content)
        if self._written > self._limit / 10:
            self.prune()

    def prune(self) -> None:
        """If anything was written, remove the least recently used entries beyond the limit."""
        if not self._written:
            return
        self._written, entries, total = 0, [], 0
        for path in self._folder.glob("*"):
            with contextlib.suppress(OSError):
                status = path.stat()
                entries.append((status.st_mtime_ns, status.st_size, path))
        for _, size, path in sorted(entries, reverse=True):
            total += size
            if total > self._limit:
                with contextlib.suppress(OSError):
                    path.unlink()
