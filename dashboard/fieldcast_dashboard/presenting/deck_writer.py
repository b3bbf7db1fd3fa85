"""The Download menu of a talk, and the work behind it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import panel_material_ui as pmui

from fieldcast_dashboard.presenting.scenes import Scene
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.serving.work import Post, Worker, in_words
from fieldcast_dashboard.views import Memory, View
from fieldcast_dashboard.wording import for_page

REPORT = "report"
_KINDS = {
    "PowerPoint": "pptx",
    "PDF": "pdf",
    "Slides for a browser": "html",
    "Figures and tables for a paper": "zip",
    "Report": REPORT,
}


class DeckWriter:
    def __init__(
        self,
        memory: Memory,
        current: Callable[[], tuple[View, Selection | None]],
        save_file: Callable[[str, bytes], None],
        say: Callable[[str], None],
    ) -> None:
        self._memory, self._current, self._save_file, self._say = memory, current, save_file, say
        self._worker = Worker()
        #: A PowerPoint file whose design the slides take.
        self.template: bytes | None = None

    def menu(self, talk: Callable[[], tuple[str, Sequence[Scene]]], **options: Any) -> Any:
        """`talk` gives the title and the scenes as they are at the click."""
        items = [{"label": label, "kind": kind} for label, kind in _KINDS.items()]
        menu = pmui.MenuButton(
            label="Download", icon="download", items=items, size="small", align="center", **options
        )
        menu.on_click(
            lambda item: self.write(item["kind"], *talk()) if isinstance(item, dict) else None
        )
        return menu

    def cancel(self) -> None:
        self._worker.cancel()

    def write(self, kind: str, title: str, scenes: Sequence[Scene]) -> None:
        view, template = self._current()[0], self.template

        def write(post: Post) -> None:
            from fieldcast_dashboard.export.deck import computed_deck
            from fieldcast_dashboard.export.formats import deck_bytes
            from fieldcast_dashboard.export.report import written_report

            notes: list[str] = []
            if kind == REPORT:
                name = "fieldcast-report.html"
                content = written_report(title, scenes, view.store, self._memory)[0].encode()
            else:
                deck = computed_deck(title, scenes, view.store, self._memory, warn=notes.extend)
                name, content = f"{title}.{kind}", deck_bytes(deck, kind, template)
            post(partial(self._save_file, name, content))
            done = "It is in your downloads, and needs neither Fieldcast nor a network."
            post(partial(self._say, " ".join([done, *map(for_page, notes[:5])])))

        self._say("Writing. Closing this stops it.")
        self._worker.start(
            write,
            on_error=lambda error: self._say(in_words(error)),
            on_progress=lambda _done, text: self._say(f"{text}. Closing this stops it."),
            private=view.is_private,
        )
