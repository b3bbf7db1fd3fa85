"""Joining the stacks of several files: other dates, other members or other stations."""

from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain, groupby, product
from pathlib import PurePath

import numpy as np
import pandas as pd

from fieldcast.data import units
from fieldcast.data.intervals import Interval
from fieldcast.geo.sites import Sites
from fieldcast.io import limits, names, stations
from fieldcast.io.leads import issued_with_last
from fieldcast.io.options import Reading
from fieldcast.io.stack import ABSENT, Places, Raster, Rasters, Read, Stack, seconds
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option, count, listing

_COMPARED = 12
_SAME = 1e-4  # as a share of a field's largest value

#: How to read one stack, and where its records, members and places lie in the whole.
_Part = tuple[Read, Array, Array, Array | slice]


def merge(stacks: list[Stack], reading: Reading, *, observed: bool) -> Stack:
    """One stack with each record once. Forecasts that contradict each other are refused."""
    if len(stacks) == 1 and np.isnat(stacks[0].valid).all() and not stacks[0].has_runs:
        return stacks[0]  # its records have no times yet by which they could repeat
    _check_same_reduction(stacks)
    unit = next((stack.units for stack in stacks if stack.units), "")
    stacks = [in_units(stack, unit) for stack in stacks]
    if not observed:
        stacks = _unlagged(stacks, reading)
    overlap = Overlap.of(stacks)
    _tell_of_places(overlap, reading)
    single = {len(stack.members) for stack in stacks} == {1} and len(stacks) > 1
    unnumbered = single and not any(stack.members[0].isdigit() for stack in stacks)
    if overlap.is_extensive and unnumbered and not observed:
        return _joined(_named_after_files(stacks, reading))
    if sources := listing(dict.fromkeys(map(repr, overlap.contradicting()))):
        if not observed:
            raise FieldcastError(
                f"{sources}: the same members have different values for the same times and "
                "places, and nothing tells them apart. If they are different forecast systems, "
                "name each with ",
                Option("system"),
                "; otherwise leave one out.",
            )
        reading.warn(
            f"The observations in {sources} differ for the same time and place; the first is kept."
        )
    if overlap.repeats and not observed:
        repeated = count(len(overlap.repeats), "forecast")
        reading.warn(f"Duplicates: {repeated} came more than once; the first is kept.")
    return _joined(stacks)


def _tell_of_places(overlap: "Overlap", reading: Reading) -> None:
    whole, stacks = overlap.places, overlap.stacks
    if isinstance(whole, Sites):
        for stack, found in list(zip(stacks, overlap.positions, strict=True))[1:]:
            assert isinstance(stack.places, Sites) and not isinstance(found, slice)
            stations.tell_moves(whole, found, stack.places.lon, stack.places.lat, reading)
    elif isinstance(whole, Rasters):
        grids = list(map(str, overlap.positions))
        used = pd.concat([pd.Series(g, s.records) for s, g in zip(stacks, grids, strict=True)])
        if used.groupby(level=[0, 1]).nunique().max() > 1 or any(
            g.lon is None for g in whole.grids
        ):
            raise _other_grids(stacks[0], stacks[np.argmax(np.array(grids) != grids[0])])


def _other_grids(one: Stack, other: Stack) -> FieldcastError:
    return FieldcastError(
        f"'{one.source}' and '{other.source}' are not on the same grid, so they cannot be parts "
        "of one forecast. To compare them, give one with ",
        Option("obs"),
        ", or name each forecast system with ",
        Option("system"),
        ".",
    )


def without_repeats(stack: Stack) -> Stack:
    """Records for the same run and interval as one, with each place's first value."""
    return _joined([stack])


def _numbered_records(stacks: list[Stack]) -> tuple[pd.DataFrame, list[Array]]:
    """The distinct records in order, and the position among them of each stack's own."""
    keys = ("valid", "issued", "span")
    stamps = pd.DataFrame(
        {key: np.concatenate([getattr(s, key).astype(np.int64) for s in stacks]) for key in keys}
    )
    record = stamps.groupby(list(keys)).ngroup().to_numpy()
    distinct = stamps.iloc[np.unique(record, return_index=True)[1]]
    return distinct, np.split(record, np.cumsum([len(stack) for stack in stacks])[:-1])


