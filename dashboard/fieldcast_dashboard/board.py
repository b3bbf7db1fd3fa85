"""Lay out a page's blocks in the browser, updating in place those that stay."""

from collections.abc import Callable, Sequence
from typing import Any

import panel as pn
from bokeh.events import Tap

from fieldcast_assets import stylesheet
from fieldcast_dashboard.blocks import Block, Card, Figure, Note, Table, Widgets
from fieldcast_dashboard.downloads import Download
from fieldcast_dashboard.markup import caption_html, heading_html, note_html, table_html
from fieldcast_dashboard.patching import patch
from fieldcast_dashboard.rendering import Look, rendered

TapHandler = Callable[[str, float, float], None]

_GAP = 12
_ROWS = {
    "flex-wrap": "wrap",
    "gap": f"{_GAP}px",
    "align-items": "stretch",
    "align-content": "start",
}
_CARD = {
    "background": "var(--fc-paper)",
    "border": "1px solid var(--fc-faint)",
    "border-radius": "10px",
    "padding": "8px 12px",
}
_MAP_STATE = ("x_range", "y_range")


def html_pane(text: str = "", **options: Any) -> pn.pane.HTML:
    """A pane for markup that uses the dashboard's style sheet."""
    options = {"margin": 0, "sizing_mode": "stretch_width"} | options
    return pn.pane.HTML(text, stylesheets=[stylesheet()], **options)


def css_height(figure: Figure) -> str:
    height = figure.height
    return f"{height}px" if isinstance(height, int) else f"var(--fc-{height})"


class _Slot:
    """The Panel objects of one block."""

    def __init__(self, block: Block, board: "Board") -> None:
        self.block: Block = block
        self._board, self._look = board, Look()
        self._heading, self._body, self._caption = html_pane(), html_pane(), html_pane()
        self._download = Download()
        parts = [self._heading, self._body, self._caption]
        if isinstance(block, Figure):
            self._plot = pn.pane.Bokeh(sizing_mode="stretch_both", margin=0)
            # Only the holder's height is set, so that Panel does not stretch the card around it.
            self._holder = pn.Column(self._plot, margin=0, sizing_mode="stretch_width")
            parts[1] = self._holder
        elif isinstance(block, Widgets):
            parts = [block.make()]
        elif isinstance(block, Note):
            parts = [self._body]
        classes = ["fc-card"] * isinstance(block, Card)
        self.layout = pn.Column(
            *parts,
            margin=0,
            sizing_mode="stretch_width",
            css_classes=classes,
            stylesheets=[":host { align-self: stretch !important; height: auto !important; }"],
        )

    def show(self, block: Block, look: Look) -> None:
        card = _CARD if isinstance(block, Card) else {}
        width = f"calc((100% + {_GAP}px) * {block.columns} / 12 - {_GAP + 0.1}px)"
        self.layout.styles = {
            "flex": f"0 0 {width}",
            "min-width": "0",
            **card,
        }
        if isinstance(block, Figure | Table):
            self._download.offer(block, self._board.source)
            self._heading.object = heading_html(block, {} if look.large else self._download.links())
            self._caption.object = caption_html(block)
        if isinstance(block, Note):
            self._body.object = note_html(block)
        elif isinstance(block, Table):
            self._body.object = table_html(block)
        elif isinstance(block, Figure):
            self._show_figure(block, look)
        self.block, self._look = block, look

    def _show_figure(self, figure: Figure, look: Look) -> None:
        height = css_height(figure)
        self._holder.styles = {
            "height": height,
            "min-height": height,
            "max-height": height,
            "flex": "none",
        }
        live, earlier = self._plot.object, self.block
        assert isinstance(earlier, Figure)
        if live is not None and (earlier.frame, earlier.link) == (figure.frame, figure.link):
            if earlier is figure and look == self._look:
                return
            if patch(live, rendered(figure, look), keep=_MAP_STATE if figure.extent else ()):
                return
        plot = rendered(figure, look, take=True)
        if figure.extent is not None:
            plot.on_event(Tap, self._tapped)
            if figure.link:
                own = plot.x_range, plot.y_range
                plot.x_range, plot.y_range = self._board.ranges.setdefault(
                    (figure.frame, figure.link), own
                )
        self._plot.object = plot

    def _tapped(self, event: Tap) -> None:
        figure = self.block
        if isinstance(figure, Figure) and figure.frame is not None:
            self._board.on_tap(figure.key, *figure.frame.position_of(event.x, event.y))


class Board:
    def __init__(self, on_tap: TapHandler) -> None:
        self.on_tap = on_tap
        #: Which data is on show, for the small print of downloaded figures.
        self.source = ""
        self.ranges: dict[Any, Any] = {}
        self.layout = pn.Row(styles=_ROWS, margin=0, sizing_mode="stretch_width")
        self._slots: dict[tuple[str, type], _Slot] = {}

    def show(self, blocks: Sequence[Block], look: Look) -> None:
        slots = {}
        for block in blocks:
            if not (look.large and isinstance(block, Widgets)):
                key = block.key, type(block)
                slots[key] = self._slots.get(key) or _Slot(block, self)
                slots[key].show(block, look)
        linked = {(b.frame, b.link) for b in blocks if isinstance(b, Figure)}
        self.ranges = {key: ranges for key, ranges in self.ranges.items() if key in linked}
        if list(slots) != list(self._slots):
            self.layout.objects = [slot.layout for slot in slots.values()]
        self._slots = slots
