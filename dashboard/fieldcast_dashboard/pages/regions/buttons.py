"""The buttons that draw, import, edit, delete, restore and export shapes."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

from fieldcast.areas import Area
from fieldcast.areas.base import geojson_text
from fieldcast.data.archive import Archive
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.pages.regions.drawing import Drawing
from fieldcast_dashboard.pages.regions.editor import Editor, Upload
from fieldcast_dashboard.pages.regions.panels import DrawingPanel, ImportPanel, wrapping_row
from fieldcast_dashboard.pages.regions.sketch import TOOLS, Sketch
from fieldcast_dashboard.resolving import area_in_link
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.widgets import DownloadLink, Html, button


class ShapeButtons:
    """Widgets are made when first followed, since a page also works without a browser."""

    def __init__(self, store: Store) -> None:
        self._store, self.editor = store, Editor(store)
        self.drawing = Drawing(self.editor, lambda: self._archive)
        self._archive: Archive
        #: The area on show, and the store's data set and area that it answers.
        self._shown: Area | None = None
        self._shown_for = ("", "")

    def follow(self, archive: Archive, area: Area | None) -> None:
        """Take note of the area on show, and bring the buttons and the task's panel up to date."""
        self._archive, self._shown = archive, area
        self._shown_for = self._store.data, self._store.area
        task, buttons = self.editor.task, self._buttons
        if isinstance(task, Sketch):
            self.drawing_panel.follow(task)
        elif isinstance(task, Upload):
            self.import_panel.follow(task)
        active = task.tool.title if isinstance(task, Sketch) else task and "Import"
        for label, one in buttons.items():
            one.variant = "contained" if label == active else "outlined"
        idle = area is not None and task is None
        buttons["Edit"].disabled = not idle
        buttons["Delete"].disabled = not (idle and area in self.editor.library.areas())
        buttons["Restore"].visible = self.editor.can_restore
        self._export.offer(area.name if area and idle else None)

    def _area(self) -> Area:
        """What the sidebar names at this moment, though the page may not have caught up."""
        data, text = self._store.data, self._store.area
        if (data, text) == self._shown_for and self._shown is not None:
            return self._shown
        if not text:
            raise FieldcastError("No shape was chosen, so nothing was changed.")
        return area_in_link(text, self._archive, self._store.shapes)

    def _begin(self, start: Callable[[], None]) -> None:
        if self.editor.task is None:
            self.drawing.look_around(self._shown if self._store.area else None)
        start()

    def _edit(self) -> None:
        self.drawing.look_around(area := self._area())
        self.editor.begin(Sketch.of(area))

    @cached_property
    def _buttons(self) -> dict[str, Any]:
        editor = self.editor
        actions: list[tuple[str, str, Callable[[], Any]]] = [
            *((t.title, t.icon, partial(self._begin, partial(editor.draw, t))) for t in TOOLS),
            ("Import", "upload", partial(self._begin, partial(editor.begin, Upload()))),
            ("Edit", "edit", self._edit),
            ("Delete", "delete", lambda: editor.delete(self._area())),
            ("Restore", "restore", editor.restore),
        ]
        return {name: button(name, icon, partial(editor.act, do)) for name, icon, do in actions}

    @cached_property
    def layout(self) -> Any:
        label = Html(
            '<p class="fc-caption"><b>Draw</b></p>',
            width=44, height=26, sizing_mode="fixed", align="center", margin=(4, 4, 4, 10),
        )  # fmt: skip
        return wrapping_row(label, *self._buttons.values(), self._export, basis="900px")

    @cached_property
    def drawing_panel(self) -> DrawingPanel:
        return DrawingPanel(self.drawing)

    @cached_property
    def import_panel(self) -> ImportPanel:
        return ImportPanel(self.editor, lambda: self._archive)

    @cached_property
    def _export(self) -> DownloadLink:
        return DownloadLink("Export", "geojson", lambda: geojson_text([self._area()]).encode())
