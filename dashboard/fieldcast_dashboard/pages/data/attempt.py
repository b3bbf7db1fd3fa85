"""One attempt to read a visitor's files, and how it ended."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from fieldcast.data.collection import Collection
from fieldcast.io.formats.sources import expanded
from fieldcast.io.inspection import Inspection
from fieldcast.io.loading import read_collection
from fieldcast.io.options import Ambiguous, Outline, Reading, ReadOptions
from fieldcast.io.pairing.sorting import sorted_offers
from fieldcast.io.source import DataSource
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message
from fieldcast_dashboard.serving.uploads import PrivateCopy


@dataclass(frozen=True, eq=False)
class Attempt:
    """What was understood, or else the `problem`; either way, what the files offer to choose."""

    collection: Collection | None = None
    inspection: Inspection | None = None
    problem: str = ""
    #: The option that would settle the problem.
    asked: str = ""
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    outlines: tuple[Outline, ...] = ()
    #: The files that hold forecasts, each with the name of its system if any was named.
    systems: Mapping[str, str] = field(default_factory=dict)
    #: Kept only while other leads, or values too large for memory, may be read from it.
    copy: PrivateCopy | None = None


def attempt(
    files: Mapping[str, bytes],
    observed: tuple[str, ...],
    stated: Mapping[str, Any],
    systems: Mapping[str, str] | None = None,
) -> Attempt:
    """Read `files`. Those in `observed` hold the observations, and `systems` names the others."""
    reading = Reading(ReadOptions.from_keywords(stated), untrusted=True)
    copy, needed = PrivateCopy(files), False
    named = {file: name for file, name in (systems or {}).items() if name}

    def ended(**result: Any) -> Attempt:
        own = [
            f for f in files if f not in observed and copy.paths[f].name not in reading.other_files
        ]
        labels = {file: named.get(file, PurePath(file).stem) if named else "" for file in own}
        return Attempt(outlines=tuple(reading.outlines), systems=labels, **result)

    try:
        obs = [copy.paths[name] for name in observed if name in files]
        source: Any = list(copy.paths.values())
        if named:
            source = _by_system(copy.paths, obs, named, reading)
        collection = read_collection(source, obs, reading)
        collection.source = _as_named(source, obs, reading.options, copy)
        collection = collection.for_display()
        archive = collection.archive()
        parts = filter(None, (archive, archive.model_grid))
        needed = len(collection.leads) > 1 or any(part.dataset["forecast"].chunks for part in parts)
        return ended(
            collection=collection,
            inspection=Inspection(archive),
            choices=reading.choices | {"lead": archive.leads},
            copy=copy if needed else None,
        )
    except Ambiguous as question:
        choices = reading.choices | {question.option: question.choices}
        problem = question.message
        if question.option == "member_columns":
            problem = Message(question.cause, " Pick the forecasts and the observation below.")
        return ended(problem=problem, asked=question.option, choices=choices)
    except FieldcastError as error:
        return ended(problem=error.message, choices=reading.choices)
    finally:
        if not needed:
            copy.remove()


def _as_named(source: Any, obs: list[Path], options: ReadOptions, copy: PrivateCopy) -> DataSource:
    """How the visitor opens the same data on their own computer."""

    def names(paths: list[Path], but: Sequence[Path] = ()) -> tuple[str, ...]:
        return tuple(name for name, path in copy.paths.items() if path in paths and path not in but)

    if isinstance(source, dict):
        return DataSource((), names(obs), options, {k: names(own) for k, own in source.items()})
    return DataSource(names(source, but=obs), names(obs), options)


def _by_system(
    paths: Mapping[str, Path], obs: list[Path], named: Mapping[str, str], reading: Reading
) -> dict[str, list[Path]]:
    """Each system's files, with those that hold no forecasts. A file is its own by default."""
    files, apart = (expanded(own, untrusted=True) for own in (list(paths.values()), obs))
    sorted_offers(files, apart, reading)
    shared = [path for path in paths.values() if path.name in reading.other_files]
    systems: dict[str, list[Path]] = {}
    for file, path in paths.items():
        if path not in (*shared, *obs):
            systems.setdefault(named.get(file, PurePath(file).stem), [*shared]).append(path)
    return systems
