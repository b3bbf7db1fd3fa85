"""GRIB 1 and 2, message by message, so that no mixture of members, starts or totals is lost."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

import eccodes
import numpy as np
import pandas as pd

from fieldcast.geo.sites import Sites
from fieldcast.io import limits, stations
from fieldcast.io.options import Reading
from fieldcast.io.stack import ABSENT, Offer, Raster, Role, Stack
from fieldcast.support import progress
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

_ONE_AT_A_TIME = threading.RLock()  # ecCodes keeps its place in multi-field messages globally
_GRAVITY = 9.80665
_SURFACES = ("surface", "meanSea", "entireAtmosphere")
_PARAMETER_CODES = ("discipline", "parameterCategory", "parameterNumber", "indicatorOfParameter")
_MISSING = 3.4e38

#: Where a field is: the byte at which its message starts, and its position within that message.
Address = tuple[int, int]


@dataclass(frozen=True)
class _Message:
    address: Address
    variable: str
    name: str
    units: str
    level: str
    level_type: str
    grid: str
    points: int
    member: int | None
    analysis: bool
    issued: np.datetime64
    valid: np.datetime64
    span: int
    monthly: bool


def read_grib(path: Path, reading: Reading, observed: bool) -> list[Offer]:
    path = path.resolve()
    messages = list(_scan(path))
    if reading.untrusted:
        limits.UPLOAD_VALUES.check(sum(message.points for message in messages))
    fields: dict[tuple[str, str, str], list[_Message]] = {}
    for message in messages:
        fields.setdefault((message.variable, message.level, message.level_type), []).append(message)
    terrain = [key for key in fields if key[0] in ("orog", "z", "h") and key[2] == "surface"]
    height = fields[terrain[0]][0] if terrain else None
    offers = []
    for key in [key for key in fields if key not in terrain and key[0] != "lsm"] or fields:
        variable, level, level_type = key
        own = fields[key]
        alike = sum(other[:2] == key[:2] for other in fields)
        forecast = len({one.member for one in own}) > 1 or not all(one.analysis for one in own)
        build = partial(_stack, path, own, height, reading)
        role = Role.FORECAST if forecast else Role.EITHER
        offers.append(
            Offer(variable, role, path.name, build, f"{level} {level_type}" if alike > 1 else level)
        )
    return offers


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    with _ONE_AT_A_TIME, path.open("rb", buffering=0) as file:
        eccodes.codes_grib_multi_support_on()
        try:
            yield file
        finally:
            eccodes.codes_grib_multi_support_reset_file(file)
            eccodes.codes_grib_multi_support_off()


def _scan(path: Path) -> Iterator[_Message]:
    address = (ABSENT, 0)
    with _opened(path) as file:
        while (handle := eccodes.codes_grib_new_from_file(file)) is not None:
            try:
                progress.checkpoint()
                offset = eccodes.codes_get(handle, "offset", int)
                # The later fields of one message report its offset again, or none.
                address = (offset, 0) if offset > address[0] else (address[0], address[1] + 1)
                yield _describe(handle, address)
            finally:
                eccodes.codes_release(handle)


def _get(handle: Any, key: str, kind: type = str) -> Any:
    try:
        return eccodes.codes_get(handle, key, kind)
    except eccodes.KeyValueNotFoundError:
        return None


def _stamp(handle: Any, prefix: str) -> np.datetime64:
    day, clock = f"{_get(handle, f'{prefix}Date', int):08}", _get(handle, f"{prefix}Time", int) or 0
    minutes = np.timedelta64(clock // 100 * 60 + clock % 100, "m")
    return np.datetime64(f"{day[:4]}-{day[4:6]}-{day[6:]}", "s") + minutes


def _describe(handle: Any, address: Address) -> _Message:
    issued, valid = _stamp(handle, "data"), _stamp(handle, "validity")
    span, monthly = 0, False
    if month := _get(handle, "verifyingMonth", int):
        valid, monthly = np.datetime64(f"{month // 100:04}-{month % 100:02}", "s"), True
        issued = _stamp(handle, "indexing") if _get(handle, "indexingDate", int) else issued
    elif _get(handle, "stepType") == "accum":
        start, end = (_get(handle, key, float) for key in ("startStep", "endStep"))
        span = round((valid - issued).astype(int) * (1 - start / end)) if end else 0
    variable = next(
        (
            name
            for key in ("cfVarName", "shortName")
            if (name := _get(handle, key)) not in (None, "unknown")
        ),
        "parameter " + ".".join(filter(None, (_get(handle, key) for key in _PARAMETER_CODES))),
    )
    if _get(handle, "derivedForecast") is not None or _get(handle, "dataType") in ("em", "es"):
        variable += " (ensemble summary)"
    level_type = _get(handle, "typeOfLevel") or ""
    in_ensemble = (
        _get(handle, "edition", int) == 1 or _get(handle, "perturbationNumber") is not None
    )
    limits.SITES.check(points := _get(handle, "numberOfDataPoints", int) or 0)
    return _Message(
        address,
        variable,
        (_get(handle, "name") or "").replace("unknown", ""),
        (_get(handle, "units") or "").replace("unknown", ""),
        level_type if level_type in _SURFACES else f"{_get(handle, 'level', float) or 0:g}",
        level_type,
        _get(handle, "md5GridSection"),
        points,
        _member(handle) if in_ensemble else None,
        valid == issued and not monthly,
        issued,
        valid,
        span,
        monthly,
    )


def _member(handle: Any) -> int | None:
    number = _get(handle, "perturbationNumber", int)
    return _get(handle, "number", int) if number is None else number


@contextmanager
def _message_at(path: Path, address: Address) -> Iterator[Any]:
    with _opened(path) as file:
        file.seek(address[0])
        for _ in range(address[1]):
            eccodes.codes_release(eccodes.codes_grib_new_from_file(file))
        handle = eccodes.codes_grib_new_from_file(file)
    try:
        yield handle
    finally:
        eccodes.codes_release(handle)


def _values(path: Path, address: Address) -> Array:
    with _message_at(path, address) as handle:
        eccodes.codes_set(handle, "missingValue", _MISSING)
        values = eccodes.codes_get_values(handle)
        if _get(handle, "alternativeRowScanning", int):
            rows = values.reshape(_get(handle, "Nj", int), -1)
            rows[1::2] = rows[1::2, ::-1]
        values[values == _MISSING] = np.nan
        return _by_rows(handle, values).ravel()


def _by_rows(handle: Any, values: Array) -> Array:
    """Values as (row, column) on a regular grid; as they are on a reduced or unstructured one."""
    rows, columns = _get(handle, "Nj", int), _get(handle, "Ni", int)
    if not rows or not columns or rows * columns != len(values):
        return values
    by_columns = _get(handle, "jPointsAreConsecutive", int)
    return values.reshape(columns, rows).T if by_columns else values.reshape(rows, columns)


def _places(path: Path, message: _Message, height: _Message | None) -> Sites | Raster:
    with _message_at(path, message.address) as handle:
        try:
            lon, lat = (
                _by_rows(handle, eccodes.codes_get_array(handle, key))
                for key in ("longitudes", "latitudes")
            )
        except eccodes.CodesInternalError as error:
            raise FieldcastError(
                f"The grid of '{path.name}' ({_get(handle, 'gridType')}) carries no positions. "
                "Interpolate it to a longitude-latitude grid."
            ) from error
    elevation = None
    if height is not None and height.grid == message.grid:
        elevation = _values(path, height.address) / (_GRAVITY if height.variable == "z" else 1)
    if lon.ndim == 2 and min(lon.shape) > 1:
        return Raster(lon.shape, lon, lat, elevation=elevation)
    return stations.listed(None, lon.ravel(), lat.ravel())


def _stack(
    path: Path, messages: list[_Message], height: _Message | None, reading: Reading
) -> Stack:
    first = messages[0]
    if any(message.grid != first.grid or message.monthly != first.monthly for message in messages):
        raise FieldcastError(
            f"'{path.name}' holds '{first.variable}' on several grids. Keep one, with grib_copy."
        )
    table = pd.DataFrame(_unlagged(messages, reading))
    numbers = sorted({message.member for message in messages}, key=lambda n: -1 if n is None else n)
    limits.MEMBERS.check(len(numbers))
    table["slot"] = [numbers.index(message.member) for message in messages]
    table["record"] = table.groupby(["valid", "issued", "span"]).ngroup()
    if (again := table.duplicated(["record", "slot"])).any():
        reading.warn(
            f"'{path.name}' repeats {again.sum()} of its fields; the first of each is kept."
        )
        table = table[~again]
    records = table.groupby("record").first()
    addresses = np.full((len(records), len(numbers), 2), ABSENT)
    addresses[table["record"], table["slot"]] = table["address"].tolist()
    unnumbered = "deterministic" if len(numbers) > 1 else ""
    return Stack(
        partial(_read, path, addresses, first.points),
        records["valid"].to_numpy("datetime64[s]"),
        records["issued"].to_numpy("datetime64[s]"),
        records["span"].to_numpy(),
        _places(path, first, height),
        path.name,
        tuple(unnumbered if number is None else str(number) for number in numbers),
        name=first.name,
        units=first.units,
        period="month" if first.monthly else None,
    )


def _unlagged(messages: list[_Message], reading: Reading) -> list[_Message]:
    """Successive starts that bring different members are one ensemble, issued with the last."""
    members: dict[np.datetime64, set[int | None]] = {}
    for message in messages:
        members.setdefault(message.issued, set()).add(message.member)
    latest, seen = {}, set[int | None]()
    for start in sorted(members, reverse=True):
        if not seen or seen & members[start]:
            seen, issued = set(), start
        seen |= members[start]
        latest[start] = issued
    if len(set(latest.values())) < len(latest):
        reading.warn(
            "Members start at different times; each ensemble counts as issued with its last."
        )
    return [replace(message, issued=latest[message.issued]) for message in messages]


def _read(path: Path, addresses: Array, points: int, rows: Array) -> Array:
    wanted = addresses[rows]
    values = np.full((*wanted.shape[:2], points), np.nan)
    for record, member in np.argwhere(wanted[..., 0] != ABSENT):
        offset, field = wanted[record, member].tolist()
        values[record, member] = _values(path, (offset, field))
    return values
