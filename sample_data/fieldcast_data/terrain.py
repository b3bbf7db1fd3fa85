"""Real terrain under the simulated samples: cuts of NOAA's ETOPO5, about 9 km apart."""

from functools import cache
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from fieldcast.geo.distance import wrap_longitude
from fieldcast.support.arrays import Array

POINTS_PER_DEGREE = 12
#: West, south, east and north in whole degrees.
CUTS = {
    "pacific-northwest": (-134, 39, -111, 53),
    "germany": (2, 45, 19, 57),
    "minas-gerais": (-53, -24, -38, -13),
}


def elevation(lon: ArrayLike, lat: ArrayLike) -> Array:
    """Heights in metres: negative at sea, and NaN outside the cuts."""
    x, y = np.broadcast_arrays(wrap_longitude(lon), np.asarray(lat, dtype=float))
    heights = np.full(x.shape, np.nan)
    for name, (west, south, east, north) in CUTS.items():
        inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        if inside.any():
            positions = np.array([y[inside] - south, x[inside] - west]) * POINTS_PER_DEGREE
            heights[inside] = map_coordinates(_cut(name), positions, order=1, mode="nearest")
    return heights


@cache
def _cut(name: str) -> Array:
    with (files(__package__) / "terrain.npz").open("rb") as stream, np.load(stream) as cuts:
        return cuts[name].astype(float)
