"""Lay out a page's blocks in the browser.

Cards are described to `board.js`, which draws each figure as a Bokeh document of its own and
keeps recent sheets of cards. Only live widgets are Panel objects.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import panel as pn
import param
from panel.custom import JSComponent

from fieldcast_assets import asset_text, stylesheet
from fieldcast_dashboard.blocks import Block, Figure, Note, Table, Widgets
from fieldcast_dashboard.markup import caption_html, heading_html, note_html, table_html
from fieldcast_dashboard.presenting.slides import hints_of, rows_of
from fieldcast_dashboard.presenting.stage import Stage
from fieldcast_dashboard.rendering import Look
from fieldcast_dashboard.serving.downloads import Download, Origin
from fieldcast_dashboard.serving.payloads import Payload, is_packed, packed

TapHandler = Callable[[str, float, float], None]

_GAP = 12
_TALLEST = 1.15  # of a card's width
_FLAT_MAP = 0.75  # a domain lower than this, of its width, sets its card's height
_COLOUR_BAR = 60  # pixels
_ROWS = {
    "position": "relative",
    "flex-wrap": "wrap",
    "gap": f"{_GAP}px",
    "align-items": "stretch",
    "align-content": "start",
}
# Over the sidebar and the page's controls, under the header and any menu.
_WHOLE_WINDOW = {
    "position": "fixed",
    "inset": "68px 0 0 0",
    "height": "calc(100vh - 68px)",
    "z-index": "1200",
    "box-sizing": "border-box",
    "padding": f"{_GAP}px",
    "overflow-y": "auto",
    "background": "var(--fc-paper)",
}
# Over the header too, or else in the room that the controls leave.
_WHOLE_SCREEN = _WHOLE_WINDOW | {"inset": "0", "height": "100vh", "z-index": "1300"}
_BESIDE_CONTROLS = {"height": "max(380px, 100vh - 196px)"}
# Panel leaves a style in place until it is given another value.
_IN_PAGE = dict.fromkeys(_WHOLE_WINDOW, "unset") | _ROWS
_SKETCHPAD_HEIGHT = "max(260px, 100vh - 222px)"
# Cards and widgets come from two parents, and flow in the one row above both.
_UNBOXED = {"display": "contents"}


@dataclass(frozen=True)
class Sheet:
    """The blocks of one page or scene."""

    #: Sheets of one name are updated in place.
    name: str
    blocks: Sequence[Block]
    look: Look
    #: By key; a figure that is not among them yet leaves its place empty.
    payloads: Mapping[str, Payload] = field(default_factory=dict)
    #: Makes it a slide.
    stage: Stage | None = None

    @property
    def is_for_drawing(self) -> bool:
        return any(isinstance(block, Figure) and block.sketchpad for block in self.blocks)

    def drawn(self, meanwhile: Callable[["Sheet"], None] = lambda _sheet: None) -> "Sheet":
        """With every figure, which takes long enough to belong on a worker thread."""
        sheet = self
        spans = dict(cell for _, row in rows_of(self.blocks) for cell in row) if self.stage else {}
        for block in self.blocks:
            if isinstance(block, Figure):
                look = replace(self.look, span=spans.get(block, 0))
                if not is_packed(block, look):
                    meanwhile(sheet)
                payloads = {**sheet.payloads, block.key: packed(block, look)}
                sheet = replace(sheet, payloads=payloads)
        return sheet


class Cards(JSComponent):
    shown = param.Dict({})
    outdated = param.Boolean(False, doc="Whether what is shown answers earlier choices.")
    ahead = param.List([], doc="Sheets to draw out of sight.")

    _esm = "".join(map(asset_text, ("figure.js", "sketch.js", "board.js")))


class Board:
    def __init__(self, on_tap: TapHandler, on_open: Callable[[str], None]) -> None:
        self._on_tap, self._on_open = on_tap, on_open
        #: Of what is on show, for its downloads.
        self.origin = Origin()
        self._sheet: Sheet | None = None
        #: The sheet's name and data set: of the one on its way, and of the one on show.
        self._expected = self._subject = ("", "")
        self._names: set[str] = set()
        self._ahead: dict[str, Sheet] = {}
        self._downloads: dict[tuple[str, str], Download] = {}
        self._holders: dict[str, pn.Column] = {}
        self._cards = Cards(styles=_UNBOXED, stylesheets=[stylesheet()], margin=0)
        self._cards.on_msg(lambda event: self._heard(event.data))
        self._widgets = pn.Row(styles=_UNBOXED, margin=0, sizing_mode="stretch_width")
        self.layout = pn.Row(
            self._widgets, self._cards, styles=_IN_PAGE, margin=0, sizing_mode="stretch_width"
        )

    def has_shown(self, name: str) -> bool:
        return name in self._names or name in self._ahead

    def expect(self, name: str, data: str) -> None:
        """Dim what is on show, but for a sketch, which the browser keeps up to date itself."""
        self._expected = name, data
        self._cards.outdated = self._sheet is not None and not self._sheet.is_for_drawing

    def show(self, sheet: Sheet) -> None:
        self._names.add(sheet.name)
        self._sheet, self._subject = sheet, self._expected
        self._cards.param.update(shown=self._described(sheet), outdated=False)
        self.layout.styles = _styles(sheet)
        holders = {}
        for order, block in enumerate(sheet.blocks):
            if isinstance(block, Widgets) and not sheet.look.large:
                holder = self._holders.get(block.key)
                if holder is None:
                    holder = pn.Column(block.make(), margin=0, sizing_mode="stretch_width")
                holder.styles, holders[block.key] = _place(block, order), holder
        if list(holders) != list(self._holders):
            self._widgets.objects = list(holders.values())
        self._holders = holders
        if self._ahead and not sheet.look.large:
            self._ahead, self._cards.ahead = {}, []
        if sheet.stage is None:  # the scenes may be others by the next talk
            self._names = {name for name in self._names if not name.startswith("slide ")}

    def prepare(self, sheet: Sheet) -> None:
        """Have the browser draw a scene before it is shown."""
        self._ahead[sheet.name] = sheet
        self._cards.ahead = [self._described(one) for one in self._ahead.values()]

    def _described(self, sheet: Sheet) -> dict[str, Any]:
        if sheet.stage is not None:
            return self._described_slide(sheet, sheet.stage)
        cards = [
            {"key": block.key, "style": _place(block, order), **self._parts(block, sheet)}
            for order, block in enumerate(sheet.blocks)
            if not isinstance(block, Widgets)
        ]
        return {"name": sheet.name, "cards": cards}

    def _described_slide(self, sheet: Sheet, stage: Stage) -> dict[str, Any]:
        hints = dict(zip(stage.slide.cards, hints_of(stage.slide.cards)[0], strict=True))
        rows, across = rows_of(sheet.blocks), {"grid-column": "1 / -1"}
        cards: list[dict[str, Any]] = [
            {"key": "slide top", "style": across, "above": stage.top_html()}
        ]
        for block, span in (cell for _, row in rows for cell in row):
            own = (
                replace(block, caption=hints[block]) if isinstance(block, Figure | Table) else block
            )
            style = {"grid-column": f"span {span}", "grid-row": "span 3"}
            cards.append({"key": block.key, "style": style, **self._parts(own, sheet)})
        cards.append(
            {"key": "slide foot", "style": across | {"grid-row": "-2"}, "above": stage.foot_html()}
        )
        heights = (
            " ".join(f"auto minmax(0, {10 * weight:.1f}fr) auto" for weight, _ in rows) or "1fr"
        )
        slide = {"rows": f"auto {heights} auto", "neighbours": stage.neighbours}
        return {
            "name": sheet.name,
            "cards": cards,
            "slide": slide | {"is_own": not stage.is_changed},
        }

    def _parts(self, block: Block, sheet: Sheet) -> dict[str, Any]:
        if isinstance(block, Note) and sheet.is_for_drawing:
            # However long a message is, the map below it must stay under the pointer.
            return {"above": f'<div style="height:54px;overflow-y:auto">{note_html(block)}</div>'}
        if isinstance(block, Note):
            return {"above": note_html(block)}
        assert isinstance(block, Figure | Table)
        links = {}
        if not sheet.look.large:
            download = self._downloads.setdefault((sheet.name, block.key), Download())
            download.offer(block, self.origin)
            links = download.links()
        parts = {"boxed": True, "above": heading_html(block, links), "below": caption_html(block)}
        if isinstance(block, Table):
            return parts | {"below": table_html(block) + caption_html(block)}
        payload = sheet.payloads.get(block.key)
        figure = {
            "address": payload and payload.address,
            "name": block.title,
            "sketch": block.sketchpad and block.sketchpad.state,
            "height": "" if sheet.stage else _height(block),
            "map": block.extent is not None,
            "link": block.link and f"{block.link} {block.extent}",
        }
        return parts | {"figure": figure}

    def _heard(self, message: Mapping[str, Any]) -> None:
        if self._sheet is None or self._subject != self._expected:
            return  # a click on a page or a data set that has been left
        for block in self._sheet.blocks:
            if block.key != message["key"] or not isinstance(block, Figure):
                continue
            if "gesture" not in message:
                self._tapped(block, message["x"], message["y"])
            elif block.sketchpad is not None:
                block.sketchpad.hear(message["gesture"])
            return

    def _tapped(self, figure: Figure, x: float, y: float) -> None:
        position = (x, y) if figure.frame is None else figure.frame.position_of(x, y)
        if figure.opens is not None and (query := figure.opens(*position)):
            self._on_open(query)
        elif figure.frame is not None:
            self._on_tap(figure.key, *position)


def _styles(sheet: Sheet) -> dict[str, str]:
    if sheet.stage is not None:
        return _IN_PAGE | (_BESIDE_CONTROLS if sheet.stage.is_asking else _WHOLE_SCREEN)
    return _ROWS | _WHOLE_WINDOW if sheet.is_for_drawing else _IN_PAGE


def _height(figure: Figure) -> str:
    """A height that follows the window stops short of making a narrow card a tower."""
    if figure.sketchpad is not None:
        return _SKETCHPAD_HEIGHT
    if isinstance(figure.height, int):
        return f"{figure.height}px"
    controls = "max(100px, var(--fc-above, 0px))"
    wanted = {
        "full": f"max(330px, 100vh - {controls} - 162px)",
        "most": f"max(330px, 100vh - {controls} - 275px)",
        "half": "max(270px, 50vh - 190px)",
        "low": "max(190px, 24vh)",
    }
    board = "(100vw - 330px)"
    shape, below = _TALLEST, 0
    if figure.frame is not None and figure.extent == figure.frame.extent:
        west, south, east, north = figure.frame.extent
        if (north - south) / (east - west) < _FLAT_MAP:
            shape, below = (north - south) / (east - west), _COLOUR_BAR
    tallest = f"max(270px, {board} * {shape * figure.columns / 12:.3f} + {below}px)"
    return f"min({wanted[figure.height]}, {tallest})"


def _place(block: Block, order: int) -> dict[str, str]:
    width = f"calc((100% + {_GAP}px) * {block.columns} / 12 - {_GAP + 0.1}px)"
    return {"flex": f"0 0 {width}", "min-width": "0", "order": str(order)}
