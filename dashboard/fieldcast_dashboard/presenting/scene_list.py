"""The dialog in which a visitor saves views as scenes, orders them, and keeps them in a file."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import panel as pn
import panel_material_ui as pmui

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.markup import small_print
from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.presenting.presenter import OWN_SCENES, Presenter
from fieldcast_dashboard.presenting.scenes import (
    MOST_SCENES,
    Scene,
    read_scenes,
    scenes_text,
)
from fieldcast_dashboard.url import split_query
from fieldcast_dashboard.widgets import Html, button, file_picker, icon_button, small


class SceneList:
    def __init__(
        self,
        presenter: Presenter,
        *,
        current_query: Callable[[], str],
        on_change: Callable[[str], None],
        save_file: Callable[[str, bytes], None],
        write_report: Callable[[], None],
    ) -> None:
        self._presenter, self._current_query, self._on_change = presenter, current_query, on_change
        self._caption = small(
            pmui.TextInput, label="Caption for this view", sizing_mode="stretch_width", margin=4
        )
        self._rows = pn.Column(margin=(8, 0), sizing_mode="stretch_width")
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
            button("Present", "slideshow", partial(self._show, 1), variant="contained"),
            button(
                "Save to a file",
                "download",
                lambda: save_file("scenes.json", scenes_text(self._scenes).encode()),
            ),
            button("Write as a report", "article", write_report),
        ]
        self.dialog = pmui.Dialog(
            pn.Row(
                self._caption,
                button("Add this view", "add", self._add, variant="contained"),
                margin=0,
                sizing_mode="stretch_width",
            ),
            self._rows,
            self._message,
            pn.Row(*self._needing_scenes, picker, margin=0),
            title="Scenes",
            width_option="md",
            show_close_button=True,
            close_on_click=True,
        )
        self._list()

    @property
    def _scenes(self) -> list[Scene]:
        return self._presenter.own_scenes

    def open(self, content: str | bytes) -> None:
        """Add a file's scenes to those that are there, so that opening one loses nothing."""
        try:
            self._keep(
                list(dict.fromkeys([*self._scenes, *read_scenes(content)]))
                if self._scenes
                else read_scenes(content)
            )
        except FieldcastError as error:
            self._message.object = small_print(error.message)

    def _add(self) -> None:
        caption = self._caption.value_input or self._caption.value
        self._keep([*self._scenes, Scene(self._current_query(), caption)])
        self._caption.value = ""
        # What is being typed is read-only, and follows the value only on a change.
        self._caption.param.trigger("value")

    def _keep(self, scenes: list[Scene], *, relist: bool = True) -> None:
        if len(scenes) > MOST_SCENES:
            self._message.object = small_print(
                f"There can be at most {MOST_SCENES} scenes. Delete some first."
            )
            return
        self._presenter.own_scenes = scenes
        self._on_change(scenes_text(scenes))
        if relist:
            self._list()

    def _list(self) -> None:
        self._rows.objects = [self._row(position) for position in range(len(self._scenes))]
        hint = "Set up a view, come back here and add it. This browser keeps your scenes."
        self._message.object = small_print("" if self._scenes else hint)
        for control in self._needing_scenes:
            control.disabled = not self._scenes

    def _row(self, position: int) -> pn.Row:
        scene = self._scenes[position]
        entry = PAGES.get(split_query(scene.query)[0].get("page", "fields"))
        label = f"{position + 1}. {entry.title if entry else 'Unknown page'}"
        caption = small(
            pmui.TextInput, label=label, value=scene.caption, sizing_mode="stretch_width", margin=4
        )
        caption.param.watch(lambda event: self._reword(position, event.new), "value")
        actions = {
            "visibility": ("Show", partial(self._show, position + 1)),
            "arrow_upward": ("Move up", partial(self._move, position, position - 1)),
            "arrow_downward": ("Move down", partial(self._move, position, position + 1)),
            "delete": ("Delete", partial(self._move, position, None)),
        }
        buttons = (icon_button(icon, words, act) for icon, (words, act) in actions.items())
        return pn.Row(caption, *buttons, margin=0, sizing_mode="stretch_width")

    def _reword(self, position: int, caption: str) -> None:
        scenes = list(self._scenes)
        scenes[position] = replace(scenes[position], caption=caption)
        self._keep(scenes, relist=False)

    def _move(self, position: int, to: int | None) -> None:
        scenes = list(self._scenes)
        moved = scenes.pop(position)
        if to is not None:
            scenes.insert(max(to, 0), moved)
        self._keep(scenes)

    def _show(self, number: int) -> None:
        self.dialog.open = False
        self._presenter.start(OWN_SCENES, number)
