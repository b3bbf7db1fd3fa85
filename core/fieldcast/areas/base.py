"""What regions, routes and picked stations have in common, and how any of them is read."""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import shapely

import fieldcast.areas.geojson as geojson
import fieldcast.areas.links as links
from fieldcast.areas.coordinates import Bounds
from fieldcast.areas.features import Feature
from fieldcast.areas.statistics import statistic_named
from fieldcast.geo.distance import nearest, unit_vectors
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array, digest
from fieldcast.support.errors import FieldcastError
from fieldcast.support.files import shapes_folder

LONGEST_NAME = 80

# Each kind enters itself, so that files can be read here without importing the kinds.
_KINDS: dict[str, type[Area]] = {}


@dataclass(frozen=True, eq=False, repr=False)
class Area(ABC):
    """A named part of the world that picks sites. `Region`, `Route` and `Stations` are areas.

    Parameters
    ----------
    name : str
        What it is called.
    geometry : shapely geometry
        In longitude and latitude.
    statistic, threshold : optional
        The question that it is meant for.

    Examples
    --------
    >>> box = fc.Region.box("Basin", -121, 45, -118, 48)
    >>> fc.Area.decode(box.encode()) == box
    True
    """

    kind: ClassVar[str]

    name: str
    #: In longitude and latitude, from −180 to 180.
    geometry: shapely.Geometry
    _: KW_ONLY
    #: The question that the area is meant for; a suggestion only.
    statistic: str | None = None
    threshold: float | None = None
    #: What was repaired or assumed in making it, in words for the user.
    notes: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        _KINDS.setdefault(cls.kind, cls)

    def __post_init__(self) -> None:
        name = "".join(filter(str.isprintable, " ".join(self.name.split())))[:LONGEST_NAME].strip()
        if not name:
            raise FieldcastError("A shape needs a name.")
        object.__setattr__(self, "name", name)
        if self.threshold is not None and not np.isfinite(self.threshold):
            raise FieldcastError(f"The threshold must be a finite number, not {self.threshold}.")
        if self.statistic is not None:
            statistic_named(self.statistic, self.threshold)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Area) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    @property
    def _identity(self) -> tuple[str, str]:
        return self.name, self.fingerprint

    @cached_property
    def fingerprint(self) -> str:
        """A hash of what decides the selection; the name is no part of it."""
        _, points, offsets = shapely.to_ragged_array([self.geometry])
        layout = [offset.tolist() for offset in offsets]
        return digest(self.kind, points + 0.0, layout, self.settings())  # + 0.0 turns −0 into 0

    def settings(self) -> dict[str, Any]:
        """What decides its forecasts besides the geometry."""
        return {}

    @property
    @abstractmethod
    def bounds(self) -> Bounds:
        """West, south, east and north. Over the date line, east exceeds 180."""

    @abstractmethod
    def outline(self) -> tuple[Array, Array]:
        """Longitudes within `bounds`, and latitudes, with NaN between separate pieces."""

    @abstractmethod
    def _holds(self, sites: Sites) -> Array:
        """Whether the position of each site is in the area."""

    @abstractmethod
    def _further_cells(self, grid: Grid) -> Array:
        """Cells that belong to the area even if their centre is not in it."""

    def select(self, sites: Sites) -> Array:
        """The sorted positions of the sites in the area. No site's fate depends on the others."""
        if not len(sites):
            return np.zeros(0, int)
        chosen = self._holds(sites)
        if sites.grid is not None and sites.on_grid.any():
            chosen |= np.isin(sites.cell, self._further_cells(sites.grid))
        return np.flatnonzero(chosen)

    def require(self, sites: Sites) -> Array:
        """Like `select`, but an empty selection is an error that says how far off the area is."""
        if len(positions := self.select(sites)):
            return positions
        edge = unit_vectors(*self.outline())
        km, index = nearest(edge[np.isfinite(edge[:, 0])], sites.points)
        closest, gap = sites.name[index.flat[km.argmin()]], km.min()
        raise FieldcastError(
            f"'{self.name}' holds no site. The nearest, {closest}, is "
            f"{gap:,.{0 if gap >= 10 else 1}f} km away. {self._remedy}"
        )

    _remedy: ClassVar[str]

    @classmethod
    @abstractmethod
    def _of_feature(cls, name: str, feature: Feature, **details: Any) -> Area | None:
        """The feature's geometry of this kind, if it has any."""

    @classmethod
    @abstractmethod
    def _union(cls, name: str, areas: Sequence[Any], **details: Any) -> Area:
        """Areas of this kind as one."""

    def to_geojson(self) -> dict[str, Any]:
        """A GeoJSON Feature."""
        question = {"statistic": self.statistic, "threshold": self.threshold}
        return geojson.feature_of(self.name, self.geometry, self.settings() | question)

    @staticmethod
    def from_geojson(document: Any) -> Area:
        """One area from GeoJSON, as text or parsed. Several features of one kind are joined."""
        return joined(areas_in(document, "Shape"), "Shape")

    def encode(self, *, whole: bool = False) -> str:
        """Short text that is safe in a URL. A shape too intricate for one refers to the library.

        With `whole`, the text holds such a shape itself, up to some 400,000 points.
        """
        return links.encode(self.to_geojson(), self.fingerprint, whole=whole)

    @staticmethod
    def decode(text: str) -> Area:
        """The inverse of `encode`, safe to call on text from anyone."""
        if (key := links.saved_key(text)) is None:
            return Area.from_geojson(links.decode(text))
        for area in saved_in(shapes_folder()).values():
            if area is not None and area.fingerprint == key:
                return area
        raise FieldcastError(
            "The shape is too intricate to fit in a link, and is not saved here. Import its file."
        )


