"""A visitor's files. They stay in memory, and reach the disk only while they are being read."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import panel_material_ui as pmui

from fieldcast.io import limits
from fieldcast.support.errors import FieldcastError

LARGEST_UPLOAD = limits.UPLOAD_MEGABYTES.most * 10**6  # bytes
_LONGEST_NAME = 60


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


class PrivateCopy:
    """Files in a folder of their own, which goes with `remove`, with this object, or at exit.

    `paths` gives each file's place by its uploaded name, which never decides the folder.
    """

    def __init__(self, files: Mapping[str, bytes]) -> None:
        check_size(files)
        self._folder = tempfile.TemporaryDirectory(prefix="fieldcast-", ignore_cleanup_errors=True)
        self.paths: dict[str, Path] = {}
        for number, (name, content) in enumerate(files.items()):
            harmless = re.sub(r"[^\w. -]", "_", name)[-_LONGEST_NAME:].strip(". ") or "upload"
            path = self.paths[name] = Path(self._folder.name, str(number), harmless)
            try:
                path.parent.mkdir()
                path.write_bytes(content)
            except OSError as error:
                self.remove()
                raise FieldcastError(
                    f"The server cannot store '{name}' to read it: {error.strerror}. Try again "
                    "when it has room."
                ) from error

    def remove(self) -> None:
        self._folder.cleanup()
