"""A score split into miscalibration, discrimination and uncertainty, by isotonic recalibration.

score = miscalibration − discrimination + uncertainty. The method is that of Dimitriadis, Gneiting
and Jordan (2021) for the Brier score, and of Arnold, Walz, Ziegel and Gneiting (2024) for the CRPS.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # loads its modules, which are slow to import, on first use

from fieldcast.support.arrays import Array

_MOST_THRESHOLDS = 128
_THINNED_THRESHOLDS = 32


@dataclass(frozen=True)
class Decomposition:
    score: float
    #: What recalibrating the forecasts on these very cases would take off the score.
    miscalibration: float
    #: How much better they would then be than the best constant forecast.
    discrimination: float
    #: The score of that constant forecast.
    uncertainty: float
    cases: int

    @classmethod
    def of(
        cls, score: float, recalibrated: float, uncertainty: float, cases: int
    ) -> "Decomposition":
        return cls(score, score - recalibrated, uncertainty - recalibrated, uncertainty, cases)


def crps_decomposition(quantiles: Array, observation: Array, score: float) -> Decomposition:
    """Split the mean CRPS `score` of forecasts given as quantiles or sorted members (case, level).

    The recalibrated CRPS is the integral of the recalibrated Brier score over all thresholds.
    """
    cases, ordered = len(observation), np.sort(observation)
    uncertainty = float(ordered @ (2 * np.arange(cases) + 1 - cases)) / cases**2
    steps = np.unique(observation)
    if len(steps) > _MOST_THRESHOLDS:
        steps = np.unique(np.quantile(steps, np.linspace(0, 1, _THINNED_THRESHOLDS + 1)))
    occurred = observation <= (steps[:-1, None] + steps[1:, None]) / 2
    # Forecast j promises the event at least as much as forecast i if it lies nowhere above it.
    as_likely = np.ones((cases, cases), bool)
    for level in quantiles.T:
        as_likely &= level <= level[:, None]
    share = occurred.mean(axis=1)
    constant, recalibrated = share * (1 - share), _isotonic_brier(as_likely, occurred)
    # As a ratio, since the error from thinning the thresholds then mostly cancels.
    whole = float(np.diff(steps) @ constant)
    left = float(np.diff(steps) @ recalibrated) / whole if whole else 0.0
    return Decomposition.of(score, left * uncertainty, uncertainty, cases)


def _isotonic_brier(as_likely: Array, occurred: Array) -> Array:
    """For each row of outcomes (threshold, case), the least Brier score under a partial order.

    Only an event that was no more likely than a non-event breaks the order. Cases tied by such
    links form a block, which is split at a minimum cut until no part of it can rise above its mean.
    All thresholds share one graph.
    """
    thresholds, cases = occurred.shape
    links = [np.empty((2, 0), int)]
    for row, outcomes in enumerate(occurred):
        events, others = np.flatnonzero(outcomes), np.flatnonzero(~outcomes)
        i, j = np.nonzero(as_likely[events][:, others])
        links.append(row * cases + np.array([events[i], others[j]]))
    pairs, totals = np.hstack(links), np.zeros(thresholds)
    while pairs.size:
        is_linked = np.bincount(pairs.ravel(), minlength=occurred.size) > 0
        nodes, (tails, heads) = np.flatnonzero(is_linked), (np.cumsum(is_linked) - 1)[pairs]
        graph = scipy.sparse.csr_array((np.ones(len(tails)), (tails, heads)), (len(nodes),) * 2)
        block = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
        is_event = occurred.ravel()[nodes]
        size, hits = np.bincount(block)[block], np.bincount(block, is_event)[block]
        rises = _best_upper_set(tails, heads, size * is_event - hits)
        is_settled = np.bincount(block, rises)[block] == 0
        squares = is_settled * (is_event - hits / size) ** 2
        totals += np.bincount(nodes // cases, squares, thresholds)
        pairs = pairs[:, (rises[tails] == rises[heads]) & ~is_settled[tails]]
    return totals / cases


def _best_upper_set(tails: Array, heads: Array, gains: Array) -> Array:
    """The smallest set of nodes of the greatest total gain in which each tail has its heads."""
    nodes, is_gain = np.arange(len(gains)), gains > 0
    source, sink = len(gains), len(gains) + 1
    starts = np.concatenate([tails, np.where(is_gain, source, nodes)])
    ends = np.concatenate([heads, np.where(is_gain, nodes, sink)])
    limits = np.concatenate([np.full(len(tails), gains.max() + 1), np.abs(gains)]).astype(np.int32)
    capacity = scipy.sparse.csr_array((limits, (starts, ends)), (sink + 1, sink + 1))
    spare = capacity - scipy.sparse.csgraph.maximum_flow(capacity, source, sink).flow
    reached = scipy.sparse.csgraph.breadth_first_order(spare > 0, source, return_predecessors=False)
    return np.isin(nodes, reached)
