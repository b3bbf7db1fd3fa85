"""The part of an archive that belongs to some of its forecast systems."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

import numpy as np

from fieldcast.support.caching import Memo
from fieldcast.support.errors import unknown

if TYPE_CHECKING:
    from fieldcast.data.archive import Archive

# Not a field of the archive, which would then carry its parts to every worker.
_parts: WeakKeyDictionary[Archive, Memo[Archive]] = WeakKeyDictionary()


def system_named(name: str, systems: Iterable[str]) -> str:
    """A system's own spelling of its name, which may be given in any case."""
    known = list(systems)
    for system in (name, *known):
        if system in known and system.casefold() == name.strip().casefold():
            return system
    raise unknown("system", name, known)


def of_systems(archive: Archive, names: Iterable[str]) -> Archive:
    """The archive with the members of these systems alone, on the same dates and sites."""
    wanted = {system_named(name, archive.systems) for name in names}
    if wanted >= set(archive.member_systems):
        return archive
    key = tuple(sorted(wanted))

    def part() -> Archive:
        positions = np.flatnonzero(np.isin(archive.member_systems, key))
        is_one_run = positions[-1] - positions[0] < len(positions)
        # A slice shares the values, where a list of positions would copy them.
        members = slice(positions[0], positions[-1] + 1) if is_one_run else positions
        return replace(
            archive,
            dataset=archive.dataset.isel(member=members),
            model_grid=archive.model_grid and of_systems(archive.model_grid, key),
        )

    return _parts.setdefault(archive, Memo()).get(key, part)
