"""Pairs of sites, sorted into distance bins once and then used for any number of fields."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from fieldcast.geo.distance import EARTH_RADIUS, chord_of_arc
from fieldcast.geostat.lanes import LANES, sum_squared_differences
from fieldcast.support.arrays import Array, digest, ratio
from fieldcast.support.caching import Memo
from fieldcast.support.parallel import run_blocks

_CACHE_LINE = 64
_SHORT_CHORD = 0.2  # up to here, five terms of the arcsine's series are right to 1 part in 10¹¹


@dataclass(frozen=True, eq=False)
class BinnedPairs:
    """The two sites of each pair. Those of bin `b` are at `starts[b]:starts[b + 1]`."""

    first: Array
    second: Array
    starts: Array
    #: The mean distance in each bin in km, or the middle of an empty one.
    distance: Array

    @classmethod
    def of(cls, points: Array, edges: Array) -> "BinnedPairs":
        """Bins are closed below, and pairs at one position are left out."""

        def build() -> BinnedPairs:
            axes = np.array(points.T, dtype=float, order="C")
            first, second, starts, arcs = _sort_pairs(axes, chord_of_arc(edges))
            counts, middles = np.diff(starts), (edges[1:] + edges[:-1]) / 2
            distance = np.where(counts > 0, EARTH_RADIUS * ratio(arcs, counts), middles)
            return cls(first, second, starts, distance)

        return remembered.get(digest(points, edges), build)

    def sums(self, fields: Array) -> tuple[Array, Array]:
        """The sum of squared differences, and the number of pairs present, as (field, bin)."""
        bins, groups = len(self.distance), -(-len(fields) // LANES)
        squares, counts = np.empty((2, groups, bins, LANES))

        def fill(start: int, stop: int) -> None:
            table = _aligned_table(fields.shape[1])
            for group in range(start, stop):
                own = fields[group * LANES : (group + 1) * LANES]
                table[:, : len(own)] = own.T
                _sum_bins(
                    table, self.first, self.second, self.starts, squares[group], counts[group]
                )

        run_blocks(fill, groups, work=groups * len(self.first))
        squares, counts = (
            part.transpose(0, 2, 1).reshape(-1, bins)[: len(fields)] for part in (squares, counts)
        )
        return squares, counts


remembered: Memo[BinnedPairs] = Memo(8, megabytes=40)


def _aligned_table(sites: int) -> Array:
    """Zeros (site, LANES) whose rows do not straddle the processor's cache lines."""
    room = np.zeros(sites * LANES + _CACHE_LINE)
    skipped = -room.ctypes.data % _CACHE_LINE // room.itemsize
    return room[skipped : skipped + sites * LANES].reshape(sites, LANES)


@njit(cache=True, nogil=True)
def _sum_bins(
    table: Array, first: Array, second: Array, starts: Array, squares: Array, counts: Array
) -> None:
    for b in range(len(starts) - 1):
        left, right = first[starts[b] : starts[b + 1]], second[starts[b] : starts[b + 1]]
        sum_squared_differences(table, left, right, squares[b], counts[b])  # type: ignore[call-arg]


@njit(cache=True, nogil=True, error_model="numpy")
def _sort_pairs(axes: Array, edges: Array) -> tuple[Array, Array, Array, Array]:
    """A counting sort. Pairs that belong in no bin go to one more, which is dropped."""
    sites, bins = axes.shape[1], len(edges) - 1
    # A table finds a pair's bin in a step or two, where bisection mispredicts at every turn.
    slots = 32 * bins
    per_chord = slots / edges[-1]
    first_bin = np.zeros(slots + 1, np.uint32)
    for slot in range(1, slots + 1):
        index = first_bin[slot - 1]
        while index < bins - 1 and edges[index + 1] < (slot - 1e-6) / per_chord:
            index += 1
        first_bin[slot] = index
    limits = edges[1:].copy()
    limits[-1] = np.inf

    bin_of = np.empty(sites * (sites - 1) // 2, np.uint32)
    sizes, sums = np.zeros(bins + 1, np.int64), np.zeros(bins + 1)
    chords, arcs = np.empty(sites), np.empty(sites)
    x, y, z, shortest, longest = axes[0], axes[1], axes[2], max(edges[0], 1e-300), edges[-1]
    for i in range(sites):
        own = bin_of[i * (i - 1) // 2 :]
        for j in range(i):
            chords[j] = np.sqrt((x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2 + (z[i] - z[j]) ** 2)
            s = chords[j] ** 2 / 4
            arcs[j] = chords[j] * (1 + s * (1 / 6 + s * (3 / 40 + s * (5 / 112 + s * 35 / 1152))))
        for j in range(i):
            chord, found = chords[j], np.uint64(bins)
            if shortest <= chord <= longest:
                found = np.uint64(first_bin[np.uint64(chord * per_chord)])
                while chord >= limits[found]:
                    found += np.uint64(1)
                sizes[found] += 1
                sums[found] += arcs[j] if chord < _SHORT_CHORD else 2 * np.arcsin(min(chord / 2, 1))
            own[j] = found

    starts = np.zeros(bins + 1, np.int64)
    for b in range(bins):
        starts[b + 1] = starts[b] + sizes[b]
    first, second = np.empty(starts[bins], np.uint32), np.empty(starts[bins], np.uint32)
    free = starts.copy()
    for i in range(sites):
        own = bin_of[i * (i - 1) // 2 :]
        for j in range(i):
            if own[j] < bins:
                place = np.uint64(free[own[j]])
                first[place], second[place] = i, j
                free[own[j]] += 1
    return first, second, starts, sums[:bins]
