"""The parts of a slide that has been laid out. Lengths are pixels of a slide that is 720 high."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.export.typeset import width_of, wrapped

WIDTH, HEIGHT, PIXELS_PER_INCH = 1280, 720, 96
POINTS = 72 / PIXELS_PER_INCH
Role = Literal["title", "caption", "warning", "heading", "hint", "origin", "number", "cell"]
INK, RULE = "#1d2433", "#c9cfd8"
#: The colours of the roles that are not in ink.
COLOURS = {"hint": "#4a5260", "origin": "#5b6472", "number": "#5b6472", "warning": "#a35200"}
#: A cell's margin, and the size of its second line, as shares of its type.
PADDING, QUIET = 0.3, 0.8
_FIGURE_SCALE = 1.5  # of the type in print
#: PowerPoint sets a method's dot as text, so every deck leaves it that room, in sizes of the type.
MARK = "● "
MARK_WIDTH = width_of(MARK, 1, bold=True)


@dataclass(frozen=True)
class Box:
    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class Text:
    role: Role
    text: str
    box: Box
    size: float
    is_bold: bool = False
    #: The colour of a dot before it.
    mark: str = ""
    is_right: bool = False

    @property
    def lines(self) -> list[str]:
        room = self.box.width - self.size * MARK_WIDTH * bool(self.mark)
        return wrapped(self.text, self.size, room, bold=self.is_bold)


@dataclass(frozen=True)
class Picture:
    figure: Figure
    box: Box

    @property
    def inches(self) -> tuple[float, float]:
        return self.box.width / PIXELS_PER_INCH, self.box.height / PIXELS_PER_INCH

    @property
    def scale(self) -> float:
        """Of its type and lines: less in a small box, which they would crowd."""
        room = min(self.box.width / 380, self.box.height / 230, 1) ** 0.5
        return _FIGURE_SCALE * min(room, self.figure.type_on_slide)


@dataclass(frozen=True)
class Cell:
    box: Box
    #: Its text, and then any in quieter type.
    texts: tuple[Text, ...]
    #: A colour and its opacity.
    fill: tuple[str, float] | None


@dataclass(frozen=True)
class Grid:
    box: Box
    rows: Sequence[Sequence[Cell]]
    has_header: bool


Part = Text | Picture | Grid
