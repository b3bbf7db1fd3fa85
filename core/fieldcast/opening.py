"""`open` and `load`: from names, files, Datasets or a study to a collection, or one lead of it."""

from dataclasses import replace
from os import PathLike
from typing import Any

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.io.loading import Sources, Systems, read_collection
from fieldcast.io.options import Reading, ReadOptions
from fieldcast.io.source import narrowed
from fieldcast.studies.files import is_study, read_study


def open(source: Systems, *, obs: Sources | None = None, **options: Any) -> Collection:
    """Open forecasts at every lead, of one system or of several, with their observations.

    Parameters
    ----------
    source : str, path, Dataset, DataFrame, a list of them, or a dict of those
        As for `load`. A dict names the systems, which may differ in members, grid, units, leads
        and dates. A system that needs options of its own can be a collection itself.
    obs : str, path, Dataset, DataFrame, or a list of them, optional
        The observations, if they are kept apart.
    **options
        As for `load`. `lead` is the one that `archive()` gives by default.

    Returns
    -------
    Collection

    Examples
    --------
    >>> _ = fc.write_examples(".")
    >>> data = fc.open({"Grid": "forecast.nc", "Table": "stations.csv"}, obs="observations.nc")
    >>> data.systems, data.leads
    (('Grid', 'Table'), ('24h', '48h'))
    """
    per_file = options.pop("per_file", None) or {}
    reading = Reading(ReadOptions.from_keywords(options), per_file=per_file)
    if not isinstance(source, str | PathLike) or not is_study(source):
        return read_collection(source, obs, reading)
    study = read_study(source)
    own = replace(
        study.source,
        options=ReadOptions.from_keywords(study.source.options.stated | options),
        per_file={**study.source.per_file, **per_file},
    )
    if obs is None:
        return replace(study, source=own).open()
    own = replace(own, obs=())
    replace(study, source=own).require_files()
    files = own.located()
    data = read_collection(files.system_files or files.files, obs, own.reading())
    return narrowed(data.for_display() if own.celsius else data, own.systems)


def load(source: Systems, *, obs: Sources | None = None, **options: Any) -> Archive:
    """Open forecasts for one lead, with their observations.

    Parameters
    ----------
    source : str, path, Dataset, DataFrame, or a list of them
        A catalogue name, a file, a folder, a pattern such as 'runs/*.grib', or a study, whose
        options the keywords override. A public data set is downloaded on first use. A DataFrame
        may be of pandas, polars or Arrow. A dict names several systems, as for `open`.
    obs : like `source`, optional
        The observations, if they are kept apart.
    **options
        How to read the files: `variable`, `lead`, `window`, `units` and the others that `fieldcast
        inspect --help` lists as flags. `per_file` holds those of single files, by name.

    Returns
    -------
    Archive
        Its `warnings` say what was assumed or left out.

    Examples
    --------
    >>> fc.load("germany", lead="9h").lead
    '9h'
    """
    return open(source, obs=obs, **options).archive()
