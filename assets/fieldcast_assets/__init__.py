"""Coastlines, borders and the look of the dashboard."""
