"""The map while a shape is drawn: what it shows, and what the browser's gestures do."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fieldcast.areas import Area, Route
from fieldcast.data.archive import Archive
from fieldcast.support.arrays import Array
from fieldcast_dashboard.blocks import Figure, Sketchpad
from fieldcast_dashboard.pages.regions.editor import Editor
from fieldcast_dashboard.pages.regions.forecast import counted
from fieldcast_dashboard.pages.regions.places import find_towns, is_names, read_places
from fieldcast_dashboard.pages.regions.sketch import CIRCLE, ROUTE, STATIONS, Point, Sketch
from fieldcast_dashboard.plots.drawing import drawing_map
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.plots.maps import site_table

DRAWING_KEY = "drawing-map"
DRAWING_COLUMNS = 9
_FINISHING = "A double click or Enter finishes; Escape cancels."
_AROUND_PLACES = 0.15


class Drawing:
    """The editor's sketch, between the map in the browser and the panel beside it."""

    def __init__(self, editor: Editor, archive: Callable[[], Archive]) -> None:
        self.editor, self._archive = editor, archive
        self.streets = False
        #: Typed text that could not be read. It stays in its field to be corrected.
        self.unread = ""
        #: The number of the browser's last gesture that the sketch takes account of.
        self._heard = 0
        #: Positions that the map has in view, and the margin around them; `None` for all of it.
        self._in_view: tuple[Array, float] | None = None
        #: The map moves there when this changes.
        self._look_number = 0
        self._found: Point | None = None

    def look_at(self, places: Array | None, found: Point | None = None) -> None:
        self._in_view = None if places is None else (places, _AROUND_PLACES)
        self._found = found
        self._look_number += 1

    def look_around(self, area: Area | None) -> None:
        self.look_at(None if area is None else np.column_stack(area.outline()))

    def show_streets(self, wanted: bool) -> None:
        self.streets = wanted
        self._look_number += 1

    def type_points(self, text: str) -> None:
        self.unread = text
        self.editor.change(lambda sketch: sketch.typed(text, self._archive().sites))
        self.unread = ""
        if isinstance(sketch := self.editor.task, Sketch) and sketch.drawn:
            self._look_at_shape(sketch)

    def find(self, text: str) -> Sequence[str]:
        """Go to one place. Several become the sketch's points, and one is enough for a circle."""
        sketch, sites = self.editor.task, self._archive().sites
        towns = find_towns(text, sites) if is_names(text) else []
        places = np.array([(t.lon, t.lat) for t in towns]) if towns else read_places(text, sites)
        if not isinstance(sketch, Sketch) or not len(places):
            return ()
        if len(places) == 1 and sketch.tool is not CIRCLE:
            self.look_at(places, found=(places[0, 0], places[0, 1]))
        else:
            changed = sketch.through([places], sites)
            if towns and sketch.name.removeprefix(f"{sketch.tool.title} ").isdigit():
                if sketch.tool is ROUTE:
                    changed = replace(changed, name=f"{towns[0].name} to {towns[-1].name}")
                elif sketch.tool is CIRCLE:
                    changed = replace(changed, name=f"Around {towns[0].name}")
            self.editor.change(lambda _sketch: changed)
            self._look_at_shape(changed)
        return [f"Found {', '.join(map(str, towns))}."] if towns else ()

    def _look_at_shape(self, sketch: Sketch) -> None:
        if (shape := sketch.preview()) is None:
            self.look_at(sketch.points)
        else:
            self.look_around(shape)

    def finish(self) -> Sequence[str]:
        if self.unread:  # finishing must not quietly drop what was typed
            self.type_points(self.unread)
        return self.editor.finish(self._archive())

    def hear(self, gesture: Mapping[str, Any]) -> None:
        """Act on a message from `sketch.js`, whose positions are in the projection it names."""
        editor, archive = self.editor, self._archive()
        frame = _frame(archive, streets=gesture["projection"] == "streets")

        def positions(points: Sequence[Sequence[float]]) -> Array:
            return np.column_stack(frame.unproject(*np.array(points, float).reshape(-1, 2).T))

        def redraw() -> None:
            parts = [positions(part) for part in gesture["parts"]]
            editor.change(lambda sketch: sketch.redrawn(parts, archive.sites))

        def act() -> Sequence[str] | None:
            actions: dict[str, Callable[[], Sequence[str] | None]] = {
                "redraw": redraw,
                "undo": editor.undo,
                "finish": self.finish,
                "cancel": partial(editor.begin, None),
            }
            try:
                return actions[gesture["action"]]()
            finally:
                self._heard = int(gesture["number"])

        if gesture["action"] != "look":
            editor.act(act)
            return
        west, south, east, north = gesture["view"]
        x, y = (west + east) / 2, (south + north) / 2
        edges = positions([(west, y), (east, y), (x, south), (x, north)])
        self._in_view = (edges, 0.0) if np.isfinite(edges).all() else None

    def block(self, archive: Archive, begun: Sketch, *, on_grid: bool) -> Figure:
        # In this order, a gesture that arrives meanwhile cannot count as heard without showing.
        heard, task = self._heard, self.editor.task
        sketch = task if isinstance(task, Sketch) else begun
        frame, shape = _frame(archive, streets=self.streets), sketch.preview()
        grid = archive.model_grid if on_grid and sketch.tool is not STATIONS else None
        sites = (grid or archive).sites
        chosen = sites.take(np.zeros(0, int) if shape is None else shape.select(sites))
        edge, caption = None, "Drag a point to move it, or the middle of an edge to add one. "
        if isinstance(shape, Route):
            edge, caption = shape.corridor(), f"{shape.length:,.0f} km. {caption}"
        elif sketch.tool is STATIONS:
            caption = ""
        elif shape is not None:
            edge = shape.outline()
        if not sketch.tool.further and sketch.tool is not STATIONS:
            caption = "Drag a point to change the shape. "
        state = {
            "tool": sketch.tool.title,
            "parts": [_on_map(frame, part) for part in sketch.parts],
            "ring": _on_map(frame, np.column_stack(edge)) if edge and sketch.tool is CIRCLE else [],
            "heard": heard,
            "projection": "streets" if frame.has_streets else "plain",
            "look": self._look(frame),
            "look_number": self._look_number,
            "found": self._found and next(iter(_on_map(frame, [self._found])), None),
        }
        return Figure(
            key=DRAWING_KEY,
            title=f"Drawing {sketch.name}: {counted(chosen)}",
            caption=f"{caption}Chosen sites are lit. Scroll to zoom.",
            draw=partial(drawing_map, frame, sites, chosen, edge),
            data=partial(site_table, chosen, elevation=chosen.elevation),
            columns=DRAWING_COLUMNS,
            frame=frame,
            sketchpad=Sketchpad(state=state, hear=self.hear),
        )

    def _look(self, frame: MapFrame) -> Sequence[float]:
        if self._in_view is None:
            return frame.extent
        places, margin = self._in_view
        if margin:
            return frame.extent_of(*places.T, margin=margin)
        return frame.extent_of(*places.T, margin=0, smallest=0)


def instruction(sketch: Sketch) -> str:
    return f"{sketch.instruction} {_FINISHING}"


def _frame(archive: Archive, *, streets: bool) -> MapFrame:
    frame = MapFrame.of(archive)
    return frame.with_streets if streets else frame


def _on_map(frame: MapFrame, points: Sequence[Point] | Array) -> list[list[float]]:
    placed = np.column_stack(frame.project(*np.reshape(points, (-1, 2)).T))
    return list(placed[np.isfinite(placed).all(axis=1)].tolist())
