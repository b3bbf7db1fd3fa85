"""Great-circle geometry on a spherical Earth. Angles are in degrees, lengths in kilometres."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from fieldcast.support.arrays import Array

EARTH_RADIUS = 6371.0


def wrap_longitude(lon: ArrayLike, centre: float = 0.0) -> Array:
    """Longitudes in [centre − 180, centre + 180); those already there keep their exact value."""
    degrees = np.asarray(lon, dtype=float)
    return degrees - 360 * np.floor((degrees - centre + 180) / 360)


def unit_vectors(lon: ArrayLike, lat: ArrayLike) -> Array:
    """Points on the unit sphere, with x, y and z on a new last axis."""
    east, north = np.radians(np.asarray(lon, dtype=float)), np.radians(np.asarray(lat, dtype=float))
    parts = np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def lon_lat(vectors: Array) -> tuple[Array, Array]:
    """The inverse of `unit_vectors`; the vectors may have any length."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def centre_of(lon: ArrayLike, lat: ArrayLike) -> tuple[float, float]:
    """The mean position, right across the date line too."""
    east, north = lon_lat(np.nanmean(unit_vectors(lon, lat).reshape(-1, 3), axis=0))
    return float(east), float(north)


def arc_of_chord(chord: ArrayLike) -> Array:
    """The great-circle length of a straight line between two unit vectors."""
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(np.asarray(chord) / 2, 1))


def chord_of_arc(km: ArrayLike) -> Array:
    """The inverse of `arc_of_chord`."""
    return 2 * np.sin(np.minimum(np.asarray(km) / (2 * EARTH_RADIUS), np.pi / 2))


def great_circle(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> Array:
    """Distances between matching points; the arguments broadcast."""
    offset = unit_vectors(lon1, lat1) - unit_vectors(lon2, lat2)
    return arc_of_chord(np.linalg.norm(offset, axis=-1))


def distance_matrix(points: Array, others: Array | None = None) -> Array:
    """Distances from every unit vector in `points` to every one in `others` (or in `points`)."""
    return arc_of_chord(cdist(points, points if others is None else others))


def nearest(points: Array, candidates: Array, count: int = 1) -> tuple[Array, Array]:
    """Distances to, and indices of, the nearest candidates, each of shape (point, count)."""
    ranks = np.arange(1, min(count, len(candidates)) + 1)
    chord, index = KDTree(candidates).query(points, k=ranks)
    return arc_of_chord(chord), index
