"""A deck in each of its kinds of file."""

import io
import zipfile

from fieldcast_dashboard.export.deck import Deck
from fieldcast_dashboard.export.figure_files import figure_files
from fieldcast_dashboard.export.pdf import pdf_bytes
from fieldcast_dashboard.export.powerpoint import powerpoint_bytes
from fieldcast_dashboard.export.web import web_bytes


def deck_bytes(deck: Deck, kind: str, template: bytes | None = None) -> bytes:
    """As 'pptx', 'pdf' or 'html', or as a 'zip' of its figures and tables."""
    if kind == "pptx":
        return powerpoint_bytes(deck, template)
    if kind != "zip":
        return {"pdf": pdf_bytes, "html": web_bytes}[kind](deck)
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, content in figure_files(deck).items():
            bundle.writestr(name, content)
    return output.getvalue()
