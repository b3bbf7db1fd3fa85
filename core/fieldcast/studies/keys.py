"""The keys of a study and the values that they take. Most follow from the flags."""

import datetime
import math
import re
from dataclasses import dataclass, fields
from typing import Any, Literal, get_args, get_origin

from fieldcast.io.options import OF_ONE_FILE, ReadOptions
from fieldcast.question import Question
from fieldcast.support.messages import listing
from fieldcast.warp.options import WarpSettings

VERSION = 1

#: The fields of the question that each kind of command takes.
_SHARED = (
    *("area", "statistic", "over", "time_statistic", "depart", "speed", "reverse"),
    *("threshold", "cost_loss", "harm", "members", "seed", "train_to", "folds"),
)
FOR_REPORTS = (*_SHARED, "methods", "leads", "start", "end", "area_weights", "withhold_sites")
FOR_VERIFYING = (*FOR_REPORTS, "by", "patch", "level", "scores")
FOR_FORECASTS = (*_SHARED, "date", "run", "grid")
FOR_TABLES = (*FOR_FORECASTS, "leads", "areas", "quantiles", "below", "above")


class Files(tuple[str, ...]):
    """The kind of a key that takes one path or a list of them."""


class Names(tuple[str, ...]):
    """The kind of a key that takes a list, or text with commas."""


@dataclass(frozen=True)
class Key:
    #: Its name in the code.
    field: str
    kind: Any

    def value(self, written: Any) -> Any:
        """The value as its flag would give it. A `ValueError` says what it should have been."""
        kind = self.kind
        if get_origin(kind) is Literal:
            if written not in get_args(kind):
                raise ValueError(f"one of {listing(get_args(kind))}")
            return written
        if kind is Names and isinstance(written, str):
            written = [part.strip() for part in re.split(r",(?![^\[\]]*\])", written)]
        if kind in (Files, Names):
            parts = [written] if isinstance(written, str) else written
            if not isinstance(parts, list) or not all(isinstance(p, str) and p for p in parts):
                raise ValueError('a list of names in quotes, such as ["a", "b"]')
            return tuple(parts)
        return _text(written) if kind is str else _plain(written, kind)


def _plain(written: Any, kind: type) -> Any:
    if kind is float and type(written) is int and abs(written) < 2**63:
        return float(written)
    if type(written) is not kind or (isinstance(written, float) and not math.isfinite(written)):
        wanted = {bool: "true or false", int: "a whole number", float: "a number"}[kind]
        raise ValueError(f"{wanted}, without quotes")
    return written


def _text(written: Any) -> str:
    """People leave the quotes off numbers and dates, and write a list where a flag has commas."""
    if isinstance(written, datetime.datetime) and written.tzinfo is not None:
        written = written.astimezone(datetime.UTC).replace(tzinfo=None)
    if isinstance(written, datetime.date):
        return written.isoformat()
    if isinstance(written, list) and not any(isinstance(part, list | dict) for part in written):
        return ",".join(map(_text, written))
    if type(written) not in (str, int, float):
        raise ValueError("text in quotes")
    return str(written)


def _kind(annotation: Any) -> Any:
    """Less its `| None`."""
    if get_origin(annotation) in (Literal, None):
        return annotation
    return next(kind for kind in get_args(annotation) if kind is not type(None))


def _keys(**kinds: Any) -> dict[str, Key]:
    return {name: Key(name, kind) for name, kind in kinds.items()}


OPTION_KEYS = _keys(**{one.name: _kind(one.type) for one in fields(ReadOptions)})
DATA_KEYS = _keys(files=Files, obs=Files, systems=Names, celsius=bool) | OPTION_KEYS
FILE_KEYS = {name: OPTION_KEYS[name] for name in OF_ONE_FILE}
QUESTION_KEYS = {
    one.metadata.get("name", one.name): Key(one.name, one.metadata["kind"])
    for one in fields(Question)
    if one.metadata
} | _keys(
    methods=Names, scores=Names, areas=Files, method=str, test=Literal["cosine", "permutation"]
)
WARP_KEYS = _keys(
    archive=bool,
    **{one.name: one.type for one in fields(WarpSettings)},
    **dict.fromkeys(("time", "member", "crop", "weights"), str),
    **dict.fromkeys(("coarsen", "decoys", "span"), int),
    cell_km=float,
)
SHAPE_KEYS = _keys(name=str, geometry=str, width=float, times=str, statistic=str, threshold=float)
SCENE_KEYS = _keys(title=str, caption=str, notes=str, view=str, cards=Names, basis=str)
CHECKSUM_KEYS = _keys(size=int, sha256=str, files=int)
TOP_KEYS = _keys(version=int, name=str, plugins=Files)
TABLES = ("data", "question", "warp", "labels", "colours", "shapes", "scenes", "checksums")
