"""Files that are compressed with gzip, bzip2 or xz."""

import bz2
import gzip
import io
import lzma
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from fieldcast.io import limits
from fieldcast.support.errors import FieldcastError

_PACKERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def opened(path: Path) -> IO[bytes]:
    with path.open("rb") as file:
        head = file.read(8)
    for mark, unpack in _PACKERS.items():
        if head.startswith(mark):
            return unpack(path)
    return path.open("rb")


def head_of(path: Path) -> tuple[bytes, bool]:
    """The first bytes of a file's content, and whether it is compressed."""
    with opened(path) as file:
        return file.read(4096), not isinstance(file, io.BufferedReader)


def unpacked(path: Path) -> bytes:
    """A file's content, decompressed if need be. Its size is checked before any is kept."""
    size = 0
    with opened(path) as file:
        while piece := file.read(1 << 24):
            size += len(piece)
            limits.UNPACKED_MEGABYTES.check(size / 1e6)
        file.seek(0)
        content = file.read()
    if content.startswith(tuple(_PACKERS)):
        raise FieldcastError(f"'{path.name}' is compressed twice. Unpack it once, then open it.")
    return content
