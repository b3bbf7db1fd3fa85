"""The panels beside the map while a shape is drawn or imported."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from fieldcast.areas.importing import SUFFIXES
from fieldcast.areas.route import WIDEST
from fieldcast.data.archive import Archive
from fieldcast_dashboard.bound import Bound
from fieldcast_dashboard.pages.regions_editor import Editor, Upload
from fieldcast_dashboard.pages.regions_sketch import ROUTE, STATIONS, Sketch

_FIELD = {"sizing_mode": "stretch_width", "margin": (6, 4), "size": "small"}
_MOST_TYPED_POINTS = 2000
_MOST_LISTED = 2000


def wrapping_row(*widgets: Any) -> pn.Row:
    return pn.Row(*widgets, margin=0, sizing_mode="stretch_width", styles={"flex-wrap": "wrap"})


def _button(label: str, icon: str, action: Callable[[], None], **options: Any) -> pmui.Button:
    look = {"variant": "outlined", "size": "small", "margin": 4} | options
    return pmui.Button(label=label, icon=icon, on_click=lambda _event: action(), **look)


class DrawingPanel:
    def __init__(
        self, editor: Editor, archive: Callable[[], Archive], zoom_out: Callable[[], None]
    ) -> None:
        self._shown: Sketch | None = None

        def step(change: Callable[[Sketch], Sketch]) -> Callable[[], None]:
            return partial(editor.act, lambda: editor.change(change))

        def field(
            kind: type, label: str, change: Callable[[Sketch, Any], Sketch], **options: Any
        ) -> Bound:
            widget = kind(label=label, **_FIELD | options)
            return Bound(widget, lambda value: step(lambda sketch: change(sketch, value))())

        finish = partial(editor.act, lambda: editor.finish(archive()))
        self._undo = _button("Undo", "undo", partial(editor.act, editor.undo))
        self._clear = _button("Clear", "clear_all", step(Sketch.cleared))
        self._move = _button("Move a point", "open_with", step(_toggled_moving))
        self._remove = _button("Remove it", "remove_circle", step(Sketch.without_held))
        self._further = _button("Add part", "add", step(Sketch.with_new_part))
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
            lambda s, text: s.typed(text, archive().sites),
            placeholder="47.6, -122.3\n46.97N 120.55W",
            rows=5,
            max_length=100_000,
            resizable=False,
        )
        self._editor = editor
        self.layout = pn.Column(
            wrapping_row(
                _button("Finish", "check", finish, variant="contained"),
                self._undo,
                self._clear,
                _button("Cancel", "close", partial(editor.act, partial(editor.begin, None))),
            ),
            wrapping_row(
                self._move,
                self._remove,
                self._further,
                _button("Whole map", "zoom_out_map", zoom_out),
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
        # Text that could not be read leaves the sketch as it was, and stays there to be corrected.
        if sketch is not self._shown:
            typeable = count <= _MOST_TYPED_POINTS
            self._text.show(value=sketch.text if typeable else "", visible=typeable)
        self._shown = sketch


def _toggled_moving(sketch: Sketch) -> Sketch:
    return replace(sketch, moving=not sketch.moving and len(sketch.points) > 0, held=None)


class ImportPanel:
    def __init__(self, editor: Editor, archive: Callable[[], Archive]) -> None:
        file = pmui.FileInput(
            label="Choose a file", accept=",".join(SUFFIXES), margin=4, max_file_size="50MB"
        )

        def read(_event: object) -> None:
            if file.value is not None:
                editor.act(partial(editor.read, file.value, file.filename, archive()))

        def add(*, as_one: bool) -> Callable[[], None]:
            return partial(editor.act, lambda: editor.add_ticked(archive(), as_one=as_one))

        file.param.watch(read, "value", onlychanged=False)
        shapes = pmui.MultiChoice(label="Shapes in the file", **_FIELD)
        self._shapes = Bound(shapes, lambda ticked: editor.act(partial(editor.tick, ticked)))
        self._add = _button("Add", "check", add(as_one=False), variant="contained")
        self._join = _button("Add as one shape", "join_full", add(as_one=True))
        cancel = _button("Cancel", "close", partial(editor.act, partial(editor.begin, None)))
        buttons = wrapping_row(self._add, self._join, cancel)
        self.layout = pn.Column(file, shapes, buttons, margin=0, sizing_mode="stretch_width")

    def follow(self, upload: Upload) -> None:
        options: dict[str, int] = {}
        for position, area in enumerate(upload.areas[:_MOST_LISTED]):
            options[f"{area.name} (no. {position + 1})" if area.name in options else area.name] = (
                position
            )
        self._shapes.show(options=options, value=list(upload.ticked), visible=bool(options))
        self._add.disabled, self._join.visible = not upload.ticked, len(upload.ticked) > 1
