"""One visitor's drawing, importing, saving and deleting of shapes, apart from any widget."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count

from fieldcast.areas import Area, Library
from fieldcast.areas.base import joined
from fieldcast.areas.importing import parse_areas
from fieldcast.composites.lookup import presets
from fieldcast.data.archive import Archive
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Note
from fieldcast_dashboard.pages.regions.sketch import Sketch, Tool
from fieldcast_dashboard.state import Store

MOST_IMPORTED = 100


@dataclass(frozen=True)
class Upload:
    """The shapes of an uploaded file, and the positions of those that are ticked."""

    filename: str = ""
    areas: tuple[Area, ...] = ()
    ticked: tuple[int, ...] = ()

    @classmethod
    def of(cls, content: bytes, filename: str, archive: Archive) -> "Upload":
        """The shapes that hold the most sites come first, and the very first is ticked."""
        areas = parse_areas(content, filename)
        areas.sort(key=lambda area: -len(area.select(archive.sites)))
        return cls(filename, tuple(areas), (0,))

    @property
    def chosen(self) -> list[Area]:
        return [self.areas[position] for position in self.ticked]


def require_sites(area: Area, archive: Archive) -> None:
    """An area is of use if it holds a site, or a cell of the model's grid."""
    if archive.model_grid is None or not len(area.select(archive.model_grid.sites)):
        area.require(archive.sites)


class Editor:
    def __init__(self, store: Store) -> None:
        self._store, self.library = store, Library()
        #: What the visitor is busy with.
        self.task: Sketch | Upload | None = None
        #: What the last action has to say, and the choices that it was said about.
        self._message: tuple[tuple[str, str], Note] | None = None
        self._earlier: list[Sketch] = []
        #: By data set, the shape that was last deleted there.
        self._deleted: dict[str, Area] = {}

    @property
    def message(self) -> Note | None:
        if self._message and self._message[0] == (self._store.data, self._store.area):
            return self._message[1]
        return None

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    @property
    def can_restore(self) -> bool:
        return self._store.data in self._deleted

    def act(self, action: Callable[[], Sequence[str] | None]) -> None:
        """Run one of the methods below. Show what it returns or raises, and redraw the page."""
        note = None
        try:
            if remarks := action():
                note = Note(key="message", text=" ".join(remarks), tone="info")
        except FieldcastError as error:
            note = Note(key="message", text=error.message, tone="warning")
        self._message = ((self._store.data, self._store.area), note) if note else None
        self._store.refresh()

    def begin(self, task: Sketch | Upload | None) -> None:
        self.task, self._earlier = task, []

    def draw(self, tool: Tool) -> None:
        taken = {area.name for area in (*self.library.areas(), *self._store.shapes)}
        names = (f"{tool.title} {number}" for number in count(1))
        self.begin(Sketch(tool, next(name for name in names if name not in taken)))

    def change(self, step: Callable[[Sketch], Sketch]) -> None:
        if isinstance(before := self.task, Sketch):
            self.task = after = step(before)
            if after.parts != before.parts:
                self._earlier.append(before)

    def undo(self) -> None:
        if isinstance(self.task, Sketch) and self._earlier:
            self.task = replace(self.task, parts=self._earlier.pop().parts)

    def finish(self, archive: Archive) -> Sequence[str]:
        if not isinstance(sketch := self.task, Sketch):
            return ()
        area = sketch.area()
        require_sites(area, archive)
        if area in presets(archive):
            self.begin(None)
            return ()
        return self._keep([area], instead_of=sketch.origin)

    def offer(self, upload: Upload) -> None:
        if isinstance(self.task, Upload):
            self.task = upload

    def refuse(self, reason: str) -> None:
        """A file could not be read, so the one before it is no longer on offer."""
        self.offer(Upload())
        raise FieldcastError(reason)

    def tick(self, positions: Sequence[int]) -> None:
        if isinstance(self.task, Upload):
            self.task = replace(self.task, ticked=tuple(positions))

    def add_ticked(self, archive: Archive, *, as_one: bool) -> Sequence[str]:
        if not isinstance(upload := self.task, Upload):
            return ()
        areas = upload.chosen
        if as_one and areas:
            areas = [joined(areas, upload.filename.rpartition(".")[0] or "Imported")]
        if not 0 < len(areas) <= MOST_IMPORTED:
            raise FieldcastError(f"Choose 1 to {MOST_IMPORTED} of the file's shapes.")
        for area in areas:
            require_sites(area, archive)
        return self._keep(areas)

    def delete(self, area: Area) -> Sequence[str]:
        if area not in self.library.areas():
            raise FieldcastError(f"'{area.name}' is not a saved shape, so nothing was deleted.")
        self.library.delete(area)
        self._deleted[self._store.data], self._store.area = area, ""
        return [f"Deleted '{area.name}'."]

    def restore(self) -> Sequence[str]:
        area = self._deleted.pop(self._store.data, None)
        return () if area is None else self._keep([area])

    def _keep(self, areas: Sequence[Area], instead_of: Area | None = None) -> Sequence[str]:
        try:
            kept = [self.library.save(area, instead_of=instead_of) for area in areas]
        except FieldcastError as error:
            try:
                Area.decode(areas[0].encode())
            except FieldcastError:  # too intricate for the link, so the task stays open
                raise error from None
            self._show(areas[0])
            raise FieldcastError(f"{error} Export the shape, or keep this page's link.") from error
        self._show(kept[0])
        return list(dict.fromkeys(note for area in areas for note in area.notes))

    def _show(self, area: Area) -> None:
        self.begin(None)
        self._store.area = area.encode()
