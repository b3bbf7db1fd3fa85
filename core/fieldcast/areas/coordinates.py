"""Lists of longitudes and latitudes: checking them, reading them from text, and their extent."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.geo.distance import wrap_longitude
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

Bounds = tuple[float, float, float, float]

#: Positions are kept to this many decimals of a degree, about a metre.
DECIMALS = 5

_NUMBER = r"\d+(?:\.\d*)?|\.\d+"
_ANGLE = (
    rf"([-+]?)({_NUMBER})(?:\s*°(?:\s*({_NUMBER})\s*['′](?:\s*({_NUMBER})\s*[\"″])?)?)?\s*([NSEW]?)"
)
_POSITION = re.compile(rf"{_ANGLE}(?:\s*,\s*|\s+|(?<=[NSEW])){_ANGLE}")
_LONGEST_LINE = 80


def checked(points: ArrayLike) -> Array:
    """Rows of (longitude, latitude); a third column, the height, is dropped."""
    try:
        rows = np.array(points, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        rows = _without_heights(points)
    if not rows.size:
        return np.zeros((0, 2))
    if rows.ndim != 2 or rows.shape[1] < 2 or not np.isfinite(rows[:, :2]).all():
        raise FieldcastError("Points must be pairs of numbers: longitude, then latitude.")
    rows = rows[:, :2]
    if (off := (np.abs(rows) > (540, 90)).any(axis=1)).any():
        lon, lat = rows[off][0]
        cause = (
            "These look like projected coordinates; the file has to state its coordinate system."
            if max(abs(lon), abs(lat)) > 540
            else "Are the two swapped?"
        )
        raise FieldcastError(f"Longitude {lon:g}, latitude {lat:g} is not on Earth. {cause}")
    return rows


def _without_heights(points: Any) -> Array:
    """Some files give a height to only some of their points."""
    try:
        return np.array([point[:2] for point in points], dtype=float, ndmin=2)
    except (TypeError, ValueError, LookupError):
        return np.zeros((1, 1))


def rounded(points: Array) -> Array:
    """Points at the kept precision, with longitudes from −180 up to 180."""
    lon = wrap_longitude(points[:, 0].round(DECIMALS))
    return np.column_stack([lon, points[:, 1]]).round(DECIMALS)


def parse_points(text: str) -> Array:
    """(longitude, latitude) rows from lines such as '47.6, -122.3' or '47°36′N 122°20′W'.

    Latitude comes first, as people write it, unless the letters say otherwise.
    """
    lines = [line.strip(" \t\r()[],") for line in re.split(r"[\n;]", text)]
    return checked([_parse_point(line) for line in lines if line])


def _parse_point(line: str) -> tuple[float, float]:
    match = len(line) <= _LONGEST_LINE and _POSITION.fullmatch(line.upper().replace("−", "-"))
    if match:
        (first, first_axis), (second, second_axis) = (
            _angle(*match.groups("")[start : start + 5]) for start in (0, 5)
        )
        if np.isfinite(first + second) and not (first_axis and first_axis == second_axis):
            lon_first = first_axis == "lon" or second_axis == "lat"
            return (first, second) if lon_first else (second, first)
    raise FieldcastError(
        f"Cannot read '{line[:_LONGEST_LINE]}' as a position. Write one on each line, latitude "
        "first, like 47.6, -122.3 or 47.6N 122.3W."
    )


def _angle(sign: str, degrees: str, minutes: str, seconds: str, letter: str) -> tuple[float, str]:
    """The value, NaN if it contradicts itself, and the axis that its letter names."""
    fractions = float(minutes or 0), float(seconds or 0)
    value = float(degrees) + fractions[0] / 60 + fractions[1] / 3600
    if (sign and letter) or max(fractions) >= 60:
        value = np.nan
    axis = {"N": "lat", "S": "lat", "E": "lon", "W": "lon", "": ""}[letter]
    return (-value if sign == "-" or letter in ("S", "W") else value), axis


def format_points(points: Array) -> str:
    """The inverse of `parse_points`."""
    return "\n".join(f"{lat:.10g}, {lon:.10g}" for lon, lat in rounded(points))


def extent(boxes: Array) -> Bounds:
    """The narrowest bounds around rows of (west, south, east, north) within ±180."""
    west, south, east, north = boxes[np.argsort(boxes[:, 0])].T
    reached = np.maximum.accumulate(east)
    # The way round that leaves out the widest empty stretch of longitudes.
    gaps = west - np.append(reached[-1] - 360, reached[:-1])
    start = int(gaps.argmax())
    end = reached[start - 1] + (360 if start else 0)
    return float(west[start]), float(south.min()), float(end), float(north.max())


def within(lon: ArrayLike, bounds: Bounds) -> Array:
    """Longitudes turned to lie as close to the bounds as they can."""
    return wrap_longitude(lon, (bounds[0] + bounds[2]) / 2)


def separated(pieces: Iterable[Array]) -> tuple[Array, Array]:
    """Longitudes and latitudes of several lines, with NaN between them."""
    gap = np.full((1, 2), np.nan)
    lon, lat = np.concatenate([rows for piece in pieces for rows in (gap, piece)])[1:].T
    return lon, lat
