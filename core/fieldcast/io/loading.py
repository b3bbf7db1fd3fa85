"""From names, files or xarray Datasets to a collection."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pkgutil import resolve_name
from typing import Any, Protocol, TypeAlias

import xarray as xr

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.predictors import using_predictors
from fieldcast.data.window import parse_window
from fieldcast.io.catalogue import DATA_SETS, DataSet
from fieldcast.io.joining import blaming, check_names, joined_collections
from fieldcast.io.options import Reading
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option
from fieldcast.support.released import moved_names

__getattr__ = moved_names(__name__)


class ArrowTable(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


class LazyTable(Protocol):
    def collect(self) -> ArrowTable: ...


Source: TypeAlias = str | PathLike[str] | xr.Dataset | xr.DataArray | ArrowTable | LazyTable
Sources: TypeAlias = Source | Sequence[Source]
Forecasts: TypeAlias = Sources | Archive | Collection
#: One system's forecasts, or those of several by their names.
Systems: TypeAlias = Forecasts | Mapping[str, Forecasts]


def read_collection(source: Systems, obs: Sources | None, reading: Reading) -> Collection:
    """Afterwards, `reading` holds what else could have been chosen."""
    options = reading.options
    window = None if options.window is None else parse_window(options.window)
    reading.used.update(("lead", "window", "drop_gross_errors", "predictors"))
    # A Dataset is a mapping too.
    if isinstance(source, Mapping) and not isinstance(source, xr.Dataset):
        check_names(list(source))
        parts = {
            str(name): _named_system(str(name), own, obs, reading) for name, own in source.items()
        }
        collection = joined_collections(parts, options.lead)
        has_files = any(_complete(own) is None for own in source.values())
    else:
        collection, has_files = _one_source(source, obs, reading), _complete(source) is None
    if not has_files and _listed(obs):
        raise FieldcastError(
            "The data is complete as it is: ", Option("obs"), " is for files only."
        )
    if not has_files and options.stated.keys() - reading.used:
        from fieldcast.io.facts import compare_with_archive

        compare_with_archive(collection.archive(), reading)
    if notes := reading.notes_on_unused():
        collection = collection.mapped(lambda one: replace(one, warnings=(*one.warnings, *notes)))
    if options.predictor_names:
        collection = collection.mapped(partial(using_predictors, names=options.predictor_names))
    if options.drop_gross_errors:
        from fieldcast.io.pairing.quality import without_gross_errors

        collection = collection.mapped(without_gross_errors)
    return collection if window is None else collection.mapped(partial(replace, window=window))


def _named_system(name: str, source: Any, obs: Sources | None, reading: Reading) -> Collection:
    if isinstance(source, Archive | Collection):
        return Collection.of(source)  # the options and observations are for the others' files
    with blaming(name):
        return _one_source(source, obs, replace(reading, warnings=[]))


def _complete(source: Any) -> Archive | Collection | DataSet | None:
    """The source, or its entry in the catalogue, if it is not a matter for the readers."""
    sources = _listed(source)
    first = sources[0] if len(sources) == 1 else None
    if isinstance(first, str):
        return DATA_SETS.get(first)
    return first if isinstance(first, Archive | Collection) else None


def _one_source(source: Any, obs: Sources | None, reading: Reading) -> Collection:
    if (known := _complete(source)) is None:
        # Imported here so that the built-in data sets open without the readers' libraries.
        from fieldcast.io.pairing.assembly import open_files

        files = open_files(_listed(source), _listed(obs), reading)
        return Collection(files.archive, leads=files.leads)
    whole = _from_catalogue(known, reading) if isinstance(known, DataSet) else Collection.of(known)
    return whole if reading.options.lead is None else whole.opening_at(reading.options.lead)


def _listed(sources: Any) -> list[Any]:
    if sources is None:
        return []
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def _from_catalogue(entry: DataSet, reading: Reading) -> Collection:
    if entry.builder is None:
        raise FieldcastError(
            f"'{entry.name}' holds single fields, not dated forecasts. Open it on the Warp page, "
            f"or run 'fieldcast fetch {entry.name}' and give two of its files to 'fieldcast warp'."
        )
    build = resolve_name(entry.builder)
    if entry.simulated:
        return Collection(build)
    if entry.variables and reading.options.variable is not None:
        build = partial(build, variable=reading.choose("variable", entry.variables, "variables"))
    if not entry.is_available:
        from fieldcast.io.download import fetch

        fetch(entry.name)
    try:
        collection = build(entry.folder)
    except FieldcastError:
        raise
    except Exception as error:
        raise FieldcastError(
            f"Cannot read the files of '{entry.name}' ({error}). If they are damaged, delete "
            f"'{entry.folder}' and run 'fieldcast fetch {entry.name}'."
        ) from error
    return collection.mapped(partial(replace, title=entry.title, credit=entry.credit))
