"""Cut sites into neighbourhoods: square tiles of one size in km, or patches of equal count."""

import math
from dataclasses import dataclass

import numpy as np

from fieldcast.geo.distance import EARTH_RADIUS, centre_of, wrap_longitude
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array

_KM_PER_DEGREE = EARTH_RADIUS * math.pi / 180
_ROUND_KM = [step * 10.0**power for power in range(-2, 4) for step in (1, 2, 5)]
_MOST_SIZES = 6
#: A size is of use once the median site shares its tile with two others.
_USUAL_COMPANY = 3
_COLUMNS = 2**24  # more than a row can have


@dataclass(frozen=True)
class Tiling:
    """Rows of squares along the parallels, which stay square on any part of the globe."""

    km: float
    #: The middle of the sites, and their reach from west to east and from south to north in km.
    lon: float
    lat: float
    width: float
    height: float
    #: Whether one tile holds every site, however far off.
    is_whole: bool = False

    @property
    def label(self) -> str:
        return f"{self.km:g} km, all sites" if self.is_whole else f"{self.km:g} km"

    def keys(self, lon: Array, lat: Array) -> Array:
        """For each position, a number that only those in its tile share."""
        if self.is_whole:
            return np.zeros(np.shape(lon), np.int64)
        step = self.km / _KM_PER_DEGREE
        # The tiles are laid evenly about the middle, so that none at the edge is a mere sliver.
        across, up = (
            math.ceil(side / self.km + 1e-6) % 2 / 2 for side in (self.width, self.height)
        )
        row = np.floor((lat - self.lat) / step + up)
        narrowing = np.cos(np.radians(np.clip(self.lat + (row + 0.5 - up) * step, -89, 89)))
        column = np.floor((wrap_longitude(lon, self.lon) - self.lon) * narrowing / step + across)
        return (row * _COLUMNS + column).astype(np.int64)


def tilings(sites: Sites) -> list[Tiling]:
    """Those that suit a network, from the smallest to the whole; none if it is at one point."""
    lon = wrap_longitude(sites.lon, centre_of(sites.lon, sites.lat)[0])
    middle = [float(axis.min() + axis.max()) / 2 for axis in (lon, sites.lat)]
    width = float(np.ptp(lon) * np.cos(np.radians(np.abs(sites.lat).min()))) * _KM_PER_DEGREE
    height = float(np.ptp(sites.lat)) * _KM_PER_DEGREE
    if not (longer := max(width, height)):
        return []
    found, last_count = [], len(sites)
    for km in (km for km in _ROUND_KM if km <= 0.7 * longer):
        tiling = Tiling(km, middle[0], middle[1], width, height)
        keys = tiling.keys(sites.lon, sites.lat)
        _, tile, held = np.unique(keys, return_inverse=True, return_counts=True)
        if np.median(held[tile]) >= _USUAL_COMPANY and 1 < len(held) < last_count:
            found.append(tiling)
            last_count = len(held)
    if len(found) > _MOST_SIZES:
        found = [found[round(k)] for k in np.linspace(0, len(found) - 1, _MOST_SIZES)]
    return [*found, Tiling(float(f"{longer:.2g}"), middle[0], middle[1], width, height, True)]


def patches(points: Array, size: int, most: int) -> Array:
    """Positions (patch, site) of neighbours among unit vectors. No site is in two patches.

    The sites are halved along their longest axis again and again. If there is room for more than
    the `most` patches, those that are taken spread over the network.
    """
    size = min(size, len(points))

    def cut(inside: Array, wanted: int) -> list[Array]:
        room = len(inside) // size
        if not wanted or room == 1:
            return [inside[:size]] * wanted
        own = points[inside]
        first = len(inside) * (room // 2) // room
        order = inside[np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")]
        share = wanted * (room // 2) // room
        return cut(order[:first], share) + cut(order[first:], wanted - share)

    return np.array(cut(np.arange(len(points)), min(len(points) // size, most)))
