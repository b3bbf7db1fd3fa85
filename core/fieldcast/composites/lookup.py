"""The ready-made areas that suit an archive, and finding an area by name or file."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from fieldcast.areas.base import Area, joined
from fieldcast.areas.importing import SUFFIXES, read_areas
from fieldcast.areas.library import Library
from fieldcast.data.archive import Archive
from fieldcast.data.quantity import Quantity
from fieldcast.data.units import convert
from fieldcast.io.catalogue import ready_made_areas
from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError, unknown

_ENCODED = re.compile(r"\d\.[\w.-]{30,}")
_overlapping: Memo[bool] = Memo()


def in_units(celsius: float, quantity: Quantity) -> float | None:
    """A temperature in the quantity's units; `None` if the quantity is no temperature."""
    return round(convert(celsius, "degC", quantity.units), 6) if quantity.is_temperature else None


def presets(archive: Archive) -> list[Area]:
    """The ready-made areas that hold some of the archive's sites, with thresholds in its units.

    Parameters
    ----------
    archive : Archive
        The forecasts and observations.

    Returns
    -------
    list of Area

    Examples
    --------
    >>> "Oregon" in [area.name for area in fc.presets(fc.load("pacific-northwest"))]
    True
    """
    return [_asking_about(a, archive.quantity) for a in ready_made_areas() if _overlaps(a, archive)]


def saved_areas(archive: Archive) -> list[Area]:
    """The user's saved shapes that hold some of the archive's sites, or cells of its grid."""
    layers = [archive] if archive.model_grid is None else [archive, archive.model_grid]
    return [area for area in Library().areas() if any(_overlaps(area, one) for one in layers)]


def _overlaps(area: Area, archive: Archive) -> bool:
    key = area.fingerprint, archive.sites.fingerprint
    return _overlapping.get(key, lambda: len(area.select(archive.sites)) > 0)


def find_area(name_or_path: str | Path, archive: Archive) -> Area:
    """A preset or a saved shape by name, or the shapes of a file; `FILE#NAME` picks one of them.

    Case is ignored, and any part of a name that fits only one area will do. This opens files, so
    it is not for text that comes from a web page.

    Parameters
    ----------
    name_or_path : str or path
        A name, a file, `FILE#NAME`, or a shape as a link holds it.
    archive : Archive
        The forecasts and observations.

    Returns
    -------
    Area

    Examples
    --------
    >>> fc.find_area("oregon", fc.load("pacific-northwest"))
    <Region 'Oregon'>
    """
    text = str(name_or_path)
    path, _, feature = (text, "", "") if _is_file(text) or "#" not in text else text.rpartition("#")
    if _is_file(path) or path.lower().endswith((*SUFFIXES, ".shp")):
        areas = read_areas(path)
        if not feature:
            return joined(areas, Path(path).stem)
        return joined(_named(feature, areas, f"shape in '{Path(path).name}'"), feature)
    if _ENCODED.fullmatch(text):
        return Area.decode(text)
    known = [*presets(archive), *Library().areas()]
    elsewhere = [area for area in ready_made_areas() if area.name.casefold() == text.casefold()]
    if elsewhere and not any(area.name.casefold() == text.casefold() for area in known):
        elsewhere[0].require(archive.sites)
    return _named(text, known, "area")[0]


def _is_file(text: str) -> bool:
    # Unlike Path.is_file, this is calm about text that cannot be a path.
    return os.path.isfile(os.path.expanduser(text))  # noqa: PTH111, PTH113


def _named(name: str, areas: Sequence[Area], kind: str) -> list[Area]:
    wanted = name.strip().casefold()
    exact = [area for area in areas if area.name.casefold() == wanted]
    found = exact or [area for area in areas if wanted and wanted in area.name.casefold()]
    if not found:
        raise unknown(kind, name, dict.fromkeys(area.name for area in areas[:100]))
    if len(names := dict.fromkeys(area.name for area in found)) > 1 and not exact:
        raise FieldcastError(f"'{name}' could be any of: {', '.join(list(names)[:20])}. Name one.")
    return found


def _asking_about(area: Area, quantity: Quantity) -> Area:
    """A preset with a threshold asks about temperature in °C."""
    if area.threshold is None or quantity.units == "degC":
        return area
    if not quantity.is_temperature:
        return replace(area, statistic=None, threshold=None)
    return replace(area, threshold=in_units(area.threshold, quantity))
