"""Choosing one variable among those that the files offer, and reading it as one clean stack."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fieldcast.io import names
from fieldcast.io.formats.detection import explained
from fieldcast.io.options import Reading
from fieldcast.io.pairing.merging import in_units, merge
from fieldcast.io.stack import NO_TIME, Offer, Raster, Read, Stack
from fieldcast.support import progress
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option, count, listing

WIND_SPEED = "wind speed"

_EASTWARD = re.compile(
    r"(?i)(\d*m?_?|wind_?)(u|x(?=_wind)|eastward)(_?\d*m?|as?|grd.*|_?wind.*|_component.*)"
)
_NORTHWARD = {"u": "v", "U": "V", "x": "y", "X": "Y", "eastward": "northward"}
_ALWAYS_FILL = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -32767, -32768)
# These can also be real, so they count as missing only when far from every other value.
_PERHAPS_FILL = (-99, -99.9, -99.99, 999, 999.9, 9999, 9999.9, 99999, 32767)
_HUGE = 1e19


def choose(
    offers: list[Offer], reading: Reading, *, option: str, like: str = ""
) -> tuple[str, list[list[Offer]]]:
    """The variable that `option` names, or the only one, or the one called `like`.

    It comes as the offers of each of its components: two for wind speed from u and v.
    """
    present = list(dict.fromkeys(offer.variable for offer in offers))
    winds = _winds(present)
    components = {name for pair in winds.values() for name in pair}
    wanted = getattr(reading.options, option)
    alike = [
        n
        for n in (*present, *winds)
        if like and names.plain(names.subject(n)) == names.plain(names.subject(like))
    ]
    if len(present) == 1 and (wanted is None or not names.subject(present[0])):
        name = present[0]
    elif wanted is None and (alike or (len(winds) == 1 and components == set(present))):
        name = (alike or list(winds))[0]
        reading.choices[option] = (*winds, *present)
    else:
        name = reading.choose(
            option,
            [*present, *winds],
            "variables" if option == "variable" else "observed variables",
        )
    parts = [
        [offer for offer in offers if offer.variable == one] for one in winds.get(name, (name,))
    ]
    return name, [_at_one_level(part, reading) for part in parts]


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


def read_variable(components: list[list[Offer]], reading: Reading, *, observed: bool) -> Stack:
    """All files' records of a variable, with fill values as NaN."""
    stacks = [
        merge(_built(offers, reading, observed), reading, observed=observed)
        for offers in components
    ]
    stacks = [_without_fill_values(stack, reading) for stack in stacks]
    if len(stacks) == 1:
        return stacks[0]
    east, north = stacks
    if east.members != north.members or len(east.places) != len(north.places):
        raise FieldcastError("The wind's u and v components have different members or grids.")
    records = [
        pd.MultiIndex.from_arrays([s.valid.astype(int), s.issued.astype(int)]) for s in stacks
    ]
    north = in_units(north.take(records[1].get_indexer(records[0])), east.units)
    read = partial(_speed, east.read, north.read)
    return replace(east, read=read, name=WIND_SPEED, standard_name="wind_speed")


def _built(offers: list[Offer], reading: Reading, observed: bool) -> list[Stack]:
    stacks: list[Stack] = []
    for offer in offers:
        progress.checkpoint()
        with explained(offer.source):
            stack = offer.build()
        stack = replace(stack, read=partial(_explained, stack.read, offer.source))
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
    # A file of observations may give nothing but a reference time.
    valid = stack.issued if np.isnat(stack.valid).all() else stack.valid
    issued = np.full(len(stack), NO_TIME) if valid is stack.issued else stack.issued
    return replace(stack, members=("",), groups=None, valid=valid, issued=issued)


def _speed(east: Read, north: Read, rows: Array) -> Array:
    return np.hypot(east(rows), north(rows))


def _without_fill_values(stack: Stack, reading: Reading) -> Stack:
    sample = _single(stack.sample()) if len(stack) else np.array([])
    stated = _stated_fill_values(reading.options.missing)
    fills = np.array([*_ALWAYS_FILL, *stated], dtype=np.float32)
    suspect = np.isin(sample, np.array(_PERHAPS_FILL, np.float32))
    rest = sample[~suspect & ~np.isin(sample, fills) & (np.abs(sample) < _HUGE)]
    if suspect.any() and len(rest):
        reach = max(np.ptp(rest), 40)
        odd = np.unique(sample[suspect])
        fills = np.append(fills, odd[(odd < rest.min() - reach) | (odd > rest.max() + reach)])
    if len(found := sample[np.isin(sample, fills) | (np.abs(sample) >= _HUGE)]):
        share = "" if len(sample) == len(stack) else "at least "
        spelled = listing((f"{value:g}" for value in np.unique(found)), 4)
        reading.warn(
            f"In '{stack.source}', {spelled} is read as missing "
            f"({share}{count(len(found), 'value')})."
        )
    return stack.mapped(partial(_masked, fills))


def _stated_fill_values(text: str | None) -> list[float]:
    try:
        return [] if text is None else [float(value) for value in str(text).split(",")]
    except ValueError as error:
        raise FieldcastError(
            f"Cannot read '{text}' in ", Option("missing"), ". Write it like -99,888."
        ) from error


def _masked(fills: Array, values: Array) -> Array:
    single = _single(values)
    values[np.isin(single, fills) | (np.abs(single) >= _HUGE)] = np.nan
    return values


def _single(values: Array) -> Array:
    """In single precision, a fill value is the same however the file stored it."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32)
