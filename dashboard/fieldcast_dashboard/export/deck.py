"""A talk's slides, all computed and checked before any file is touched."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fieldcast.io.inputs import Input
from fieldcast.studies.provenance import Provenance, listed
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, listing
from fieldcast.support.progress import report, share_of_progress
from fieldcast.support.version import VERSION
from fieldcast_dashboard.blocks import Table
from fieldcast_dashboard.export.layout import laid_out
from fieldcast_dashboard.export.parts import Box, Grid, Part
from fieldcast_dashboard.presenting.scenes import Scene
from fieldcast_dashboard.presenting.slides import OUTDATED, Slide, about_scene, computed
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.views import Memory

Warn = Callable[[Iterable[str]], None]

CHANGED = "unknown: the file changed after it was read"
_MOST_LISTED = 4
_LEGIBLE = 13  # pixels


@dataclass(frozen=True, eq=False)
class Deck:
    title: str
    #: One for each scene.
    slides: Sequence[Slide]
    #: By the scene's number.
    records: dict[int, Provenance]
    warn: Warn

    @property
    def provenance(self) -> list[dict[str, Any]]:
        return [{"scene": number} | record for number, record in self.records.items()]

    def pages(self) -> Iterator[tuple[int, Slide]]:
        """The slides and then that of provenance, with their numbers. This reports progress."""
        for number, slide in enumerate([*self.slides, self._last_slide()], 1):
            total = len(self.slides) + 1
            report(0.5 + (number - 1) / (2 * total), f"Drawing slide {number} of {total}")
            yield number, slide

    def parts(self, number: int, slide: Slide, *room: Box) -> list[Part]:
        """The slide laid out, with a note if that is too small for a room."""
        with naming(number, slide):
            parts = laid_out(slide, number, *room)
        tables = (part.rows[0][0].texts[0].size for part in parts if isinstance(part, Grid))
        if number <= len(self.slides) and min(tables, default=_LEGIBLE) < _LEGIBLE:
            text = "A table is set in small type, or cut short. Give it a slide of its own."
            self.warn([about_scene(number, slide, text)])
        return parts

    def _last_slide(self) -> Slide:
        rows = [("Made with", f"Fieldcast {VERSION}")]
        sources = dict.fromkeys(slide.source for slide in self.slides if slide.source)
        rows += _some(
            ("Simulated data" if one.simulated else "Data", f"{one.title}. {one.credit}")
            for one in sorted(sources, key=lambda one: one.simulated)
        )
        files = (tuple(one.values()) for own in self.records.values() for one in own["inputs"])
        rows += _some(
            ("File", f"{name}, {size:,} bytes, SHA-256 {own[:16] + '…' if own else CHANGED}")
            for name, size, own in dict.fromkeys(files)
        )
        asked = [record["question"] for record in self.records.values()]
        names = {name: title for slide in self.slides for name, title in slide.names.items()}
        used = dict.fromkeys(name for one in asked for name in one.get("methods", ()))
        if used:
            rows.append(("Methods", listing((f"{names.get(n, n)} ({n})" for n in used), 12)))
        if seeds := sorted({one["seed"] for one in asked if "seed" in one}):
            rows.append(("Seed", listing(seeds)))
        cells = pd.DataFrame(rows).set_index(0)
        table = Table(key="", title="", cells=cells, data=cells.copy, prose=True)
        return Slide("Provenance", cards=(table,))


def _some(rows: Iterable[tuple[str, str]]) -> list[tuple[str, str]]:
    every = list(rows)
    rest = [("", f"and {len(every) - _MOST_LISTED:,} more")] if every[_MOST_LISTED:] else []
    return every[:_MOST_LISTED] + rest


def computed_deck(
    title: str,
    scenes: Sequence[Scene],
    like: Store,
    memory: Memory,
    *,
    further: Sequence[Input] = (),
    warn: Warn = lambda _notes: None,
    skips: bool = False,
) -> Deck:
    """An error names every scene that cannot be drawn, unless it `skips` those, with a note.

    `further` inputs were read besides the data.
    """
    slides: list[Slide] = []
    records, problems = {}, []
    for number, scene in enumerate(scenes, 1):
        with share_of_progress(number - 1, 2 * len(scenes), f"Scene {number} of {len(scenes)}"):
            report(0, "Computing")
            done = computed(scene, like, memory)
        slide = done.slide
        if slide.problem:
            problems.append(about_scene(number, slide, slide.problem))
            continue
        stale = [OUTDATED] if OUTDATED in slide.warnings else []
        warn(about_scene(number, slide, text) for text in (*done.unusable, *stale))
        slides.append(slide)
        if record := done.provenance:
            records[len(slides)] = record | {"inputs": record["inputs"] + listed(further)}
    if not scenes:
        raise FieldcastError("There is no scene to write.")
    if problems and not (skips and slides):
        spaced = (part for problem in problems for part in (problem, " "))
        raise FieldcastError(*spaced, "Nothing was written.")
    warn(Message("Left out. ", problem) for problem in problems)
    return Deck(title, slides, records, warn)


@contextmanager
def naming(number: int, slide: Slide) -> Iterator[None]:
    """An error in the block says which scene it is of."""
    try:
        yield
    except FieldcastError as error:
        message = about_scene(number, slide, error.message)
        raise FieldcastError(message, " Nothing was written.") from None
