"""Where data comes from and how it is read: all that it takes to open it again."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from fieldcast.io.options import Reading, ReadOptions

if TYPE_CHECKING:
    from fieldcast.data.collection import Collection
    from fieldcast.data.window import Window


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

    @property
    def is_given(self) -> bool:
        return bool(self.files or self.system_files)

    @property
    def inputs(self) -> list[str]:
        """Every file that is read, so that no output is written over one."""
        from fieldcast.io.paths import input_files

        named = [file for files in self.system_files.values() for file in files]
        return [str(path) for path in input_files([*self.files, *named, *self.obs])]

    def open(self) -> Collection:
        from fieldcast.io.loading import read_collection

        data = read_collection(self.system_files or self.files, self.obs, Reading(self.options))
        data.source = self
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
