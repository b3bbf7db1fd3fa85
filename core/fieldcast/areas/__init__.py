"""Regions, routes and picked stations: their geometry, files, presets and saved shapes."""

from fieldcast.areas.base import Area
from fieldcast.areas.importing import read_areas
from fieldcast.areas.library import Library
from fieldcast.areas.lookup import find_area, presets, saved_areas
from fieldcast.areas.region import Region
from fieldcast.areas.route import Route
from fieldcast.areas.stations import Stations

__all__ = [
    "Area",
    "Library",
    "Region",
    "Route",
    "Stations",
    "find_area",
    "presets",
    "read_areas",
    "saved_areas",
]
