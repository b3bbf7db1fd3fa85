"""A visitor's files. They stay in memory, and reach the disk only while they are being read."""

import re
import tempfile
from collections.abc import Mapping
from pathlib import Path

from fieldcast.io import limits

LARGEST_UPLOAD = limits.UPLOAD_MEGABYTES.most * 10**6  # bytes
_LONGEST_NAME = 60


def check_size(files: Mapping[str, bytes]) -> None:
    limits.UPLOAD_FILES.check(len(files))
    limits.UPLOAD_MEGABYTES.check(sum(map(len, files.values())) / 1e6)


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
            path.parent.mkdir()
            path.write_bytes(content)

    def remove(self) -> None:
        self._folder.cleanup()
