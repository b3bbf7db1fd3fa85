"""What the entries of every file format are reduced to, before they become areas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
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
    width: float = DEFAULT_WIDTH
    statistic: str | None = None
    threshold: float | None = None


def names_from(attributes: Sequence[Mapping[str, Any]]) -> list[str]:
    """Each feature's name, from a usual attribute or else the text that differs the most."""
    columns: dict[str, list[str]] = {}
    for row, values in enumerate(attributes):
        for key, value in values.items():
            if isinstance(value, str) and value.strip():
                if key.lower() not in columns:
                    columns[key.lower()] = [""] * len(attributes)
                columns[key.lower()][row] = value

    def fitness(key: str) -> tuple[int, bool, int]:
        usual = len(_NAME_KEYS) - _NAME_KEYS.index(key) if key in _NAME_KEYS else 0
        distinct = len(set(columns[key]))
        return (
            usual * (distinct > 1 or len(attributes) == 1 or key == "name"),
            "name" in key,
            distinct,
        )

    return columns[max(columns, key=fitness)] if columns else [""] * len(attributes)
