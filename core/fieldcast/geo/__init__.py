"""Distances, grids, interpolation, regions and routes."""
