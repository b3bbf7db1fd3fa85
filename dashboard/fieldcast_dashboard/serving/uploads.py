"""Receiving a visitor's files, and lending them to the readers, which need paths."""

import os
import re
import shutil
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

import panel_material_ui as pmui

from fieldcast.io import limits
from fieldcast.io.catalogue import DATA_SETS
from fieldcast.support.errors import FieldcastError

LARGEST_UPLOAD = limits.UPLOAD_MEGABYTES.most * 10**6  # bytes
_LONGEST_NAME = 200  # bytes
#: A file system in memory, which Linux has.
IN_MEMORY = Path("/dev/shm")
_PACKED = (b"PK", b"\x1f\x8b", b"BZh", b"\xfd7zXZ")


def check_size(files: Mapping[str, bytes]) -> None:
    limits.UPLOAD_FILES.check(len(files))
    limits.UPLOAD_MEGABYTES.check(sum(map(len, files.values())) / 1e6)


class LimitedFileInput(pmui.FileInput):
    """Counts the bytes as they arrive. The browser checks too, but the server cannot rely on it."""

    _arrived = 0

    def _handle_msg(self, msg: Any) -> None:
        if msg["status"] == "upload_event":
            self._arrived += len(msg["data"]) + len(msg["name"])
        if self._arrived <= LARGEST_UPLOAD:
            super()._handle_msg(msg)
        else:
            self._file_buffer.clear()
            self._buffer.clear()
            self._send_msg({"status": "error", "error": limits.UPLOAD_MEGABYTES.refusal})
        if msg["status"] == "finished":
            self._file_buffer.clear()
            self._arrived = 0


def harmless(name: str) -> str:
    """A relative path that any system can store, and that names nothing but this file."""

    def part(text: str) -> str:
        plain = re.sub(r'[\x00-\x1f\x7f<>:"|?*]', "_", text).encode(errors="replace")
        return plain[-_LONGEST_NAME:].decode(errors="ignore").strip(". ~")

    path = "/".join(filter(None, map(part, PurePosixPath(name.replace("\\", "/")).parts[-8:])))
    path = path.lstrip("/") or "upload"
    return f"_{path}" if path in DATA_SETS else path


def write_files(files: Mapping[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        path = folder / harmless(name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        except OSError as error:
            raise FieldcastError(
                f"The server cannot store '{name}': {error.strerror}. Try again when it has room."
            ) from error


class PrivateCopy:
    """Files in a folder of their own, which goes with `remove`, with this object, or at exit."""

    def __init__(self, files: Mapping[str, bytes]) -> None:
        check_size(files)
        self._own = tempfile.TemporaryDirectory(
            prefix="fieldcast-", dir=_place_for(files), ignore_cleanup_errors=True
        )
        self.folder = Path(self._own.name)
        try:
            write_files(files, self.folder)
        except FieldcastError:
            self.remove()
            raise

    def remove(self) -> None:
        self._own.cleanup()


def _place_for(files: Mapping[str, bytes]) -> Path | None:
    """In memory if there is room, and otherwise in the usual temporary folder."""
    is_packed = any(content.startswith(_PACKED) for content in files.values())
    needed = 2 * sum(map(len, files.values())) + is_packed * LARGEST_UPLOAD
    with suppress(OSError):
        if os.access(IN_MEMORY, os.W_OK) and shutil.disk_usage(IN_MEMORY).free > needed:
            return IN_MEMORY
    return None
