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


def saved_areas(archive: Archive, own: Sequence[Area] = ()) -> list[Area]:
    """Of these shapes and the saved ones, those that hold sites of the archive or its grid."""
    layers = [archive] if archive.model_grid is None else [archive, archive.model_grid]
    every = dict.fromkeys([*own, *Library().areas()])
    return [area for area in every if any(_overlaps(area, one) for one in layers)]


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
    file = shape_file(text, Path())
    return area_in_file(text, file, Path()) if file else area_named(text, archive)


def shape_file(text: str, folder: Path) -> str:
    """The file that `FILE` or `FILE#NAME` names; empty if the text is a name."""
    path = text if _is_file(text, folder) or "#" not in text else text.rpartition("#")[0]
    return path if _is_file(path, folder) or path.lower().endswith((*SUFFIXES, ".shp")) else ""


def area_in_file(text: str, file: str, folder: Path) -> Area:
    areas, feature = read_areas(folder / Path(file).expanduser()), text[len(file) + 1 :]
    if not feature:
        return joined(areas, Path(file).stem)
    return joined(_named(feature, areas, f"shape in '{Path(file).name}'"), feature)


def area_named(text: str, archive: Archive, own: Sequence[Area] = ()) -> Area:
    """One of these shapes, a preset, a saved shape or that of a link. It opens no file."""
    if _ENCODED.fullmatch(text):
        return Area.decode(text)
    known = [*own, *presets(archive), *Library().areas()]
    elsewhere = [area for area in ready_made_areas() if area.name.casefold() == text.casefold()]
    if elsewhere and not any(area.name.casefold() == text.casefold() for area in known):
        elsewhere[0].require(archive.sites)
    return _named(text, known, "area")[0]


def _is_file(text: str, folder: Path) -> bool:
    # Unlike Path.is_file, this is calm about text that cannot be a path.
    return os.path.isfile(folder / os.path.expanduser(text))  # noqa: PTH111, PTH113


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
