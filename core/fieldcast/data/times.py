"""Valid times: parsing, printing, and the period that each one stands for."""

import datetime as dt
import re
from typing import Any, Literal

import numpy as np
import pandas as pd

from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

DateLike = str | int | np.datetime64 | dt.date
Period = Literal["instant", "month", "year"]

_COMPACT = {4: "%Y", 6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M"}


def parse_time(date: DateLike) -> np.datetime64:
    """A UTC time from ISO 8601 text, from digits such as 2004021600, or from a date object."""
    if isinstance(date, np.datetime64) and not np.isnat(date):
        return date.astype("datetime64[s]")
    try:
        if isinstance(date, str | int):
            text = str(date).strip()
            layout = _COMPACT[len(text)] if re.fullmatch(r"\d+", text) else "ISO8601"
            stamp = pd.to_datetime(text, format=layout, utc=True)
        else:
            stamp = pd.to_datetime(date, utc=True)
        if pd.isna(stamp):
            raise ValueError(date)
    except (ValueError, KeyError, TypeError) as error:
        raise FieldcastError(
            f"Cannot read '{date}' as a date. Write it like 2004-02-16 or 2004-02-16T12:00."
        ) from error
    return stamp.tz_localize(None).to_datetime64().astype("datetime64[s]")


def last_moment(date: DateLike) -> np.datetime64:
    """The last second of a year, month or day; a date with a time of day is itself."""
    time = parse_time(date)
    unit = {4: "Y", 6: "M", 8: "D"}.get(len(re.sub(r"\D", "", str(date))))
    if unit is None:
        return time
    return _start_of_next(unit, time) - np.timedelta64(1, "s")


def _start_of_next(unit: str, times: Any) -> Any:
    following = times.astype(f"datetime64[{unit}]") + np.array(1, f"timedelta64[{unit}]")
    return following.astype(times.dtype)


def format_time(time: np.datetime64, period: Period = "instant", *, clock: bool = False) -> str:
    """The shortest ISO 8601 text for a valid time; with `clock`, midnight is spelled out."""
    if period != "instant":
        return str(time.astype("datetime64[Y]" if period == "year" else "datetime64[M]"))
    text = str(time.astype("datetime64[s]")).removesuffix(":00")
    return text if clock else text.removesuffix("T00:00")


def lead_text(lead: str) -> str:
    """A lead such as '48h' or '1h..12h' as people write it."""
    spaced = re.sub(r"(\d)([a-z])", r"\1 \2", lead).replace("..", " to ")
    return re.sub(r"\b(?!1 )(\d+ (?:month|year))\b", r"\1s", spaced)


def end_of_period(times: Array, period: Period) -> Array:
    """When each observation becomes known: a monthly mean once its month has ended."""
    if period == "instant":
        return times
    return _start_of_next("M" if period == "month" else "Y", times)


def month_of(times: Array | np.datetime64) -> Array:
    """Calendar months, 1 to 12."""
    return np.asarray(times).astype("datetime64[M]").astype(int) % 12 + 1


def year_of(times: Array | np.datetime64) -> Array:
    return np.asarray(times).astype("datetime64[Y]").astype(int) + 1970


def hour_of(times: Array | np.datetime64) -> Array:
    """Hours since midnight UTC, with their fraction."""
    return np.asarray(times).astype("datetime64[s]").astype(np.int64) % 86400 / 3600
