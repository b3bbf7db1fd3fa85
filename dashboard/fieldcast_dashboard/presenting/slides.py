"""A scene as a slide. The live talk, every deck and the report all show this one value."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from fieldcast.studies.parsing import MOST_CARDS
from fieldcast.studies.provenance import Provenance
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message
from fieldcast.support.progress import watch
from fieldcast_dashboard.blocks import Block, Figure, Note, Source, Table
from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.presenting.narration import Facts
from fieldcast_dashboard.presenting.scenes import Scene
from fieldcast_dashboard.resolving import is_open
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import split_query
from fieldcast_dashboard.views import Memory, View
from fieldcast_dashboard.wording import for_page

B = TypeVar("B", bound=Block)
Shown = Figure | Table

#: In a caption or in notes, this stands for the page's own answer, and so follows the data.
ANSWER = "{answer}"
OUTDATED = "Out of date: these words were written for other numbers."
NOT_FINAL = "Still computing: this is not final."


@dataclass(frozen=True, eq=False)
class Slide:
    title: str
    caption: str = ""
    notes: str = ""
    cards: tuple[Shown, ...] = ()
    #: What the audience must know of it, such as that it looks ahead.
    warnings: tuple[str, ...] = ()
    #: Why it, or one of its cards, cannot be drawn.
    problem: str = ""
    source: Source | None = None
    #: The variable, lead, date and region.
    facts: str = ""
    #: The titles of all the page's cards, by key.
    offered: Mapping[str, str] = field(default_factory=dict)
    #: The titles of the methods, by id.
    names: Mapping[str, str] = field(default_factory=dict)

    @property
    def origin(self) -> str:
        """In a line: which data it shows, whether that is simulated, and its credit."""
        if self.source is None:
            return ""
        simulated = ", simulated data" if self.source.simulated else ""
        return " · ".join(
            filter(None, [self.source.title + simulated, self.facts, self.source.credit])
        )

    @property
    def basis(self) -> str:
        """A sum for each card, which moves if any of its numbers does."""
        return " ".join(f"{_checksum(card):.9g}" for card in self.cards)


def _checksum(card: Shown) -> float:
    data = card.data()
    if isinstance(card, Table):  # a column may mix numbers and words
        data = data.map(lambda cell: cell if isinstance(cell, int | float) else np.nan)
    values = data.select_dtypes("number").to_numpy(float).ravel()
    values = values[np.isfinite(values)]
    return float(np.arcsinh(values) @ (2 + np.sin(np.arange(len(values)))))


def has_numbers(scene: Scene) -> bool:
    return bool(re.search(r"\d", scene.title + scene.caption))


def is_outdated(scene: Scene, basis: str) -> bool:
    """Whether typed numbers rest on other sums, beyond the rounding by which computers differ."""
    if not (scene.basis and has_numbers(scene)):
        return False
    try:
        pairs = zip(map(float, scene.basis.split()), map(float, basis.split()), strict=True)
        return not all(math.isclose(then, now, rel_tol=1e-6) for then, now in pairs)
    except ValueError:
        return True


def page_title(query: str) -> str:
    entry = PAGES.get(split_query(query)[0].get("page", "fields"))
    if entry is None:
        return "Unknown page"
    return entry.group if entry.group == entry.title else f"{entry.group}: {entry.title}"


def blank_slide(scene: Scene, problem: str = "") -> Slide:
    """With what was typed, and nothing that is computed."""
    caption, notes = (text.replace(ANSWER, "…") for text in (scene.caption, scene.notes))
    return Slide(scene.title or page_title(scene.query), caption, notes, problem=problem)


def first_row(cards: Sequence[Shown]) -> tuple[Shown, ...]:
    widths = np.cumsum([card.columns for card in cards])
    return tuple(cards[: min(int(np.sum(widths <= 12)), MOST_CARDS)])


def slide_of(
    scene: Scene,
    view: View,
    selection: Selection | None,
    blocks: Sequence[Block],
    *,
    is_changed: bool = False,
    is_final: bool = True,
) -> Slide:
    """The slide of a view's blocks. It `is_changed` if the speaker has left the scene's choices."""
    cards = {block.key: block for block in blocks if isinstance(block, Shown)}
    notes = [block for block in blocks if isinstance(block, Note)]
    answer = " ".join(for_page(note.text) for note in notes if note.tone == "answer")
    alarms = {n.key: n.text for n in notes if n.tone in ("warning", "error") or n.key == "design"}
    picked = tuple(cards[key] for key in scene.cards if key in cards)
    lost = [key for key in scene.cards if key not in cards and is_final and not is_changed]
    problem = ""
    if lost:
        problem = alarms.get(lost[0]) or next(iter(alarms.values()), "")
        problem = problem or f"Its page has no '{lost[0]}', only: {', '.join(cards)}."
    elif is_final and not cards:
        problem = next((note.text for note in notes), "Its page has no figure and no table.")
    methods, caption = selection.methods if selection else (), scene.caption or ANSWER
    if not scene.cards and ANSWER not in caption:  # the top of the page, as it stands
        caption += f"\n{ANSWER}"
    slide = Slide(
        title=blank_slide(scene).title,
        caption=caption.replace(ANSWER, answer).strip(),
        notes=scene.notes.replace(ANSWER, answer),
        cards=picked or (() if scene.cards and not is_changed else first_row([*cards.values()])),
        problem=problem,
        source=view.page.source(selection),
        facts="" if selection is None or view.page.stands_alone else view.facts(selection),
        offered={key: card.title for key, card in cards.items()},
        names={method.id: method.title for method in methods},
    )
    if scene.tell is not None:
        slide = replace(slide, caption=_told(scene, slide, is_changed) if is_final else "")
    warnings = [text for text in alarms.values() if text != problem and text not in slide.caption]
    if not is_final:
        warnings.append(NOT_FINAL)
    elif has_numbers(scene) and not problem and (is_changed or is_outdated(scene, slide.basis)):
        warnings.append(OUTDATED)
    return replace(slide, warnings=tuple(warnings))


def _told(scene: Scene, slide: Slide, is_changed: bool) -> str:
    """A tour's sentence; or else the page's, once a method or a card that it needs has gone."""
    assert scene.tell is not None
    try:
        return scene.tell(Facts({card.key: card.data() for card in slide.cards}, slide.names))
    except LookupError:
        if is_changed or slide.problem:
            return slide.caption
        raise


@dataclass(frozen=True, eq=False)
class Computed:
    """A scene, worked out apart from any window."""

    slide: Slide
    blocks: Sequence[Block] = ()
    provenance: Provenance | None = None
    #: What its view asks in vain.
    unusable: Sequence[str] = ()


def computed(scene: Scene, like: Store, memory: Memory) -> Computed:
    """With the data, the labels and the colours of the store `like`."""
    view, notices = View.from_query(scene.query, like)
    view.store.param.update(
        labels=view.store.labels + like.labels,
        colours=view.store.colours + like.colours,
        presenting=True,
    )
    try:
        if not is_open(view.store):
            raise FieldcastError("It is about data that is not open here, so nothing is drawn.")
        with watch():
            selection = view.select(memory)
            blocks = view.blocks(selection, memory)
            slide, record = (
                slide_of(scene, view, selection, blocks),
                view.page.provenance(selection),
            )
    except FieldcastError as error:
        return Computed(blank_slide(scene, error.message), unusable=notices)
    said = [*notices, *(selection.notices if selection else ())]
    unusable = said if selection and selection.corrections else notices
    return Computed(with_warnings(slide, said), blocks, record, unusable)


def with_warnings(slide: Slide, texts: Sequence[str]) -> Slide:
    return replace(slide, warnings=tuple(dict.fromkeys([*texts, *slide.warnings])))


def about_scene(number: int, slide: Slide, text: str) -> Message:
    return Message(f"Scene {number}, “{slide.title[:60]}”: ", text)


def rows_of(cards: Sequence[B]) -> list[tuple[float, list[tuple[B, int]]]]:
    """How cards share a slide: each row's weight, and its cards with their twelfths of it."""
    wide = [card for card in cards if card.columns > 8]
    narrow = [card for card in cards if card not in wide]
    are_maps = all(isinstance(card, Figure) and card.extent for card in cards)
    if len(wide) == 2 == len(cards):
        rows = [[card] for card in cards]
    elif len(wide) == 1 and len(cards) > 1:
        rows = [wide, narrow] if cards[0] in wide else [narrow, wide]
    elif len(cards) > 2 and (wide or (len(cards) == 4 and not are_maps)):
        rows = [list(cards[:2]), list(cards[2:])]
    else:
        rows = [list(cards)] if cards else []
    return [(max(map(_weight, row)), _spans(row)) for row in rows]


def _weight(card: Block) -> float:
    if isinstance(card, Table):
        return min(0.55 + 0.1 * len(card.cells), 1)
    return 1.0 if isinstance(card, Figure) and card.extent else 0.9


def _spans(row: Sequence[B]) -> list[tuple[B, int]]:
    has_table = any(isinstance(card, Table) for card in row)
    widths = np.array([min(card.columns, 8) if has_table else 1 for card in row])
    edges = np.round(12 * np.cumsum([0, *widths]) / widths.sum()).astype(int)
    return list(zip(row, np.diff(edges).tolist(), strict=True))


def hints_of(cards: Sequence[Shown]) -> tuple[list[str], str]:
    """How to read each card, and what they all say alike, which a slide says once."""
    own = [re.split(r"(?<=\.) ", card.hint.replace(" Simulated data.", "")) for card in cards]
    shared = [one for one in own[0] if all(one in other for other in own)] if own[1:] else []
    return [" ".join(one for one in each if one not in shared) for each in own], " ".join(shared)
