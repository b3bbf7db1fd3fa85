"""The list of kept studies, in which each can be opened, renamed and deleted."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.keeping.opened import warp_view
from fieldcast_dashboard.keeping.shelf import LONGEST_NAME, size_text
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import query_text
from fieldcast_dashboard.widgets import Bound, Html, button, form_field


class KeptList:
    def __init__(
        self,
        store: Store,
        say: Callable[[str, Any], None],
        on_change: Callable[[], None],
        *,
        open_view: Callable[[str], None],
    ) -> None:
        self._shelf, self._say, self._on_change = store.shelf, say, on_change
        self._open_view = open_view
        #: A row outlives changes to the list, so that a click which ends a renaming still lands.
        self._rows: dict[str, tuple[pn.Row, Bound, pmui.Button]] = {}
        self._heading = Html(
            '<h3 class="fc-section">Kept on this server</h3>', margin=(10, 4, 4, 4)
        )
        self.layout = pn.Column(margin=0, sizing_mode="stretch_width")

    def follow(self) -> None:
        titles = self._shelf.titles()
        order = [name for name in dict.fromkeys([*self._rows, *titles]) if name in titles]
        self._rows = {name: self._rows.get(name) or self._row(name) for name in order}
        for name, (_, box, delete) in self._rows.items():
            box.show(
                value=titles[name], label=f"Rename ({size_text(self._shelf.megabytes_of(name))})"
            )
            delete.param.update(label="Delete", color="primary", variant="outlined")
        rows = [row for row, _, _ in self._rows.values()]
        if (parts := [self._heading, *rows] if rows else []) != self.layout.objects:
            self.layout.objects = parts

    def _row(self, name: str) -> tuple[pn.Row, Bound, pmui.Button]:
        field = form_field(pmui.TextInput, margin=(6, 4), max_length=LONGEST_NAME)
        box = Bound(field, partial(self._rename, name))
        delete = button("Delete", "delete", partial(self._delete, name))
        opener = button("Open", "folder_open", partial(self._open, name))
        return pn.Row(field, opener, delete, margin=0, sizing_mode="stretch_width"), box, delete

    def _open(self, name: str) -> None:
        study = self._shelf.study(name)
        own = warp_view(study) if study and study.is_pair else {}
        self._open_view(query_text({"data": name} | own))

    def _rename(self, name: str, title: str) -> None:
        self._act(partial(self._shelf.rename, name, title), f"Renamed to “{title.strip()}”.")

    def _delete(self, name: str) -> None:
        """The first click only asks."""
        if name not in self._rows:
            return
        _, box, delete = self._rows[name]
        title = box.widget.value
        if delete.color == "error":
            self._act(partial(self._shelf.delete, name), f"Deleted “{title}”.")
            return
        delete.param.update(label="Delete for good", color="error", variant="contained")
        self._say(f"This deletes “{title}” and its uploaded files, for everyone.", "warning")

    def _act(self, action: Callable[[], None], done: str) -> None:
        try:
            action()
        except FieldcastError as error:
            self._say(error.message, "error")
        else:
            self._say(done, "answer")
        self._on_change()
