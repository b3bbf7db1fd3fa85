"""A deck as a PDF, with vector figures and embedded fonts."""

import io
import json
import warnings
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure as Sheet
from matplotlib.patches import Rectangle
from pypdf import PageObject, PdfReader, PdfWriter
from pypdf.generic import NameObject

from fieldcast.support.version import VERSION
from fieldcast_dashboard.export.deck import Deck, naming
from fieldcast_dashboard.export.layout import laid_out
from fieldcast_dashboard.export.parts import (
    COLOURS,
    HEIGHT,
    INK,
    PIXELS_PER_INCH,
    POINTS,
    RULE,
    WIDTH,
    Grid,
    Part,
    Picture,
    Text,
)
from fieldcast_dashboard.export.pictures import drawn, printing, saved
from fieldcast_dashboard.export.typeset import LEADING, unprintable
from fieldcast_dashboard.presenting.slides import about_scene


def pdf_bytes(deck: Deck) -> bytes:
    writer, output = PdfWriter(), io.BytesIO()
    for number, slide in deck.pages():
        with naming(number, slide), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # said below, once
            parts = laid_out(slide, number)
            words = "".join(text.text for text in _texts(parts))
            page = writer.add_page(_page(_words_and_tables(parts, words)))
            _add_pictures(writer, page, [part for part in parts if isinstance(part, Picture)])
        writer.add_outline_item(title=slide.title, page_number=number - 1)
        if lacking := unprintable(words):
            text = f"No font on this computer has {lacking[:20]}, so the PDF shows boxes there."
            deck.warn([about_scene(number, slide, text)])
    writer.add_metadata({"/Title": deck.title, "/Creator": f"Fieldcast {VERSION}"})
    writer.add_attachment("provenance.json", json.dumps(deck.provenance, indent=2).encode())
    writer.write(output)
    return output.getvalue()


def _page(content: bytes) -> PageObject:
    return PdfReader(io.BytesIO(content)).pages[0]


def _add_pictures(writer: PdfWriter, page: Any, pictures: Sequence[Picture]) -> None:
    """Each as a form of its own. Merging the pages would parse every line of every coast."""
    content = page.get_contents()
    orders = [b"q", content.get_data(), b"Q"]
    for number, picture in enumerate(pictures):
        with drawn(picture.figure, picture.inches, picture.scale) as sheet:
            figure: Any = _page(saved(sheet, "pdf"))
        form = figure["/Contents"].clone(writer)
        form[NameObject("/Subtype")] = NameObject("/Form")
        form[NameObject("/BBox")] = figure.mediabox
        form[NameObject("/Resources")] = figure["/Resources"].clone(writer).indirect_reference
        page["/Resources"]["/XObject"][NameObject(f"/Card{number}")] = form.indirect_reference
        x, y = POINTS * picture.box.x, POINTS * (HEIGHT - picture.box.y - picture.box.height)
        orders.append(f"q 1 0 0 1 {x:.2f} {y:.2f} cm /Card{number} Do Q".encode())
    content.set_data(b"\n".join(orders))
    page.replace_contents(content)


def _texts(parts: Sequence[Part]) -> list[Text]:
    grids = (part for part in parts if isinstance(part, Grid))
    cells = [text for grid in grids for row in grid.rows for cell in row for text in cell.texts]
    return [*(part for part in parts if isinstance(part, Text)), *cells]


def _words_and_tables(parts: Sequence[Part], words: str) -> bytes:
    with printing(words):
        sheet = Sheet((WIDTH / PIXELS_PER_INCH, HEIGHT / PIXELS_PER_INCH))
        axes = sheet.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(HEIGHT, 0))
        axes.set_axis_off()
        for grid in (part for part in parts if isinstance(part, Grid)):
            _rule(axes, grid)
        for text in _texts(parts):
            _write(axes, text)
        return saved(sheet, "pdf")


def _rule(axes: Axes, grid: Grid) -> None:
    for row in grid.rows:
        ends = grid.box.x, grid.box.x + grid.box.width
        axes.hlines(row[0].box.y + row[0].box.height, *ends, color=RULE, linewidth=0.7)
        for cell in row:
            if cell.fill is not None:
                corner, size = (cell.box.x, cell.box.y), (cell.box.width, cell.box.height)
                axes.add_patch(Rectangle(corner, *size, facecolor=cell.fill, linewidth=0))


def _write(axes: Axes, text: Text) -> None:
    box, size = text.box, text.size
    x = box.x + box.width if text.is_right else box.x + size * bool(text.mark)
    if text.mark:
        axes.plot(box.x + 0.35 * size, box.y + 0.62 * size, "o", color=text.mark, ms=0.5 * size)
    for number, line in enumerate(text.lines):
        axes.text(
            x,
            box.y + size * (0.98 + LEADING * number),
            "".join(letter if letter.isprintable() else " " for letter in line),
            ha="right" if text.is_right else "left",
            color=COLOURS.get(text.role, INK),
            fontsize=POINTS * size,
            weight="bold" if text.is_bold else "normal",
        )
