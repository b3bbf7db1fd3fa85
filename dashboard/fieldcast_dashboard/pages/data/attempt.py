"""One attempt to read a visitor's files, and how it ended."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from fieldcast.data.units import for_display
from fieldcast.io.inspection import Inspection
from fieldcast.io.loading import read_archive
from fieldcast.io.options import Ambiguous, Reading, ReadOptions
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.serving.uploads import PrivateCopy


@dataclass(frozen=True, eq=False)
class Attempt:
    """What was understood, or else the `problem`; either way, what the files offer to choose."""

    inspection: Inspection | None = None
    problem: str = ""
    #: The option that would settle the problem.
    asked: str = ""
    choices: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    #: Kept only for an archive that is too large for memory, which goes on reading from it.
    copy: PrivateCopy | None = None


def attempt(
    files: Mapping[str, bytes], observed: tuple[str, ...], stated: Mapping[str, Any]
) -> Attempt:
    """Read `files`, of which those named in `observed` hold the observations."""
    reading = Reading(ReadOptions.from_keywords(stated), untrusted=True)
    copy, needed = PrivateCopy(files), False
    try:
        obs = [copy.paths[name] for name in observed if name in files]
        archive = for_display(read_archive(list(copy.paths.values()), obs, reading))
        parts = filter(None, (archive, archive.model_grid))
        needed = any(part.dataset["forecast"].chunks for part in parts)
        choices = reading.choices | {"lead": archive.leads}
        return Attempt(Inspection(archive), choices=choices, copy=copy if needed else None)
    except Ambiguous as question:
        choices = reading.choices | {question.option: question.choices}
        return Attempt(problem=question.message, asked=question.option, choices=choices)
    except FieldcastError as error:
        return Attempt(problem=error.message, choices=reading.choices)
    finally:
        if not needed:
            copy.remove()
