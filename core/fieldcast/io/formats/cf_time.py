"""The valid time, issue time and length of every record of a NetCDF variable."""

import datetime as dt
from dataclasses import dataclass

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from fieldcast.data.times import Period
from fieldcast.io import limits
from fieldcast.io.formats.dates import Steps, is_bare_year, parse_steps, parse_times
from fieldcast.io.leads import shifted, time_unit
from fieldcast.io.names import Key
from fieldcast.io.options import Reading
from fieldcast.io.stack import NO_TIME
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

TIME_KEYS = (Key.ISSUED, Key.VALID, Key.TIME, Key.LEAD)
_DAY = 86400


@dataclass(frozen=True)
class Records:
    """Flat arrays over the combinations of the record dimensions."""

    valid: Array
    issued: Array
    span: Array
    period: Period | None


def records(
    dataset: xr.Dataset,
    keys: dict[Key, str],
    dims: tuple[str, ...],
    reading: Reading,
    *,
    totals: bool,
) -> Records:
    """The records over `dims`. `totals` are stamped with the end of the time that they cover."""
    sizes = {dim: dataset.sizes[dim] for dim in dims}
    limits.RECORDS.check(np.prod(list(sizes.values()), dtype=float))

    def flat(name: str, values: Array) -> Array:
        return xr.Variable(dataset[name].dims, values).set_dims(sizes).values.ravel()

    keys = _settled(dataset, keys)
    stamps = {
        key: flat(name, _decoded(dataset[name], name))
        for key, name in keys.items()
        if key in (Key.ISSUED, Key.VALID)
    }
    unknown = np.full(int(np.prod(list(sizes.values()))), NO_TIME)
    valid, issued = (_gregorian(stamps.get(key, unknown)) for key in (Key.VALID, Key.ISSUED))
    yearly = any(_counts_years(dataset[keys[key]]) for key in stamps)
    period: Period | None = "year" if yearly else None
    if Key.LEAD in keys and stamps:
        lead = dataset[keys[Key.LEAD]]
        units = lead.attrs.get("units") or ("years" if yearly else "")
        times = issued if Key.ISSUED in stamps else valid
        steps = parse_steps(
            flat(keys[Key.LEAD], lead.values), str(lead.name), units, times, reading
        )
        if Key.VALID not in stamps or (steps.period != "instant" and Key.ISSUED in stamps):
            valid = _valid_times(stamps[Key.ISSUED], steps)
        elif Key.ISSUED not in stamps:
            issued = steps.before(valid)
        period = period if steps.period == "instant" else steps.period
    span = np.zeros(len(valid), dtype=np.int64)
    for key in (Key.LEAD, Key.VALID):
        if key in keys and (bounds := _bounds(dataset, keys[key])) is not None:
            span, overshoot = (flat(keys[key], seconds) for seconds in bounds)
            period = period or _period_of(span)
            valid = valid + overshoot.astype("m8[s]") if period or totals else valid
            if period:  # a mean belongs to the month in its middle, wherever its stamp lies
                valid, span = valid - (span // 2).astype("m8[s]"), 0 * span
            break
    return Records(valid, issued, span * totals, period)


def _settled(dataset: xr.Dataset, keys: dict[Key, str]) -> dict[Key, str]:
    """Decide whether a plain 'time' is the valid time, the issue time or the lead."""
    keys = {key: name for key, name in keys.items() if key in TIME_KEYS}
    if (name := keys.pop(Key.TIME, None)) is None:
        return keys
    time = dataset[name]
    if time.dtype.kind == "m" or time_unit(str(time.attrs.get("units", ""))):
        return {Key.LEAD: name} | keys
    if Key.VALID in keys:
        return {Key.ISSUED: name} | keys
    if Key.LEAD in keys and Key.ISSUED not in keys:
        lead_dims = set(dataset[keys[Key.LEAD]].dims)
        if time.attrs.get("standard_name") != "time" or not lead_dims <= set(time.dims):
            return keys | {Key.ISSUED: name}
    return keys | {Key.VALID: name}


def _counts_years(variable: xr.DataArray) -> bool:
    dated = " since " in str(variable.attrs.get("units", "")) or variable.dtype.kind not in "iuf"
    return not dated and is_bare_year(variable.values)


def _decoded(variable: xr.DataArray, name: str) -> Array:
    """datetime64 values, or cftime dates for a calendar other than ours."""
    values, units = variable.values, str(variable.attrs.get("units", ""))
    if values.dtype.kind == "M":
        return values.astype("datetime64[s]")
    if values.size and isinstance(values.flat[0], cftime.datetime):
        return values
    step, since, origin = units.partition(" since ")
    if not since:
        texts = np.char.decode(values) if values.dtype.kind == "S" else values
        times = parse_times(pd.Series(texts.ravel())).reshape(values.shape)
        if values.size and np.isnat(times).all():
            raise FieldcastError(
                f"Cannot read '{values.flat[0]}' in '{name}' as a time. Give that variable units "
                "such as 'hours since 2004-01-01'."
            )
        return times
    period = (time_unit(step) or ("instant", 1))[0]
    if period != "instant":
        return shifted(parse_times(pd.Series([origin]))[0], np.floor(values), period)
    calendar = str(variable.attrs.get("calendar", "standard"))
    numbers = (
        np.where(np.abs(values) < 1e30, values, np.nan) if values.dtype.kind == "f" else values
    )
    times = xr.coding.times.decode_cf_datetime(numbers, units, calendar, time_unit="us")
    # Days in floating point miss the second by a hair.
    return (times + np.timedelta64(500, "ms")).astype("M8[s]") if times.dtype.kind == "M" else times


def _gregorian(times: Array) -> Array:
    """The same dates in our calendar; NaT for those it lacks, such as 30 February."""
    if times.dtype.kind == "M":
        return times

    def same_date(time: cftime.datetime) -> dt.datetime | None:
        try:
            return dt.datetime(*time.timetuple()[:6])
        except (ValueError, AttributeError):
            return None

    return np.array([same_date(time) for time in times], dtype="datetime64[s]")


def _valid_times(issued: Array, steps: Steps) -> Array:
    if issued.dtype.kind == "M" or steps.period != "instant":
        return steps.after(_gregorian(issued))
    return _gregorian(issued + np.array([dt.timedelta(seconds=s) for s in steps.amounts]))


def _bounds(dataset: xr.Dataset, name: str) -> tuple[Array, Array] | None:
    """The seconds that each step covers, and from its stamp to its end."""
    stamp = dataset[name]
    bounds = dataset.variables.get(stamp.attrs.get("bounds") or stamp.encoding.get("bounds"))
    if bounds is None or bounds.shape != (*stamp.shape, 2):
        return None
    start, end = bounds.values[..., 0], bounds.values[..., 1]
    lengths = np.array([end - start, end - stamp.values])
    if lengths.dtype.kind in "mO":
        span, overshoot = lengths.astype("m8[s]").astype(np.int64)
        return span, overshoot
    unit = time_unit(str(stamp.attrs.get("units", "")).partition(" since ")[0])
    if unit is None or unit[0] != "instant":
        return None
    span, overshoot = np.round(np.nan_to_num(lengths * float(unit[1]))).astype(np.int64)
    return span, overshoot


def _period_of(span: Array) -> Period | None:
    days = span / _DAY
    if ((days >= 27) & (days <= 31)).all():
        return "month"
    return "year" if ((days >= 359) & (days <= 366)).all() else None
