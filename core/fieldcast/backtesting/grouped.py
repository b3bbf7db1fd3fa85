"""Backtests side by side: one for each lead, group of sites or size of tile."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from fieldcast.backtesting.results import Results
from fieldcast.backtesting.scales import COVERAGES, scale_verdict
from fieldcast.backtesting.scores import SCORES
from fieldcast.methods import Method, method
from fieldcast.support.errors import unknown


@dataclass(frozen=True, eq=False, repr=False)
class GroupedResults(Mapping[str, Results]):
    """The `Results` of each lead or group of sites, by its label.

    Within a group, all methods are verified on identical cases. A method that does not reach a
    group, such as a system beyond its last lead, is NaN there.

    Parameters
    ----------
    grouping : str
        'lead', 'surface', 'height' or 'scale'. Get one from `backtest` on a collection, or from
        `break_down`.
    methods : list of Method
        All that were asked for.
    omissions : dict
        For each group that lacks some or all methods, why.

    Examples
    --------
    >>> results = fc.backtest(fc.open("germany"), "raw", start="2011-04-29", leads="3h,21h")
    >>> list(results.by_lead("crps").index), list(results.counts["dates"])
    (['3h', '21h'], [2, 2])
    """

    grouping: str
    methods: tuple[Method, ...]
    groups: Mapping[str, Results]
    omissions: Mapping[str, str] = field(default_factory=dict)
    #: False while the backtest is running.
    is_complete: bool = True

    def __getitem__(self, label: str) -> Results:
        return self.groups[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self.groups)

    def __len__(self) -> int:
        return len(self.groups)

    def __repr__(self) -> str:
        score = next(iter(self.values())).leading_score
        table = (self.table(score).round(4) if score else self.counts[[]]).join(self.counts)
        table = table.rename(columns={one.id: one.heading for one in self.methods})
        title = SCORES[score].title if score else "Cases"
        design = next(iter(self.values())).plan.design
        return f"{title} by {self.grouping}\n{table.to_string(na_rep='–')}\n{design}".rstrip()

    @property
    def leads(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(results.plan.archive.lead for results in self.values()))

    @property
    def counts(self) -> pd.DataFrame:
        """For each group, the `cases` and `dates` that its scores rest on."""
        rows = [(results.cases, len(results.times)) for results in self.values()]
        return pd.DataFrame(rows, self._index, ["cases", "dates"])

    @property
    def scores(self) -> pd.DataFrame:
        """A row for each (group, method), and a column for each score."""
        tables = {label: results.scores for label, results in self.items()}
        return pd.concat(tables, names=[self.grouping])

    def table(self, score: str = "crps") -> pd.DataFrame:
        """Groups by methods."""
        rows = []
        for results in self.values():
            results.terms(score)  # refuses a score that was not computed
            rows.append(results.scores[score])
        table = pd.DataFrame(rows, self._index).reindex(columns=[one.id for one in self.methods])
        if table.isna().all(axis=None):
            results.require(score)
        return table

    def by_lead(self, score: str = "crps") -> pd.DataFrame:
        """Leads by methods."""
        if self.grouping != "lead":
            raise unknown("grouping of these results", "lead", [self.grouping])
        return self.table(score)

    def scorecard(self, reference: str | Method | None = None, **options: Any) -> pd.DataFrame:
        """Each group's `Results.scorecard`, by (group, score, method).

        Where the reference is absent, the columns that compare with it are NaN.
        """
        baseline = method(reference or self.methods[0]).id
        if baseline not in (known := [one.id for one in self.methods]):
            raise unknown("method of this backtest", baseline, known)
        cards = {}
        for label, results in self.items():
            if baseline in results.scores.index:
                cards[label] = results.scorecard(baseline, **options)
            else:
                card = cards[label] = results.scorecard(**options).copy()
                card[list(card.filter(regex="skill|reference"))] = float("nan")
        return pd.concat(cards, names=[self.grouping])

    def verdict(self) -> str:
        """By scale, in words: from which size on each method is too sure or too wide."""
        if self.grouping != "scale":
            raise unknown("grouping of these results", "scale", [self.grouping])
        return scale_verdict(self)

    @property
    def has_verdict(self) -> bool:
        computed = next(iter(self.values())).score_names
        return self.grouping == "scale" and all(name in computed for name in COVERAGES)

    def renamed(self, methods: Sequence[Method]) -> "GroupedResults":
        """The same numbers, with the labels and colours of these methods."""
        groups = {label: results.renamed(methods) for label, results in self.items()}
        return replace(self, methods=tuple(methods), groups=groups)

    def to_dict(self, *, test: str = "cosine") -> dict[str, Any]:
        """A summary fit for JSON, with that of each group under 'leads' or 'groups'."""
        summaries = {label: results.to_dict(test=test) for label, results in self.items()}
        key = "leads" if self.grouping == "lead" else "groups"
        verdict = {"verdict": self.verdict()} if self.has_verdict else {}
        return {key: summaries, "omissions": dict(self.omissions)} | verdict

    @property
    def _index(self) -> pd.Index:
        return pd.Index(list(self), name=self.grouping)
