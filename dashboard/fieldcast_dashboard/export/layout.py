"""Where each part of a slide goes, and in what size of type. All kinds of deck share this."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.export.grids import grid_of
from fieldcast_dashboard.export.parts import HEIGHT, WIDTH, Box, Part, Picture, Role, Text
from fieldcast_dashboard.export.typeset import LEADING
from fieldcast_dashboard.presenting.slides import Shown, Slide, hints_of, rows_of
from fieldcast_dashboard.wording import for_page

#: The largest type of each, and how many lines it takes before the type shrinks.
_TYPE: dict[Role, tuple[int, int]] = {
    "title": (32, 1),
    "caption": (22, 3),
    "warning": (16, 2),
    "heading": (19, 2),
    "hint": (16, 3),
    "origin": (13, 2),
    "number": (13, 1),
}
_GAP, _COLOUR_BAR = 22, 70
#: The room for a slide's title, and for the rest.
TITLE, BODY = Box(40, 22, WIDTH - 80, 48), Box(40, 74, WIDTH - 80, HEIGHT - 84)


def laid_out(slide: Slide, number: int, title: Box = TITLE, body: Box = BODY) -> list[Part]:
    heading = _title(slide.title, title)
    parts: list[Part] = [heading]
    top, bottom = max(body.y, heading.box.y + heading.box.height), body.y + body.height
    said: list[tuple[Role, str]] = [("caption", slide.caption)]
    said += [("warning", for_page(text)) for text in slide.warnings]
    for role, text in said:
        if text:
            parts.append(own := _fitted(role, text, Box(body.x, top, body.width, 0)))
            top += own.box.height + 8
    hints, shared = hints_of(slide.cards)
    count = _fitted("number", str(number), Box(body.x + body.width - 40, bottom - 16, 40, 0))
    parts.append(replace(count, is_right=True))
    below: list[tuple[Role, str]] = [("origin", slide.origin), ("hint", shared)]
    for role, text in below:
        if text:
            own = _fitted(role, text, Box(body.x, 0, body.width - 50, 0))
            parts.append(replace(own, box=replace(own.box, y=bottom - own.box.height)))
            bottom -= own.box.height + 6
    if bottom - top < 0.4 * body.height:
        raise FieldcastError("Its words leave no room on a slide. Move some to the notes.")
    room = Box(body.x, top + 4, body.width, bottom - top - 4)
    return [*parts, *_cards(slide.cards, dict(zip(slide.cards, hints, strict=True)), room)]


def _title(text: str, box: Box) -> Text:
    own = _fitted("title", text, box)
    return replace(own, box=replace(box, height=max(box.height, own.box.height)))


def _fitted(role: Role, text: str, box: Box, mark: str = "") -> Text:
    """As high as it needs to be. Its type shrinks by a quarter at most, to keep to its lines."""
    largest, most = _TYPE[role]
    for size in range(largest, round(0.75 * largest) - 1, -1):
        own = Text(role, text, box, size, role in ("title", "heading"), mark)
        if len(own.lines) <= most:
            break
    return replace(own, box=replace(box, height=len(own.lines) * size * LEADING))


def _cards(cards: Sequence[Shown], hints: dict[Shown, str], room: Box) -> Iterator[Part]:
    rows, top = rows_of(cards), room.y
    for weight, row in rows:
        height = (room.height - 10 * (len(rows) - 1)) * weight / sum(own for own, _ in rows)
        edges = room.x + (room.width + _GAP) / 12 * np.cumsum([0, *(span for _, span in row)])
        boxes = [Box(a, top, b - a - _GAP, 0) for a, b in pairwise(edges)]
        own = [card for card, _ in row]
        titles = [_fitted("heading", c.title, b, c.colour) for c, b in zip(own, boxes, strict=True)]
        below = [_fitted("hint", hints[card], box) for card, box in zip(own, boxes, strict=True)]
        # The cards of a row line up.
        start = top + max(title.box.height for title in titles) + 4
        end = top + height - max(hint.box.height + 4 if hint.text else 0 for hint in below)
        if end - start < 60:
            raise FieldcastError("Its cards have no room on a slide. Pick fewer, or shorten it.")
        # Maps that cannot fill their row stay with their words, in the middle of it.
        spare = max(end - start - max(map(_tallest, own, boxes)), 0) / 2
        titles = [replace(one, box=replace(one.box, y=top + spare)) for one in titles]
        start, end = start + spare, end - spare
        for card, title, hint in zip(own, titles, below, strict=True):
            box = replace(title.box, y=start, height=min(end - start, _tallest(card, title.box)))
            inner = Picture(card, box) if isinstance(card, Figure) else grid_of(card, box)
            yield from (title, inner)
            if hint.text:
                yield replace(hint, box=replace(hint.box, y=inner.box.y + inner.box.height + 4))
        top += height + 10


def _tallest(card: Shown, box: Box) -> float:
    if not isinstance(card, Figure) or card.extent is None:
        return np.inf
    west, south, east, north = card.extent
    return box.width * (north - south) / (east - west) + _COLOUR_BAR
