"""Links that download what a card shows, under an address that only its visitor knows."""

import asyncio
import re
import secrets
from weakref import WeakValueDictionary

from tornado.web import HTTPError, RequestHandler

from fieldcast_dashboard.blocks import Card, Figure, Table

ROUTE = r"/download/([\w-]+)\.(\w+)"
_MEDIA = {"png": "image/png", "svg": "image/svg+xml", "pdf": "application/pdf", "csv": "text/csv"}

_offered: WeakValueDictionary[str, "Download"] = WeakValueDictionary()


class Download:
    """The offer of one place on a page. It lapses when the place is gone."""

    def __init__(self) -> None:
        self.card: Card | None = None
        self._token = secrets.token_urlsafe(16)
        _offered[self._token] = self

    @property
    def formats(self) -> list[str]:
        return list(_MEDIA) if isinstance(self.card, Figure) else ["csv"]

    def links(self) -> dict[str, str]:
        return {kind.upper(): f"download/{self._token}.{kind}" for kind in self.formats}


def file_bytes(card: Card, kind: str) -> bytes:
    """A figure as 'png', 'svg' or 'pdf', or the data of a figure or table as 'csv'."""
    assert isinstance(card, Figure | Table)
    if kind == "csv":
        from fieldcast.data.export import csv_text

        return csv_text(card.data()).encode("utf-8-sig")
    from fieldcast_dashboard.export.pictures import picture_bytes

    assert isinstance(card, Figure)
    return picture_bytes(card, kind)


class DownloadHandler(RequestHandler):
    async def get(self, token: str, kind: str) -> None:
        offer = _offered.get(token)
        if offer is None or (card := offer.card) is None or kind not in offer.formats:
            raise HTTPError(404)
        content = await asyncio.to_thread(file_bytes, card, kind)
        name = re.sub(r"[^a-z0-9]+", "-", card.title.lower()).strip("-")[:60] or "figure"
        self.set_header("Content-Type", _MEDIA[kind])
        self.set_header("Content-Disposition", f'attachment; filename="{name}.{kind}"')
        self.set_header("Cache-Control", "no-store")
        self.write(content)
