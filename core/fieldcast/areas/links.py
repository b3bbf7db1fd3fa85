"""A GeoJSON Feature as short text for a URL.

The text is a version, a dot and a body. The body is compressed GeoJSON whose coordinates are steps
from one point to the next; or, for an intricate shape, `saved.` and the key of a saved one.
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
_VERSION = "1."
_SAVED = "saved."


def encode(feature: dict[str, Any], key: str) -> str:
    geometry = feature["geometry"]
    parts = [geometry["type"], _as_steps(geometry["coordinates"]), *feature["properties"].values()]
    plain = json.dumps(parts, separators=(",", ":")).encode()
    text = _VERSION + base64.urlsafe_b64encode(zlib.compress(plain, 9)).decode().rstrip("=")
    fits = len(text) <= LONGEST and len(plain) < _LONGEST_UNPACKED
    return text if fits else _VERSION + _SAVED + key


def saved_key(text: str) -> str | None:
    """The key of the saved shape that a link refers to; `None` if it holds its shape itself."""
    return text.removeprefix(_VERSION + _SAVED) if text.startswith(_VERSION + _SAVED) else None


def decode(text: str) -> dict[str, Any]:
    body = text.removeprefix(_VERSION)
    if body == text or len(text) > LONGEST:
        raise FieldcastError("The link's shape is damaged, or comes from a newer Fieldcast.")
    try:
        unpacker = zlib.decompressobj()
        plain = unpacker.decompress(base64.urlsafe_b64decode(body + "=="), _LONGEST_UNPACKED)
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
