"""What regions, routes and picked stations have in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import shapely

from fieldcast.areas.coordinates import Bounds
from fieldcast.arrays import Array, digest
from fieldcast.errors import FieldcastError
from fieldcast.geo.distance import nearest, unit_vectors
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import Sites
from fieldcast.verify.composite import statistic_named

LONGEST_NAME = 80


@dataclass(frozen=True, eq=False, repr=False)
class Area(ABC):
    """A named part of the world that picks sites. `Region`, `Route` and `Stations` are areas."""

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

    def settings(self) -> dict[str, float]:
        """What decides the selection besides the geometry."""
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

    # The formats build every kind of area, so they can only be imported once the kinds exist.

    def to_geojson(self) -> dict[str, Any]:
        """A GeoJSON Feature."""
        from fieldcast.areas.geojson import feature_of

        return feature_of(self)

    @staticmethod
    def from_geojson(document: Any) -> Area:
        """One area from GeoJSON, as text or parsed. Several features of one kind are joined."""
        from fieldcast.areas.features import joined
        from fieldcast.areas.geojson import areas_in

        return joined(areas_in(document, "Shape"), "Shape")

    def encode(self) -> str:
        """Short text that is safe in a URL. A shape too intricate for one refers to the library."""
        from fieldcast.areas.links import encode

        return encode(self)

    @staticmethod
    def decode(text: str) -> Area:
        """The inverse of `encode`, safe to call on text from anyone."""
        from fieldcast.areas.links import decode

        return decode(text)
