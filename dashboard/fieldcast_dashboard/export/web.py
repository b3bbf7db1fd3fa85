"""A deck as one HTML file that needs no server and no network."""

from html import escape
from string import Template

from fieldcast_assets import asset_text
from fieldcast_dashboard.export.deck import Deck, naming
from fieldcast_dashboard.export.parts import COLOURS, PADDING, Box, Cell, Grid, Part, Picture, Text
from fieldcast_dashboard.export.pictures import drawn, saved
from fieldcast_dashboard.markup import script_json

_TAGS = {"title": "h2", "heading": "h3"}


def web_bytes(deck: Deck) -> bytes:
    sections = []
    for number, slide in deck.pages():
        placed = deck.parts(number, slide)
        with naming(number, slide):
            parts = "".join(map(_html, placed))
        notes = f"<aside>{escape(slide.notes)}</aside>" if slide.notes else ""
        sections.append(f"<section>{parts}{notes}</section>")
    values = {"title": escape(deck.title), "slides": "\n".join(sections)}
    values["provenance"] = script_json(deck.provenance)
    return Template(asset_text("slides.html")).substitute(values).encode(errors="replace")


def _html(part: Part) -> str:
    if isinstance(part, Text):
        return _text(part, _place(part.box))
    if isinstance(part, Picture):
        with drawn(part.figure, part.inches, part.scale) as sheet:
            picture = saved(sheet, "svg").decode()
        about = f'role="img" aria-label="{escape(part.figure.title)}" style="{_place(part.box)}"'
        return f"<figure {about}>{picture[picture.index('<svg') :]}</figure>"
    return _table(part)


def _place(box: Box) -> str:
    return (
        f"left:{box.x:.0f}px;top:{box.y:.0f}px;width:{box.width:.0f}px;height:{box.height:.0f}px;"
    )


def _text(text: Text, place: str = "") -> str:
    tag, style = _TAGS.get(text.role, "p"), f"{place}font-size:{text.size:.0f}px"
    style += ";font-weight:700" * text.is_bold + ";text-align:right" * text.is_right
    style += f";color:{COLOURS[text.role]}" if text.role in COLOURS else ""
    mark = f'<i style="background:{escape(text.mark)}"></i>' if text.mark else ""
    return f'<{tag} style="{style}">{mark}{escape(text.text)}</{tag}>'


def _table(grid: Grid) -> str:
    def cell(one: Cell, tag: str) -> str:
        style = f"width:{one.box.width:.0f}px;padding:{PADDING * one.texts[0].size:.0f}px"
        style += f";background:{one.fill[0]}{round(255 * one.fill[1]):02x}" if one.fill else ""
        return f'<{tag} style="{style}">{"".join(map(_text, one.texts))}</{tag}>'

    rows = (
        "".join(cell(one, "th" if grid.has_header and not number else "td") for one in row)
        for number, row in enumerate(grid.rows)
    )
    return f'<table style="{_place(grid.box)}">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>'
