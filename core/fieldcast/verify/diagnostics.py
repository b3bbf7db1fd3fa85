"""Reliability, discrimination and the spread-error relation, summed over dates in fixed bins."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import scipy  # loads its modules, which are slow to import, on first use

from fieldcast.support.arrays import Array, ratio
from fieldcast.verify.decomposition import Decomposition

_PROBABILITY_BINS = 1000
_ROC_STEPS = 100
_BINS_PER_OCTAVE, _OCTAVES = 16, 64


def _add_by_bin(table: Array, index: Array, *columns: Array) -> None:
    for row, values in zip(table, columns, strict=True):
        row += np.bincount(index, values, minlength=table.shape[1])


@dataclass(eq=False)
class EventTable:
    """Cases, events and summed probability, by the probability that was forecast."""

    sums: Array = field(default_factory=lambda: np.zeros((3, _PROBABILITY_BINS)))

    def add(self, probability: Array, occurred: Array, weights: Array) -> None:
        position = probability * _PROBABILITY_BINS + 1e-9
        index = np.minimum(position, _PROBABILITY_BINS - 1).astype(int)
        _add_by_bin(self.sums, index, weights, weights * occurred, weights * probability)

    def reliability(self) -> pd.DataFrame:
        """Mean forecast probability, observed frequency and cases, in tenths of probability."""
        cases, events, probability = self.sums.reshape(3, 10, -1).sum(axis=2)
        columns = {"probability": ratio(probability, cases), "frequency": ratio(events, cases)}
        return pd.DataFrame({**columns, "cases": cases})[cases > 0]

    def isotonic(self) -> pd.DataFrame:
        """The CORP reliability curve: the rising curve that fits the outcomes best.

        It needs no choice of bins. There is a row for each probability, to three decimals.
        """
        cases, events, probability = self.sums[:, self.sums[0] > 0]
        frequency = scipy.optimize.isotonic_regression(events / cases, weights=cases).x
        return pd.DataFrame(
            {"probability": probability / cases, "frequency": frequency, "cases": cases}
        )

    def decomposition(self, brier: float, cases: int) -> Decomposition:
        """Split the Brier score of these cases."""
        curve = self.isotonic()
        frequency, weights = curve["frequency"].to_numpy(), curve["cases"].to_numpy()
        usual = float(np.average(frequency, weights=weights))
        recalibrated = float(np.average(frequency * (1 - frequency), weights=weights))
        # Rounding the probabilities can leave the curve a trifle worse than the forecast itself.
        return Decomposition.of(brier, min(recalibrated, brier), usual * (1 - usual), cases)

    def roc(self) -> pd.DataFrame:
        """False alarm rate and hit rate, as the probability that triggers a warning falls."""
        steps = self.sums[:2].reshape(2, _ROC_STEPS, -1).sum(axis=2)
        cases, events = (np.concatenate([[0], np.cumsum(row[::-1])]) for row in steps)
        quiet = cases - events
        rates = {"false_alarm_rate": ratio(quiet, quiet[-1]), "hit_rate": ratio(events, events[-1])}
        return pd.DataFrame(rates).drop_duplicates()

    def roc_area(self) -> float:
        """NaN if the event always or never occurred."""
        curve = self.roc()
        if curve.isna().any(axis=None):
            return np.nan
        return float(np.trapezoid(curve["hit_rate"], curve["false_alarm_rate"]))


@dataclass(eq=False)
class SpreadTable:
    """Cases, predicted variance and squared error, by the predicted spread."""

    sums: Array = field(default_factory=lambda: np.zeros((3, _BINS_PER_OCTAVE * _OCTAVES)))

    def add(self, spread: Array, error: Array, weights: Array) -> None:
        position = _BINS_PER_OCTAVE * (np.log2(np.maximum(spread, 1e-300)) + _OCTAVES / 2)
        index = np.clip(position, 0, self.sums.shape[1] - 1).astype(int)
        _add_by_bin(self.sums, index, weights, weights * spread**2, weights * error**2)

    def curve(self, groups: int = 8) -> pd.DataFrame:
        """Spread and RMSE in groups of about equal size; they are equal if calibrated."""
        cases = self.sums[0]
        position = ratio(groups * (np.cumsum(cases) - cases / 2), cases.sum())
        group = np.nan_to_num(position).astype(int)
        cases, variance, squares = (np.bincount(group, row) for row in self.sums)
        spread, rmse = np.sqrt(ratio(variance, cases)), np.sqrt(ratio(squares, cases))
        return pd.DataFrame({"spread": spread, "rmse": rmse, "cases": cases})[cases > 0]
