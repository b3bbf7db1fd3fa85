"""Phrases for the tours' captions. They know only the data of the cards on their slide."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldcast.support.messages import all_of
from fieldcast.verify.significance import SIGNIFICANCE


@dataclass(frozen=True)
class Facts:
    #: By the card's key.
    data: Mapping[str, pd.DataFrame]
    #: The methods' titles, by id.
    names: Mapping[str, str]

    def __getitem__(self, method: str) -> str:
        return self.names[method]

    def end_bars(self, method: str) -> str:
        """The share of a histogram's cases in its first and last bar."""
        counts = self.data["histograms"].xs(method, level="method")["count"].to_numpy()
        return f"{(counts[0] + counts[-1]) / counts.sum():.0%}"

    def end_bars_if_flat(self) -> str:
        bars = self.data["histograms"]
        return f"{2 * (bars['to'].iloc[0] - bars['from'].iloc[0]):.0%}"

    def enclosed(self, method: str) -> str:
        return f"{self.data['coverage'].loc[method, 'variogram_coverage']:.0%}"

    def member_correlation(self) -> str:
        matrix = self.data["matrix-All dates"].to_numpy()
        return f"{matrix[~np.eye(len(matrix), dtype=bool)].mean():.2f}"

    def held(self, method: str) -> str:
        """The coverage by scale, at both ends."""
        coverage = self.data["coverage"].loc[method, "coverage"]
        return f"{coverage.iloc[0]:.0f}% at single sites and {coverage.iloc[-1]:.0f}% for the whole"

    def gained(self, method: str) -> str:
        """Where a dependence lowers the CRPS beyond chance."""
        rows = self.data["gain"].loc[method]
        sizes = rows.index[(rows["skill"] > 0) & (rows["p_reference"] <= SIGNIFICANCE)]
        if sizes.empty:
            return "At no size can a gain be told from chance."
        kilometres = all_of(size.partition(" km")[0] for size in sizes)
        return f"Its CRPS is significantly lower at {kilometres} km."

    def skill(self, method: str) -> str:
        """Against the scorecard's reference."""
        row = self.data["skill"].loc[method]
        change = f"{abs(row['skill']):.0%} {'lower' if row['skill'] > 0 else 'higher'}"
        is_real = row["p_reference"] <= SIGNIFICANCE
        return f"{change}, {'beyond chance' if is_real else 'which may be chance'}"

    def composite(self, method: str, unit: str) -> str:
        """The median of the members."""
        return _amount(self.data["distributions"][method].median(), unit)

    def composite_range(self, method: str, unit: str) -> str:
        """From the first to the last decile, as the figure marks it."""
        low, high = self.data["distributions"][method].quantile([0.1, 0.9])
        digits = 1 if high - low >= 0.1 else 2
        return f"{_amount(low, '', digits)} to {_amount(high, unit, digits)}"

    def covered(self, method: str) -> str:
        return f"{self.data['scores'].loc[method, 'coverage']:.0%}"

    def mean_of_line(self, method: str, unit: str) -> str:
        return f"{self.data['lines'][method].mean():.2f} {unit}"

    def fan(self) -> str:
        """How many observations the widest band of a wind model holds."""
        rows = self.data["fan"].dropna(subset="observation")
        held = rows["observation"].between(rows.iloc[:, 0], rows[0.975])
        return f"{held.sum()} of {len(rows)}"

    def warp(self, figure: str, form: str) -> str:
        """One of the figures of a warp's tables."""
        table = self.data.get("deformation", self.data.get("scores"))
        if table is None:
            raise LookupError(figure)
        return format(table.loc[figure, "value"], form)


def _amount(value: float, unit: str, digits: int = 1) -> str:
    return f"{value:z.{digits}f} {unit}".replace("-", "−").strip()