def _joined(stacks: list[Stack]) -> Stack:
    first = stacks[0]
    kept, records = _numbered_records(stacks)
    if len(stacks) == 1 and len(kept) == len(first):
        return first
    places, positions = _all_places(stacks)
    groups = {m: g for s in stacks for m, g in zip(s.members, groups_of(s), strict=True)}
    systems = {m: name for s in stacks for m, name in zip(s.members, s.systems or (), strict=False)}
    members = list(groups)
    if len({stack.members for stack in stacks}) > 1:
        order = list(dict.fromkeys(systems.values()))
        members.sort(key=names.natural_order)
        members.sort(key=lambda member: order.index(systems[member]) if member in systems else -1)
    limits.MEMBERS.check(len(members))
    slots = pd.Index(members)
    parts = [
        (stack.read, rows, slots.get_indexer(stack.members), where)
        for stack, rows, where in zip(stacks, records, positions, strict=True)
    ]
    stated = next((stack for stack in stacks if stack.span.any()), first)
    return replace(
        first,
        read=partial(_gathered, parts, (len(members), len(places))),
        valid=kept["valid"].to_numpy().astype("datetime64[s]"),
        issued=kept["issued"].to_numpy().astype("datetime64[s]"),
        span=kept["span"].to_numpy(),
        places=places,
        members=tuple(members),
        groups=tuple(map(groups.__getitem__, members)) if any(s.groups for s in stacks) else None,
        systems=tuple(systems.get(member, "") for member in members) if systems else None,
        reduction=stated.reduction,
        stamp=stated.stamp,
    )


def groups_of(stack: Stack) -> tuple[str, ...]:
    return stack.groups or names.member_groups(stack.members)


def _check_same_reduction(stacks: list[Stack]) -> None:
    """Nor may some files state their intervals while others leave them open."""
    # A run's first step covers no time, whatever its later ones do.
    later = [stack for stack in stacks if (stack.valid != stack.issued).any()]
    kinds = {(stack.span.any() and stack.reduction): stack for stack in reversed(later)}
    if len(kinds) > 1:
        one, other = (
            f"'{stack.source}' holds {Interval(kind) if kind else 'values without intervals'}"
            for kind, stack in list(kinds.items())[:2]
        )
        raise FieldcastError(
            f"{one}, but {other}. They cannot be parts of one series: leave one out."
        )


def _unlagged(stacks: list[Stack], reading: Reading) -> list[Stack]:
    numbered = all(stack.has_runs and "".join(stack.members).isdigit() for stack in stacks)
    if not numbered or len({stack.members for stack in stacks}) == 1:
        return stacks
    pairs = (product(np.unique(stack.issued), stack.members) for stack in stacks)
    latest = issued_with_last(chain.from_iterable(pairs), reading)
    return [replace(s, issued=np.array([latest[start] for start in s.issued])) for s in stacks]


def in_units(stack: Stack, unit: str, *, difference: bool = False) -> Stack:
    """The stack converted. One that states no units is taken to have these."""
    if stack.units and unit and units.canonical(stack.units) != units.canonical(unit):
        change = partial(units.convert, source=stack.units, target=unit, difference=difference)
        lower, upper = change(np.array(stack.bounds or (0, 0)))
        stack = replace(stack.mapped(change), bounds=stack.bounds and (lower, upper))
    return replace(stack, units=unit or stack.units)


def _all_places(stacks: list[Stack]) -> tuple[Places, list[Array | slice]]:
    whole, positions = stacks[0].places, list[Array | slice]()
    grids: list[Raster] = []
    for stack in sorted(stacks, key=lambda stack: seconds(stack.valid).max(initial=0)):
        if isinstance(own := stack.places, Raster) and not any(map(own.same_as, grids)):
            grids.append(own)
    edges = np.cumsum([0, *map(len, grids)]).tolist()
    for stack in stacks:
        if (own := stack.places) is whole and len(stacks) == 1:
            positions.append(slice(0, len(own)))
        elif isinstance(whole, Raster) and isinstance(own, Raster):
            number = [own.same_as(grid) for grid in grids].index(True)
            positions.append(slice(*edges[number : number + 2]))
        elif isinstance(whole, Sites) and isinstance(own, Sites):
            found = np.arange(len(own)) if own is stacks[0].places else stations.match(own, whole)
            new = found == ABSENT
            found[new] = len(whole) + np.arange(new.sum())
            whole = whole.joined(own.take(new))
            positions.append(found)
        else:
            raise _other_grids(stacks[0], stack)
    return Rasters(tuple(grids)) if len(grids) > 1 else whole, positions


