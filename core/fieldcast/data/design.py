"""Which observations training may use, if not simply all that were known at each issue time."""

from dataclasses import dataclass

import numpy as np

from fieldcast.data.times import last_moment, year_of
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Option


@dataclass(frozen=True)
class Design:
    train_to: str | None = None
    folds: str | None = None

    def __post_init__(self) -> None:
        if self.folds not in (None, "year"):
            raise unknown("kind of folds", str(self.folds), ["year"])
        if self.train_to is not None and self.folds is not None:
            raise FieldcastError(
                "Give only one of ", Option("train_to"), " and ", Option("folds"), "."
            )
        if self.train_to is not None:
            last_moment(self.train_to)

    @property
    def is_fixed(self) -> bool:
        return self.train_to is not None or self.folds is not None

    @property
    def looks_ahead(self) -> bool:
        return self.folds is not None

    def parts(self, times: Array, known_times: Array) -> list[tuple[Array, Array]]:
        """For each fit, masks of the dates that it forecasts and of those that it learns from."""
        if self.train_to is not None:
            end = last_moment(self.train_to)
            # A total that is stamped at its start is not known until it ends.
            known = (times <= end) & (known_times <= end + np.timedelta64(1, "s"))
            return [(times > end, known)]
        years = year_of(times)
        return [(years == year, years != year) for year in np.unique(years)]

    def __str__(self) -> str:
        if self.train_to is not None:
            return f"Trained once, on all that was known by {self.train_to}."
        if self.looks_ahead:
            return "Each year is trained on all the others, later ones too, so this looks ahead."
        return ""
