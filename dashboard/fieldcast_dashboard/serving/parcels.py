"""Figures as the browser fetches them: JSON, with each large array a parcel of its own.

A parcel's address is a hash of its content. So the browser sees what differs between two
figures without fetching it, and visitors share their coastlines.
"""

import base64
import hashlib
import json
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

from bokeh.core.serialization import Serializer
from tornado.web import RequestHandler

from fieldcast.caching import Memo
from fieldcast.progress import checkpoint
from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.rendering import Look, rendered

ROUTE = r"/parcel/(\w+)"
_LARGEST_INLINE = 16_000  # bytes


@dataclass(frozen=True, eq=False)
class Parcel:
    """It can be fetched for as long as something refers to it."""

    address: str
    content: bytes
    #: The parcels that this one names.
    parts: tuple["Parcel", ...] = ()


_parcels: WeakValueDictionary[str, Parcel] = WeakValueDictionary()
_packed: WeakKeyDictionary[Figure, Memo[Parcel]] = WeakKeyDictionary()


def packed(figure: Figure, look: Look) -> Parcel:
    """The figure, drawn once for as long as its block lives."""

    def draw() -> Parcel:
        checkpoint()
        return _pack(rendered(figure, look))

    return _packed.setdefault(figure, Memo(4)).get(look, draw)


def is_packed(figure: Figure, look: Look) -> bool:
    return look in _packed.get(figure, ())


def _parcel(content: bytes, parts: tuple[Parcel, ...] = ()) -> Parcel:
    address = hashlib.sha256(content).hexdigest()[:32]
    return _parcels.setdefault(address, Parcel(address, content, parts))


def _pack(plot: Any) -> Parcel:
    # Numbered in the order met, the models of two figures of one build have the same ids.
    ids: dict[str, str] = {}
    arrays: list[Parcel] = []

    def portable(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [portable(part) for part in value]
        if not isinstance(value, dict):
            return value
        if value.get("type") == "bytes":
            content = value["data"].to_bytes()
            if len(content) <= _LARGEST_INLINE:
                return {"type": "bytes", "text": base64.b64encode(content).decode()}
            arrays.append(_parcel(content))
            return {"type": "bytes", "parcel": arrays[-1].address}
        return {
            key: ids.setdefault(part, f"m{len(ids)}") if key == "id" else portable(part)
            for key, part in value.items()
        }

    text = json.dumps(portable(Serializer().encode(plot)), separators=(",", ":"))
    return _parcel(text.encode(), tuple(arrays))


class ParcelHandler(RequestHandler):
    def get(self, address: str) -> None:
        self.set_header("Cache-Control", "no-store")
        if (parcel := _parcels.get(address)) is None:
            # No error: a slow browser may ask for a figure that a newer one has replaced.
            self.set_status(204)
        else:
            self.set_header("Content-Type", "application/octet-stream")
            self.write(parcel.content)

    def compute_etag(self) -> None:
        """Nothing is cached, so the content need not be hashed again."""
