"""Coastlines, borders and the look of the dashboard."""

from functools import cache
from pathlib import Path


def asset_path(name: str) -> Path:
    return Path(__file__).with_name(name)


@cache
def asset_text(name: str) -> str:
    return asset_path(name).read_text(encoding="utf-8")


def stylesheet() -> str:
    """The styles of headings, notes and tables, in the dashboard and in reports."""
    return asset_text("style.css")
