"""The panels beside the map while a shape is drawn or imported."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from fieldcast.areas.importing import SUFFIXES
from fieldcast.areas.route import WIDEST
from fieldcast.data.archive import Archive
from fieldcast_dashboard.pages.regions.drawing import Drawing
from fieldcast_dashboard.pages.regions.editor import Editor, Upload
from fieldcast_dashboard.pages.regions.sketch import CIRCLE, LARGEST_RADIUS, ROUTE, Sketch
from fieldcast_dashboard.serving.work import Worker, in_words
from fieldcast_dashboard.widgets import Bound, button, file_picker, small

_FIELD = {"sizing_mode": "stretch_width", "margin": (6, 4), "size": "small"}
_MOST_TYPED_POINTS = 2000
_MOST_LISTED = 2000


def wrapping_row(*widgets: Any, basis: str = "auto") -> pn.Row:
    """Inside another such row, it moves to a new line unless it has `basis` to itself."""
    styles = {"flex-wrap": "wrap", "flex": f"0 1 {basis}"}
    return pn.Row(*widgets, margin=0, sizing_mode="stretch_width", styles=styles)


class DrawingPanel:
    def __init__(self, drawing: Drawing) -> None:
        self._drawing, editor = drawing, drawing.editor
        self._shown: Sketch | None = None

        def step(change: Callable[[Sketch], Sketch]) -> Callable[[], None]:
            return partial(editor.act, lambda: editor.change(change))

        def field(kind: type, label: str, action: Callable[[Any], Any], **options: Any) -> Bound:
            widget = small(kind, label=label, **_FIELD | options)
            return Bound(widget, lambda value: editor.act(partial(action, value)))

        def setting(change: Callable[[Sketch, Any], Sketch]) -> Callable[[Any], None]:
            return lambda value: editor.change(lambda sketch: change(sketch, value))

        self._find = pmui.TextInput(
            label="Find a town, or several", placeholder="Seattle, Ellensburg, Spokane", **_FIELD
        )
        self._find.param.watch(
            lambda _event: editor.act(partial(drawing.find, self._find.value_input)),
            "enter_pressed",
        )
        self._undo = button("Undo", "undo", partial(editor.act, editor.undo))
        self._clear = button("Clear", "clear_all", step(Sketch.cleared))
        self._further = button("Add part", "add", step(Sketch.with_new_part))
        self._streets = field(pmui.Switch, "Street map (online)", drawing.show_streets)
        self._name = field(pmui.TextInput, "Name", setting(lambda s, name: replace(s, name=name)))
        self._width = field(
            pmui.FloatInput,
            "Corridor width (km)",
            setting(lambda s, km: replace(s, width=km or 0)),
            start=0,
            end=WIDEST,
            step=5,
        )
        self._radius = field(
            pmui.FloatInput,
            "Radius (km)",
            setting(lambda s, km: s.with_radius(km or 0)),
            start=0,
            end=LARGEST_RADIUS,
            step=10,
        )
        self._text = field(
            pmui.TextAreaInput,
            "Or type points: latitude, longitude",
            drawing.type_points,
            placeholder="47.6, -122.3\n46.97N 120.55W\nSpokane",
            rows=5,
            max_length=100_000,
            resizable=False,
        )
        whole_map = partial(editor.act, partial(drawing.look_at, None))
        self.layout = pn.Column(
            wrapping_row(
                button("Finish", "check", partial(editor.act, drawing.finish), variant="contained"),
                button("Cancel", "close", partial(editor.act, partial(editor.begin, None))),
                self._undo,
                self._clear,
                self._further,
                button("Whole map", "zoom_out_map", whole_map),
            ),
            self._find,
            self._streets.widget,
            self._name.widget,
            self._width.widget,
            self._radius.widget,
            self._text.widget,
            margin=0,
            sizing_mode="stretch_width",
        )

    def follow(self, sketch: Sketch) -> None:
        count = len(sketch.points)
        self._undo.disabled, self._clear.disabled = not self._drawing.editor.can_undo, not count
        self._further.param.update(
            label=sketch.tool.further,
            visible=bool(sketch.tool.further),
            disabled=not sketch.parts[-1],
        )
        self._name.show(value=sketch.name)
        self._width.show(value=sketch.width, visible=sketch.tool is ROUTE)
        self._radius.show(value=round(sketch.radius, 2), visible=sketch.tool is CIRCLE)
        if sketch is not self._shown:
            self._drawing.unread = ""
            typeable = count <= _MOST_TYPED_POINTS
            self._text.show(value=sketch.text if typeable else "", visible=typeable)
        self._shown = sketch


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
