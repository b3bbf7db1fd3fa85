"""A deck as a PDF, with vector figures and embedded fonts."""

import io
import json
import warnings
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure as Sheet
from matplotlib.patches import Circle, Rectangle
from pypdf import PdfReader, PdfWriter
from pypdf.generic import DictionaryObject, NameObject

from fieldcast.support.version import VERSION
from fieldcast_dashboard.export.deck import Deck, naming
from fieldcast_dashboard.export.parts import (
    COLOURS,
    HEIGHT,
    INK,
    PIXELS_PER_INCH,
    POINTS,
    RULE,
    WIDTH,
    Box,
    Grid,
    Part,
    Picture,
    Text,
)
from fieldcast_dashboard.export.pictures import DOTS_PER_INCH, drawn, printing
from fieldcast_dashboard.export.typeset import LEADING, unprintable
from fieldcast_dashboard.presenting.slides import Slide, about_scene


def pdf_bytes(deck: Deck) -> bytes:
    """Matplotlib draws each slide's words and each figure as a page, and pypdf stacks them."""
    drafts, writer, output = io.BytesIO(), PdfWriter(), io.BytesIO()
    # In one file, so that each font is embedded once, which takes longer than most figures.
    pages = PdfPages(drafts)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the deck says so, once
        slides = [(s.title, _draft(deck, number, s, pages)) for number, s in deck.pages()]
        with printing(""):
            pages.close()
    drafted = iter(PdfReader(drafts).pages)
    for number, (title, boxes) in enumerate(slides):
        _stack(writer, next(drafted), [(next(drafted), box) for box in boxes])
        writer.add_outline_item(title=title, page_number=number)
    writer.add_metadata({"/Title": deck.title, "/Creator": f"Fieldcast {VERSION}"})
    writer.add_attachment("provenance.json", json.dumps(deck.provenance, indent=2).encode())
    writer.write(output)
    return output.getvalue()


def _draft(deck: Deck, number: int, slide: Slide, pages: PdfPages) -> list[Box]:
    """Add a page of the slide's words and one for each figure, and say where those go."""
    parts = deck.parts(number, slide)
    with naming(number, slide):
        words = "".join(text.text for text in _texts(parts))
        with printing(words):
            pages.savefig(_words_and_tables(parts))
        pictures = [part for part in parts if isinstance(part, Picture)]
        for picture in pictures:
            with drawn(picture.figure, picture.inches, picture.scale) as sheet:
                pages.savefig(sheet, dpi=DOTS_PER_INCH)
    if lacking := unprintable(words):
        text = f"No font on this computer has {lacking[:20]}, so the PDF shows boxes there."
        deck.warn([about_scene(number, slide, text)])
    return [picture.box for picture in pictures]


def _stack(writer: PdfWriter, words: Any, figures: Sequence[tuple[Any, Box]]) -> None:
    """Each figure is a form. Merging the pages would parse every line of every coast."""
    page = writer.add_blank_page(POINTS * WIDTH, POINTS * HEIGHT)
    shared, forms = words["/Resources"].clone(writer), DictionaryObject()
    content = words.get_contents()
    orders = [b"q", content.get_data(), b"Q"]
    for number, (figure, box) in enumerate(figures):
        form = figure["/Contents"].clone(writer)
        form[NameObject("/Subtype")] = NameObject("/Form")
        form[NameObject("/BBox")] = figure.mediabox
        form[NameObject("/Resources")] = shared.indirect_reference
        forms[NameObject(f"/Card{number}")] = form.indirect_reference
        x, y = POINTS * box.x, POINTS * (HEIGHT - box.y - box.height)
        orders.append(f"q 1 0 0 1 {x:.2f} {y:.2f} cm /Card{number} Do Q".encode())
    page[NameObject("/Resources")] = DictionaryObject({**shared, NameObject("/XObject"): forms})
    content.set_data(b"\n".join(orders))
    page.replace_contents(content)


def _texts(parts: Sequence[Part]) -> list[Text]:
    grids = (part for part in parts if isinstance(part, Grid))
    cells = [text for grid in grids for row in grid.rows for cell in row for text in cell.texts]
    return [*(part for part in parts if isinstance(part, Text)), *cells]


def _words_and_tables(parts: Sequence[Part]) -> Sheet:
    sheet = Sheet((WIDTH / PIXELS_PER_INCH, HEIGHT / PIXELS_PER_INCH))
    axes = sheet.add_axes((0, 0, 1, 1), xlim=(0, WIDTH), ylim=(HEIGHT, 0))
    axes.set_axis_off()
    for grid in (part for part in parts if isinstance(part, Grid)):
        _rule(axes, grid)
    for text in _texts(parts):
        _write(axes, text)
    return sheet


def _rule(axes: Axes, grid: Grid) -> None:
    for row in grid.rows:
        ends = grid.box.x, grid.box.x + grid.box.width
        axes.plot(ends, [row[0].box.y + row[0].box.height] * 2, color=RULE, linewidth=0.7)
        for cell in row:
            if cell.fill is not None:
                corner, size = (cell.box.x, cell.box.y), (cell.box.width, cell.box.height)
                axes.add_patch(Rectangle(corner, *size, facecolor=cell.fill, linewidth=0))


def _write(axes: Axes, text: Text) -> None:
    box, size = text.box, text.size
    x = box.x + box.width if text.is_right else box.x + size * bool(text.mark)
    if text.mark:
        axes.add_patch(Circle((box.x + 0.35 * size, box.y + 0.62 * size), size / 3, fc=text.mark))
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
