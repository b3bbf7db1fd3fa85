"""Choosing one variable among those that the files offer, and reading it as one clean stack."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from fieldcast.data.elements import ELEMENTS, UNKNOWN, Element, element_named
from fieldcast.data.units import kind_of
from fieldcast.io import names
from fieldcast.io.facts import compare_with_file
from fieldcast.io.formats.detection import explained
from fieldcast.io.options import Ambiguous, Reading
from fieldcast.io.pairing.cleaning import cleaned, without_negative_flags
from fieldcast.io.pairing.merging import in_units, merge
from fieldcast.io.pairing.systems import by_system
from fieldcast.io.quantities import (
    check_comparable,
    identified,
    is_anomaly,
    is_precipitation,
    resembling,
    with_cap,
)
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


def both_sides(
    offered: list[Offer], observed: list[Offer], reading: Reading
) -> tuple[list[Stack], Stack | None]:
    """The chosen variable of each forecast system, and of the observations."""
    stated = reading.options.variable
    name, components = choose(offered, reading, option="variable")
    forecasts = read_variable(components, reading, observed=False)
    if not names.subject(name) and stated not in (None, name):
        named = (replace(forecast, name=stated or "") for forecast in forecasts)
        forecasts = [identified(forecast, forecast.units, reading) for forecast in named]
    compare_with_file(forecasts[0], reading, observed=False)
    observations = _observations(observed, forecasts[0], reading) if observed else None
    if observations is not None:
        forecasts = [resembling(one, observations.element) for one in forecasts]
    check_comparable(forecasts[0], observations, reading)
    return forecasts, observations


def _observations(offers: list[Offer], forecast: Stack, reading: Reading) -> Stack:
    components = choose(offers, reading, option="obs_variable", like=forecast)[1]
    [stack] = read_variable(components, reading, observed=True, like=forecast.element)
    if stack.source != forecast.source and np.isnat(stack.valid).all():
        # A file of observations may give nothing but a reference time.
        stack = replace(stack, valid=stack.issued, issued=stack.valid)
    compare_with_file(stack, reading, observed=True)
    if is_precipitation(stack) and not is_anomaly(stack, forecast):
        stack = without_negative_flags(stack, reading)
    return with_cap(stack, reading)


def choose(
    offers: list[Offer], reading: Reading, *, option: str, like: Stack | None = None
) -> tuple[str, list[list[Offer]]]:
    """The variable that `option` names, or the only one, or the one that is `like` a forecast.

    It comes as the offers of each of its components: two for wind speed from u and v.
    """
    offers = _apart_by_reduction(offers)
    one_each = len({offer.source for offer in offers}) == len(offers)
    if one_each and len({names.split_units(offer.variable)[0] for offer in offers}) == 1:
        # Files may hold one variable in different units.
        offers = [replace(offer, variable=offers[0].variable) for offer in offers]
    if len({offer.variable for offer in offers}) > 1:  # so that a nameless one can be chosen
        offers = [replace(offer, variable=offer.variable or offer.source) for offer in offers]
    present = list(dict.fromkeys(offer.variable for offer in offers))
    winds, wanted = _winds(present), reading.use(option)
    if len(present) == 1 and (wanted is None or not names.subject(present[0])):
        name = present[0]
    elif len(bare := [one for one in present if names.split_units(one)[0] == wanted]) == 1:
        name, reading.choices[option] = bare[0], (*winds, *present)
    elif wanted is None and (obvious := _obvious(offers, winds, like, reading)) is not None:
        name, reading.choices[option] = obvious, (*winds, *present)
    else:
        what = "variables" if option == "variable" else "observed variables"
        name = reading.choose(option, [*present, *winds], what)
    parts = ([o for o in offers if o.variable == one] for one in winds.get(name, (name,)))
    return name, [_at_one_level(part, like, reading) for part in parts]


def _obvious(
    offers: list[Offer], winds: dict[str, tuple[str, str]], like: Stack | None, reading: Reading
) -> str | None:
    titles = {offer.variable: offer.title for offer in offers}
    plain = list(dict.fromkeys(offer.variable for offer in offers if not offer.derived))
    if len(plain) == 1:
        reading.warn(
            f"'{plain[0]}' is read, and not {listing(n for n in titles if n not in plain)}."
        )
        return plain[0]
    if like is not None:
        subjects = {names.plain(names.subject(text)) for text in (like.short_name, like.name)} - {
            ""
        }
        if alike := [n for n in (*titles, *winds) if names.plain(names.subject(n)) in subjects]:
            return alike[0]
        titles |= dict.fromkeys(winds, WIND_SPEED)
        alike = [
            n for n, title in titles.items() if _element(n, title) is like.element is not UNKNOWN
        ]
        if len(alike) == 1:
            reading.warn(f"'{alike[0]}' is taken as the observed {like.element.name}.")
            return alike[0]
    return next(iter(winds)) if len(winds) == 1 and len(titles.keys() - winds.keys()) == 2 else None


def _element(variable: str, title: str) -> Element:
    name, unit = names.split_units(variable)
    return element_named(title if title == WIND_SPEED else f"{title} {name}", kind_of(unit))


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


def _at_one_level(offers: list[Offer], like: Stack | None, reading: Reading) -> list[Offer]:
    levels = list(dict.fromkeys(offer.level for offer in offers if offer.level))
    wanted = reading.options.level
    if len(levels) < 2:
        for level in levels if wanted is not None else ():
            fact = f"'{offers[0].source}' is at the level {level}"
            reading.compare("level", fact, agrees=level.is_called(wanted))
        return offers
    reading.choices["level"] = labels = tuple(level.label for level in levels)
    if wanted is None and like is not None and like.level in levels:
        chosen = like.level
    elif wanted is not None and (called := [one for one in levels if one.is_called(wanted)]):
        chosen = called[0]
    else:
        cause = "There are several" if wanted is None else f"'{wanted}' is not among the"
        what = f"{cause} levels of '{offers[0].variable}' (if they are members, say "
        raise Ambiguous(Message(what, Option("columns", "member=NAME"), ")."), "level", labels)
    reading.use("level")
    return [offer for offer in offers if offer.level == chosen or not offer.level]


def read_variable(
    components: list[list[Offer]], reading: Reading, *, observed: bool, like: Element = UNKNOWN
) -> list[Stack]:
    """For each forecast system, all files' records of a variable, with fill values as NaN."""
    systems = []
    for offers in components:
        stacks = _built(offers, reading, observed)
        groups = [stacks] if observed else by_system(stacks)
        systems.append([_merged(group, reading, observed, like) for group in groups])
    if len(systems) == 1:
        return systems[0]
    if len(systems[0]) != len(systems[1]):
        raise FieldcastError("The wind's u and v components come from different systems.")
    return [_wind_speed(east, north) for east, north in zip(*systems, strict=True)]


