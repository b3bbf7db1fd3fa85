"""One attempt to read a visitor's files as an archive, and how it ended."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath

from fieldcast.io.formats.sources import expanded
from fieldcast.io.inspection import Inspection
from fieldcast.io.options import Ambiguous, Outline, Reading
from fieldcast.io.pairing.sorting import sorted_offers
from fieldcast.io.source import DataSource
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message
from fieldcast_dashboard.keeping.opened import Opened
from fieldcast_dashboard.keeping.upload import SYSTEM, Upload
from fieldcast_dashboard.serving.uploads import PrivateCopy


@dataclass(frozen=True, eq=False)
class Attempt:
    """What was understood, or else the `problem`; either way, what the files offer to choose."""

    #: How the visitor opens the files on their own computer, whether or not that works yet.
    source: DataSource
    opened: Opened | None = None
    inspection: Inspection | None = None
    problem: str = ""
    #: The option that would settle the problem.
    asked: str = ""
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    outlines: tuple[Outline, ...] = ()
    #: The files that hold forecasts.
    forecasts: tuple[str, ...] = ()
    #: Kept only while other leads, or values too large for memory, may be read from it.
    copy: PrivateCopy | None = None


def attempt(upload: Upload) -> Attempt:
    source = upload.source
    if upload.missing:
        return Attempt(source, problem=upload.about_missing)
    copy, needed = PrivateCopy(upload.contents), False
    reading = source.reading(copy.folder)

    def ended(**result: object) -> Attempt:
        others = {*source.obs, *reading.other_files}
        own = [name for name in upload.files if not {name, PurePath(name).name} & others]
        about = {"outlines": tuple(reading.outlines), "forecasts": tuple(own)}
        return Attempt(upload.as_found(source), **about, **result)  # type: ignore[arg-type]

    try:
        if any(upload.stated.get(SYSTEM, {}).values()):
            source = _by_system(source, upload.stated[SYSTEM], copy.folder, reading)
        data = replace(source, folder=copy.folder).open(reading)
        data.source = upload.as_found(source)
        opened = Opened.of(data)
        archive = opened.data.archive()
        parts = filter(None, (archive, archive.model_grid))
        needed = len(data.leads) > 1 or any(part.dataset["forecast"].chunks for part in parts)
        return ended(
            opened=opened,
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


def _by_system(
    source: DataSource, named: Mapping[str, str], folder: Path, reading: Reading
) -> DataSource:
    """Each system's files, with those that hold no forecasts. A file is its own by default."""
    sides = ([folder / name for name in own] for own in (source.files, source.obs))
    files, apart = (expanded(own, reading) for own in sides)
    sorted_offers(files, apart, reading)
    shared = [name for name in source.files if PurePath(name).name in reading.other_files]
    systems: dict[str, tuple[str, ...]] = {}
    for name in (name for name in source.files if name not in shared):
        system = named.get(name) or PurePath(name).stem
        systems[system] = (*systems.get(system, shared), name)
    return replace(source, files=(), system_files=systems)
