"""Forming values over wanted intervals from the records that a stack has."""

from bisect import bisect_right
from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from fieldcast.data.intervals import Reduction
from fieldcast.io.stack import ABSENT, Read, Stack, seconds
from fieldcast.support.arrays import Array

#: The records that make up one value: (position, weight). No terms give a missing value.
Terms = Sequence[tuple[int, float]]
#: 'first' takes each place's first value that is not missing.
Combination = Reduction | Literal["first"]

#: The share of its interval that a mean or an extreme has to cover. A sum needs all of it.
COMPLETE = 0.9


class _Run:
    """The records of one run, each a link between the time it starts and the time it ends."""

    def __init__(self) -> None:
        self.links: dict[int, dict[int, int]] = {}
        self.pieces: list[tuple[int, int, int]] = []
        self.longest = 0

    def add(self, start: int, end: int, row: int) -> None:
        """Records are added in the order of their ends."""
        self.links.setdefault(end, {}).setdefault(start, row)
        self.links.setdefault(start, {}).setdefault(end, row)
        self.pieces.append((end, start, row))
        self.longest = max(self.longest, end - start)

    def chain(self, start: int, end: int, *, subtract: bool) -> list[tuple[int, int]]:
        """The fewest records that lead from `end` back to `start`, with their signed lengths."""
        if start not in self.links or end not in self.links:
            return []
        reach = self.longest if subtract else 0
        reached_from, queue = {end: end}, deque([end])
        while queue and start not in self.links[queue[0]]:
            time = queue.popleft()
            for other in self.links[time]:
                usable = start - reach <= other <= end + reach and (subtract or other < time)
                if usable and other not in reached_from:
                    reached_from[other] = time
                    queue.append(other)
        if not queue:
            return []
        reached_from[start], time, steps = queue[0], start, []
        while time != end:
            later = reached_from[time]
            steps.append((self.links[time][later], later - time))
            time = later
        return steps

    def inside(self, start: int, end: int) -> list[tuple[int, int]]:
        """Records within the interval that do not overlap, whatever gaps they leave."""
        first, last = (bisect_right(self.pieces, time, key=lambda p: p[0]) for time in (start, end))
        steps, covered = [], start
        for stop, begin, row in self.pieces[first:last]:
            if begin >= covered:
                steps.append((row, stop - begin))
                covered = stop
        return steps


def terms_for(
    stack: Stack, runs: Array, starts: Array, ends: Array, how: Reduction, *, gaps: bool = True
) -> list[Terms]:
    """For each interval, how the records of its run are added and subtracted to give it.

    With `gaps`, a mean or an extreme may lack a few records.
    """
    by_run: dict[int, _Run] = defaultdict(_Run)
    own_ends = seconds(stack.valid)
    table = np.column_stack(
        [seconds(stack.issued), own_ends - stack.span, own_ends, np.arange(len(stack))]
    )
    for run, start, end, row in table[np.argsort(own_ends, kind="stable")].tolist():
        by_run[run].add(start, end, row)
    subtract = how == stack.reduction and how in ("sum", "mean")

    def terms(run: int, start: int, end: int) -> Terms:
        steps = by_run[run].chain(start, end, subtract=subtract)
        if how == "sum":
            return [(row, np.sign(length)) for row, length in steps]
        if gaps and not steps:
            steps = by_run[run].inside(start, end)
        shares = [(row, length / (end - start)) for row, length in steps]
        return shares if sum(share for _, share in shares) >= COMPLETE else []

    wanted = np.column_stack([seconds(runs), seconds(starts), seconds(ends)])
    return [terms(*interval) for interval in wanted.tolist()]


def nearest_first(times: Array, wanted: Array, tolerance: int) -> list[Terms]:
    """For each wanted time, the records within `tolerance` seconds; of two as near, the earlier."""
    order = np.argsort(times, kind="stable")
    own, targets = seconds(times)[order], seconds(wanted)
    firsts = np.searchsorted(own, targets - tolerance)
    lasts = np.searchsorted(own, targets + tolerance, side="right")
    records: list[Terms] = [[] for _ in targets]
    for row in np.flatnonzero(lasts > firsts).tolist():
        near = sorted(range(firsts[row], lasts[row]), key=lambda i: abs(own[i] - targets[row]))
        records[row] = [(order[i], 1) for i in near]
    return records


def combined(
    stack: Stack, records: Sequence[Terms], how: Combination, intervals: Sequence[Array]
) -> Stack:
    """A stack with one record for each list of terms. `intervals` are runs, starts and ends."""
    runs, starts, ends = intervals
    width = max(1, *map(len, records), 0)
    positions, weights = np.full((len(records), width), ABSENT), np.zeros((len(records), width))
    if every := [term for terms in records for term in terms]:
        is_used = np.arange(width) < np.array([*map(len, records)])[:, None]
        positions[is_used], weights[is_used] = zip(*every, strict=True)
    shape = len(stack.members), len(stack.places)
    read: Read = partial(_combined, stack.read, positions, weights, how, shape)
    if width == 1:
        read = stack.take(positions[:, 0]).read
    return replace(stack, read=read, valid=ends, issued=runs, span=seconds(ends) - seconds(starts))


def _combined(
    read: Read,
    positions: Array,
    weights: Array,
    how: Combination,
    shape: tuple[int, int],
    rows: Array,
) -> Array:
    positions, weights = positions[rows], weights[rows]
    result = np.full((len(rows), *shape), 0.0 if how in ("sum", "mean") else np.nan)
    covered = np.zeros(result.shape)
    # A gap in a sum, or in a difference of running means, cannot be made up for.
    strict = np.asarray((weights < 0).any(axis=1) | (how == "sum"))
    # One term of every record at a time, so that a month of fields is never in memory at once.
    for own, weight in zip(positions.T, weights.T, strict=True):
        active = own != ABSENT
        if how == "first":
            active &= np.isnan(result).any(axis=(1, 2))
        if not active.any():
            break
        values, share = read(own[active]), weight[active, None, None]
        covered[active] += np.where(np.isnan(values), 0, share)
        if how == "first":
            result[active] = np.where(np.isnan(result[active]), values, result[active])
        elif how in ("min", "max"):
            result[active] = (np.fmin if how == "min" else np.fmax)(result[active], values)
        else:
            skipped = np.isnan(values) & ~strict[active, None, None]
            result[active] += np.where(skipped, 0, share * values)
    result[positions[:, 0] == ABSENT] = np.nan
    if how in ("sum", "first"):
        return result
    covered[covered < COMPLETE] = np.nan
    return result / covered if how == "mean" else np.where(np.isnan(covered), np.nan, result)
