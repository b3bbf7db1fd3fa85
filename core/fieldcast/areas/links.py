"""A GeoJSON Feature as short text for a URL.

The text is a version, a dot and a body. The body is compressed GeoJSON whose coordinates are steps
from one point to the next; or, for an intricate shape, `saved.` and the key of a saved one.
Where there is room for it, as in a file, such a shape is `whole.` and the compressed GeoJSON.
"""

import base64
import json
import zlib
from typing import Any

import numpy as np

from fieldcast.areas.coordinates import DECIMALS
from fieldcast.support.errors import FieldcastError

LONGEST = 6000  # characters; proxies commonly refuse addresses beyond 8,000
_LONGEST_UNPACKED = 60_000
_LONGEST_WHOLE = 4_000_000  # packed or unpacked
_VERSION = "1."
_SAVED, _WHOLE = "saved.", "whole."


def encode(feature: dict[str, Any], key: str, *, whole: bool = False) -> str:
    geometry = feature["geometry"]
    parts = [geometry["type"], _as_steps(geometry["coordinates"]), *feature["properties"].values()]
    plain = json.dumps(parts, separators=(",", ":")).encode()
    body = base64.urlsafe_b64encode(zlib.compress(plain, 9)).decode().rstrip("=")
    if len(_VERSION + body) <= LONGEST and len(plain) < _LONGEST_UNPACKED:
        return _VERSION + body
    return _VERSION + (_WHOLE + body if whole and len(plain) < _LONGEST_WHOLE else _SAVED + key)


def saved_key(text: str) -> str | None:
    """The key of the saved shape that a link refers to; `None` if it holds its shape itself."""
    return text.removeprefix(_VERSION + _SAVED) if text.startswith(_VERSION + _SAVED) else None


def is_whole(text: str) -> bool:
    return text.startswith(_VERSION + _WHOLE)


def decode(text: str) -> dict[str, Any]:
    body = text.removeprefix(_VERSION).removeprefix(_WHOLE)
    longest, unpacked = (_LONGEST_WHOLE,) * 2 if is_whole(text) else (LONGEST, _LONGEST_UNPACKED)
    if not text.startswith(_VERSION) or len(text) > longest:
        raise FieldcastError("The link's shape is damaged, or comes from a newer Fieldcast.")
    try:
        unpacker = zlib.decompressobj()
        plain = unpacker.decompress(base64.urlsafe_b64decode(body + "=="), unpacked)
        if not unpacker.eof:
            raise ValueError("cut short")
        kind, steps, name, own = json.loads(plain)
        geometry = {"type": kind, "coordinates": _from_steps(steps)}
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError, zlib.error) as error:
        raise FieldcastError("The link's shape is damaged. Was the link cut short?") from error
    properties = {"name": name, "fieldcast": own}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _as_steps(nested: list[Any]) -> list[Any]:
    if isinstance(nested[0][0], list):
        return [_as_steps(inner) for inner in nested]
    whole = np.rint(np.array(nested) * 10**DECIMALS).astype(int)
    return np.diff(whole, axis=0, prepend=0).ravel().tolist()


def _from_steps(nested: list[Any]) -> list[Any]:
    if isinstance(nested[0], list):
        return [_from_steps(inner) for inner in nested]
    return (np.array(nested, dtype=float).reshape(-1, 2).cumsum(axis=0) / 10**DECIMALS).tolist()
