"""A study as a value: its data, its question, its names, shapes and scenes."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from fieldcast.io.source import DataSource
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import count

if TYPE_CHECKING:
    from fieldcast.areas import Area
    from fieldcast.data.collection import Collection
    from fieldcast.io.inputs import Checksum


class StoredScene(NamedTuple):
    #: The query of a link. Unless it names a data set, it is about the study's.
    view: str
    caption: str = ""
    title: str = ""
    #: For the speaker.
    notes: str = ""
    #: The keys of the page's figures and tables that are on its slide; by default the first row.
    cards: tuple[str, ...] = ()
    #: Sums of the numbers that its words were written for.
    basis: str = ""


@dataclass(frozen=True)
class Study:
    source: DataSource = field(default_factory=DataSource)
    name: str = ""
    #: What the flags would say, by the names of `Question`'s fields.
    asked: Mapping[str, Any] = field(default_factory=dict)
    #: Likewise for the flags of the warp.
    warp: Mapping[str, Any] = field(default_factory=dict)
    labels: Mapping[str, str] = field(default_factory=dict)
    colours: Mapping[str, str] = field(default_factory=dict)
    shapes: tuple[Area, ...] = ()
    scenes: tuple[StoredScene, ...] = ()
    #: Files that define its methods. A study only lists them, and never loads one.
    plugins: tuple[str, ...] = ()
    #: For each entry of the source, what its files were when the study was saved.
    checksums: Mapping[str, Checksum] = field(default_factory=dict)
    #: The file that it was read from.
    path: Path | None = field(default=None, compare=False)

    @property
    def title(self) -> str:
        return self.name or (self.path.stem if self.path else "")

    @property
    def is_pair(self) -> bool:
        """Whether its files are single fields for a warp, and no archive."""
        return self.warp.get("archive") is False

    def open(self) -> Collection:
        """Its data, as `fieldcast.open` gives it. If that has changed, a warning says so."""
        self.require_files()
        data = self.source.open()
        assert data.source is not None
        for text in self.changes(data.source):
            warnings.warn(text, stacklevel=2)
        return data

    def asking(self, changes: Mapping[str, Any]) -> Study:
        """With other choices, which also displace those that they exclude. `None` removes one."""
        made = [name for name, value in changes.items() if value not in (None, "")]
        displaced = {other for name in made for other in _EXCLUDES.get(name, ())}
        displaced |= {other for name in changes.keys() - made for other in _COMPLETES.get(name, ())}
        asked = {name: value for name, value in self.asked.items() if name not in displaced}
        asked |= changes
        return replace(self, asked={k: v for k, v in asked.items() if v not in (None, "")})

    def seen_from(self, folder: Path) -> Study:
        """The same study, with its paths written in another folder."""
        from fieldcast.io.paths import relative

        def moved(entry: str) -> str:
            return relative(entry, self.source.folder, folder)

        def moved_area(text: str) -> str:
            file = self._file_of(text)
            return moved(file) + text.removeprefix(file) if file else text

        asked = dict(self.asked)
        if "area" in asked:
            asked["area"] = moved_area(asked["area"])
        if "areas" in asked:
            asked["areas"] = tuple(map(moved_area, asked["areas"]))
        return replace(
            self,
            source=self.source.seen_from(folder),
            asked=asked,
            plugins=tuple(map(moved, self.plugins)),
            checksums={moved(entry): one for entry, one in self.checksums.items()},
        )

    @property
    def area_file(self) -> str:
        """The file that its question's area is read from, if it is."""
        return self._file_of(self.asked.get("area"))

    @property
    def area_files(self) -> list[str]:
        """That file, and those of a table's areas."""
        return list(
            filter(None, [self.area_file, *map(self._file_of, self.asked.get("areas", ()))])
        )

    def _file_of(self, text: object) -> str:
        from fieldcast.composites.lookup import shape_file

        is_shape = not isinstance(text, str) or any(shape.name == text for shape in self.shapes)
        if is_shape or self.source.untrusted:
            return ""
        return shape_file(str(text), self.source.folder)

    def require_files(self) -> None:
        from fieldcast.io.inputs import inputs_of

        for entry in self.source.entries:
            try:
                inputs_of(entry, self.source.folder)
            except (FieldcastError, OSError):
                called = f"The study '{self.path.name}'" if self.path else "The study"
                raise FieldcastError(
                    f"{called} names '{entry}', which is missing. Its paths count from the folder "
                    "that it lies in: put the data there, or correct the path."
                ) from None

    def changes(self, opened: DataSource, *, patient: bool = False) -> list[str]:
        """A note for each entry whose files are not those that the study was saved with.

        Unless it is `patient`, large files that were never seen here are judged by size alone.
        """
        from fieldcast.io.inputs import joint_checksum

        notes = []
        for entry, inputs in opened.read.items():
            if (before := self.checksums.get(entry)) is None:
                continue
            size = sum(one.size for one in inputs)
            has_store = any(one.path is not None and one.path.is_dir() for one in inputs)
            if len(inputs) != before.files:
                how = f"was {count(before.files, 'file')}, and is now {len(inputs):,}"
            elif size != before.size and not has_store:
                how = f"had {before.size:,} bytes, and now has {size:,}"
            elif joint_checksum(inputs, patient=patient) not in (None, before):
                how = "has other contents"
            else:
                continue
            name = inputs[0].name if len(inputs) == before.files == 1 else Path(entry).name
            notes.append(
                f"The data has changed since the study was saved: '{name}' {how}. Results may "
                "differ from earlier ones. Saving the study again accepts the change."
            )
        return notes

    def with_checksums(self, opened: DataSource) -> Study:
        """With those of the files as they were read. The catalogue checks its own."""
        from fieldcast.io.catalogue import DATA_SETS
        from fieldcast.io.inputs import joint_checksum

        own = {entry: found for entry, found in opened.read.items() if entry not in DATA_SETS}
        sums = {entry: joint_checksum(found) for entry, found in own.items()}
        return replace(self, checksums={entry: one for entry, one in sums.items() if one})


_OVER_TIME = ("over", "time_statistic", "depart", "speed", "reverse")
_COMPLETES = {"over": ("time_statistic",), "depart": ("speed", "reverse")}
_EXCLUDES = {
    "area": ("areas",),
    "areas": ("area",),
    "date": ("run",),
    "run": ("date",),
    "leads": ("by", *_OVER_TIME),
    "by": ("leads",),
    "train_to": ("folds",),
    "folds": ("train_to",),
    "over": ("leads", "depart", "speed", "reverse"),
    "depart": ("leads", "over", "time_statistic"),
}
