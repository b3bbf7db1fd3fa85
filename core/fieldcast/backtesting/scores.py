"""The scores that a backtest reports. Each is a ratio of sums, so it pools over dates or sites."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fieldcast.arrays import Array, ratio
from fieldcast.backtesting.record import Record
from fieldcast.data.quantity import Quantity
from fieldcast.verify.pointwise import brier_score, interval_score, potential_error


@dataclass(frozen=True)
class Score:
    title: str
    meaning: str
    unit: Literal["", "value", "fraction"] = "value"
    #: Whether lower is better, so that methods can be ranked and tested by it.
    is_loss: bool = True
    #: Whether the pooled ratio is a mean square, whose root is reported.
    root: bool = False
    #: Whether it judges whole fields, so has no value at a single site.
    of_fields: bool = False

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


SCORES = {
    "crps": Score("CRPS", "Error of the whole distribution at each site."),
    "fair_crps": Score("Fair CRPS", "CRPS without the penalty for a small ensemble."),
    "mae": Score("MAE", "Mean absolute error of the median."),
    "rmse": Score("RMSE", "Root mean square error of the mean.", root=True),
    "mse": Score("MSE", "Mean square error of the mean.", unit=""),
    "bias": Score("Bias", "Mean forecast minus observation.", is_loss=False),
    "spread": Score(
        "Spread", "Predicted standard deviation; should match the RMSE.", is_loss=False, root=True
    ),
    "width": Score("Interval width", "Mean width of the central interval.", is_loss=False),
    "coverage": Score(
        "Coverage", "Share of observations inside the interval.", "fraction", is_loss=False
    ),
    "interval_score": Score("Interval score", "Width plus a penalty for each miss."),
    "brier": Score("Brier score", "Squared error of the probability at the threshold.", ""),
    "willmott": Score("Willmott's index", "Agreement of the mean, from 0 to 1.", "", is_loss=False),
    "energy_score": Score("Energy score", "The CRPS of whole fields.", of_fields=True),
    "euclidean_error": Score("Euclidean error", "Distance from the median field.", of_fields=True),
    "variogram_score": Score(
        "Variogram score", "Error in the differences between sites.", "", of_fields=True
    ),
    "variogram_coverage": Score(
        "Variogram coverage",
        "Share of distance bins in which the members enclose the observed variogram.",
        "fraction",
        is_loss=False,
        of_fields=True,
    ),
}


def case_terms(
    record: Record, *, level: float, threshold: float | None, observed_mean: float
) -> dict[str, Array]:
    """For each score of single sites, the numerator and denominator of each case, as (2, case)."""
    case = record.cases
    observed, lower, upper = case["observation"], case["lower"], case["upper"]
    error = case["mean"] - observed
    values = {
        "crps": case["crps"],
        "fair_crps": case["fair_crps"],
        "mae": np.abs(case["median"] - observed),
        "rmse": error**2,
        "mse": error**2,
        "bias": error,
        "spread": case["spread"] ** 2,
        "width": upper - lower,
        "coverage": (lower <= observed) & (observed <= upper),
        "interval_score": interval_score(lower, upper, observed, level=level),
    }
    if threshold is not None:
        values["brier"] = brier_score(case["probability"], observed <= threshold)
    terms = {name: np.stack([np.nan_to_num(v), np.isfinite(v)]) for name, v in values.items()}
    potential = potential_error(case["mean"], observed, observed_mean)
    terms["willmott"] = np.stack([potential - error**2, potential])
    return {name: pair * case["weight"] for name, pair in terms.items()}


def field_terms(record: Record) -> dict[str, Array]:
    """For each score of whole fields, the date's numerator and denominator."""
    whole = record.whole
    terms = {n: np.array([whole[n], 1.0]) for n, s in SCORES.items() if s.of_fields and n in whole}
    terms["variogram_coverage"] = np.array([whole.get("bins_inside", 0), whole.get("bins", 0)])
    return terms
