"""How much of the past a method trains on: a number of dates, a span of time, or all of it."""

import re

import numpy as np
import pandas as pd

from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError

#: A number of dates, or text that `parse_window` gave.
Window = int | str
ALL = "all"

#: For each unit, its name in pandas and how many of it make 200 years.
_UNITS = {
    "h": ("hours", 1_750_000),
    "d": ("days", 73_000),
    "w": ("weeks", 10_400),
    "month": ("months", 2400),
    "y": ("years", 200),
}
_SPAN = re.compile(r"(\d+)\s*(h(?:ours?)?|d(?:ays?)?|w(?:eeks?)?|months?|y(?:ears?)?)")


def parse_window(value: Window) -> Window:
    """The checked window, in the one spelling that links and cache keys use."""
    text = str(value).strip().lower()
    if text == ALL:
        return ALL
    if text.isdecimal() and int(text) >= 1:
        return int(text)
    if (span := _SPAN.fullmatch(text)) and int(span[1]) >= 1:
        unit = next(unit for unit in _UNITS if span[2].startswith(unit))
        if int(span[1]) > _UNITS[unit][1]:
            raise FieldcastError(f"A training window spans 200 years at most; write '{ALL}'.")
        return f"{int(span[1])}{unit}"
    raise FieldcastError(
        f"The training window must be at least 1, not {value}. Write a number of dates, a span "
        f"such as 30d or 3y, or '{ALL}'."
    )


def is_span(window: Window) -> bool:
    return isinstance(window, str) and window != ALL


def span_before(times: Array, span: Window) -> Array:
    """The moments that lie a span before these, by the calendar."""
    match = _SPAN.fullmatch(str(span))
    assert match is not None
    offset = pd.DateOffset(**{_UNITS[match[2]][0]: int(match[1])})  # type: ignore[arg-type]
    return np.asarray(pd.DatetimeIndex(times) - offset, dtype="datetime64[s]")
