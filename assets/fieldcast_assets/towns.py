"""The world's towns of 5,000 people or more, from GeoNames, the largest first."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from fieldcast_assets.geography import STEP, Bounds

# Letters that are no other letter with an accent.
_LETTERS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae"})


@dataclass(frozen=True)
class Town:
    name: str
    lon: float
    lat: float
    population: int
    #: The names and codes of its country, after those of its state in the United States.
    country: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.name} ({self.country[0]})"


def plain(name: str) -> str:
    """A name without capitals, accents or punctuation, for comparing."""
    letters = unicodedata.normalize("NFKD", name.casefold().translate(_LETTERS))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.sub(r"\bsaint\b", "st", " ".join(re.findall(r"[^\W_]+", bare)))


def within(bounds: Bounds, most: int) -> list[Town]:
    """The largest towns within the bounds."""
    west, south, east, north = bounds
    lon, lat = _numbers("positions") * STEP
    inside = ((lon - west) % 360 <= east - west) & (lat >= south) & (lat <= north)
    return [_town(row) for row in np.flatnonzero(inside)[:most]]


def named(name: str) -> list[Town]:
    """The towns that go by this name in any language, or whose name starts with these words."""
    if not (wanted := plain(name)):
        return []
    whole, start = f"|{wanted}|", f"{wanted} "
    return [
        _town(row)
        for row, spellings in enumerate(_texts("spellings"))
        if wanted in spellings and (whole in f"|{spellings}|" or spellings.startswith(start))
    ]


def _town(row: int | np.intp) -> Town:
    lon, lat = (_numbers("positions")[:, row] * STEP).round(3).tolist()
    country = tuple(_texts("countries")[row].split("|"))
    return Town(_texts("names")[row], lon, lat, int(_numbers("population")[row]), country)


@cache
def _numbers(name: str) -> NDArray[np.integer]:
    with (files(__package__) / "towns.npz").open("rb") as stream, np.load(stream) as arrays:
        return np.asarray(arrays[name])


@cache
def _texts(name: str) -> list[str]:
    return _numbers(name).tobytes().decode().split("\n")
