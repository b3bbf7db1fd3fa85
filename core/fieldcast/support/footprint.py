"""The memory that an object keeps alive, found without calling any of its methods."""

import gc
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

#: Below this many bytes, it is not worth asking who else holds an array or a text.
_SMALL = 1000
_BYTES_PER_REFERENCE = 64
#: Only a lazy array's graph or a live page has more, and their arrays lie near the top.
_MOST_OBJECTS = 20_000
_NOT_DATA = type, ModuleType, CodeType, FrameType
_BUFFERS = np.ndarray, bytes, bytearray, str


def footprint(root: object, *, stop_at: type) -> tuple[list[tuple[object, int]], int]:
    """The large arrays and texts within an object, with their bytes, and the bytes of the rest.

    A view stands for the array that it is a view of. Lazy values stay unread.
    """
    large: dict[int, tuple[object, int]] = {}
    queue, seen, rest, skipped = [root], set(), 0, (*_NOT_DATA, stop_at)
    for item in queue:
        kind = type(item)
        if id(item) in seen or issubclass(kind, skipped):
            continue
        seen.add(id(item))
        if issubclass(kind, _BUFFERS):
            owner, size = _buffer(item)
            if size < _SMALL:
                rest += size
            else:
                large[id(owner)] = owner, size
        else:
            parts = _parts(item)
            rest += _BYTES_PER_REFERENCE * len(parts)
            queue += parts[: _MOST_OBJECTS - len(queue)]
    return list(large.values()), rest


def _parts(item: object) -> list[object]:
    if type(item) is FunctionType:  # its globals are there anyway
        return [item.__closure__, item.__defaults__, item.__kwdefaults__]
    return gc.get_referents(item)


def _buffer(item: Any) -> tuple[object, int]:
    if not isinstance(item, np.ndarray):
        return item, len(item)
    owner = item
    base: object = item
    while (base := getattr(base, "base", None)) is not None:
        if isinstance(base, np.ndarray):
            owner = base
    return owner, owner.nbytes + owner.dtype.hasobject * owner.size * _BYTES_PER_REFERENCE
