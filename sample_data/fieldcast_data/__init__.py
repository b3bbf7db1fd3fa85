"""Simulated samples, preset regions and routes, and example files."""
