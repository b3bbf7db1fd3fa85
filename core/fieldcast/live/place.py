"""The region that is fetched: a box around a town or a position."""

import re
from dataclasses import dataclass
from pkgutil import resolve_name

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.areas.coordinates import parse_points
from fieldcast.geo.distance import EARTH_RADIUS, wrap_longitude
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

_FARTHEST_LATITUDE = 80
#: How much less likely it is that a town is meant by another of its names, or by a part of one.
_OTHER_NAME = 0.05


@dataclass(frozen=True)
class Place:
    name: str
    lon: float
    lat: float

    @classmethod
    def named(cls, text: str) -> "Place":
        """From 'Kassel', 'Portland, Maine' or '51.3, 9.5'. Of namesakes, the largest."""
        if re.search(r"\d", text) and not re.search(r"[^\W\d]{3}", text):
            lon, lat = parse_points(text)[0].tolist()
            place = cls(f"{lat:g}, {lon:g}", float(wrap_longitude(lon)), lat)
        else:
            place = cls._town(text)
        if abs(place.lat) > _FARTHEST_LATITUDE:
            raise FieldcastError(
                f"Live data is for places within {_FARTHEST_LATITUDE}° of the equator."
            )
        return place

    @classmethod
    def _town(cls, text: str) -> "Place":
        towns = resolve_name("fieldcast_assets.towns")
        name, _, country = re.sub(r"\((.*)\)", r",\1", text).partition(",")
        wanted = towns.plain(country)
        found = [
            t for t in towns.named(name) if not wanted or wanted in map(towns.plain, t.country)
        ]
        if not found:
            raise FieldcastError(
                f"No town called '{text[:60]}' is known; those of 5,000 people or more are. Write "
                "it like Kassel or Portland, Maine, or give a position, like 51.3, 9.5."
            )
        own = towns.plain(name)
        town = max(found, key=lambda t: t.population * (towns.plain(t.name) == own or _OTHER_NAME))
        return cls(str(town), town.lon, town.lat)

    def reach(self, km: float) -> tuple[float, float]:
        """That distance in degrees of longitude and of latitude."""
        north = np.degrees(km / EARTH_RADIUS)
        return float(north / np.cos(np.radians(self.lat))), float(north)

    def has_within(self, km: float, lon: ArrayLike, lat: ArrayLike) -> Array:
        """Whether points lie in the box that reaches so far in each direction."""
        east, north = self.reach(km)
        is_beside = np.abs(wrap_longitude(lon, self.lon) - self.lon) <= east
        return np.asarray(is_beside & (np.abs(np.asarray(lat) - self.lat) <= north))