def _merged(stacks: list[Stack], reading: Reading, observed: bool, like: Element) -> Stack:
    clean = partial(cleaned, reading=reading, observed=observed, like=like)
    if len({stack.units for stack in stacks}) > 1:
        return merge(list(map(clean, stacks)), reading, observed=observed)
    return clean(merge(stacks, reading, observed=observed))


def _wind_speed(east: Stack, north: Stack) -> Stack:
    if east.statements:
        raise FieldcastError("The distributions of a wind's u and v do not give that of its speed.")
    if east.members != north.members or len(east.places) != len(north.places):
        raise FieldcastError("The wind's u and v components have different members or grids.")
    north = in_units(north.take(north.records.get_indexer(east.records)), east.units)
    read = partial(_speed, east.read, north.read)
    speed = replace(east, read=read, name=WIND_SPEED, standard_name="", short_name="")
    return replace(speed, element=ELEMENTS[WIND_SPEED], along_grid=False)


def _built(offers: list[Offer], reading: Reading, observed: bool) -> list[Stack]:
    stacks: list[Stack] = []
    for offer in offers:
        progress.checkpoint()
        with explained(offer.source):
            stack = offer.build(observed)
        read = partial(_explained, stack.read, offer.source)
        stack = replace(stack, read=read, short_name=offer.variable, level=offer.level)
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
