"""Where data comes from and how it is read: all that it takes to open it again."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from fieldcast.io.options import PerFile, Reading, ReadOptions

if TYPE_CHECKING:
    from fieldcast.data.collection import Collection
    from fieldcast.data.window import Window
    from fieldcast.io.inputs import Input


@dataclass(frozen=True)
class DataSource:
    #: A catalogue name, or files and patterns.
    files: tuple[str, ...] = ()
    obs: tuple[str, ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)
    #: The files of each named system, in place of `files`.
    system_files: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: The only systems that are used; none stands for all.
    systems: tuple[str, ...] = ()
    celsius: bool = False
    per_file: PerFile = field(default_factory=dict)
    #: The folder in which its paths were written.
    folder: Path = Path()
    #: Whether the files come from a visitor.
    untrusted: bool = False
    #: Once it has been opened: for each of its entries, the files as they were then.
    read: Mapping[str, tuple[Input, ...]] = field(default_factory=dict, compare=False, repr=False)

    @property
    def is_given(self) -> bool:
        return bool(self.files or self.system_files)

    @property
    def entries(self) -> list[str]:
        """Each name, path and pattern, once."""
        named = [file for files in self.system_files.values() for file in files]
        return list(dict.fromkeys([*self.files, *named, *self.obs]))

    @property
    def inputs(self) -> list[Input]:
        """Each file that was read, once."""
        every = (one for found in self.read.values() for one in found)
        return list({one.path or one.name: one for one in every}.values())

    def with_entries(self, instead: Callable[[str], Sequence[str]]) -> DataSource:
        """With any number of entries in the place of each."""

        def changed(entries: Sequence[str]) -> tuple[str, ...]:
            return tuple(new for entry in entries for new in instead(entry))

        named = {name: changed(files) for name, files in self.system_files.items()}
        read = {new[0]: own for old, own in self.read.items() if len(new := instead(old)) == 1}
        files, obs = changed(self.files), changed(self.obs)
        return replace(self, files=files, obs=obs, system_files=named, read=read)

    def seen_from(self, folder: Path) -> DataSource:
        """The same files, with their paths written in another folder."""
        from fieldcast.io.paths import relative

        moved = self.with_entries(lambda entry: [relative(entry, self.folder, folder)])
        return replace(moved, folder=folder)

    def located(self) -> DataSource:
        """With entries that open from the working folder."""
        from fieldcast.io.paths import located

        own = self.with_entries(lambda entry: [located(entry, self.folder)])
        return replace(own, folder=Path())

    def as_found(self) -> DataSource:
        """With a note of the files as they are now."""
        from fieldcast.io.inputs import inputs_of

        return replace(self, read={entry: inputs_of(entry, self.folder) for entry in self.entries})

    def reading(self, scratch: Path | None = None) -> Reading:
        return Reading(self.options, self.untrusted, self.per_file, scratch)

    def open(self, reading: Reading | None = None) -> Collection:
        """A `reading` of the caller's holds afterwards what else could have been chosen."""
        from fieldcast.io.loading import read_collection

        own = self.located()
        data = read_collection(own.system_files or own.files, own.obs, reading or self.reading())
        data.source = self.as_found()
        return narrowed(data.for_display() if self.celsius else data, self.systems)


def narrowed(data: Collection, systems: Sequence[str], window: Window | None = None) -> Collection:
    """With some of the systems alone, or another training window, and a source that says so."""
    part = data.of_systems(systems) if systems else data
    if window is not None:
        part = part.with_window(window)
    if part is not data and (source := data.source) is not None:
        options = source.options if window is None else replace(source.options, window=str(window))
        part.source = replace(source, options=options, systems=tuple(systems) or source.systems)
    return part


def with_predictors(data: Collection, names: Sequence[str]) -> Collection:
    """Using these of the further variables that it holds, and with a source that says so."""
    from fieldcast.data.predictors import using_predictors

    own = data.mapped(lambda archive: using_predictors(archive, names))
    if (source := data.source) is not None:
        own.source = replace(source, options=replace(source.options, predictors=",".join(names)))
    return own
