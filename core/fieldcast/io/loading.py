"""`load`: from a name, files or an xarray Dataset to an archive."""

from collections.abc import Sequence
from dataclasses import fields, replace
from os import PathLike
from pkgutil import resolve_name
from typing import Any, TypeAlias

import pandas as pd
import xarray as xr

from fieldcast.data.archive import Archive
from fieldcast.data.window import parse_window
from fieldcast.io.catalogue import DATA_SETS, DataSet
from fieldcast.io.options import Reading, ReadOptions
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option

Source: TypeAlias = str | PathLike[str] | xr.Dataset | xr.DataArray | pd.DataFrame
Sources: TypeAlias = Source | Sequence[Source]

_FOR_ANY_ARCHIVE = ("lead", "window", "drop_gross_errors")


def load(source: Sources | Archive, *, obs: Sources | None = None, **options: Any) -> Archive:
    """Open forecasts for one lead, with their observations.

    Parameters
    ----------
    source : str, path, Dataset, DataFrame, or a list of them
        A catalogue name, a file, a folder, or a pattern such as 'runs/*.grib'. A public data set is
        downloaded on first use.
    obs : like `source`, optional
        The observations, if they are kept apart.
    **options
        How to read the files: `variable`, `lead`, `window`, `units` and the others that `fieldcast
        inspect --help` lists as flags.

    Returns
    -------
    Archive
        Its `warnings` say what was assumed or left out.

    Examples
    --------
    >>> fc.load("germany", lead="9h").lead
    '9h'
    """
    return read_archive(source, obs, Reading(ReadOptions.from_keywords(options)))


def read_archive(source: Sources | Archive, obs: Sources | None, reading: Reading) -> Archive:
    """`load` for front ends, which find in `reading` what else could have been chosen."""
    options = reading.options
    window = None if options.window is None else parse_window(options.window)
    sources = _listed(source)
    first = sources[0] if len(sources) == 1 else None
    if isinstance(first, Archive):
        _refuse_file_options("An archive", obs, options)
        if options.lead not in (None, first.lead):
            raise FieldcastError(f"This archive holds the lead '{first.lead}' alone.")
        archive = first
    elif isinstance(first, str) and first in DATA_SETS:
        _refuse_file_options(f"The data set '{first}'", obs, options)
        archive = _build(DATA_SETS[first], options.lead)
    else:
        # Imported here so that the built-in data sets open without the readers' libraries.
        from fieldcast.io.pairing.assembly import assemble

        archive = assemble(sources, _listed(obs), reading)
    if options.drop_gross_errors:
        from fieldcast.io.pairing.quality import without_gross_errors

        archive = without_gross_errors(archive)
    return archive if window is None else replace(archive, window=window)


def _listed(sources: Any) -> list[Any]:
    if sources is None:
        return []
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def _refuse_file_options(what: str, obs: Sources | None, options: ReadOptions) -> None:
    stated = [f.name for f in fields(options) if getattr(options, f.name) != f.default]
    for name in (["obs"] if _listed(obs) else []) + stated:
        if name not in _FOR_ANY_ARCHIVE:
            raise FieldcastError(
                f"{what} is complete as it is: ", Option(name), " is for files only."
            )


def _build(entry: DataSet, lead: str | None) -> Archive:
    if entry.builder is None:
        raise FieldcastError(
            f"'{entry.name}' holds single fields, not dated forecasts. Open it on the Warp page, "
            f"or run 'fieldcast fetch {entry.name}' and give two of its files to 'fieldcast warp'."
        )
    build = resolve_name(entry.builder)
    if entry.simulated:
        return build(lead)
    if not entry.is_available:
        from fieldcast.io.download import fetch

        fetch(entry.name)
    try:
        archive = build(entry.folder, lead)
    except FieldcastError:
        raise
    except Exception as error:
        raise FieldcastError(
            f"Cannot read the files of '{entry.name}' ({error}). If they are damaged, delete "
            f"'{entry.folder}' and run 'fieldcast fetch {entry.name}'."
        ) from error
    return replace(archive, title=entry.title, credit=entry.credit)
