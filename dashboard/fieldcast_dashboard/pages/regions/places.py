"""Places as people type them: positions, and towns by name."""

import re
from collections.abc import Sequence

import numpy as np

from fieldcast.areas.coordinates import parse_points
from fieldcast.geo.distance import great_circle
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast_assets import towns
from fieldcast_assets.towns import Town, plain

MOST_TOWNS = 100
# A town this many km from the data counts for half as much as one among it.
_NEARBY = 50
# How much less likely it is that a town is meant by another of its names, or by a part of one.
_OTHER_NAME = 0.05
_SEPARATOR = re.compile(r"[,;(→]|\s[-–]\s")


def is_names(text: str) -> bool:
    """Whether the text names towns: a position has digits, and no word."""
    return not re.search(r"\d", text) or bool(re.search(r"[^\W\d]{3}", text))


def find_towns(text: str, sites: Sites) -> list[Town]:
    """The towns of a list such as 'Seattle, Ellensburg, Spokane'.

    A country or a US state narrows down the name before it. Of those that remain, large towns
    and those near the sites come first.
    """
    words = [word.strip(" )") for word in _SEPARATOR.split(text) if plain(word)]
    if len(words) > MOST_TOWNS:
        raise FieldcastError(f"Name at most {MOST_TOWNS} towns, or import a file.")
    choices: list[tuple[str, list[Town]]] = []
    for word in words:
        name, before = choices[-1] if choices else ("", [])
        if there := [town for town in before if plain(word) in map(plain, town.country)]:
            choices[-1] = name, there
        elif found := towns.named(word):
            choices.append((word, found))
        else:
            raise FieldcastError(
                f"No town called '{word[:60]}' is known; those of 5,000 people or more are. "
                "Check the spelling, or give its position, like 47.6, -122.3."
            )
    return [_likeliest(name, found, sites) for name, found in choices]


def _likeliest(name: str, found: Sequence[Town], sites: Sites) -> Town:
    def weight(town: Town) -> float:
        km = great_circle(town.lon, town.lat, sites.lon, sites.lat).min()
        size = town.population * (1 if plain(town.name) == plain(name) else _OTHER_NAME)
        return float(size / (1 + (km / _NEARBY) ** 2))

    return max(found, key=weight)


def read_places(text: str, sites: Sites) -> Array:
    """(longitude, latitude) rows from lines that each hold a position or towns."""
    rows = []
    for line in filter(str.strip, re.split(r"[\n;]", text)):
        if is_names(line):
            rows += [(town.lon, town.lat) for town in find_towns(line, sites)]
        else:
            rows += parse_points(line).tolist()
    return np.reshape(rows, (-1, 2))
