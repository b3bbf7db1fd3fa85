"""What the entries of every file format are reduced to, before they become areas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

DEFAULT_WIDTH = 20.0  # km, of a route's corridor

_NAME_KEYS = ("name", "title", "label", "name_en", "name_1", "gen", "state", "zone", "region")


@dataclass
class Feature:
    """One entry of a file, with its coordinates as nested lists of (longitude, latitude)."""

    name: str = ""
    polygons: list[Any] = field(default_factory=list)
    lines: list[Any] = field(default_factory=list)
    points: list[Any] = field(default_factory=list)
    #: In seconds, for all the points of its lines in turn; empty if they have none.
    times: list[float] = field(default_factory=list)
    width: float = DEFAULT_WIDTH
    statistic: str | None = None
    threshold: float | None = None
    notes: tuple[str, ...] = ()


def names_from(attributes: Sequence[Mapping[str, Any]], ids: Sequence[Any] = ()) -> list[str]:
    """Each feature's name, from the attribute that tells most of them apart, or else its id."""
    columns: dict[str, list[str]] = {}
    for row, values in enumerate(attributes):
        for key, value in values.items():
            if isinstance(value, Integral) and key.lower() in _NAME_KEYS:
                value = str(value)
            if isinstance(value, str) and value.strip():
                if key.lower() not in columns:
                    columns[key.lower()] = [""] * len(attributes)
                columns[key.lower()][row] = value

    def fitness(key: str) -> tuple[bool, bool, int, int]:
        usual = len(_NAME_KEYS) - _NAME_KEYS.index(key) if key in _NAME_KEYS else 0
        return key == "name", bool(usual) or "name" in key, len(set(columns[key])), usual

    if len(attributes) > 1:
        columns = {k: v for k, v in columns.items() if len(set(v)) > 1 or k == "name"} or columns
    if columns:
        return columns[max(columns, key=fitness)]
    return [own if isinstance(own, str) else "" for own in ids or [""] * len(attributes)]
