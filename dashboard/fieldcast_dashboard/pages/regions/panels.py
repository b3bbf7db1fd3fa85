"""The panels beside the map while a shape is drawn or imported."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from fieldcast.areas.importing import SUFFIXES
from fieldcast.areas.route import WIDEST
from fieldcast.data.archive import Archive
from fieldcast_dashboard.pages.regions.editor import Editor, Upload
from fieldcast_dashboard.pages.regions.sketch import ROUTE, STATIONS, Sketch
from fieldcast_dashboard.serving.work import Worker, in_words
from fieldcast_dashboard.widgets import Bound, button, file_picker

_FIELD = {"sizing_mode": "stretch_width", "margin": (6, 4), "size": "small"}
_MOST_TYPED_POINTS = 2000
_MOST_LISTED = 2000


def wrapping_row(*widgets: Any, basis: str = "auto") -> pn.Row:
    """Inside another such row, it moves to a new line unless it has `basis` to itself."""
    styles = {"flex-wrap": "wrap", "flex": f"0 1 {basis}"}
    return pn.Row(*widgets, margin=0, sizing_mode="stretch_width", styles=styles)


class DrawingPanel:
    def __init__(
        self, editor: Editor, archive: Callable[[], Archive], zoom_out: Callable[[], None]
    ) -> None:
        self._shown: Sketch | None = None
        #: Typed text that could not be read. It stays in its field to be corrected.
        self._unread = ""

        def step(change: Callable[[Sketch], Sketch]) -> Callable[[], None]:
            return partial(editor.act, lambda: editor.change(change))

        def field(
            kind: type, label: str, change: Callable[[Sketch, Any], Sketch], **options: Any
        ) -> Bound:
            widget = kind(label=label, **_FIELD | options)
            return Bound(widget, lambda value: step(lambda sketch: change(sketch, value))())

        def typed(sketch: Sketch, text: str) -> Sketch:
            self._unread = text
            changed, self._unread = sketch.typed(text, archive().sites), ""
            return changed

        def finish() -> Sequence[str]:
            if self._unread:  # finishing must not quietly drop what was typed
                editor.change(lambda sketch: typed(sketch, self._unread))
            return editor.finish(archive())

        self._undo = button("Undo", "undo", partial(editor.act, editor.undo))
        self._clear = button("Clear", "clear_all", step(Sketch.cleared))
        self._move = button("Move a point", "open_with", step(_toggled_moving))
        self._remove = button("Remove it", "remove_circle", step(Sketch.without_held))
        self._further = button("Add part", "add", step(Sketch.with_new_part))
        self._name = field(pmui.TextInput, "Name", lambda s, name: replace(s, name=name))
        self._width = field(
            pmui.FloatInput,
            "Corridor width (km)",
            lambda s, km: replace(s, width=km or 0),
            start=0,
            end=WIDEST,
            step=5,
        )
        self._text = field(
            pmui.TextAreaInput,
            "Or type points: latitude, longitude",
            typed,
            placeholder="47.6, -122.3\n46.97N 120.55W",
            rows=5,
            max_length=100_000,
            resizable=False,
        )
        self._editor = editor
        self.layout = pn.Column(
            wrapping_row(
                button("Finish", "check", partial(editor.act, finish), variant="contained"),
                self._undo,
                self._clear,
                button("Cancel", "close", partial(editor.act, partial(editor.begin, None))),
            ),
            wrapping_row(
                self._move,
                self._remove,
                self._further,
                button("Whole map", "zoom_out_map", zoom_out),
            ),
            pn.Row(
                self._name.widget,
                self._width.widget,
                margin=(6, 0, 0, 0),
                sizing_mode="stretch_width",
            ),
            self._text.widget,
            margin=0,
            sizing_mode="stretch_width",
        )

    def follow(self, sketch: Sketch) -> None:
        count = len(sketch.points)
        self._undo.disabled, self._clear.disabled = not self._editor.can_undo, not count
        self._move.param.update(
            visible=sketch.tool is not STATIONS,
            disabled=not count,
            variant="contained" if sketch.moving else "outlined",
        )
        self._remove.visible = sketch.held is not None
        self._further.param.update(
            label=sketch.tool.further,
            visible=bool(sketch.tool.further) and sketch.held is None,
            disabled=not sketch.parts[-1],
        )
        self._name.show(value=sketch.name)
        self._width.show(value=sketch.width, visible=sketch.tool is ROUTE)
        if sketch is not self._shown:
            self._unread = ""
            typeable = count <= _MOST_TYPED_POINTS
            self._text.show(value=sketch.text if typeable else "", visible=typeable)
        self._shown = sketch


def _toggled_moving(sketch: Sketch) -> Sketch:
    return replace(sketch, moving=not sketch.moving and len(sketch.points) > 0, held=None)


class ImportPanel:
    def __init__(self, editor: Editor, archive: Callable[[], Archive]) -> None:
        self._editor = editor
        file = file_picker(
            label="Choose a file",
            accept=",".join(SUFFIXES),
            margin=4,
        )

        def read(_event: object) -> None:
            if file.value is not None:
                self._read(file.value, file.filename, archive())

        def add(*, as_one: bool) -> Callable[[], None]:
            return partial(editor.act, lambda: editor.add_ticked(archive(), as_one=as_one))

        file.param.watch(read, "value", onlychanged=False)
        shapes = pmui.MultiChoice(label="Shapes in the file", sizing_mode="stretch_width", margin=4)
        self._shapes = Bound(shapes, lambda ticked: editor.act(partial(editor.tick, ticked)))
        self._add = button("Add", "check", add(as_one=False), variant="contained")
        self._join = button("Add as one shape", "join_full", add(as_one=True))
        cancel = button("Cancel", "close", partial(editor.act, partial(editor.begin, None)))
        buttons = wrapping_row(self._add, self._join, cancel)
        self.layout = pn.Column(file, shapes, buttons, margin=0, sizing_mode="stretch_width")

    @cached_property
    def _worker(self) -> Worker:
        return Worker()

    def _read(self, content: bytes, filename: str, archive: Archive) -> None:
        editor = self._editor

        def job(post: Callable[[Callable[[], Any]], None]) -> None:
            upload = Upload.of(content, filename, archive)
            post(partial(editor.act, partial(editor.offer, upload)))

        def failed(error: Exception) -> None:
            editor.act(partial(editor.refuse, in_words(error)))

        self._worker.start(job, on_error=failed)

    def follow(self, upload: Upload) -> None:
        options: dict[str, int] = {}
        for position, area in enumerate(upload.areas[:_MOST_LISTED]):
            options[f"{area.name} (no. {position + 1})" if area.name in options else area.name] = (
                position
            )
        self._shapes.show(options=options, value=list(upload.ticked), visible=bool(options))
        self._add.disabled, self._join.visible = not upload.ticked, len(upload.ticked) > 1
