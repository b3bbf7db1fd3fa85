"""Figures as the browser fetches them: JSON, with each large array a payload of its own.

A payload's address is a hash of its content. So the browser sees what differs between two
figures without fetching it, and visitors share their coastlines. With `?view=`, a map's
address gives the geography of another part of it, which is how zooming brings more detail.
"""

import asyncio
import base64
import hashlib
import json
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

import numpy as np
from bokeh.core.serialization import Serializer
from tornado.web import HTTPError, RequestHandler

from fieldcast.support.caching import Memo
from fieldcast.support.progress import checkpoint
from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.map_layers import columns_of
from fieldcast_dashboard.plots.basemap import Basemap
from fieldcast_dashboard.plots.frame import Extent, MapFrame
from fieldcast_dashboard.rendering import Look, rendered

ROUTE = r"/payload/(\w+)"
_SIDES = (1e3, 1e8)  # the metres across a view that can be asked for
_LARGEST_INLINE = 16_000  # bytes


@dataclass(frozen=True, eq=False)
class Payload:
    """It can be fetched for as long as something refers to it."""

    address: str
    content: bytes
    #: The payloads that this one names.
    parts: tuple["Payload", ...] = ()


_payloads: WeakValueDictionary[str, Payload] = WeakValueDictionary()
_packed: WeakKeyDictionary[Figure, Memo[Payload]] = WeakKeyDictionary()
_frames: WeakKeyDictionary[Payload, MapFrame] = WeakKeyDictionary()
_details: Memo[Payload] = Memo(transient=True)


def packed(figure: Figure, look: Look) -> Payload:
    """The figure, drawn once for as long as its block lives."""

    def draw() -> Payload:
        checkpoint()
        payload = _pack(rendered(figure, look, read_only=True))
        if figure.frame is not None:
            _frames[payload] = figure.frame
        return payload

    return _packed.setdefault(figure, Memo()).get(look, draw)


def is_packed(figure: Figure, look: Look) -> bool:
    return look in _packed.get(figure, ())


def _detail(frame: MapFrame, view: Extent) -> Payload | None:
    if not (basemap := Basemap.of(frame, view)).is_on_earth:
        return None
    return _details.get((frame, view), lambda: _pack(list(columns_of(basemap).items())))


def _square(text: str) -> Extent:
    """The view that 'x,y,side' describes."""
    try:
        x, y, side = map(float, text.split(","))
    except ValueError:
        raise HTTPError(400) from None
    if not (np.isfinite([x, y]).all() and _SIDES[0] <= side <= _SIDES[1]):
        raise HTTPError(400)
    return x - side / 2, y - side / 2, x + side / 2, y + side / 2


def _payload(content: bytes, parts: tuple[Payload, ...] = ()) -> Payload:
    address = hashlib.sha256(content).hexdigest()[:32]
    return _payloads.setdefault(address, Payload(address, content, parts))


def _pack(plot: Any) -> Payload:
    # Numbered in the order met, the models of two figures of one build have the same ids.
    ids: dict[str, str] = {}
    arrays: list[Payload] = []

    def portable(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [portable(part) for part in value]
        if not isinstance(value, dict):
            return value
        if value.get("type") == "bytes":
            content = value["data"].to_bytes()
            if len(content) <= _LARGEST_INLINE:
                return {"type": "bytes", "text": base64.b64encode(content).decode()}
            arrays.append(_payload(content))
            return {"type": "bytes", "payload": arrays[-1].address}
        return {
            key: ids.setdefault(part, f"m{len(ids)}") if key == "id" else portable(part)
            for key, part in value.items()
        }

    text = json.dumps(portable(Serializer().encode(plot)), separators=(",", ":"))
    return _payload(text.encode(), tuple(arrays))


class PayloadHandler(RequestHandler):
    async def get(self, address: str) -> None:
        self.set_header("Cache-Control", "no-store")
        payload, view = _payloads.get(address), self.get_query_argument("view", "")
        if payload is not None and view:
            frame = _frames.get(payload)
            payload = await asyncio.to_thread(_detail, frame, _square(view)) if frame else None
        if payload is None:
            # No error: a slow browser may ask for a figure that a newer one has replaced.
            self.set_status(204)
        else:
            self.set_header("Content-Type", "application/octet-stream")
            self.write(payload.content)

    def compute_etag(self) -> None:
        """Nothing is cached, so the content need not be hashed again."""
