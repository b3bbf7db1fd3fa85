"""The dialog in which a visitor makes scenes of views, orders them, and takes them away."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param
from panel.custom import JSComponent

from fieldcast.support.errors import FieldcastError
from fieldcast_assets import asset_text, stylesheet
from fieldcast_dashboard.markup import small_print
from fieldcast_dashboard.presenting.deck_writer import DeckWriter
from fieldcast_dashboard.presenting.decks import Decks
from fieldcast_dashboard.presenting.presenter import OWN_SCENES, Presenter
from fieldcast_dashboard.presenting.scene_row import Row
from fieldcast_dashboard.presenting.scenes import (
    LARGEST_FILE,
    MOST_SCENES,
    Scene,
    read_scenes,
    scenes_text,
)
from fieldcast_dashboard.presenting.slides import Slide, computed, page_title
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.serving.work import PATIENCE_SECONDS, Post, Worker, in_words
from fieldcast_dashboard.views import Memory, View
from fieldcast_dashboard.widgets import Html, button, display, file_picker

_HINT = "Set up a view, come back here and add it. This browser keeps your scenes."
_IN_STUDY = "This browser holds your changes to them until you save the study."


class Strip(JSComponent):
    scenes = param.List([])

    _esm = asset_text("scene_strip.js")


class SceneList:
    def __init__(
        self,
        presenter: Presenter,
        decks: Decks,
        memory: Memory,
        *,
        current: Callable[[], tuple[View, Selection | None]],
        current_query: Callable[[], str],
        save_file: Callable[[str, bytes], None],
    ) -> None:
        self._presenter, self._decks, self._memory = presenter, decks, memory
        self._current, self._current_query = current, current_query
        self._rows: list[Row] = []
        self._picked: Row | None = None
        #: For each step that can be undone: the row, its scene and its place before it.
        self._undoable: list[tuple[Row, Scene, int]] = []
        #: The rows whose thumbnails are up to date.
        self._drawn: set[Row] = set()
        self._worker, self._writer = Worker(), DeckWriter(memory, current, save_file, self.say)
        self._strip = Strip(stylesheets=[stylesheet()], width=250, margin=0)
        self._strip.on_msg(lambda event: self._heard(event.data))
        self._editor = pn.Column(margin=0, sizing_mode="stretch_width")
        self._message = Html(margin=4)
        self._undo = button("Undo", "undo", self._take_back)
        self._needing_scenes = [
            button("Present", "slideshow", lambda: self._act(self._rows[0], "Show")),
            self._writer.menu(lambda: (decks.title, decks.scenes), margin=4, variant="outlined"),
            button("Save to a file", "save", lambda: save_file("scenes.json", self._file())),
        ]
        tools = [
            button("Add this view", "add", self._add, variant="contained"),
            self._undo,
            *self._needing_scenes,
            _picker("Open a file", ".json", self.open),
            _picker("PowerPoint design", ".pptx,.potx", self._take_design),
        ]
        self.dialog = pmui.Dialog(
            pn.Row(*tools, margin=0, sizing_mode="stretch_width", styles={"flex-wrap": "wrap"}),
            self._message,
            pn.Row(self._strip, self._editor, margin=0, sizing_mode="stretch_width"),
            title="Scenes",
            width_option="lg",
            show_close_button=True,
            close_on_click=True,
        )
        self.dialog.param.watch(self._opened_or_closed, "open")
        self.follow()

    def _file(self) -> bytes:
        return scenes_text(self._decks.scenes).encode()

    def say(self, text: str) -> None:
        self._message.object = small_print(text)

    def _opened_or_closed(self, event: param.parameterized.Event) -> None:
        if event.new:
            self._drawn.clear()  # the data or the names may be others by now
            self._arrange(self._rows, None)
        else:
            self._writer.cancel()

    def follow(self) -> None:
        """List the scenes as they stand, since another tab or another study may have others."""
        study, spare, rows = self._decks.study, list(self._rows), []
        title = f"Scenes of {study.title}" if study else "Scenes"
        if title != self.dialog.title:
            self.dialog.title, self._undoable = title, []
        for scene in self._decks.scenes:
            same = (row for row in spare if self._decks.as_kept(row.scene) == scene)
            rows.append(row := next(same, None) or Row(scene, self._act))
            spare = [other for other in spare if other is not row]
        place = self._rows.index(self._picked) if self._picked in self._rows else 0
        self._arrange(rows, rows[min(place, len(rows) - 1)] if rows else None)
        self.say(_IN_STUDY if study else "" if rows else _HINT)

    def open(self, content: str | bytes) -> None:
        """Add a file's scenes to those that are there, so that opening one loses nothing."""
        self._insert(lambda: [s for s in read_scenes(content) if s not in self._decks.scenes])

    def _take_design(self, content: bytes) -> None:
        from fieldcast_dashboard.export.template import opened_template

        try:
            opened_template(content)
        except FieldcastError as error:
            self.say(error.message)
        else:
            self._writer.template = content
            self.say("A PowerPoint download from here now takes this design.")

    def _add(self) -> None:
        for row in self._insert(lambda: [Scene(self._current_query())]):
            row.is_made_here = True

    def _insert(self, read: Callable[[], list[Scene]], place: int | None = None) -> list[Row]:
        try:
            self._check_room(new := read())
        except FieldcastError as error:
            self.say(error.message)
            return []
        rows, place = [Row(scene, self._act) for scene in new], place or len(self._rows)
        self._arrange([*self._rows[:place], *rows, *self._rows[place:]], next(iter(rows), None))
        self._keep()
        return rows

    def _check_room(self, new: Sequence[Scene]) -> None:
        """Never beyond what a file can hold, or it would not open."""
        scenes = [*(row.scene for row in self._rows), *new]
        if len(scenes) > MOST_SCENES or len(scenes_text(scenes).encode()) > LARGEST_FILE:
            raise FieldcastError(
                f"There can be at most {MOST_SCENES} scenes, of {LARGEST_FILE // 10**6} MB "
                "with their shapes. Delete some first."
            )

    def _keep(self) -> None:
        self._decks.change([row.scene for row in self._rows])

    def _arrange(self, rows: list[Row], picked: Row | None) -> None:
        self._rows, self._picked = rows, picked or (self._picked if rows else None)
        for control in self._needing_scenes:
            control.disabled = not rows
        self._undo.disabled = not self._undoable
        self._show()
        self._compute()

    def _show(self) -> None:
        self._strip.scenes = [
            {
                "id": row.id,
                "title": row.title,
                "state": row.state,
                "picture": row.thumbnail.links()["PNG"] if row.thumbnail else "",
                "is_picked": row is self._picked,
            }
            for row in self._rows
        ]
        shown = self._picked.shown() if self._picked and self.dialog.open else None
        # An editor stays in the browser once it is there, so that its last keys still arrive.
        alive = [*self._rows, *(row for row, *_ in self._undoable)]
        editors = [row.layout for row in dict.fromkeys(alive) if row.has_been_shown]
        # The others go first, or the browser would show two for a moment.
        for editor in sorted(editors, key=lambda editor: editor is shown):
            display(editor, editor is shown)
        if set(editors) != set(self._editor.objects):
            self._editor.objects = sorted(editors, key=lambda editor: editor.name)

    def _heard(self, message: dict[str, Any]) -> None:
        by_id = {row.id: row for row in self._rows}
        if (row := by_id.get(message["id"])) is None:
            return
        if (onto := by_id.get(message.get("onto", -1))) is None:
            self._arrange(self._rows, row)
        else:
            self._move(row, self._rows.index(onto))

    def _act(self, row: Row, action: str) -> None:
        if row not in self._rows:  # a second click may arrive after the first has deleted it
            return
        place = self._rows.index(row)
        if action == "Show":
            self.dialog.open = False
            self._presenter.start(OWN_SCENES, place + 1)
        elif action.startswith("Move"):
            self._move(row, max(place + (1 if action == "Move down" else -1), 0))
        elif action == "Duplicate":
            self._insert(lambda: [row.scene], place + 1)
        elif action == "Delete":
            self._undoable.append((row, row.scene, place))
            rows = [other for other in self._rows if other is not row]
            self._arrange(rows, rows[min(place, len(rows) - 1)] if rows else None)
            self.say(f"Deleted “{row.title}”. Undo brings it back.")
        elif action == "typed":
            self._show()
        else:
            if action != "picked":
                self._update(row, place)
            self._drawn.discard(row)
            self._arrange(self._rows, row)
        self._keep()

    def _update(self, row: Row, place: int) -> None:
        self._undoable.append((row, row.scene, place))
        query = self._current_query()
        is_same_page = page_title(query) == page_title(row.scene.query)
        row.is_made_here = True
        row.set_view(query, row.scene.cards if is_same_page else ())
        self.say(f"“{row.title}” now shows this view. Undo brings back the one before.")

    def _move(self, row: Row, place: int) -> None:
        rows = [other for other in self._rows if other is not row]
        self._arrange([*rows[:place], row, *rows[place:]], row)
        self._keep()

    def _take_back(self) -> None:
        if not self._undoable:
            return
        row, before, place = self._undoable[-1]
        try:
            self._check_room([] if row in self._rows else [row.scene])
        except FieldcastError as error:
            self.say(error.message)
            return
        self._undoable.pop()
        row.set_view(before.query, before.cards)  # what was typed since then stays
        self._drawn.discard(row)
        self._move(row, self._rows.index(row) if row in self._rows else place)
        self.say("")

    def _compute(self) -> None:
        """The slides and their thumbnails, the picked one first."""
        rows = sorted(self._rows, key=lambda row: row is not self._picked)
        waiting = [(row, row.scene) for row in rows if row not in self._drawn]
        if not (waiting and self.dialog.open):
            return
        view = self._current()[0]

        def compute(post: Post) -> None:
            from fieldcast_dashboard.export.thumbnails import thumbnail

            for row, scene in waiting:
                slide = computed(scene, view.store, self._memory).slide
                post(partial(self._take, row, slide, slide.basis, b""))
                post(partial(self._take, row, slide, slide.basis, thumbnail(slide.cards)))

        self._worker.start(
            compute,
            on_error=lambda error: self.say(in_words(error)),
            patience=PATIENCE_SECONDS,
            private=view.is_private,
        )

    def _take(self, row: Row, slide: Slide, basis: str, picture: bytes) -> None:
        row.take(slide, basis, picture)
        if picture or not slide.cards:
            self._drawn.add(row)
        before = row.scene
        if row.is_made_here and not before.cards:
            row.scene = replace(before, cards=tuple(card.key for card in slide.cards))
        if not before.basis:
            row.vouch()
        if row.scene != before and row in self._rows:
            self._keep()
        self._show()


def _picker(label: str, accept: str, take: Callable[[Any], None]) -> Any:
    picker = file_picker(label=label, accept=accept, variant="outlined", size="small", margin=4)
    picker.param.watch(lambda event: take(event.new) if event.new else None, "value")
    return picker
