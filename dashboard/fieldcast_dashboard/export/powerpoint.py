"""A deck as a PowerPoint file, whose titles, text, tables and notes can be edited."""

import io
import json
from dataclasses import replace
from typing import Any

from pptx.dml.color import RGBColor
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls

from fieldcast.support.version import VERSION
from fieldcast_dashboard.export.deck import Deck, naming
from fieldcast_dashboard.export.parts import COLOURS, MARK, PADDING, RULE, Cell, Grid, Picture, Text
from fieldcast_dashboard.export.pictures import drawn, saved
from fieldcast_dashboard.export.template import Design, opened_template, plain_design

_NO_STYLE = "{2D5ABB26-0587-4C30-8999-92F81FD0307C}"  # PowerPoint's "No Style, No Grid"
_FONT = "Verdana"  # on Windows and macOS, the nearest to that of the figures
_DOTS_PER_INCH = 288  # a 4K screen's, across a whole slide


def powerpoint_bytes(deck: Deck, template: bytes | None = None) -> bytes:
    design = plain_design() if template is None else opened_template(template)
    presentation, output = design.presentation, io.BytesIO()
    for number, slide in deck.pages():
        page = presentation.slides.add_slide(design.layout)
        for unused in [one for one in page.placeholders if one != page.shapes.title]:
            unused.element.getparent().remove(unused.element)
        title, *parts = deck.parts(number, slide, design.title, design.body)
        with naming(number, slide):
            assert isinstance(title, Text)
            _fill_title(design, page.shapes.title, title)
            for part in parts:
                if isinstance(part, Picture):
                    _add_picture(design, page, part)
                elif isinstance(part, Grid):
                    _add_table(design, page, part)
                elif part.text and (design.is_ours or part.role != "number"):
                    _add_text(design, page, part)
        is_last = number > len(deck.slides)
        notes = json.dumps(deck.provenance, ensure_ascii=False) if is_last else slide.notes
        if notes:
            page.notes_slide.notes_text_frame.text = notes
    about = presentation.core_properties
    about.title, about.author, about.last_modified_by = deck.title[:255], "", ""
    about.comments = f"Made with Fieldcast {VERSION}"
    presentation.save(output)
    return output.getvalue()


def _fill_title(design: Design, shape: Any, title: Text) -> None:
    """A template keeps its font, colour and alignment."""
    frame, place = shape.text_frame, design.place(title.box)
    if max(abs(a - (b or 0)) for a, b in zip(place, (shape.left, shape.top), strict=False)) > 10:
        shape.left, shape.top, shape.width, shape.height = place
    if design.is_ours:
        _bare(frame)
        _fill(design, frame, [title])
    else:
        frame.text = title.text.replace("\n", " ")
        for run in frame.paragraphs[0].runs:
            run.font.size = design.emu(title.size)
            if design.title_colour:
                run.font.color.rgb = RGBColor.from_string(design.title_colour)


def _bare(frame: Any) -> None:
    frame.word_wrap, frame.auto_size, frame.vertical_anchor = (
        True,
        MSO_AUTO_SIZE.NONE,
        MSO_ANCHOR.TOP,
    )
    frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0


def _add_text(design: Design, page: Any, text: Text) -> None:
    shape = page.shapes.add_textbox(*design.place(text.box))
    shape.name = text.role.title()
    _bare(shape.text_frame)
    _fill(design, shape.text_frame, [text])


def _fill(design: Design, frame: Any, texts: list[Text]) -> None:
    lines = [replace(text, text=line) for text in texts for line in text.text.split("\n")]
    for number, line in enumerate(lines):
        paragraph = frame.add_paragraph() if number else frame.paragraphs[0]
        paragraph.alignment = PP_ALIGN.RIGHT if line.is_right else PP_ALIGN.LEFT
        # On a template's own background, only its own colour of text is sure to read.
        colour = COLOURS.get(line.role, "") if design.is_ours else ""
        for words, own in [*([(MARK, line.mark)] if line.mark else []), (line.text or " ", colour)]:
            run = paragraph.add_run()
            run.text, run.font.size, run.font.bold = words, design.emu(line.size), line.is_bold
            run.font.name = _FONT if design.is_ours else None
            if own:
                run.font.color.rgb = RGBColor.from_string(own.lstrip("#"))


def _add_picture(design: Design, page: Any, picture: Picture) -> None:
    with drawn(picture.figure, picture.inches, picture.scale) as sheet:
        content = io.BytesIO(saved(sheet, "png", dots=_DOTS_PER_INCH))
    shape = page.shapes.add_picture(content, *design.place(picture.box))
    words = " ".join(f"{picture.figure.title}. {picture.figure.hint}".split())
    shape.element.nvPicPr.cNvPr.set("descr", "".join(filter(str.isprintable, words)))


def _add_table(design: Design, page: Any, grid: Grid) -> None:
    frame = page.shapes.add_table(len(grid.rows), len(grid.rows[0]), *design.place(grid.box))
    table = frame.table
    table.first_row, table.horz_banding = grid.has_header, False
    frame.element.xpath(".//a:tableStyleId")[0].text = _NO_STYLE
    for column, cell in zip(table.columns, grid.rows[0], strict=True):
        column.width = design.emu(cell.box.width)
    for row, cells in zip(table.rows, grid.rows, strict=True):
        row.height = design.emu(cells[0].box.height)
        for target, cell in zip(row.cells, cells, strict=True):
            _fill_cell(design, target, cell)
            if grid.has_header and cells is grid.rows[0]:
                target.vertical_anchor = MSO_ANCHOR.BOTTOM


def _fill_cell(design: Design, target: Any, cell: Cell) -> None:
    pad = design.emu(PADDING * cell.texts[0].size)
    target.margin_left = target.margin_right = target.margin_top = target.margin_bottom = pad
    _fill(design, target.text_frame, list(cell.texts))

    def paint(colour: str, opacity: float) -> str:
        own = f'<a:srgbClr val="{colour[1:]}"><a:alpha val="{round(1e5 * opacity)}"/></a:srgbClr>'
        return f"<a:solidFill {nsdecls('a')}>{own}</a:solidFill>"

    # python-pptx has no call for a border or for a translucent fill.
    properties = target._tc.get_or_add_tcPr()
    properties.append(parse_xml(f'<a:lnB {nsdecls("a")} w="9525">{paint(RULE, 1)}</a:lnB>'))
    if cell.fill is not None:
        properties.append(parse_xml(paint(*cell.fill)))
