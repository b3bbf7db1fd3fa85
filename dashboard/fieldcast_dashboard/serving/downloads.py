"""Files to download, each under an address that only its visitor knows."""

import asyncio
import json
import re
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from weakref import WeakValueDictionary

import pandas as pd
from tornado.web import HTTPError, RequestHandler

from fieldcast.studies.provenance import Provenance, stamped
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Figure, Table
from fieldcast_dashboard.serving.imports import import_everything
from fieldcast_dashboard.wording import for_page

ROUTE = r"/download/([\w-]+)\.(\w+)"
_MEDIA = {
    "png": "image/png",
    "svg": "image/svg+xml",
    "pdf": "application/pdf",
    "csv": "text/csv",
    "nc": "application/x-netcdf",
    "json": "application/json",
    "geojson": "application/geo+json",
    "txt": "text/plain; charset=utf-8",
    "html": "text/html",
    "zip": "application/zip",
    "pptx": "application/vnd.openxmlformats-officedocument.presentationml.presentation",
}

_offered: WeakValueDictionary[str, "Download"] = WeakValueDictionary()


@dataclass(frozen=True)
class Origin:
    """What a file says of where it came from."""

    #: In a line, for the small print of a figure.
    words: str = ""
    provenance: Callable[[], Provenance | None] = lambda: None
    #: The titles of the methods that have a label, by id.
    labels: Mapping[str, str] = field(default_factory=dict)


@dataclass(eq=False)
class Download:
    """A file on offer in some formats. The offer lapses when nothing refers to it any more."""

    name: str = ""
    formats: Sequence[str] = ()
    produce: Callable[[str], bytes] = lambda _kind: b""
    _token: str = field(default_factory=partial(secrets.token_urlsafe, 16))

    def __post_init__(self) -> None:
        _offered[self._token] = self

    def offer(self, card: Figure | Table, origin: Origin) -> None:
        """Offer a card under the same address as the one before it."""
        self.name, self.produce = card.title, partial(file_bytes, card, origin=origin)
        self.formats = ("png", "svg", "pdf", "csv") if isinstance(card, Figure) else ("csv",)
        if isinstance(card, Figure) and card.dataset is not None:
            self.formats = (*self.formats, "nc")

    def links(self) -> dict[str, str]:
        return {
            "NetCDF" if kind == "nc" else kind.upper(): f"download/{self._token}.{kind}"
            for kind in self.formats
        }


def file_bytes(card: Figure | Table, kind: str, *, origin: Origin | None = None) -> bytes:
    """A figure as 'png', 'svg' or 'pdf', its ensemble as 'nc', or a card's data as 'csv'."""
    from fieldcast.io.export import csv_text, netcdf_bytes

    origin = origin or Origin()
    if kind == "csv":
        return csv_text(labelled(card.data(), dict(origin.labels))).encode("utf-8-sig")
    assert isinstance(card, Figure)
    record = origin.provenance()
    if kind == "nc" and card.dataset is not None:
        return netcdf_bytes(stamped(card.dataset(), record) if record else card.dataset())
    from fieldcast_dashboard.export.pictures import picture_files

    about = json.dumps(record) if record else ""
    return picture_files(card, [kind], source=origin.words, description=about)[0]


def labelled(table: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    table = table.rename(columns=labels)
    if "method" in table.index.names:
        table = table.rename(index=labels, level="method")
    return table.replace({"method": labels}) if labels and "method" in table.columns else table


class DownloadHandler(RequestHandler):
    async def get(self, token: str, kind: str) -> None:
        offer = _offered.get(token)
        if offer is None or kind not in offer.formats:
            raise HTTPError(404)
        name = re.sub(r"[^a-z0-9]+", "-", offer.name.lower()).strip("-")[:60] or "fieldcast"
        await asyncio.to_thread(import_everything)
        try:
            content = await asyncio.to_thread(offer.produce, kind)
        except FieldcastError as error:
            # A browser shows nothing of a failed download, so the reason is the file.
            name, kind, content = f"{name}-failed", "txt", for_page(error.message).encode()
        self.set_header("Content-Type", _MEDIA[kind])
        self.set_header("Content-Disposition", f'attachment; filename="{name}.{kind}"')
        self.set_header("Cache-Control", "no-store")
        self.write(content)
