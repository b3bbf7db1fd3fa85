"""Choosing one variable among those that the files offer, and reading it as one clean stack."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from fieldcast.io import names
from fieldcast.io.formats.detection import explained
from fieldcast.io.options import Reading
from fieldcast.io.pairing.cleaning import cleaned
from fieldcast.io.pairing.merging import in_units, merge
from fieldcast.io.pairing.systems import by_system
from fieldcast.io.stack import Offer, Raster, Read, Stack
from fieldcast.support import progress
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option, count, listing

WIND_SPEED = "wind speed"

_EASTWARD = re.compile(
    r"(?i)(\d*m?_?|wind_?)(u|x(?=_wind)|eastward)(_?\d*m?|as?|grd.*|_?wind.*|_component.*)"
)
_NORTHWARD = {"u": "v", "U": "V", "x": "y", "X": "Y", "eastward": "northward"}


def choose(
    offers: list[Offer], reading: Reading, *, option: str, like: str = ""
) -> tuple[str, list[list[Offer]]]:
    """The variable that `option` names, or the only one, or the one called `like`.

    It comes as the offers of each of its components: two for wind speed from u and v.
    """
    offers = _apart_by_reduction(offers)
    one_each = len({offer.source for offer in offers}) == len(offers)
    if one_each and len({names.split_units(offer.variable)[0] for offer in offers}) == 1:
        # Files may hold one variable in different units.
        offers = [replace(offer, variable=offers[0].variable) for offer in offers]
    present = list(dict.fromkeys(offer.variable for offer in offers))
    plain = list(dict.fromkeys(offer.variable for offer in offers if not offer.derived))
    winds = _winds(present)
    components = {name for pair in winds.values() for name in pair}
    wanted = reading.use(option)
    subject = names.plain(names.subject(like))
    alike = [n for n in (*present, *winds) if like and names.plain(names.subject(n)) == subject]
    if len(present) == 1 and (wanted is None or not names.subject(present[0])):
        name = present[0]
    elif wanted is None and len(plain) == 1:
        name, reading.choices[option] = plain[0], tuple(present)
        reading.warn(f"'{name}' is read, and not {listing(n for n in present if n != name)}.")
    elif wanted is None and (alike or (len(winds) == 1 and components == set(present))):
        name = (alike or list(winds))[0]
        reading.choices[option] = (*winds, *present)
    else:
        what = "variables" if option == "variable" else "observed variables"
        name = reading.choose(option, [*present, *winds], what)
    parts = ([o for o in offers if o.variable == one] for one in winds.get(name, (name,)))
    return name, [_at_one_level(part, reading) for part in parts]


def _apart_by_reduction(offers: list[Offer]) -> list[Offer]:
    """The mean of a variable and its value at a moment are two variables."""
    reductions: dict[str, set[str]] = {}
    for offer in offers:
        reductions.setdefault(offer.variable, set()).add(offer.reduction or "")
    return [
        replace(offer, variable=f"{offer.variable} {offer.reduction}")
        if len(reductions[offer.variable] - {""}) > 1 and offer.reduction not in (None, "instant")
        else offer
        for offer in offers
    ]


def _winds(variables: list[str]) -> dict[str, tuple[str, str]]:
    pairs = []
    for name in variables:
        if match := _EASTWARD.fullmatch(name):
            partner = match[1] + _NORTHWARD.get(match[2], "") + match[3]
            if partner in variables:
                pairs.append((name, partner))
    if len(pairs) == 1 and WIND_SPEED not in variables:
        return {WIND_SPEED: pairs[0]}
    return {f"{WIND_SPEED} {u}+{v}": (u, v) for u, v in pairs}


def _at_one_level(offers: list[Offer], reading: Reading) -> list[Offer]:
    levels = list(dict.fromkeys(offer.level for offer in offers if offer.level))
    if not levels or (len(levels) == 1 and reading.options.level is None):
        return offers
    what = Message(
        f"levels of '{offers[0].variable}' (if they are members, say ",
        Option("columns", "member=NAME"),
        ")",
    )
    level = reading.choose("level", levels, what)
    return [offer for offer in offers if offer.level in (level, "")]


def read_variable(
    components: list[list[Offer]], reading: Reading, *, observed: bool
) -> list[Stack]:
    """For each forecast system, all files' records of a variable, with fill values as NaN."""
    systems = []
    for offers in components:
        stacks = _built(offers, reading, observed)
        groups = [stacks] if observed else by_system(stacks)
        systems.append([_merged(group, reading, observed) for group in groups])
    if len(systems) == 1:
        return systems[0]
    if len(systems[0]) != len(systems[1]):
        raise FieldcastError("The wind's u and v components come from different systems.")
    return [_wind_speed(east, north) for east, north in zip(*systems, strict=True)]


def _merged(stacks: list[Stack], reading: Reading, observed: bool) -> Stack:
    clean = partial(cleaned, reading=reading, observed=observed)
    if len({stack.units for stack in stacks}) > 1:
        return merge(list(map(clean, stacks)), reading, observed=observed)
    return clean(merge(stacks, reading, observed=observed))


def _wind_speed(east: Stack, north: Stack) -> Stack:
    if east.members != north.members or len(east.places) != len(north.places):
        raise FieldcastError("The wind's u and v components have different members or grids.")
    north = in_units(north.take(north.records.get_indexer(east.records)), east.units)
    read = partial(_speed, east.read, north.read)
    return replace(east, read=read, name=WIND_SPEED, standard_name="wind_speed", short_name="")


def _built(offers: list[Offer], reading: Reading, observed: bool) -> list[Stack]:
    stacks: list[Stack] = []
    for offer in offers:
        progress.checkpoint()
        with explained(offer.source):
            stack = offer.build(observed)
        read = partial(_explained, stack.read, offer.source)
        stack = replace(stack, read=read, short_name=offer.variable)
        if observed:
            stack = _as_observations(stack)
        stack = _without_undated(stack, reading)
        # Hundreds of files may bring the same grid; one copy of it is enough.
        if stacks and isinstance(grid := stacks[0].places, Raster) and grid.same_as(stack.places):
            stack = replace(stack, places=grid)
        stacks.append(stack)
    return stacks


def _without_undated(stack: Stack, reading: Reading) -> Stack:
    undated = np.isnat(stack.valid)
    if undated.all() or not undated.any():
        return stack
    reading.warn(
        f"Left out of '{stack.source}': {count(undated.sum(), 'time')} missing, or not in the "
        "usual calendar (such as 30 February)."
    )
    return stack.take(np.flatnonzero(~undated))


def _explained(read: Read, source: str, rows: Array) -> Array:
    with explained(source):
        return read(rows)


def _as_observations(stack: Stack) -> Stack:
    if len(stack.members) > 1:
        raise FieldcastError(
            f"'{stack.source}' has {len(stack.members)} members, so it cannot be the observations. "
            "Are forecasts and observations swapped?"
        )
    return replace(stack, members=("",), groups=None, systems=None)


def _speed(east: Read, north: Read, rows: Array) -> Array:
    return np.hypot(east(rows), north(rows))
