"""The stretch of time that a value stands for, and how it was reduced over it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from fieldcast.support.arrays import Array

Reduction = Literal["instant", "mean", "sum", "min", "max"]
#: Where in its interval the time that labels a value lies.
Stamp = Literal["start", "middle", "end"]

HOUR, DAY = 3600, 86400
REDUCTION_NOUNS: dict[Reduction, str] = {
    "instant": "value",
    "mean": "mean",
    "sum": "sum",
    "min": "minimum",
    "max": "maximum",
}
#: The share of an interval that lies after its stamp.
SHARE_AHEAD: dict[Stamp, float] = {"start": 1, "middle": 0.5, "end": 0}


@dataclass(frozen=True)
class Interval:
    """What each valid time stands for. The length is in `seconds`, or in calendar `months`.

    Months are always stamped with their first day. A sum whose length nobody stated has neither.

    Parameters
    ----------
    reduction : str
        'instant', 'mean', 'sum', 'min' or 'max'.
    seconds, months : int
        The length.
    stamp : str
        Whether the valid time is the interval's 'start', 'middle' or 'end'.

    Examples
    --------
    >>> fc.load("germany-rain").interval == fc.Interval("sum", seconds=86400)
    True
    """

    reduction: Reduction = "instant"
    seconds: int = 0
    months: int = 0
    stamp: Stamp = "end"

    def bounds(self, times: Array) -> tuple[Array, Array]:
        """The start and the end of the interval that each time labels."""
        if self.months:
            return add_months(times, 0), add_months(times, self.months)
        end = times + np.timedelta64(int(self.seconds * SHARE_AHEAD[self.stamp]), "s")
        return end - np.timedelta64(self.seconds, "s"), end

    @property
    def length(self) -> str:
        """Such as '24h' or '3 months'; empty for a moment."""
        if self.months:
            return {1: "a month", 12: "a year"}.get(self.months, f"{self.months} months")
        if self.seconds % HOUR:
            return f"{self.seconds / 60:g}min"
        return f"{self.seconds // HOUR}h" if self.seconds else ""

    def __str__(self) -> str:
        if self.reduction == "instant":
            return "values at a moment"
        nouns = {"min": "minima", "max": "maxima"}.get(self.reduction, f"{self.reduction}s")
        return f"{nouns} over {self.length}" if self.length else nouns


def add_months(times: Array, months: Array | int) -> Array:
    """The first moment of a later month."""
    later = times.astype("datetime64[M]") + np.asarray(months).astype("timedelta64[M]")
    return later.astype("datetime64[s]")


def in_words(reduction: Reduction, start: np.datetime64, end: np.datetime64) -> str:
    """Such as 'sum from 1 Jan 00:00 to 2 Jan 00:00'."""
    first, last = (f"{time.day} {time:%b %H:%M}" for time in map(pd.Timestamp, (start, end)))
    if start == end:
        return f"{REDUCTION_NOUNS[reduction]} {'up to' if reduction == 'sum' else 'at'} {last}"
    if end - start >= np.timedelta64(28, "D"):
        first, last = (f"{time.day} {time:%b %Y}" for time in map(pd.Timestamp, (start, end)))
    return f"{REDUCTION_NOUNS[reduction]} from {first} to {last}"
