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

    sites: Array
    starts: Array
    #: The mean distance in each bin in km, or the middle of an empty one.
    distance: Array

    @classmethod
    def of(cls, points: Array, edges: Array) -> "BinnedPairs":
        """Bins are closed below, and pairs at one position are left out."""

        def build() -> BinnedPairs:
            chords = chord_of_arc(edges)
            # The narrowest integers keep the sort within the processor's cache.
            narrow = np.uint16 if max(len(points), len(edges)) < 2**16 else np.uint32
            bin_of = np.empty(len(points) * (len(points) - 1) // 2, narrow)
            starts, arcs = _bin_pairs(np.array(points.T, dtype=float, order="C"), chords, bin_of)
            sites = np.empty((starts[-1], 2), narrow)
            _sort_pairs(bin_of, len(points), starts, sites)
            counts, middles = np.diff(starts), (edges[1:] + edges[:-1]) / 2
            distance = np.where(counts > 0, EARTH_RADIUS * ratio(arcs, counts), middles)
            return cls(sites, starts, distance)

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
                _sum_bins(table, self.sites, self.starts, squares[group], counts[group])

        run_blocks(fill, groups, work=groups * len(self.sites))
        squares, counts = (
            part.transpose(0, 2, 1).reshape(-1, bins)[: len(fields)] for part in (squares, counts)
        )
        return squares, counts


remembered: Memo[BinnedPairs] = Memo(transient=True)


def _aligned_table(sites: int) -> Array:
    """Zeros (site, LANES) whose rows do not straddle the processor's cache lines."""
    room = np.zeros(sites * LANES + _CACHE_LINE)
    skipped = -room.ctypes.data % _CACHE_LINE // room.itemsize
    return room[skipped : skipped + sites * LANES].reshape(sites, LANES)


@njit(cache=True, nogil=True)
def _sum_bins(table: Array, sites: Array, starts: Array, squares: Array, counts: Array) -> None:
    for b in range(len(starts) - 1):
        own = sites[starts[b] : starts[b + 1]]
        sum_squared_differences(table, own, squares[b], counts[b])  # type: ignore[call-arg]


@njit(cache=True, nogil=True, error_model="numpy")
def _bin_pairs(axes: Array, edges: Array, bin_of: Array) -> tuple[Array, Array]:
    """Fill in each pair's bin, one past the last if it has none. Return starts and summed arcs."""
    sites, bins = axes.shape[1], len(edges) - 1
    # A table finds a pair's bin in a step or two, where bisection mispredicts at every turn.
    slots = 16 * bins
    per_chord = slots / edges[-1]
    first_bin = np.zeros(slots + 2, np.uint32)
    for slot in range(1, slots + 1):
        index = first_bin[slot - 1]
        while index < bins - 1 and edges[index + 1] < (slot - 1e-6) / per_chord:
            index += 1
        first_bin[slot] = index
    first_bin[-1] = bins
    limits = np.empty(bins + 1)
    for b in range(bins + 1):
        limits[b] = edges[b + 1] if b < bins - 1 else np.inf

    sizes, sums = np.zeros(bins + 1, np.int64), np.zeros(bins + 1)
    chords, arcs, slot_of = np.empty(sites), np.empty(sites), np.empty(sites, np.uint32)
    x, y, z, shortest, longest = axes[0], axes[1], axes[2], max(edges[0], 1e-300), edges[-1]
    for i in range(sites):
        own, xi, yi, zi = bin_of[i * (i - 1) // 2 :], x[i], y[i], z[i]
        for j in range(i):
            chord = np.sqrt((xi - x[j]) ** 2 + (yi - y[j]) ** 2 + (zi - z[j]) ** 2)
            is_inside = (chord >= shortest) & (chord <= longest)
            chords[j], slot_of[j] = chord, np.uint32(chord * per_chord if is_inside else slots + 1)
        for j in range(i):
            s = chords[j] ** 2 / 4
            arcs[j] = chords[j] * (1 + s * (1 / 6 + s * (3 / 40 + s * (5 / 112 + s * (35 / 1152)))))
        if longest > _SHORT_CHORD:
            for j in range(i):
                if _SHORT_CHORD < chords[j] <= longest:
                    arcs[j] = 2 * np.arcsin(min(chords[j] / 2, 1.0))
        for j in range(i):
            found = np.uint64(first_bin[slot_of[j]])
            while chords[j] >= limits[found]:
                found += np.uint64(1)
            sizes[found] += 1
            sums[found] += arcs[j]
            own[j] = found

    starts = np.zeros(bins + 1, np.int64)
    for b in range(bins):
        starts[b + 1] = starts[b] + sizes[b]
    return starts, sums[:bins]


@njit(cache=True, nogil=True)
def _sort_pairs(bin_of: Array, count: int, starts: Array, sites: Array) -> None:
    """Fill in `sites` by a counting sort."""
    free, bins = starts.copy(), len(starts) - 1
    for i in range(count):
        own = bin_of[i * (i - 1) // 2 :]
        for j in range(i):
            found = own[j]
            if found < bins:
                place = np.uint64(free[found])
                sites[place, 0] = i
                sites[place, 1] = j
                free[found] += 1
