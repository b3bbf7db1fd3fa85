"""Rank and PIT histograms: their bins, the band that chance allows, and what their shape says."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # loads its statistics, which are slow to import, on first use

from fieldcast.support.arrays import Array, ratio
from fieldcast.verify.significance import daily_sums, mean_test

MAXIMUM_BINS = 26
CASES_PER_BIN = 5
FLAT, UNDECIDED = "flat within chance", "too few dates to tell"
_BALANCED = "as often above as below"  # all that a single member can show
#: The 5% of false alarms, shared out: the slope, the bend, the two end bars, and any single bar.
_SLOPE_RISK, _BEND_RISK, _ENDS_RISK, _BARS_RISK = 0.015, 0.015, 0.01, 0.01
_NOTICEABLE = 0.08  # a discrepancy below this is of no practical weight, however certain
#: "Flat" must rule out a bias of a third of the spread, and a spread that is a third off.
_TOLERATED = 1 / 3
_ROUNDING = 1e-9
_TOLERATED_END = 0.5  # nor may an end bar be further than this from 1


@dataclass(frozen=True)
class Kind:
    """A kind of histogram, and what it means when it piles up low, high, at the ends or between."""

    title: str
    low: str
    high: str
    ends: str
    middle: str
    of_fields: bool = False


_BY_SITE = "forecasts too high", "forecasts too low", "too narrow", "too wide"
# Members with too much correlation lie close together, as too narrow ones do. Too little bends
# these two histograms just as an error variance that changes by day does.
_BY_DISTANCE = (
    "too narrow, biased or too smooth",
    "too wide or too rough",
    "error size varies more than forecast",
    "error size varies less than forecast",
)
KINDS = {
    "rank": Kind("Rank", *_BY_SITE),
    "pit": Kind("PIT", *_BY_SITE),
    "mst": Kind("Minimum spanning tree", *_BY_DISTANCE, of_fields=True),
    "band_depth": Kind("Band depth", *_BY_DISTANCE, of_fields=True),
    "average_rank": Kind(
        "Average rank",
        "fields too high",
        "fields too low",
        "too narrow or too little correlation",
        "too wide or too much correlation",
        of_fields=True,
    ),
}


@dataclass(frozen=True, eq=False)
class Histogram:
    """Counts in bins whose `edges` run from 0 to 1; a calibrated forecast fills them equally."""

    kind: Kind
    #: Counts of shape (date, bin).
    by_date: Array
    edges: Array
    #: The share of cases below or above every member, and what calibration would make it.
    outside: float
    expected_outside: float
    #: The dates' times, by which the hours of a day are taken together; without them each is a day.
    times: Array | None = None
    dependence_length: int = 1

    @classmethod
    def of(
        cls, kind: str, counts: Array, *, times: Array | None = None, dependence_length: int = 1
    ) -> "Histogram":
        """From counts (date, rank). Few cases get fewer bins, and a rank may straddle two."""
        ranks, total = counts.shape[1], counts.sum()
        bins = int(min(ranks, MAXIMUM_BINS, max(3, total // CASES_PER_BIN)))
        covered = np.clip(np.arange(bins + 1) * ranks / bins - np.arange(ranks)[:, None], 0, 1)
        shares = np.diff(covered, axis=1)
        merged = counts @ (shares if ranks % bins else shares.astype(int))
        outside = float(ratio(counts[:, [0, -1]].sum(), total))
        edges = np.linspace(0, 1, bins + 1)
        return cls(KINDS[kind], merged, edges, outside, 2 / ranks, times, dependence_length)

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

    @property
    def is_meaningful(self) -> bool:
        """A field and a single member are equally far from each other, so their order is chance."""
        return not self.kind.of_fields or len(self.counts) > 2

    def band(self, level: float = 0.95) -> tuple[Array, Array]:
        """The heights between which each bar of a calibrated forecast falls by chance.

        They are NaN with too few days to know how much the days differ.
        """
        reach = self._reach(np.eye(len(self.counts)), level) / self.expected
        # Few days leave each bar's reach noisy, so it is pooled with that of its mirror image.
        reach = np.sqrt((reach**2 + reach[::-1] ** 2) / 2)
        low, high = scipy.stats.binom.interval(level, max(self.cases, 1), self.expected)
        per_case = 1 / (max(self.cases, 1) * self.expected)
        return np.clip(1 - reach, 0, low * per_case), np.maximum(1 + reach, high * per_case)

    @property
    def can_tell(self) -> bool:
        """Whether there are days enough for any test."""
        return bool(np.isfinite(self._reach(self._patterns[:1], 0.95)).all())

    @property
    def fault(self) -> str | None:
        """The departure from flatness that is beyond chance and of some weight, if any is."""
        is_noticeable = self.cases and self.is_meaningful and self.discrepancy >= _NOTICEABLE
        return self._fault() if is_noticeable else None

    def shape(self) -> str:
        """The departure from flatness in a few words (after Jolliffe and Primo 2008).

        A calibrated forecast is given a fault at most one time in twenty, and it is called flat
        only if the dates suffice to rule out a fault of some weight.
        """
        if not self.cases:
            return "no cases"
        if not self.is_meaningful:
            return "needs several members"
        if fault := self._fault():
            return fault if self.discrepancy >= _NOTICEABLE else "nearly flat"
        patterns = self._patterns[:2]
        at_most = np.abs(patterns @ self.frequencies) + self._reach(patterns, 0.9)
        has_level_ends = np.abs(self.heights[[0, -1]] - 1).max() < _TOLERATED_END
        if not ((at_most < _TOLERATED).all() and has_level_ends):
            return UNDECIDED
        return FLAT if len(self.counts) > 2 else _BALANCED

    def reading(self) -> str:
        """The shape, with the share outside the ensemble where that is the point."""
        shape = self.shape()
        is_fault = shape not in (FLAT, UNDECIDED)
        is_striking = self.outside > 1.5 * self.expected_outside > 0.05
        if self.kind is KINDS["rank"] and is_fault and is_striking:
            return f"{shape}: {self.outside:.0%} of observations fall outside the ensemble"
        return shape

    def _fault(self) -> str | None:
        """The departure from flatness that is beyond chance, if there is one."""
        risks = _SLOPE_RISK, _BEND_RISK, _ENDS_RISK
        sizes = self._patterns @ self.frequencies
        reach = [self._reach(p[None], 1 - r)[0] for p, r in zip(self._patterns, risks, strict=True)]
        slope, bend, ends = np.where(np.abs(sizes) > reach, sizes, 0)
        # A pile at one end has some bend too, so the bend has to be the clearly stronger one.
        if abs(bend) > 1.2 * abs(slope):
            return self.kind.ends if bend > 0 else self.kind.middle
        if slope:
            return self.kind.high if slope > 0 else self.kind.low
        if ends:
            return "too many outliers" if ends > 0 else "too few outliers"
        low, high = self.band(1 - _BARS_RISK / len(self.counts))
        is_beyond = (self.heights < low - _ROUNDING) | (self.heights > high + _ROUNDING)
        return "uneven" if is_beyond.any() else None

    @cached_property
    def _patterns(self) -> Array:
        """The slope, the bend and the end bars (pattern, bin), each with mean 0 and variance 1."""
        steps = np.abs(centres := np.arange(len(self.counts)) - (len(self.counts) - 1) / 2)
        patterns = np.array([centres, steps**2, steps == steps.max()])
        patterns -= patterns.mean(axis=1, keepdims=True)
        return np.nan_to_num(ratio(patterns, patterns.std(axis=1, keepdims=True)))

    def _reach(self, patterns: Array, level: float) -> Array:
        """How far chance moves the mean of each pattern (pattern, bin) over the cases.

        Sites, hours and neighbouring days share their weather, so this comes from how the days
        differ. It is never less than for independent cases.
        """
        counts = self.by_date.T if self.times is None else daily_sums(self.times, self.by_date.T)
        counts = counts[:, counts.any(axis=0)]
        surplus = counts - np.outer(self.frequencies, counts.sum(axis=0))
        test = mean_test(patterns @ surplus, dependence_length=self.dependence_length)
        cases = max(self.cases, 1)
        by_day = test.critical_value(level) * test.standard_error * counts.shape[1] / cases
        # A fault changes how much the cases vary, so that is put back to a flat histogram's.
        centred = patterns - (patterns @ self.frequencies)[:, None]
        flat, seen = patterns.std(axis=1), np.sqrt(centred**2 @ self.frequencies)
        by_day *= np.where(seen > _ROUNDING, ratio(flat, seen), 0)
        return np.maximum(by_day, scipy.special.ndtri((1 + level) / 2) * flat / np.sqrt(cases))


def pit_reach(cases: int) -> tuple[float, float]:
    """How far chance moves the mean and the standard deviation of independent PITs, at 95%."""
    return 1.96 / np.sqrt(12 * cases), 1.96 / np.sqrt(60 * cases)
