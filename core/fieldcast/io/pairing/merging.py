"""Joining the stacks of several files: other dates, other members or other stations."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath

import numpy as np
import pandas as pd

from fieldcast.data import units
from fieldcast.geo.sites import Sites
from fieldcast.io import limits, names, stations
from fieldcast.io.options import Reading
from fieldcast.io.stack import ABSENT, Raster, Read, Stack
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option, count, listing


@dataclass(frozen=True)
class _Part:
    """Where one stack's records, members and places lie in the whole."""

    read: Read
    records: Array
    members: Array
    places: Array | slice


def merge(stacks: list[Stack], reading: Reading, *, observed: bool) -> Stack:
    """One stack in which each record occurs once. Where files overlap, the first value counts."""
    first = stacks[0]
    stamps = pd.DataFrame(
        {
            key: np.concatenate([getattr(s, key).astype(np.int64) for s in stacks])
            for key in ("valid", "issued", "span")
        }
    )
    record = stamps.groupby(list(stamps)).ngroup().to_numpy()
    distinct = np.unique(record, return_index=True)[1]
    if len(stacks) == 1 and len(distinct) == len(first):
        return first
    unit = next((stack.units for stack in stacks if stack.units), "")
    stacks = [in_units(stack, unit) for stack in stacks]
    places, positions = _all_places(stacks)
    records = np.split(record, np.cumsum([len(stack) for stack in stacks])[:-1])
    overlap = _overlap(stacks, records, positions)
    if (
        overlap > len(distinct) / 2
        and not observed
        and len(stacks) > 1
        and {len(s.members) for s in stacks} == {1}
    ):
        stacks, overlap = _named_after_files(stacks, reading), 0
    if overlap and not observed:
        reading.warn(
            f"Duplicates: {count(overlap, 'forecast')} came more than once; the first is kept."
        )
    groups = {m: g for s in stacks for m, g in zip(s.members, s.groups or s.members, strict=True)}
    members = list(groups)
    if len({stack.members for stack in stacks}) > 1:
        members.sort(key=names.natural_order)
    limits.MEMBERS.check(len(members))
    parts = [
        _Part(stack.read, rows, pd.Index(members).get_indexer(stack.members), where)
        for stack, rows, where in zip(stacks, records, positions, strict=True)
    ]
    kept = stamps.iloc[distinct]
    return replace(
        stacks[0],
        read=partial(_gathered, parts, (len(members), len(places))),
        valid=kept["valid"].to_numpy().astype("datetime64[s]"),
        issued=kept["issued"].to_numpy().astype("datetime64[s]"),
        span=kept["span"].to_numpy(),
        places=places,
        members=tuple(members),
        groups=tuple(groups[member] for member in members) if first.groups else None,
    )


def in_units(stack: Stack, unit: str, *, difference: bool = False) -> Stack:
    """The stack converted. One that states no units is taken to have these."""
    if stack.units and unit and units.canonical(stack.units) != units.canonical(unit):
        change = partial(units.convert, source=stack.units, target=unit, difference=difference)
        lower, upper = change(np.array(stack.bounds or (0, 0)))
        stack = replace(stack.mapped(change), bounds=stack.bounds and (lower, upper))
    return replace(stack, units=unit or stack.units)


def _all_places(stacks: list[Stack]) -> tuple[Sites | Raster, list[Array | slice]]:
    whole, positions = stacks[0].places, list[Array | slice]()
    for stack in stacks:
        own = stack.places
        if isinstance(whole, Raster) and whole.same_as(own):
            positions.append(slice(None))
        elif isinstance(whole, Sites) and isinstance(own, Sites):
            found = stations.match(own, whole)
            new = found == ABSENT
            found[new] = len(whole) + np.arange(new.sum())
            whole = whole.joined(own.take(new))
            positions.append(found)
        else:
            raise FieldcastError(
                f"'{stacks[0].source}' and '{stack.source}' are not on the same grid, so they "
                "cannot be parts of one forecast. To compare them, give one with ",
                Option("obs"),
                ".",
            )
    return whole, positions


def _overlap(stacks: list[Stack], records: list[Array], positions: list[Array | slice]) -> int:
    """How many records come again for a member and a place that they came for before."""
    seen: dict[tuple[int, str], Array | slice] = {}
    again = 0
    for stack, rows, where in zip(stacks, records, positions, strict=True):
        for row in rows.tolist():
            if (earlier := seen.get(key := (row, stack.members[0]))) is not None:
                on_grid = isinstance(where, slice) or isinstance(earlier, slice)
                again += on_grid or bool(np.isin(np.asarray(where), np.asarray(earlier)).any())
            seen[key] = where
    return again


def _named_after_files(stacks: list[Stack], reading: Reading) -> list[Stack]:
    """Files that each hold one forecast for the same times are the members."""
    labels = [PurePath(stack.source).stem for stack in stacks]
    times = {stack.valid.tobytes() for stack in stacks}
    if len(set(labels)) < len(labels):
        labels = [str(number + 1) for number in range(len(labels))]
    if len(times) > max(2, len(stacks) / 2):
        raise FieldcastError(
            f"The files ({listing(labels, 4)}) overlap in time, and nothing in them says which run "
            "or member each is. Add an issue time or a member number to them."
        )
    if len(times) > 1:
        labels = _without_dates(labels)
    reading.warn(
        f"Each file is taken as one member: {listing(dict.fromkeys(labels))}. If one of "
        "them holds the observations, give it with ",
        Option("obs"),
        ".",
    )
    return [
        replace(s, members=(label,), groups=None) for s, label in zip(stacks, labels, strict=True)
    ]


def _without_dates(labels: list[str]) -> list[str]:
    """'gfs_20040216' and 'gfs_20040217' are the same member."""
    dates = r"[_.-]?(?<!\d)(?:19|20)\d\d(?:-?\d\d){0,4}(?!\d)"
    return [text.strip("_.-") for text in pd.Series(labels).str.replace(dates, "", regex=True)]


def _gathered(parts: list[_Part], shape: tuple[int, int], rows: Array) -> Array:
    wanted, back = np.unique(rows, return_inverse=True)
    values = np.full((len(wanted), *shape), np.nan)
    for part in parts:
        own = np.flatnonzero(np.isin(part.records, wanted))
        if not len(own):
            continue
        cells = (
            (part.members, part.places)
            if isinstance(part.places, slice)
            else np.ix_(part.members, part.places)
        )
        for target, record in zip(
            np.searchsorted(wanted, part.records[own]), part.read(own), strict=True
        ):
            earlier = values[target][cells]
            values[target][cells] = np.where(np.isnan(earlier), record, earlier)
    return values[back]
