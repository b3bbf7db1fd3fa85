"""Weights that carry what the stations know to places without a record, as one smooth surface.

Each station has a bell of its own, as wide as the network is sparse around it. A bell is flat on
top and ends without an edge, and no place picks its nearest few, so a map has no peaks or seams.
Unlike those of kriging the weights are never negative, so they also serve variances and rain.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.spatial import KDTree

from fieldcast.geo.distance import arc_of_chord, chord_of_arc, nearest
from fieldcast.geo.sites import Sites
from fieldcast.geostat.nested import heights
from fieldcast.support.arrays import Array, finite_mean

NEIGHBOURS = 16
#: 100 m of height separates two sites as much as 10 km of distance.
KM_PER_METRE = 0.1
#: A bell falls to about half, and ends, at these multiples of its station's spacing.
_HALF_WIDTH, _END = 0.2, 2.0
#: The weight of the whole network's mean, against 1 for a station on the spot.
_BACKGROUND = 0.02
_LEAST_KM = 1.0
_BLOCK = 20_000  # places at a time, which bounds the memory


def separation(km: Array, climb: Array) -> Array:
    """In km. An unknown difference in height counts as none."""
    return np.hypot(km, KM_PER_METRE * np.nan_to_num(climb))


def smooth_weights(places: Sites, stations: Sites) -> csr_array:
    """Weights (place, station), with none on the place itself.

    What a row lacks of 1 belongs to the network's mean, and far from every station that is all.
    """
    if np.isfinite(stations.elevation).any():
        stations = replace(stations, elevation=heights(stations))
    around = _surroundings(stations)
    blocks = (places.take(slice(first, first + _BLOCK)) for first in range(0, len(places), _BLOCK))
    return vstack([_weights(block, stations, *around) for block in blocks], format="csr")


def _surroundings(stations: Sites) -> tuple[Array, Array]:
    """Each station's spacing from the last of its `NEIGHBOURS`, and its mean climb to the nearest.

    Stations on one spot count once.
    """
    spots = stations.take(np.unique(stations.points, axis=0, return_index=True)[1])
    km, index = nearest(stations.points, spots.points, 2 * NEIGHBOURS + 1)
    climb = np.abs(stations.elevation[:, None] - spots.elevation[index])
    spacing = np.sort(separation(km, climb), axis=1)[:, min(NEIGHBOURS, len(spots) - 1)]
    return np.maximum(spacing, _LEAST_KM), finite_mean(climb[:, : NEIGHBOURS // 2], axis=1)


def _pairs(places: Sites, stations: Sites, reach: Array) -> tuple[Array, Array, Array]:
    """The place, station and distance of all pairs within the station's reach, and a few more."""
    tree, size, found = KDTree(places.points), np.floor(4 * np.log2(reach)), []
    for alike in (np.flatnonzero(size == one) for one in np.unique(size)):
        own, chord = KDTree(stations.points[alike]), float(chord_of_arc(reach[alike].max()))
        pairs = tree.sparse_distance_matrix(own, chord, output_type="ndarray")
        found.append((pairs["i"], alike[pairs["j"]], arc_of_chord(pairs["v"])))
    place, station, km = map(np.concatenate, zip(*found, strict=True))
    return place, station, km


def _weights(places: Sites, stations: Sites, spacing: Array, relief: Array) -> csr_array:
    place, station, km = _pairs(places, stations, _END * spacing)
    climb = places.elevation[place] - stations.elevation[station]
    # Among mountains, a place of unknown height is unlikely to be level with the station.
    apart = separation(km, np.where(np.isnan(climb), relief[station], climb)) / spacing[station]
    bells = np.maximum(1 - (apart / _END) ** 2, 0) ** 3 / (1 + (apart / _HALF_WIDTH) ** 2)
    bells *= places.positions_in(stations)[place] != station
    cover = np.bincount(place, bells, len(places))
    # All bells get one volume, or a remote station would outweigh those in the midst of others.
    bells /= spacing[station] ** 2
    scale = cover / (cover + _BACKGROUND) / (np.bincount(place, bells, len(places)) + 1e-300)
    return csr_array((bells * scale[place], (place, station)), (len(places), len(stations)))
