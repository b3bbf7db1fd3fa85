"""From files to the pairs that are warped."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from fieldcast.io.fields import Sources, read_sides
from fieldcast.io.options import Reading
from fieldcast.io.source import DataSource
from fieldcast.support.errors import FieldcastError
from fieldcast.warp.cropping import cell_limit
from fieldcast.warp.pair import FieldPair


def read_pairs(
    forecasts: Sequence[Sources],
    observation: Sources,
    reading: Reading,
    *,
    member: str | None = None,
    **layout: Any,
) -> list[FieldPair]:
    """Each forecast with the observation. `layout` is as for `FieldPair.of`."""
    limit = cell_limit(reduced="crop" in layout or "coarsen" in layout)
    reading = replace(reading, cell_limit=limit)
    *fields, observed = read_sides(forecasts, observation, reading, member)
    return [FieldPair.of(field, observed, **layout) for field in fields]


def forecasts_in(source: DataSource) -> dict[str, tuple[str, ...]]:
    """The entries of each forecast, by its name. Those of a system are one sequence."""
    files = source.files
    if len(set(files)) < len(files):
        raise FieldcastError("A forecast is listed twice. The observation comes last, once.")
    stems = [Path(file).stem for file in files]
    names = stems if len(set(stems)) == len(stems) else files
    return {name: (file,) for name, file in zip(names, files, strict=True)} | {
        **source.system_files
    }


def pairs_in(
    source: DataSource, names: Sequence[str], scratch: Path | None = None, **choices: Any
) -> list[FieldPair]:
    """Some of a source's forecasts, with its observation. `choices` are as for `read_pairs`."""
    own = replace(source, files=(), system_files=forecasts_in(source)).located()
    forecasts = [own.system_files[name] for name in names]
    return read_pairs(forecasts, own.obs, source.reading(scratch), **choices)
