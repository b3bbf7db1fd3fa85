"""Building blocks for simulated samples: grids, station networks and random fields."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Proj

from fieldcast.geo.distance import EARTH_RADIUS
from fieldcast.geo.grid import Grid
from fieldcast.support.arrays import Array
from fieldcast.support.errors import unknown

Position = tuple[float, float]


@dataclass(frozen=True)
class Domain:
    """A grid that is regular in a Lambert conformal projection about its centre."""

    centre: Position
    shape: tuple[int, int]
    spacing: float  # km

    @cached_property
    def projection(self) -> Proj:
        """From longitude and latitude to km east and north of the centre."""
        lon, lat = self.centre
        return Proj(proj="lcc", lon_0=lon, lat_0=lat, lat_1=lat - 4, lat_2=lat + 4, R=EARTH_RADIUS)

    @cached_property
    def cells(self) -> Array:
        """The projected position of each cell, of shape (row, column, 2)."""
        y, x = (self.spacing * (np.arange(n) - (n - 1) / 2) for n in self.shape)
        return np.stack(np.meshgrid(x, y), axis=-1)

    @cached_property
    def grid(self) -> Grid:
        return Grid(*self.lon_lat(self.cells))

    def project(self, positions: ArrayLike) -> Array:
        return np.stack(self.projection(*np.moveaxis(np.asarray(positions), -1, 0)), axis=-1)

    def lon_lat(self, points: Array) -> tuple[Array, Array]:
        return self.projection(points[..., 0], points[..., 1], inverse=True)

    def anywhere(self, rng: np.random.Generator, count: int) -> Array:
        """Projected points spread evenly at random."""
        return rng.uniform(self.cells[1, 1], self.cells[-2, -2], (count, 2))

    def around(
        self, rng: np.random.Generator, places: Sequence[Position], count: int, km: float
    ) -> Array:
        """Projected points scattered about some places."""
        return rng.choice(self.project(places), count) + rng.normal(0, km, (count, 2))

    def along(
        self, rng: np.random.Generator, road: Sequence[Position], count: int, km: float
    ) -> Array:
        """Projected points at even steps along a road, up to `km` off it in x and in y."""
        corners = self.project(road)
        travelled = np.append(0, np.linalg.norm(np.diff(corners, axis=0), axis=1).cumsum())
        stops = (np.arange(count) + 0.5) / count * travelled[-1]
        on_road = np.column_stack([np.interp(stops, travelled, axis) for axis in corners.T])
        return on_road + rng.uniform(-km, km, (count, 2))


def chosen_lead(lead: str | None, leads: Sequence[str], default: str) -> str:
    if lead and lead not in leads:
        raise unknown("lead", lead, leads)
    return lead or default


def smooth_fields(
    rng: np.random.Generator, count: tuple[int, ...], shape: tuple[int, int], length: float
) -> Array:
    """Fields (*count, *shape) of variance 1, with correlation exp(−(cells apart / length)²)."""
    down, across = (_bumps(size, length) for size in shape)
    noise = rng.standard_normal((*count, down.shape[1], across.shape[1]), dtype=np.float32)
    return down @ noise @ across.T


def _bumps(size: int, length: float) -> Array:
    centres = np.arange(-1.5 * length, size + 1.5 * length, length / 2)
    # The floor keeps far tails clear of subnormal numbers, which are slow to multiply.
    bumps = np.exp(-np.minimum(2 * ((np.arange(size)[:, None] - centres) / length) ** 2, 20))
    return (bumps / np.linalg.norm(bumps, axis=1, keepdims=True)).astype(np.float32)


def exponential_fields(
    rng: np.random.Generator, count: int, distances: Array, range_km: float
) -> Array:
    """Values (count, site) of variance 1, with correlation exp(−distance / range)."""
    correlation = np.exp(-distances / range_km) + 1e-9 * np.eye(len(distances))
    return rng.standard_normal((count, len(distances))) @ np.linalg.cholesky(correlation).T


def persistent(noise: Array, memory: float) -> Array:
    """Independent noise made autoregressive along its first axis, keeping its variance."""
    series = noise.copy()
    for step in range(1, len(series)):
        series[step] = memory * series[step - 1] + (1 - memory**2) ** 0.5 * noise[step]
    return series
