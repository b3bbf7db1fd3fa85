"""The fractions skill score (Roberts and Lean 2008), which adds up over dates."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.support.arrays import Array, as_floats, ratio
from fieldcast.support.errors import FieldcastError


@dataclass(frozen=True, eq=False)
class FractionsSkill:
    """Sums from which the score follows: FSS = 1 − Σ(f − o)² / Σ(f² + o²).

    f and o are the shares of cells at or above the threshold in a square window about each cell.
    Add the sums of several dates with `+`; a mean of daily scores would be undefined on a dry day.

    >>> wet, dry = np.eye(5), np.zeros((5, 5))
    >>> days = [FractionsSkill.of(day, day, threshold=1, windows=[1, 3]) for day in (dry, wet)]
    >>> (days[0] + days[1]).score
    array([1., 1.])
    """

    threshold: float
    windows: tuple[int, ...]
    squared_difference: Array
    squared_fractions: Array
    observed_events: int
    cells: int

    @classmethod
    def of(
        cls,
        forecast: ArrayLike,
        observation: ArrayLike,
        *,
        threshold: float,
        windows: Sequence[int],
    ) -> "FractionsSkill":
        """The sums of fields (y, x) or (date, y, x), for windows an odd number of cells wide.

        Cells that either field lacks, like those beyond the edge, count in no window.
        """
        forecast, observation = as_floats(forecast), as_floats(observation)
        if forecast.shape != observation.shape or forecast.ndim < 2:
            raise FieldcastError(
                "The fractions skill score needs two fields of one shape, not "
                f"{forecast.shape} and {observation.shape}."
            )
        if any(window < 1 or window % 2 != 1 for window in windows):
            raise FieldcastError(f"Windows must be an odd number of cells wide, not {windows}.")
        present = np.isfinite(forecast) & np.isfinite(observation)
        events = [present & (field >= threshold) for field in (forecast, observation)]
        tables = [_summed_area(layer) for layer in (*events, present)]
        difference, fractions = np.zeros((2, len(windows)))
        for index, window in enumerate(windows):
            expected, seen, cells = (_in_windows(table, int(window))[present] for table in tables)
            expected, seen = expected / cells, seen / cells
            difference[index] = np.sum((expected - seen) ** 2)
            fractions[index] = np.sum(expected**2 + seen**2)
        counts = int(events[1].sum()), int(present.sum())
        return cls(threshold, tuple(windows), difference, fractions, *counts)

    def __add__(self, other: "FractionsSkill") -> "FractionsSkill":
        if (self.threshold, self.windows) != (other.threshold, other.windows):
            raise FieldcastError("Only sums for the same threshold and windows can be added.")
        return FractionsSkill(
            self.threshold,
            self.windows,
            self.squared_difference + other.squared_difference,
            self.squared_fractions + other.squared_fractions,
            self.observed_events + other.observed_events,
            self.cells + other.cells,
        )

    @property
    def score(self) -> Array:
        """For each window, from 0 to a perfect 1; NaN if neither field ever has the event."""
        return 1 - ratio(self.squared_difference, self.squared_fractions)

    @property
    def useful(self) -> float:
        """The score from which a forecast is commonly called useful."""
        return float(0.5 + ratio(self.observed_events, self.cells) / 2)


def chance_fraction_sums(chance: Array, occurred: Array, windows: Sequence[int]) -> Array:
    """Σ2fo, Σf², Σo², Σo and the count of cells, as (5, window), for an ensemble.

    f is its chance of the event (y, x) averaged over the window, so members count together and not
    one by one. `occurred` is 1, 0, or NaN where a cell is left out.
    """
    present = np.isfinite(chance) & np.isfinite(occurred)
    layers = np.where(present, [chance, occurred, present], 0)
    table = np.pad(layers.cumsum(axis=1).cumsum(axis=2), [(0, 0), (1, 0), (1, 0)])
    sums = []
    for window in windows:
        expected, seen, cells = _in_windows(table, window)[:, present]
        f, o = expected / cells, seen / cells
        sums.append([2 * f @ o, f @ f, o @ o, o.sum(), len(o)])
    return np.array(sums).T


def doubling_windows(shape: tuple[int, ...]) -> tuple[int, ...]:
    """1, 3, 5, 9, 17 and so on, as far as the longer side."""
    return 1, *(2**power + 1 for power in range(1, (max(shape) - 1).bit_length()))


def _summed_area(layer: Array) -> Array:
    sums = layer.cumsum(axis=-2, dtype=np.int32).cumsum(axis=-1, dtype=np.int32)
    return np.pad(sums, [(0, 0)] * (layer.ndim - 2) + [(1, 0), (1, 0)])


def _in_windows(table: Array, window: int) -> Array:
    for axis in (-2, -1):
        size = table.shape[axis] - 1
        first = np.arange(size) - window // 2
        upper, lower = np.minimum(first + window, size), np.maximum(first, 0)
        table = table.take(upper, axis) - table.take(lower, axis)
    return table
