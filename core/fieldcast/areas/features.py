"""From the geometries of any file format to areas."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely

from fieldcast.areas.base import Area
from fieldcast.areas.region import Region
from fieldcast.areas.route import DEFAULT_WIDTH, Route
from fieldcast.areas.stations import Stations
from fieldcast.errors import FieldcastError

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

    def areas(self, name: str) -> list[Area]:
        """One for each kind of geometry; a point beside a shape is only its label."""
        question: dict[str, Any] = {"statistic": self.statistic, "threshold": self.threshold}
        found: list[Area] = []
        if self.polygons:
            found.append(Region.of_parts(name, self.polygons, **question))
        if self.lines:
            found.append(Route.of_parts(name, self.lines, width=self.width, **question))
        if self.points and not found:
            found.append(Stations.at(name, self.points, **question))
        return found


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


def areas_of(features: Sequence[Feature], source: str) -> list[Area]:
    """The usable features as areas. Those without a name are numbered after their source."""
    areas: list[Area] = []
    faults = []
    for number, feature in enumerate(features, 1):
        name = feature.name.strip() or (f"{source} {number}" if len(features) > 1 else source)
        try:
            areas += feature.areas(name)
        except FieldcastError as error:
            faults.append(f"'{name}': {error}")
    if not areas and faults:
        raise FieldcastError(f"Cannot use {faults[0]}")
    if not areas:
        raise FieldcastError(f"'{source}' has no geometry: it needs a polygon, a line or points.")
    if faults:
        note = f"{len(faults)} of the file's shapes could not be used, such as {faults[0]}"
        areas = [replace(area, notes=(*area.notes, note)) for area in areas]
    return areas


def joined(areas: Iterable[Area], name: str) -> Area:
    """Areas of one kind as one. Points beside regions or routes are taken for markers."""
    given = list(areas)
    shapes = [area for area in given if not isinstance(area, Stations)] or given
    if len(shapes) == 1:
        return shapes[0]
    notes = dict.fromkeys(note for area in shapes for note in area.notes)
    details: dict[str, Any] = {"notes": (*notes, f"{len(shapes)} shapes were joined.")}
    regions = [area for area in shapes if isinstance(area, Region)]
    routes = [area for area in shapes if isinstance(area, Route)]
    if regions and routes:
        raise FieldcastError(
            f"Regions and routes cannot be joined. Choose one, such as '{regions[0].name}' or "
            f"'{routes[0].name}'."
        )
    if regions:
        return Region.of_parts(name, [part for area in regions for part in area.rings()], **details)
    if routes:
        paths = [path for area in routes for path in area.paths]
        return Route.of_parts(name, paths, width=max(area.width for area in routes), **details)
    points = np.concatenate([shapely.get_coordinates(area.geometry) for area in shapes])
    return Stations.at(name, points, **details)
