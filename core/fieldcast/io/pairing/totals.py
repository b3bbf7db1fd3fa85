"""Rain totals: undoing accumulation, and never pooling totals of different lengths."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fieldcast.io.leads import lead_label, parse_leads
from fieldcast.io.options import Ambiguous, Reading
from fieldcast.io.quantities import is_rain
from fieldcast.io.stack import Stack, Terms
from fieldcast.support.messages import Option

_EVIDENCE = 20  # rises, without a fall, that make a running total out of a series
_PACKING_NOISE = 0.002  # as a share of the largest total


def in_equal_totals(stack: Stack, reading: Reading, *, length: int | None = None) -> Stack:
    """Totals over one length of time: `length` seconds, the user's, or the only one there is."""
    rain = is_rain(f"{stack.name} {stack.standard_name}", stack.units)
    stack = _with_running_spans(stack, reading) if rain or reading.options.running_total else stack
    if not stack.span.any():
        return stack
    stack = stack.take(np.flatnonzero(stack.span > 0))
    lengths = _natural_lengths(stack)
    labels = [lead_label(seconds) for seconds in lengths]
    if len(lengths) > 1:
        reading.choices["accumulation"] = tuple(labels)
    if reading.options.accumulation is not None:
        length = parse_leads(reading.options.accumulation).first
    if length is None and len(lengths) > 1:
        cause = f"'{stack.source}' mixes totals over different lengths of time."
        raise Ambiguous(cause, "accumulation", labels)
    length = lengths[0] if length is None else length
    records = _totals_over(stack, length)
    if not records:
        cause = f"No totals over {lead_label(length)} can be formed from '{stack.source}'."
        raise Ambiguous(cause, "accumulation", labels)
    if any(weight < 0 for terms in records for _, weight in terms):
        reading.warn(
            f"'{stack.source}' holds running totals; they are turned into totals over "
            f"{lead_label(length)}. Choose another length with ",
            Option("accumulation"),
            ".",
        )
    totals = replace(stack.summed(records), span=np.full(len(records), length))
    # Packing makes a running total fall slightly now and then.
    return totals.mapped(partial(np.maximum, 0.0)) if rain else totals


def _with_running_spans(stack: Stack, reading: Reading) -> Stack:
    stated = reading.options.running_total
    if stack.span.any() or stated is False or np.isnat(stack.issued).any():
        return stack
    if stated or _only_rises(stack):
        return replace(stack, span=(stack.valid - stack.issued).astype(np.int64))
    return stack


def _only_rises(stack: Stack) -> bool:
    rises = 0
    for start in np.unique(stack.issued)[:10]:
        rows = np.flatnonzero(stack.issued == start)
        rows = rows[np.argsort(stack.valid[rows])][: max(3, 4_000_000 // stack.record_size)]
        values = stack.read(rows)
        change, noise = np.diff(values, axis=0), _PACKING_NOISE * np.nanmax(values, initial=0)
        if (change < -noise).any():
            return False
        rises += int(np.count_nonzero(change > noise))
        if rises > 100 * _EVIDENCE:
            break
    return rises >= _EVIDENCE


def _intervals(stack: Stack) -> pd.DataFrame:
    end = stack.valid.astype(np.int64)
    return pd.DataFrame(
        {"run": stack.issued.astype(np.int64), "start": end - stack.span, "end": end}
    )


def _natural_lengths(stack: Stack) -> list[int]:
    """The steps of running totals that all begin with their run; otherwise the stated lengths."""
    table = _intervals(stack).sort_values("end")
    if (table.groupby("run")["start"].nunique() == 1).all():
        steps = table.groupby("run")["end"].diff().dropna()
        if len(steps):
            return sorted(int(step) for step in steps.unique())
    return sorted(int(span) for span in np.unique(stack.span))


def _totals_over(stack: Stack, length: int) -> list[Terms]:
    """For every run and end time, a way to add and subtract records that gives the total."""
    ending: dict[tuple[int, int], dict[int, int]] = {}
    for row, (run, start, end) in enumerate(_intervals(stack).to_numpy().tolist()):
        ending.setdefault((run, end), {})[start] = row

    def total(run: int, start: int, end: int) -> Terms | None:
        terms: list[tuple[int, float]] = []
        while candidates := ending.get((run, end)):
            if start in candidates:
                return [*terms, (candidates[start], 1)]
            before = ending.get((run, start), {})
            if shared := candidates.keys() & before.keys():
                return [*terms, (candidates[max(shared)], 1), (before[max(shared)], -1)]
            if (end := min((s for s in candidates if s > start), default=start)) == start:
                break
            terms.append((candidates[end], 1))
        return None

    found = (total(run, end - length, end) for run, end in ending)
    return [terms for terms in found if terms]
