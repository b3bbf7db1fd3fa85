"""Scenes, tours and the presentation mode."""
