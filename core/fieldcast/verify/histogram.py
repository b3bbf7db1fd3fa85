"""Rank and PIT histograms: their bins, the band that chance allows, and what their shape says."""

from dataclasses import dataclass

import numpy as np
import scipy  # loads its statistics, which are slow to import, on first use

from fieldcast.support.arrays import Array, ratio

MAXIMUM_BINS = 26
CASES_PER_BIN = 5
_SIGNIFICANT = 2.24  # two shapes are tested, each at 2.5%
_NOTICEABLE = 0.08  # a discrepancy below this is of no practical weight, however certain
_FEWEST_CASES = 10


@dataclass(frozen=True)
class Kind:
    """A kind of histogram, and what it means when it piles up low, high, at the ends or between."""

    title: str
    low: str
    high: str
    ends: str
    middle: str


_BY_SITE = "forecasts too high", "forecasts too low", "too narrow", "too wide"
KINDS = {
    "rank": Kind("Rank", *_BY_SITE),
    "pit": Kind("PIT", *_BY_SITE),
    "mst": Kind(
        "Minimum spanning tree",
        "too narrow or biased",
        "too wide",
        "too little correlation",
        "too much correlation",
    ),
    "band_depth": Kind(
        "Band depth",
        "too narrow or biased",
        "too wide",
        "too little correlation",
        "too much correlation",
    ),
    "average_rank": Kind(
        "Average rank",
        "fields too high",
        "fields too low",
        "too narrow or too little correlation",
        "too wide or too much correlation",
    ),
}


@dataclass(frozen=True, eq=False)
class Histogram:
    """Counts in bins whose `edges` run from 0 to 1; a calibrated forecast fills them by width."""

    kind: Kind
    #: Counts of shape (date, bin).
    by_date: Array
    edges: Array
    #: The share of cases below or above every member, and what calibration would make it.
    outside: float
    expected_outside: float

    @classmethod
    def of(cls, kind: str, counts: Array) -> "Histogram":
        """From counts (date, rank). Few cases get fewer bins, each of neighbouring ranks."""
        ranks, total = counts.shape[1], counts.sum()
        bins = int(min(ranks, MAXIMUM_BINS, max(3, total // CASES_PER_BIN)))
        cuts = np.linspace(0, ranks, bins + 1).round().astype(int)
        merged = np.add.reduceat(counts, cuts[:-1], axis=1)
        outside = float(ratio(counts[:, [0, -1]].sum(), total))
        return cls(KINDS[kind], merged, cuts / ranks, outside, 2 / ranks)

    @property
    def counts(self) -> Array:
        return self.by_date.sum(axis=0)

    @property
    def cases(self) -> int:
        return round(float(self.counts.sum()))

    @property
    def expected(self) -> Array:
        return np.diff(self.edges)

    @property
    def frequencies(self) -> Array:
        return ratio(self.counts, self.counts.sum())

    @property
    def heights(self) -> Array:
        """Frequencies relative to a flat histogram, which is 1 everywhere."""
        return self.frequencies / self.expected

    @property
    def discrepancy(self) -> float:
        """Σ |frequency − expected|: 0 if flat, and never more than 2."""
        return float(np.abs(self.frequencies - self.expected).sum())

    def band(self, level: float = 0.95) -> tuple[Array, Array]:
        """The heights between which each bar of a calibrated forecast falls by chance."""
        cases = max(round(self.cases / _design_effect(self.by_date, np.eye(len(self.counts)))), 1)
        low, high = scipy.stats.binom.interval(level, cases, self.expected)
        return low / cases / self.expected, high / cases / self.expected

    def shape(self) -> str:
        """The departure from flatness in a few words (after Jolliffe and Primo 2008)."""
        if not self.cases:
            return "no cases"
        centres = (self.edges[1:] + self.edges[:-1]) / 2 - 0.5
        slope, bend = (self._contrast(pattern) for pattern in (centres, centres**2))
        if max(abs(slope), abs(bend)) < _SIGNIFICANT:
            return "flat within chance" if self.cases >= _FEWEST_CASES else "too few cases to tell"
        if self.discrepancy < _NOTICEABLE:
            return "nearly flat"
        # A pile at one end has some bend too, so the bend has to be the clearly stronger one.
        if abs(bend) > 1.2 * abs(slope):
            return self.kind.ends if bend > 0 else self.kind.middle
        return self.kind.high if slope > 0 else self.kind.low

    def reading(self) -> str:
        """The shape, with the share outside the ensemble where that is the point."""
        shape = self.shape()
        if self.kind is KINDS["rank"] and self.outside > 1.5 * self.expected_outside > 0.05:
            return f"{shape}: {self.outside:.0%} of observations fall outside the ensemble"
        return shape

    def _contrast(self, pattern: Array) -> float:
        centred = pattern - self.expected @ pattern
        variance = (
            self.expected @ centred**2 * _design_effect(self.by_date, pattern[None]) / self.cases
        )
        return float(self.frequencies @ centred / np.sqrt(variance)) if variance > 1e-20 else 0.0


def _design_effect(counts: Array, patterns: Array) -> float:
    """How much more some patterns (pattern, bin) vary between dates than for independent cases.

    The sites of one date share their weather, so limits from the bare count are far too tight.
    """
    dates, total = len(counts), counts.sum()
    if dates < 2 or counts.sum(axis=1).max() <= 1:
        return 1.0
    shares = counts.sum(axis=0) / total
    centred = patterns - (patterns @ shares)[:, None]
    seen = ((counts @ centred.T) ** 2).sum() * dates / (dates - 1)
    return float(np.fmax(1.0, ratio(seen, total * (centred**2 @ shares).sum())))
