"""Surface temperature that looks like mid-latitude weather: air masses and fronts over terrain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

from fieldcast.data.times import hour_of
from fieldcast.support.arrays import Array
from fieldcast_assets.geography import is_land
from fieldcast_data.simulation import Domain, persistent, smooth_fields
from fieldcast_data.terrain import elevation

LAPSE_RATE = 0.0055  # K per metre, as found along mountain slopes
_DRIFT = 380  # km a day, towards the east
_CYCLONE_SPACING = 1100  # km
_COLDEST_DAY = np.datetime64("2000-01-15")


@dataclass(frozen=True)
class TemperatureNormals:
    """Sea-level temperatures in °C at a domain's centre, each as (open sea, far inland)."""

    annual_mean: tuple[float, float]
    seasonal_swing: tuple[float, float]
    daily_swing: tuple[float, float]
    #: How much warmer than usual a warm air mass is.
    air_mass_swing: tuple[float, float]


@dataclass(frozen=True)
class Surface:
    """The ground as a weather model sees it. Arrays have the shape of the grid."""

    domain: Domain

    @cached_property
    def land(self) -> Array:
        return is_land(self.domain.grid.lon, self.domain.grid.lat)

    @cached_property
    def height(self) -> Array:
        relief = np.maximum(elevation(self.domain.grid.lon, self.domain.grid.lat), 0)
        return self._blurred(relief, 5) * self.land

    @cached_property
    def continentality(self) -> Array:
        """0 on the open sea, rising with a step at the coast to 1 far inland."""
        return 0.25 * self._blurred(self.land, 6) + 0.75 * self._blurred(self.land, 110) ** 2

    @cached_property
    def basin_depth(self) -> Array:
        """How far in metres the ground lies below its surroundings, where cold air collects."""
        return np.maximum(self._blurred(self.height, 70) - self.height, 0) * self.continentality

    def _blurred(self, field: Array, km: float) -> Array:
        return gaussian_filter(field.astype(np.float32), km / self.domain.spacing, mode="nearest")

    def blend(self, sea_and_inland: tuple[float, float]) -> Array:
        sea, inland = sea_and_inland
        return sea + (inland - sea) * self.continentality


def background(
    surface: Surface, climate: TemperatureNormals, times: Array, rng: np.random.Generator
) -> Array:
    """Temperature (time, row, column) without air masses: season, sun, height and cold pools."""
    domain = surface.domain
    season = -np.cos(2 * np.pi * ((times - _COLDEST_DAY) / np.timedelta64(1, "D")) / 365.25)
    sun = np.cos(2 * np.pi * (hour_of(times) + domain.centre[0] / 15 - 14.5) / 24)
    clear_sky = np.exp(0.5 * persistent(rng.standard_normal(len(times)), 0.7))
    drivers = np.column_stack([season, sun * clear_sky**0.5 * (1 + 0.4 * season), clear_sky])
    patterns = [
        surface.blend(climate.seasonal_swing),
        surface.blend(climate.daily_swing),
        -0.005 * surface.basin_depth,
    ]
    northward = domain.grid.lat - domain.centre[1]
    mean = surface.blend(climate.annual_mean) - 0.45 * northward - LAPSE_RATE * surface.height
    return (mean + np.tensordot(drivers, patterns, 1)).astype(np.float32)


def air_masses(domain: Domain, days: Array, rng: np.random.Generator) -> Array:
    """An index (time, row, column) that is positive in warm air and zero along fronts.

    A long belt of waves, wound up by cyclones, drifts over the domain from the west. `days` counts
    from the start of the sample, so that one seed gives every lead the same weather.
    """
    rows, columns = domain.shape
    cells_per_km = 1 / domain.spacing
    span = int(days[-1]) + 1
    length = int(span * _DRIFT * cells_per_km) + columns + 1
    north, east = np.indices((rows, length), dtype=np.float32) / cells_per_km
    north -= north.mean()
    position = _wound_up(east + 1j * north, rng)
    margin = rows // 2
    waves = smooth_fields(rng, (), (rows + 2 * margin, length), 620 * cells_per_km)
    waves += 0.16 * smooth_fields(rng, (), waves.shape, 130 * cells_per_km)
    # Sheared, so that fronts trail towards the south-west.
    origin = [
        position.imag * cells_per_km + rows,
        (position.real - position.imag / 2) * cells_per_km,
    ]
    belt = map_coordinates(waves, origin, order=1, mode="nearest") - position.imag / 900
    starts = ((span - days) * _DRIFT * cells_per_km).astype(int)
    passing = np.stack([belt[:, start : start + columns] for start in starts])
    growth = persistent(smooth_fields(rng, (len(days),), domain.shape, 350 * cells_per_km), 0.8)
    return (passing + 0.3 * growth).astype(np.float32)


def _wound_up(position: Array, rng: np.random.Generator) -> Array:
    """Where the air at each position (km, as x + iy) came from before cyclones turned it."""
    section = (position.real // _CYCLONE_SPACING).astype(int)
    count = section.max() + 1
    centres = (np.arange(count) + 0.5) * _CYCLONE_SPACING + 1j * rng.normal(120, 220, count)
    offset = position - centres[section]
    reach = np.maximum(1 - np.abs(offset / (_CYCLONE_SPACING / 2)) ** 2, 0) ** 3
    return centres[section] + offset * np.exp(-1j * rng.uniform(0.6, 2.6, count)[section] * reach)


def air_mass_anomaly(index: Array) -> Array:
    """The temperature anomaly, of order 1, with a sharp step where the index changes sign."""
    return 0.45 * np.tanh(7 * index) + 0.5 * index
