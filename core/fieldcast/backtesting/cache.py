"""Records on disk, so that a backtest resumes and a repeated one costs nothing.

An entry is a zip of plain arrays, which carries its own checksums and needs no pickle. Entries
appear atomically, so processes can share the folder; whatever cannot be read or written is
simply computed again.
"""

import contextlib
import json
import os
import zipfile
from functools import cache
from pathlib import Path

import numpy as np

from fieldcast.backtesting.record import Record
from fieldcast.margins.base import Parameter
from fieldcast.support.arrays import digest
from fieldcast.support.errors import FieldcastError
from fieldcast.support.files import cache_folder, replacing

DEFAULT_MEGABYTES = 1000


@cache
def code_version() -> str:
    """A hash of the core's source, so that no result outlives the code that made it."""
    files = sorted(Path(__file__).parents[1].rglob("*.py"))
    return digest(np.__version__, *(np.frombuffer(file.read_bytes(), np.uint8) for file in files))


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
        return self._folder / f"{digest(code_version(), key)}.npz"

    def __contains__(self, key: str) -> bool:
        return self._enabled and self._path(key).is_file()

    def get(self, key: str) -> Record | None:
        path = self._path(key)
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                text, cases = json.loads(stored["text"].tobytes()), stored["cases"]
            parameters = [Parameter(*values) for values in text["parameters"]]
            columns = dict(zip(text["columns"], cases, strict=True))
        except (
            OSError,
            EOFError,
            ValueError,
            KeyError,
            TypeError,
            RuntimeError,
            zipfile.BadZipFile,
        ):
            return None
        with contextlib.suppress(OSError):
            path.touch()  # the least recently used go first
        return Record(columns, text["whole"], parameters, text["notices"])

    def put(self, key: str, record: Record) -> None:
        if not self._enabled:
            return
        text = {
            "columns": list(record.cases),
            "whole": record.whole,
            "parameters": [list(vars(parameter).values()) for parameter in record.parameters],
            "notices": record.notices,
        }
        encoded = np.frombuffer(json.dumps(text, default=float).encode(), np.uint8)
        with contextlib.suppress(OSError, FieldcastError):
            self._folder.mkdir(parents=True, exist_ok=True)
            with replacing(self._path(key)) as scratch, scratch.open("wb") as file:
                np.savez(file, text=encoded, cases=np.stack(list(record.cases.values())))
                self._written += file.tell()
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