def geojson_text(areas: Iterable[Area]) -> str:
    """A FeatureCollection."""
    return json.dumps({"type": "FeatureCollection", "features": [a.to_geojson() for a in areas]})


def areas_in(document: Any, source: str) -> list[Area]:
    """The areas of a GeoJSON document, as text or parsed."""
    with geojson.faults_explained(source):
        return areas_of(geojson.read_features(document, source), source)


def areas_of(features: Sequence[Feature], source: str) -> list[Area]:
    """The usable features as areas. Those without a name are numbered after their source."""
    areas: list[Area] = []
    faults = []
    for number, feature in enumerate(features, 1):
        name = feature.name.strip() or (f"{source} {number}" if len(features) > 1 else source)
        question = {"statistic": feature.statistic, "threshold": feature.threshold}
        try:
            found = [
                kind._of_feature(name, feature, notes=feature.notes, **question)
                for kind in _KINDS.values()
            ]
        except FieldcastError as error:
            faults.append(f"'{name}': {error}")
        else:
            areas += filter(None, found)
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
    shapes = [area for area in given if area.kind != "stations"] or given
    if len(shapes) == 1:
        return shapes[0]
    examples = {area.kind: area.name for area in reversed(shapes)}
    if len(examples) > 1:
        raise FieldcastError(
            f"Regions and routes cannot be joined. Choose one, such as '{examples['region']}' or "
            f"'{examples['route']}'."
        )
    notes = dict.fromkeys(note for area in shapes for note in area.notes)
    return shapes[0]._union(name, shapes, notes=(*notes, f"{len(shapes)} shapes were joined."))


def saved_in(folder: Path) -> dict[Path, Area | None]:
    """Each file of a folder of saved shapes, with its area; `None` for one that cannot be read."""
    entries = {}
    for path in sorted(folder.glob("*.geojson")):
        try:
            status = path.stat()
        except OSError:  # deleted just now
            continue
        entries[path] = _read_saved(path, status.st_mtime_ns, status.st_size)
    return entries


@lru_cache(maxsize=4096)
def _read_saved(path: Path, *_version: int) -> Area | None:
    try:
        return Area.from_geojson(path.read_bytes())
    except (FieldcastError, OSError):
        return None
