"""Which run is the newest, and whether it, or what it learns from, is out of date."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fieldcast.backtesting.when import steps_for, when_from
from fieldcast.data.archive import Archive
from fieldcast.data.known import known_dates
from fieldcast.data.times import format_time, parse_time
from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import count

LATEST = "latest"
_HOUR, _DAY = np.timedelta64(3600, "s"), np.timedelta64(86400, "s")
#: A run takes hours to be made and published.
_ON_ITS_WAY = 12 * _HOUR
_MISSED_RUNS = 3


def now() -> np.datetime64:
    return np.datetime64(int(time.time()), "s")


def asks_for_latest(run: object) -> bool:
    return isinstance(run, str) and run.strip().lower() == LATEST


def run_text(issued: np.datetime64) -> str:
    return f"{format_time(issued, clock=True).replace('T', ' ')} UTC"


def newest_date(archive: Archive) -> int:
    """The position of the last date that has any forecast. A store may list runs yet to come."""
    for position in np.argsort(archive.issued, kind="stable")[::-1].tolist():
        if np.isfinite(archive.read(position)[0]).any():
            return position
    raise FieldcastError("Every forecast is missing.")


def awaits_observation(archive: Archive, position: int) -> bool:
    """Whether a date lies after the last one that has been observed."""
    return bool(archive.has_pairs.any() and not archive.has_pairs[position:].any())


def archives_read(question: Question) -> list[Archive]:
    """Those of its span or journey, or else that of its one lead."""
    if not question.is_over_time:
        return [question.archive]
    return [step.archive for step in steps_for(question.data, when_from(question))]


def run_asked(question: Question, archives: Sequence[Archive]) -> np.datetime64:
    """The issue time that its run or its date names. Without either, the newest in any archive."""
    if question.date is not None:
        return archives[-1].issued[archives[-1].index(question.date)]
    if question.run is None or asks_for_latest(question.run):
        return max(one.issued[newest_date(one)] for one in archives)
    issued, runs = parse_time(question.run), _runs(archives)
    if issued not in runs:
        nearest = runs[np.abs(runs - issued).argmin()]
        raise FieldcastError(
            f"There is no run of {run_text(issued)}. The nearest is of {run_text(nearest)}, and "
            f"the newest of {run_text(runs[-1])}."
        )
    return issued


def with_named_run(question: Question) -> Question:
    """With its run as an issue time, or at one lead as a date, which is what forecasts take."""
    if question.run is None:
        return question
    issued = run_asked(question, archives_read(question))
    if question.is_over_time:
        return (
            replace(question, run=format_time(issued))
            if asks_for_latest(question.run)
            else question
        )
    archive = question.archive
    return replace(
        question, run=None, date=archive.label(archive.times[archive.issued == issued][-1])
    )


def _runs(archives: Iterable[Archive]) -> np.ndarray:
    return np.unique(np.concatenate([one.issued for one in archives]))


def _usual_gap(archives: Iterable[Archive]) -> np.timedelta64:
    gaps = np.diff(_runs(archives))
    return np.median(gaps) if len(gaps) else _DAY


def _length(span: np.timedelta64) -> str:
    return count(span // _DAY, "day") if span >= 3 * _DAY else count(span // _HOUR, "hour")


def out_of_date(
    archives: Sequence[Archive], issued: np.datetime64, last_valid: np.datetime64 | None = None
) -> list[str]:
    """Warnings for the newest run: if another is overdue, and if the observations have stopped."""
    gap, age, notes = _usual_gap(archives), now() - issued, []
    if age > gap + max(_ON_ITS_WAY, gap // 2):
        notes.append(
            f"The newest run, of {run_text(issued)}, is {_length(age)} old, though runs come every "
            f"{_length(gap)}."
        )
    elif last_valid is not None and archives[0].period == "instant" and last_valid < now():
        notes.append(f"All that is forecast from the run of {run_text(issued)} has passed already.")
    observed = [
        one.known_times[known[-1]]
        for one in archives
        if not one.design.is_fixed
        for known in [known_dates(one, newest_date(one), every_month=True)]
        if len(known)
    ]
    if observed and (lag := issued - max(observed)) > _MISSED_RUNS * max(gap, _DAY):
        notes.append(f"The observations end {_length(lag)} before the newest run.")
    return notes
