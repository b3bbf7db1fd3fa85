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
#: A coverage that is less far off is of no practical weight, however certain. One that is further
#: off than the second is not called sound, though it may be chance.
_NOTICEABLE, _SUSPECT = 0.03, 0.08
SOUND, _NO_INTERVAL = "within chance", "no interval"
#: What is said of a finding that is no fault, for one method and for several.
_OTHERS = {
    SOUND: ("{} holds, as far as the data can tell", "{} hold, as far as the data can tell"),
    TOO_FEW: ("{} cannot be judged on so few dates",) * 2,
    _NO_INTERVAL: ("{} is a single run, with no interval", "{} are single runs, with no interval"),
}


def onset(
    seen: Array, ideal: Array, cases: Array, dependence_length: int = 1
) -> tuple[str, int | None]:
    """From the coverage (size, day) and its ideal: the finding, and from which size on it holds.

    All sizes are tested together first, so that having many gives no more false alarms. The
    place is `None` if they are off together, but from no size on alone.
    """
    if not ideal.any():
        return _NO_INTERVAL, None
    weights = np.sqrt(cases[1:]) / np.sqrt(cases[1:]).sum()  # the smallest has no say on fields
    together = weights @ seen[1:], weights @ ideal[1:]
    finding = coverage_finding(*together, cases[1:].sum(), dependence_length)
    distance = abs(np.mean(together[0] - together[1]))
    if finding not in _FAULTS or distance < _NOTICEABLE:
        return (TOO_FEW if finding == TOO_FEW or distance > _SUSPECT else SOUND), None
    gaps = np.mean(seen - ideal, axis=1) * (1 if finding == "too many" else -1)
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
    if list(said) == [(TOO_FEW, None)]:
        return f"There are {TOO_FEW} at which sizes any method is too sure or too wide."
    faults, others = [], []
    for (finding, size), titles in said.items():
        if finding in _OTHERS:
            others.append(_OTHERS[finding][len(titles) > 1].format(all_of(titles)))
            continue
        where = "over tiles as a whole" if size is None else _from(labels[size])
        faults.append(
            f"{all_of(titles)} {'are' if titles[1:] else 'is'} {_FAULTS[finding]} {where}"
        )
    return f"{'; '.join([*faults, *others])}."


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
