"""Coastlines, borders and the look of the dashboard."""

from functools import cache
from pathlib import Path


def asset_path(name: str) -> Path:
    return Path(__file__).with_name(name)


@cache
def stylesheet() -> str:
    """The styles of headings, notes and tables, in the dashboard and in reports."""
    return asset_path("style.css").read_text(encoding="utf-8")
