"""The dialog in which a visitor saves views as scenes, orders them, and keeps them in a file."""

from collections.abc import Callable
from functools import partial

import panel as pn
import panel_material_ui as pmui

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.markup import small_print
from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.presenting.decks import Decks
from fieldcast_dashboard.presenting.presenter import OWN_SCENES, Presenter
from fieldcast_dashboard.presenting.scenes import (
    LARGEST_FILE,
    MOST_SCENES,
    Scene,
    read_scenes,
    scenes_text,
)
from fieldcast_dashboard.url import split_query
from fieldcast_dashboard.widgets import Html, button, file_picker, form_field, icon_button


class _Row:
    """A scene's line. It outlives changes to the list, and so does what is being typed in it."""

    def __init__(self, scene: Scene) -> None:
        self._query = scene.query
        entry = PAGES.get(split_query(scene.query)[0].get("page", "fields"))
        self.page_title = entry.title if entry else "Unknown page"
        self.caption = form_field(pmui.TextInput, value=scene.caption, margin=4)
        self.layout = pn.Row(self.caption, margin=0, sizing_mode="stretch_width")

    @property
    def scene(self) -> Scene:
        return Scene(self._query, self.caption.value_input)


class SceneList:
    def __init__(
        self,
        presenter: Presenter,
        decks: Decks,
        *,
        current_query: Callable[[], str],
        save_file: Callable[[str, bytes], None],
        write_report: Callable[[], None],
    ) -> None:
        self._presenter, self._decks, self._current_query = presenter, decks, current_query
        self._caption = form_field(pmui.TextInput, label="Caption for this view", margin=4)
        self._rows: list[_Row] = []
        self._list = pn.Column(margin=(8, 0), sizing_mode="stretch_width")
        self._message = Html(margin=4)
        picker = file_picker(
            label="Open a file",
            accept=".json",
            variant="outlined",
            size="small",
            margin=4,
        )
        picker.param.watch(lambda event: self.open(event.new) if event.new else None, "value")
        self._needing_scenes = [
            button("Present", "slideshow", lambda: self._show(self._rows[0]), variant="contained"),
            button("Save to a file", "download", lambda: save_file("scenes.json", self._file())),
            button("Write as a report", "article", write_report),
        ]
        add = button("Add this view", "add", self._add, variant="contained")
        self.dialog = pmui.Dialog(
            pn.Row(self._caption, add, margin=0, sizing_mode="stretch_width"),
            self._list,
            self._message,
            pn.Row(*self._needing_scenes, picker, margin=0),
            title="Scenes",
            width_option="md",
            show_close_button=True,
            close_on_click=True,
        )
        self.follow()

    @property
    def _scenes(self) -> list[Scene]:
        return self._decks.scenes

    def _file(self) -> bytes:
        return scenes_text(self._scenes).encode()

    def say(self, text: str) -> None:
        self._message.object = small_print(text)

    def follow(self) -> None:
        """List the scenes as they stand, since another tab or another study may have others."""
        study = self._decks.study
        self.dialog.title = f"Scenes of {study.title}" if study else "Scenes"
        is_same = [row.scene for row in self._rows] == self._scenes
        self._arrange(self._rows if is_same else [self._row(scene) for scene in self._scenes])

    def open(self, content: str | bytes) -> None:
        """Add a file's scenes to those that are there, so that opening one loses nothing."""
        self._extend(lambda: [one for one in read_scenes(content) if one not in self._scenes])

    def _add(self) -> None:
        caption = self._caption.value_input
        if self._extend(lambda: [Scene(self._current_query(), caption)]):
            self._caption.value = ""
            # What is being typed is read-only, and follows the value only on a change.
            self._caption.param.trigger("value")

    def _extend(self, read: Callable[[], list[Scene]]) -> bool:
        """Whether they were added: never beyond what a file can hold, or it would not open."""
        try:
            scenes = [*self._scenes, *(new := read())]
            if len(scenes) > MOST_SCENES or len(scenes_text(scenes).encode()) > LARGEST_FILE:
                raise FieldcastError(
                    f"There can be at most {MOST_SCENES} scenes, of {LARGEST_FILE // 10**6} MB "
                    "with their shapes. Delete some first."
                )
        except FieldcastError as error:
            self.say(error.message)
            return False
        self._arrange([*self._rows, *map(self._row, new)])
        self._keep()
        return True

    def _keep(self) -> None:
        self._decks.change([row.scene for row in self._rows])

    def _arrange(self, rows: list[_Row]) -> None:
        self._rows = rows
        for number, row in enumerate(rows, 1):
            row.caption.label = f"{number}. {row.page_title}"
        self._list.objects = [row.layout for row in rows]
        hint = "Set up a view, come back here and add it. This browser keeps your scenes."
        in_study = "This browser holds your changes to them until you save the study."
        self.say(in_study if self._decks.study else "" if rows else hint)
        for control in self._needing_scenes:
            control.disabled = not rows

    def _row(self, scene: Scene) -> _Row:
        row = _Row(scene)
        row.caption.param.watch(lambda _event: self._keep(), "value_input")
        row.layout.extend(
            [
                icon_button("visibility", "Show", partial(self._show, row)),
                icon_button("arrow_upward", "Move up", partial(self._move, row, -1)),
                icon_button("arrow_downward", "Move down", partial(self._move, row, 1)),
                icon_button("delete", "Delete", partial(self._move, row, None)),
            ]
        )
        return row

    def _move(self, row: _Row, by: int | None) -> None:
        if row in self._rows:  # a second click may arrive after the first has deleted it
            rows = [other for other in self._rows if other is not row]
            if by is not None:
                rows.insert(max(self._rows.index(row) + by, 0), row)
            self._arrange(rows)
            self._keep()

    def _show(self, row: _Row) -> None:
        if row in self._rows:
            self.dialog.open = False
            self._presenter.start(OWN_SCENES, self._rows.index(row) + 1)
