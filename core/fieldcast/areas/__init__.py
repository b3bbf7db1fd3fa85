"""Regions, routes and picked stations as geometry, and their files. No forecasts."""

from fieldcast.areas.base import Area
from fieldcast.areas.importing import read_areas
from fieldcast.areas.library import Library
from fieldcast.areas.region import Region
from fieldcast.areas.route import Route
from fieldcast.areas.stations import Stations
from fieldcast.support.released import moved_names

__all__ = ["Area", "Library", "Region", "Route", "Stations", "read_areas"]
__getattr__ = moved_names(__name__)