@dataclass(frozen=True)
class Overlap:
    """The records that come again for a member and a place that they came for before."""

    stacks: list[Stack]
    places: Places
    positions: list[Array | slice]
    #: Each as (stack, record, earlier stack, its record).
    repeats: list[tuple[int, int, int, int]]
    distinct: int

    @classmethod
    def of(cls, stacks: list[Stack]) -> "Overlap":
        kept, records = _numbered_records(stacks)
        places, positions = _all_places(stacks)
        holders: dict[str, list[int]] = {}
        for number, stack in enumerate(stacks):
            for member in stack.members:
                holders.setdefault(member, []).append(number)
        repeats = []
        for numbers in dict.fromkeys(map(tuple, holders.values())):
            first: dict[int, tuple[int, int]] = {}
            for number in numbers:
                shares = cache(partial(_share_places, positions, number))
                for row, record in enumerate(records[number].tolist()):
                    earlier = first.setdefault(record, (number, row))
                    if earlier != (number, row) and shares(earlier[0]):
                        repeats.append((number, row, *earlier))
        return cls(stacks, places, positions, repeats, len(kept))

    @property
    def is_extensive(self) -> bool:
        return len(self.repeats) > self.distinct / 2

    def contradicting(self) -> tuple[str, ...]:
        """Two sources that differ in a repeat, judged from a spread of each pair's repeats."""
        for _, pair in groupby(self.repeats, key=lambda repeat: repeat[::2]):
            repeats = list(pair)
            for number, row, earlier, earlier_row in repeats[:: 1 + len(repeats) // _COMPARED]:
                first = self._values(earlier, earlier_row)
                ours, theirs = self._values(number, row).align(first, join="inner")
                # Two downloads of one field may be packed differently.
                if ((ours - theirs).abs() > _SAME * ours.abs().max(axis=None)).any(axis=None):
                    return self.stacks[earlier].source, self.stacks[number].source
        return ()

    def _values(self, number: int, row: int) -> pd.DataFrame:
        stack, where = self.stacks[number], self.positions[number]
        places = None if isinstance(where, slice) else where
        return pd.DataFrame(stack.read(np.array([row]))[0].T, places, list(stack.members))


def _share_places(positions: list[Array | slice], one: int, other: int) -> bool:
    ours, theirs = positions[one], positions[other]
    if isinstance(ours, slice) or isinstance(theirs, slice):
        return ours == theirs
    return bool(np.isin(ours, theirs).any())


def _named_after_files(stacks: list[Stack], reading: Reading) -> list[Stack]:
    """Files that each hold one forecast for the same times are the members."""
    labels = [PurePath(stack.source).stem for stack in stacks]
    times = {stack.valid.tobytes() for stack in stacks}
    if len(set(labels)) < len(labels):
        labels = [str(number + 1) for number in range(len(labels))]
    if len(times) > max(2, len(stacks) / 2):
        raise FieldcastError(
            f"The files ({listing(labels, 4)}) overlap in time, and nothing in them says which run "
            "or member each is. Add an issue time or a member number to them, or name each "
            "forecast system with ",
            Option("system"),
            ".",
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
    for read, records, members, places in parts:
        own = np.flatnonzero(np.isin(records, wanted))
        if not len(own):
            continue
        cells = (members, places) if isinstance(places, slice) else np.ix_(members, places)
        targets, found = np.searchsorted(wanted, records[own]), read(own)
        left = np.arange(len(own))
        while len(left):  # a repeat only fills the gaps of what came before it
            first = np.unique(targets[left], return_index=True)[1]
            turn, left = left[first], np.delete(left, first)
            index = (targets[turn].reshape(-1, *[1] * np.ndim(cells[0])), *cells)
            earlier = values[index]
            values[index] = np.where(np.isnan(earlier), found[turn], earlier)
    return values[back]
