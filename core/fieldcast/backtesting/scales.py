"""What a verification by scale shows: where fields go wrong, and what a dependence gains."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from fieldcast.backtesting.groupings import ONE_SITE
from fieldcast.backtesting.results import Results
from fieldcast.backtesting.scorecard import pooled_series
from fieldcast.backtesting.verdicts import TOO_FEW, coverage_finding
from fieldcast.methods import Method
from fieldcast.support.arrays import Array
from fieldcast.support.messages import all_of

#: What the verdict needs.
COVERAGES = "coverage", "ideal_coverage"
_FAULTS = {"too few": "too sure", "too many": "too wide"}
_NOTICEABLE = 0.03  # a coverage that is less far off is of no practical weight, however certain


def onset(
    seen: Array, ideal: Array, cases: Array, dependence_length: int = 1
) -> tuple[str, int | None]:
    """From the coverage (size, day) and its ideal: the finding, and from which size on it holds.

    All sizes are tested together first, so that having many gives no more false alarms. The
    place is `None` if they are off together, but from no size on alone.
    """
    weights = np.sqrt(cases[1:]) / np.sqrt(cases[1:]).sum()  # the smallest has no say on fields
    together = weights @ seen[1:], weights @ ideal[1:]
    finding = coverage_finding(*together, cases[1:].sum(), dependence_length)
    if finding not in _FAULTS:
        return finding, None
    gaps = np.mean(seen - ideal, axis=1) * (1 if finding == "too many" else -1)
    if weights @ gaps[1:] < _NOTICEABLE:
        return "within chance", None
    for size, gap in enumerate(gaps):
        is_off = coverage_finding(seen[size], ideal[size], cases[size], dependence_length)
        if is_off == finding and gap >= _NOTICEABLE and (gaps[size:] > 0).all():
            return finding, size
    return finding, None


def scale_verdict(groups: Mapping[str, Results]) -> str:
    """One sentence on all methods."""
    first, labels = next(iter(groups.values())), list(groups)
    if len(groups) < 2:
        return "No tile had two sites that reported together, so the data cannot tell."
    cases = np.array([own.cases for own in groups.values()])
    seen, ideal = (_by_day(groups, score) for score in COVERAGES)
    said: dict[tuple[str, int | None], list[str]] = defaultdict(list)
    for row, method in enumerate(first.methods):
        said[onset(seen[:, row], ideal[:, row], cases, first.dependence_length)].append(
            method.title
        )
    if (TOO_FEW, None) in said:
        return f"There are {TOO_FEW} at which sizes any method is too sure or too wide."
    sound = said.pop(("within chance", None), [])
    clauses = []
    for (finding, size), titles in said.items():
        where = "over tiles as a whole" if size is None else _from(labels[size])
        verb = "is" if len(titles) == 1 else "are"
        clauses.append(f"{all_of(titles)} {verb} {_FAULTS[finding]} {where}")
    if sound:
        clauses.append(f"the data cannot tell {all_of(sound)} from calibrated over tiles")
    text = "; ".join(clauses)
    return f"{text if said else text[0].upper() + text[1:]}."


def _from(label: str) -> str:
    if label == ONE_SITE:
        return "from single sites on"
    return "over all sites together" if label.endswith("all sites") else f"from {label} on"


def _by_day(groups: Mapping[str, Results], score: str) -> Array:
    """Values (size, method, day) whose mean is the score. A size may lack some of the days."""
    days = [np.unique(own.times.astype("datetime64[D]")) for own in groups.values()]
    every, series = np.unique(np.concatenate(days)), []
    for own, its_days in zip(groups.values(), days, strict=True):
        terms = np.zeros((2, len(own.methods), len(every)))
        terms[..., every.searchsorted(its_days)] = own.daily_terms(score)
        series.append(pooled_series(terms))
    return np.array(series)


def same_margins(at_sites: Results) -> dict[Method, Method]:
    """For each method whose margin an earlier one has too, that one. They differ in dependence."""
    scores, found = at_sites.terms("crps")[0], {}
    for row, method in enumerate(at_sites.methods):
        same = (k for k in range(row) if np.allclose(scores[k], scores[row], rtol=1e-9, atol=0))
        if (twin := next(same, None)) is not None:
            found[method] = at_sites.methods[twin]
    return found


def gains(groups: Mapping[str, Results], references: Mapping[Method, Method]) -> pd.DataFrame:
    """By (method, scale): the skill in CRPS against each method's reference, with its test."""
    columns: Sequence[str] = ["skill", "skill_low", "skill_high", "p_reference"]
    rows = {
        (method.id, label): own.scorecard(reference).loc[("crps", method.id), columns]
        for method, reference in references.items()
        for label, own in groups.items()
    }
    return pd.DataFrame(rows).T.astype(float).rename_axis(["method", "scale"])
