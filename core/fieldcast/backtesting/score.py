"""What a score is. Each is a ratio of sums, so it pools over dates or sites."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.backtesting.prediction import Prediction
from fieldcast.data.archive import Archive
from fieldcast.data.quantity import Quantity
from fieldcast.support.arrays import Array, ratio

#: From a forecast and its observations to a value for each site, or to values for the field.
Compute = Callable[[Prediction, Array], ArrayLike]
#: From the same to numerators and denominators.
Parts = Callable[[Prediction, Array], tuple[ArrayLike, ArrayLike]]
#: From what `compute` gave, the observations and their mean over all dates to the same.
Pool = Callable[[Array, Array, float], tuple[Array, Array]]


@dataclass(frozen=True)
class Score:
    """The mean of what `compute` gives on each date, without its NaNs."""

    title: str
    meaning: str
    unit: Literal["", "value", "fraction"] = "value"
    #: Whether lower is better, so that methods can be ranked and tested by it.
    is_loss: bool = True
    #: Whether the pooled ratio is a mean square, whose root is reported.
    root: bool = False
    #: Whether it judges whole fields, so has no value at a single site.
    of_fields: bool = False
    needs_threshold: bool = False
    #: Whether it is listed among the descriptions although it is a loss.
    is_secondary: bool = False
    compute: Compute | None = field(default=None, kw_only=True)
    #: Whether tables show it; one that has a clearer form is kept for programs alone.
    is_shown: bool = field(default=True, kw_only=True)
    #: What it needs of the data, to follow its title in a sentence; empty if it always applies.
    needs: str = field(default="", kw_only=True)
    #: Whether an archive can meet that need.
    applies: Callable[[Archive], bool] = field(default=lambda _archive: True, kw_only=True)
    #: In place of `compute`, for a ratio of two sums, such as a skill score.
    parts: Parts | None = field(default=None, kw_only=True)
    #: After `compute`, for a score that needs something of all the dates.
    pool: Pool | None = field(default=None, kw_only=True)

    def value(self, numerator: Array | float, denominator: Array | float) -> Array:
        mean = ratio(numerator, denominator)
        return np.sqrt(mean) if self.root else mean

    def label(self, quantity: Quantity) -> str:
        return quantity.label(self.title) if self.unit == "value" else self.title

    def format(self, value: float) -> str:
        if not np.isfinite(value):
            return "–"
        if self.unit == "fraction":
            return f"{value:.1%}"
        decimals = sum(abs(value) < limit for limit in (10, 100, 1000))
        return f"{value:,.{decimals}f}"
