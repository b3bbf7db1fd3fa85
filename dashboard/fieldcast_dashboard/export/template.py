"""An empty PowerPoint file to put slides in: our plain one, or one in an institute's design."""

import io
import zipfile
import zlib
from dataclasses import dataclass, replace
from typing import Any

import pptx
from lxml import etree
from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.exc import PythonPptxError
from pptx.util import Emu

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.export.layout import BODY, TITLE
from fieldcast_dashboard.export.parts import HEIGHT, PIXELS_PER_INCH, WIDTH, Box

MOST_MEGABYTES = 200
_MOST_TAGS = 5_000_000  # each takes over 100 bytes once parsed; a design has some thousands
_PACKINGS = zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED  # the format allows no others
#: What unpacking raises, and what python-pptx does where a part or a value is not as it should be.
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, etree.LxmlError, PythonPptxError),
    *(LookupError, ValueError, TypeError, AttributeError, ZeroDivisionError),
)
_EMU_PER_PIXEL = 914_400 // PIXELS_PER_INCH
_MARGINAL = PP_PLACEHOLDER.DATE, PP_PLACEHOLDER.FOOTER, PP_PLACEHOLDER.SLIDE_NUMBER
_CONTENT = PP_PLACEHOLDER.BODY, PP_PLACEHOLDER.OBJECT
_SECTIONS = "{http://schemas.microsoft.com/office/powerpoint/2010/main}sectionLst"


@dataclass(frozen=True)
class Design:
    presentation: Any
    #: The layout that the slides take, and its room for their title and for the rest.
    layout: Any
    title: Box
    body: Box
    is_ours: bool

    @property
    def title_colour(self) -> str:
        """LibreOffice states it only on the master's prompt, which no slide inherits from."""
        title = _title_of(self.layout.slide_master)
        found = title and title.element.xpath(".//a:r/a:rPr/a:solidFill/a:srgbClr/@val")
        return str(found[0]) if found else ""

    def emu(self, pixels: float) -> Emu:
        return Emu(round(pixels * self.presentation.slide_height / HEIGHT))

    def place(self, box: Box) -> tuple[Emu, ...]:
        return tuple(map(self.emu, (box.x, box.y, box.width, box.height)))


def plain_design() -> Design:
    """python-pptx's own file, widened to 16:9."""
    presentation: Any = pptx.Presentation()
    widening = WIDTH * _EMU_PER_PIXEL / presentation.slide_width
    presentation.slide_width = WIDTH * _EMU_PER_PIXEL
    for owner in (*presentation.slide_layouts, presentation.slide_master):
        for shape in owner.shapes:
            if shape.element.xpath("p:spPr/a:xfrm"):  # the others follow the master
                shape.left, shape.width = (
                    round(shape.left * widening),
                    round(shape.width * widening),
                )
    design = Design(presentation, _title_layout(presentation), TITLE, BODY, is_ours=True)
    title = _title_of(design.layout)
    title.left, title.top, title.width, title.height = design.place(TITLE)
    return design


def opened_template(content: bytes) -> Design:
    """A .pptx or .potx file without its slides."""
    try:
        return _design_of(pptx.Presentation(_as_presentation(content)))
    except FieldcastError:
        raise
    except _DAMAGE as error:
        raise FieldcastError(
            "The template is not a PowerPoint file, or is damaged. Save it as .pptx or .potx."
        ) from error


def _design_of(presentation: Any) -> Design:
    for listed in presentation.element.xpath("p:sldIdLst/p:sldId"):
        presentation.part.drop_rel(listed.rId)
        listed.getparent().remove(listed)
    for sections in list(presentation.element.iter(_SECTIONS)):  # they list the slides
        sections.getparent().getparent().remove(sections.getparent())
    layout = _title_layout(presentation)
    pixels = HEIGHT / presentation.slide_height

    def box(shape: Any) -> Box:
        return Box(
            *(pixels * (side or 0) for side in (shape.left, shape.top, shape.width, shape.height))
        )

    width = pixels * presentation.slide_width
    # LibreOffice gives every layout the places of one master, so a title may lie in the middle.
    titles = (_title_of(owner) for owner in (layout, layout.slide_master))
    title = next((box(one) for one in titles if _is_at_top(one, presentation)), None)
    title = title or replace(TITLE, width=width - 2 * TITLE.x)
    below = title.y + title.height + 4
    # The master's place for content is clear of the design's logos and bands.
    own = [box(one) for one in layout.slide_master.placeholders if _kind(one) in _CONTENT]
    body = Box(40, below, width - 80, HEIGHT - 50 - below)
    if own and own[0].width > width / 2 and own[0].y + own[0].height - below > HEIGHT / 2:
        top = max(own[0].y, below)
        body = Box(own[0].x, top, own[0].width, own[0].y + own[0].height - top)
    return Design(presentation, layout, title, body, is_ours=False)


def _as_presentation(content: bytes) -> io.BytesIO:
    """python-pptx refuses a .potx, which differs only in how it names its type."""
    output, tags = io.BytesIO(), 0
    with zipfile.ZipFile(io.BytesIO(content)) as given, zipfile.ZipFile(output, "w") as copy:
        if sum(entry.file_size for entry in given.infolist()) > MOST_MEGABYTES * 10**6:
            raise FieldcastError(
                f"The template holds more than {MOST_MEGABYTES} MB. Remove its slides."
            )
        for name, entry in {entry.filename: entry for entry in given.infolist()}.items():
            if entry.compress_type not in _PACKINGS:
                raise zipfile.BadZipFile(name)
            with given.open(entry) as stream:
                part = stream.read(entry.file_size)  # without a size, it unpacks all that there is
            tags += part.count(b"<") if name.lower().endswith((".xml", ".rels")) else 0
            if tags > _MOST_TAGS:
                raise FieldcastError(
                    f"The template holds more than {_MOST_TAGS:,} tags of XML. Remove its slides "
                    "and any intricate drawings."
                )
            if name == "[Content_Types].xml":
                part = part.replace(
                    b"presentationml.template.main", b"presentationml.presentation.main"
                )
            copy.writestr(name, part)
    return output


def _kind(placeholder: Any) -> Any:
    return placeholder.placeholder_format.type


def _title_of(layout: Any) -> Any:
    return next((one for one in layout.placeholders if _kind(one) == PP_PLACEHOLDER.TITLE), None)


def _is_at_top(title: Any, presentation: Any) -> bool:
    if title is None or not title.width:
        return False
    return bool((title.top or 0) + (title.height or 0) < presentation.slide_height / 3)


def _title_layout(presentation: Any) -> Any:
    """Of those with a title, best one at the top, the one with the least else to fill in."""

    def faults(layout: Any) -> tuple[int, ...]:
        low = (
            not _is_at_top(_title_of(one), presentation) for one in (layout.slide_master, layout)
        )
        return *low, sum(_kind(one) not in _MARGINAL for one in layout.placeholders)

    every = (layout for master in presentation.slide_masters for layout in master.slide_layouts)
    layouts = [layout for layout in every if _title_of(layout) is not None]
    if not layouts:
        raise FieldcastError("The template has no layout with a title. Add one.")
    return min(layouts, key=faults)
