"""Single stations or cells, picked by their positions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from fieldcast.areas.base import Area
from fieldcast.areas.cells import cells_holding
from fieldcast.areas.coordinates import Bounds, checked, extent, rounded, separated, within
from fieldcast.areas.features import Feature
from fieldcast.geo.distance import nearest, unit_vectors
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

_SAME_PLACE = 0.1  # km


@dataclass(frozen=True, eq=False, repr=False)
class Stations(Area):
    """Takes the stations within 100 m of its points, and on a grid the cells that hold them.

    Parameters
    ----------
    name, geometry
        Make them with `at`.

    Examples
    --------
    >>> fc.Stations.at("Two", [(7, 50), (8, 51)]).bounds
    (7.0, 50.0, 8.0, 51.0)
    """

    kind = "stations"
    _remedy = "Points must lie on stations; draw a region around them instead."

    @classmethod
    def at(cls, name: str, points: ArrayLike, **details: Any) -> Stations:
        """The sites at (longitude, latitude) points."""
        distinct = np.unique(rounded(checked(points)), axis=0)
        if not len(distinct):
            raise FieldcastError("Pick at least one station.")
        return cls(name, shapely.MultiPoint(distinct), **details)

    @classmethod
    def _of_feature(cls, name: str, feature: Feature, **details: Any) -> Stations | None:
        is_label = feature.polygons or feature.lines
        return cls.at(name, feature.points, **details) if feature.points and not is_label else None

    @classmethod
    def _union(cls, name: str, areas: Sequence[Stations], **details: Any) -> Stations:
        return cls.at(name, np.concatenate([area.points for area in areas]), **details)

    @cached_property
    def points(self) -> Array:
        return shapely.get_coordinates(self.geometry)

    @cached_property
    def bounds(self) -> Bounds:
        return extent(np.hstack([self.points, self.points]))

    def outline(self) -> tuple[Array, Array]:
        """A small diamond around each point, since a line through one point would not show."""
        size = max(np.subtract(self.bounds[2:], self.bounds[:2]).max() / 100, 0.02)
        diamond = size * np.array([(1.4, 0), (0, 1), (-1.4, 0), (0, -1), (1.4, 0)])
        lon, lat = separated(point + diamond for point in self.points)
        return within(lon, self.bounds), lat.clip(-90, 90)

    def _holds(self, sites: Sites) -> Array:
        return nearest(sites.points, unit_vectors(*self.points.T))[0][:, 0] <= _SAME_PLACE

    def _further_cells(self, grid: Grid) -> Array:
        return cells_holding(grid, self.points)
