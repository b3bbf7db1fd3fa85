"""The outcome of a backtest, as tables and histograms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fieldcast.backtesting.decisions import Decisions
from fieldcast.backtesting.diagnoses import fractions_table, split_crps
from fieldcast.backtesting.plan import Plan
from fieldcast.backtesting.score import Score
from fieldcast.backtesting.scorecard import pooled_series, scorecard, skill_table
from fieldcast.backtesting.scores import SCORES
from fieldcast.backtesting.statistics import (
    DECISIONS,
    EVENTS,
    FAN_LEVELS,
    FRACTIONS,
    HISTOGRAMS,
    NEIGHBOURS,
    SAMPLE,
    SERIES,
    SPREADS,
    STATISTICS,
)
from fieldcast.backtesting.tally import Tally
from fieldcast.backtesting.verdicts import climatology_verdict, comparison_verdict
from fieldcast.data.times import hour_of, month_of
from fieldcast.methods import Method, method
from fieldcast.support.arrays import Array, ratio
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import Option, count
from fieldcast.verify.diagnostics import EventTable, SpreadTable
from fieldcast.verify.faults import Diagnosis, diagnose
from fieldcast.verify.histogram import KINDS, Histogram
from fieldcast.verify.significance import daily_sums, days_within, mean_test

_SEASONS = ("Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov")
#: Ways to split the dates: from times to a number that orders the groups, and from it to a label.
GROUPINGS: dict[str, tuple[Callable[[Array], Array], Callable[[Any], str]]] = {
    "season": (lambda times: month_of(times) % 12 // 3, _SEASONS.__getitem__),
    "month": (month_of, lambda month: pd.Timestamp(2001, month, 1).strftime("%b")),
    "hour": (lambda times: hour_of(times).astype(int), "{:02d} UTC".format),
}


@dataclass(frozen=True)
class Failure:
    """A date that is left out for every method, because one could not forecast it."""

    date: str
    method: str
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Scores of several methods on identical cases. Tables are indexed by the methods' ids.

    Parameters
    ----------
    methods, times, failures
        What was verified, and the dates that were left out. Get one from `backtest`.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> fc.backtest(archive, "raw", start="2004-02-27").by_date("crps").shape
    (3, 1)
    """

    plan: Plan
    methods: tuple[Method, ...]
    #: The valid times that were verified.
    times: Array
    failures: tuple[Failure, ...]
    #: The number of dates asked for; until a run ends, more than have been verified.
    planned: int
    _tallies: Mapping[str, Tally]

    def __repr__(self) -> str:
        columns = ["crps", "mae", "rmse", "coverage", "energy_score", "variogram_coverage"]
        table = self.scores.filter(columns) if self.plan.wanted is None else self.scores
        table = table.rename(index={one.id: one.heading for one in self.methods})
        return "\n".join(
            filter(None, [self.extent(), table.round(4).to_string(), self.plan.design])
        )

    @property
    def cases(self) -> int:
        return sum(date.cases for date in self._tally(self.methods[0]).dates)

    @property
    def is_complete(self) -> bool:
        return len(self.times) + len({failure.date for failure in self.failures}) == self.planned

    @property
    def score_names(self) -> list[str]:
        """The keys of `SCORES` that were computed; the Brier score needs a threshold."""
        return list(self.plan.scores)

    @property
    def leading_score(self) -> str | None:
        """What methods are compared by: the CRPS, or else the first loss that was computed."""
        losses = [name for name in self.score_names if SCORES[name].is_loss]
        return next((name for name in losses if self.scores[name].notna().any()), None)

    @property
    def shown_scores(self) -> list[str]:
        """The scores for a table: those that apply to this data, each in its clearest form."""
        return [n for n in self.score_names if SCORES[n].is_shown and self.scores[n].notna().any()]

    @cached_property
    def scores(self) -> pd.DataFrame:
        """Methods by scores, pooled over all cases."""
        pooled = {n: SCORES[n].value(*self.terms(n).sum(axis=2)) for n in self.score_names}
        return pd.DataFrame(pooled, pd.Index(list(self._tallies), name="method"))

    def extent(self, where: str = "") -> str:
        """What the scores rest on, in words."""
        first, last = map(self.plan.archive.when, self.times[[0, -1]])
        when = f"{len(self.times)} dates from {first} to {last}" if first != last else first
        return f"{count(self.cases, 'case')}{where} on {when}"

    def terms(self, score: str) -> Array:
        """A score's numerators and denominators, of shape (2, method, date)."""
        self._score(score)
        return np.moveaxis(np.array([self.shares(name, score) for name in self._tallies]), -1, 0)

    def shares(self, name: str | Method, statistic: str) -> list[Array]:
        """Each date's share of a statistic."""
        self._check(statistic)
        return [date.sums[statistic] for date in self._tally(name).dates]

    def sums(self, name: str | Method, statistic: str) -> Array:
        """A statistic, summed over the dates that have it."""
        self._check(statistic)
        if statistic in (totals := self._tally(name).totals):
            return totals[statistic]
        return np.sum([share for share in self.shares(name, statistic) if share.size], axis=0)

    def daily_terms(self, score: str) -> Array:
        """The `terms`, summed over each day."""
        return daily_sums(self.times, self.terms(score))

    def require(self, score: str) -> Score:
        """A score's description, or an error that says why this data cannot have the score."""
        described = self._score(score)
        if described.needs and self.scores[score].isna().all():
            raise FieldcastError(f"{described.title} {described.needs}.")
        return described

    def by_date(self, score: str = "crps") -> pd.DataFrame:
        """Dates by methods."""
        values = self.require(score).value(*self.terms(score)).T
        return pd.DataFrame(values, pd.Index(self.times, name="time"), list(self._tallies))

    def by_group(self, grouping: str, score: str = "crps") -> pd.DataFrame:
        """Groups by methods, for the grouping 'season', 'month', 'hour' (of day) or 'lead'."""
        label: Callable[[Any], str]
        if grouping == "lead":
            keys, label = self._leads / np.timedelta64(1, "h"), "{:g} h".format
        elif grouping in GROUPINGS:
            key_of, label = GROUPINGS[grouping]
            keys = key_of(self.times)
        else:
            raise unknown("grouping", grouping, [*GROUPINGS, "lead"])
        groups = np.unique(keys)
        values = self.require(score).value(*(self.terms(score) @ (keys[:, None] == groups))).T
        index = pd.Index([label(group) for group in groups.tolist()], name=grouping)
        return pd.DataFrame(values, index, list(self._tallies))

    def lead_counts(self) -> Array:
        """For a stitched range of leads, how many of the verified times each lead has."""
        return np.unique(self._leads, return_counts=True)[1]

    @property
    def _leads(self) -> Array:
        archive = self.plan.archive
        return self.times - archive.issued[np.searchsorted(archive.times, self.times)]

    def by_site(self, name: str | Method) -> pd.DataFrame:
        """Sites, or tiles, by a method's scores and the mean and standard deviation of its PIT."""
        sites, tally = self.plan.places, self._tally(name)
        if sites is None:
            raise FieldcastError("A composite has no scores by site. Leave the statistic out.")
        sums, cases = tally.site_sums, tally.site_cases
        columns = {
            "name": sites.name,
            "lon": sites.lon,
            "lat": sites.lat,
            "cases": cases,
        }
        columns |= {n: SCORES[n].value(*pair) for n, pair in sums.items() if n in SCORES}
        if HISTOGRAMS["pit"] in sums:
            pit, pit_square = ratio(sums[HISTOGRAMS["pit"]], cases)
            variance = np.maximum(pit_square - pit**2, 0) * ratio(cases, cases - 1)
            columns |= {"pit_mean": pit, "pit_std": np.sqrt(variance)}
        return pd.DataFrame(columns, pd.Index(sites.id, name="site"))[cases > 0]

    def series(self, name: str | Method) -> pd.DataFrame:
        """For a composite, by date: observation, mean, quantiles q05 to q95, and probability."""
        chance = [] if self.plan.event_threshold is None else ["probability"]
        columns = ["observation", "mean", *chance, *FAN_LEVELS]
        rows = [dict(zip(columns, row, strict=False)) for row in self.shares(name, SERIES)]
        return pd.DataFrame(rows, pd.Index(self.times, name="time"))

    def histogram(self, name: str | Method, kind: str = "rank") -> Histogram:
        """The kinds are 'rank', 'pit', 'mst', 'band_depth' and 'average_rank'."""
        if kind not in KINDS:
            raise unknown("histogram", kind, KINDS)
        counts = np.array(self.shares(name, HISTOGRAMS[kind]))
        if kind == "pit" and self.members(name) == 1 < self.plan.members:
            counts = counts.reshape(len(counts), 2, -1).sum(axis=2)  # any finer detail is random
        return Histogram.of(
            kind, counts, times=self.times, dependence_length=self.dependence_length
        )

    def diagnosis(self, name: str | Method) -> Diagnosis:
        """The fault of a method's `margin` and `dependence`, or `None`; it prints as words."""
        sums = daily_sums(self.times, np.stack(self.shares(name, NEIGHBOURS), axis=-1))
        return diagnose(self.histogram(name, "pit"), sums)

    def events(self, name: str | Method) -> EventTable:
        """Reliability and ROC of the probability of a value at or below the threshold."""
        return EventTable(self.sums(name, EVENTS))

    def decisions(self) -> Decisions:
        """What acting on each method's chance of harm would have done, and what it was worth."""
        dates = {one: np.stack(self.shares(one, DECISIONS), axis=-1) for one in self.methods}
        return Decisions.of(self.plan, dates, self.times, self.dependence_length)

    def spreads(self, name: str | Method) -> SpreadTable:
        return SpreadTable(self.sums(name, SPREADS))

    def parameters(self, name: str | Method) -> pd.DataFrame:
        """One row for each fitted number on each date."""
        dates = zip(self.times, self._tally(name).dates, strict=True)
        rows = [{"time": time, **vars(p)} for time, date in dates for p in date.parameters]
        return pd.DataFrame(rows, columns=["time", "name", "value", "unit", "member", "surface"])

    def members(self, name: str | Method) -> int:
        """The size of the ensembles behind a method's ranks and bands."""
        return self._tally(name).members

    def notices(self, name: str | Method) -> list[str]:
        return list(self._tally(name).notices)

    def scorecard(
        self, reference: str | Method | None = None, *, test: str = "cosine"
    ) -> pd.DataFrame:
        """A row for each loss and method, with its interval, its skill and tests.

        The columns are `value` and `skill` (1 − value / the reference's), each with a 95% interval
        (`_low`, `_high`); `p_value` against the best method and `p_reference` against the
        reference; and `best`, for those not significantly worse than the best. With too few days,
        intervals and p-values are NaN. The `test` is 'cosine', which allows for persistence, or
        'permutation', which takes days as independent.
        """
        baseline = self.own(reference or self.methods[0])
        scores = self.plan.scores
        losses = {name: self.terms(name) for name in scores if scores[name].is_loss}
        return scorecard(
            losses,
            self.times,
            list(self._tallies),
            baseline.id,
            self.plan.seed,
            test=test,
            dependence_length=self.dependence_length,
        )

    def verdict(
        self, score: str = "crps", reference: str | Method | None = None, *, test: str = "cosine"
    ) -> str:
        """In words: which method is best, whether that is chance, and if any beats climatology."""
        self._score(score)
        baseline = self.own(reference or self.methods[0])
        best = comparison_verdict(self, self.scorecard(baseline, test=test), score, baseline)
        climate = climatology_verdict(self) if "crpss" in self.score_names else ""
        return " ".join(filter(None, [best, climate, self.plan.design]))

    def summary(self, *, test: str = "cosine") -> str:
        """The verdict on the leading score; empty if there is none."""
        return self.verdict(self.leading_score, test=test) if self.leading_score else ""

    def against_climatology(self, score: str = "crpss") -> pd.DataFrame:
        """Methods by their skill in 'crpss' or 'rpss', on the cases whose climate is known.

        The columns are `skill` with its 95% interval (`_low`, `_high`), `p_value`, `beats` and
        `days`. The p-values allow for the number of methods.
        """
        if score not in ("crpss", "rpss"):
            raise unknown("skill score", score, ["crpss", "rpss"])
        self.require(score)
        return skill_table(self.daily_terms(score), list(self._tallies), self.dependence_length)

    def intervals(self, score: str) -> pd.DataFrame:
        """Methods by the `low` and `high` end of any score's 95% interval."""
        described, series = self._score(score), pooled_series(self.daily_terms(score))
        ends = np.array(mean_test(series, dependence_length=self.dependence_length).interval())
        if (self.terms(score) >= 0).all():
            ends = np.clip(ends, 0, 1 if described.unit == "fraction" else np.inf)
        return pd.DataFrame(described.value(ends.T, 1), self.scores.index, ["low", "high"])

    def decomposition(self, score: str = "crps") -> pd.DataFrame:
        """Methods by the parts of 'crps' or 'brier', and the `cases` that these rest on.

        score = miscalibration − discrimination + uncertainty. The CRPS is split on at most 1,000
        cases, and `score` is then theirs.
        """
        if score not in ("crps", "brier"):
            raise unknown("score that can be split", score, ["crps", "brier"])
        self._score(score)
        if score == "crps":
            splits = [split_crps(self.shares(one, SAMPLE), self.plan.seed) for one in self._tallies]
        else:
            scores = self.scores[score].items()
            splits = [self.events(one).decomposition(value, self.cases) for one, value in scores]
        return pd.DataFrame(map(asdict, splits), self.scores.index)

    def fractions_skill(self) -> pd.DataFrame:
        """The ensembles' fractions skill score above the threshold, by the window's width in cells.

        The last column, 'no skill', is that of one constant chance at all cells and dates.
        """
        self.require("fss")
        every = {name: self.sums(name, FRACTIONS) for name in self._tallies}
        sums = {name: own for name, own in every.items() if np.ndim(own)}
        return fractions_table(sums).reindex(columns=[*self._tallies, "no skill"])

    @cached_property
    def dependence_length(self) -> int:
        """How many verified days lie within one lead, and so share their forecasts' errors."""
        return days_within(self.times, self._leads.max())

    def to_dict(self, *, test: str = "cosine") -> dict[str, Any]:
        """A summary fit for JSON, in which an undefined score is `None`."""
        measured = self.plan.statistics.keys()
        splits = {
            score: self.decomposition(score)
            for score, table in (("crps", SAMPLE), ("brier", EVENTS))
            if {score, table} <= measured
        }
        has_fractions = "fss" in self.shown_scores and FRACTIONS in measured
        fractions = self.fractions_skill() if has_fractions else None
        kinds = [kind for kind in KINDS if HISTOGRAMS[kind] in measured]
        summaries: dict[str, dict[str, Any]] = {}
        for one in self.methods:
            scores = self.scores.loc[one.id].items()
            summaries[one.id] = {
                **{name: _number(value) for name, value in scores},
                "discrepancy": {kind: self.histogram(one, kind).discrepancy for kind in kinds},
                "members": self.members(one),
                "notices": self.notices(one),
                "decomposition": {n: parts.to_dict("index")[one.id] for n, parts in splits.items()},
            }
            if {NEIGHBOURS, HISTOGRAMS["pit"]} <= measured:
                summaries[one.id]["diagnosis"] = str(self.diagnosis(one))
            if one.label:
                summaries[one.id]["label"] = one.label
            if fractions is not None:
                by_window = {str(k): _number(value) for k, value in fractions[one.id].items()}
                summaries[one.id]["fss_by_window"] = by_window
        plan = self.plan
        return {
            "cases": self.cases,
            "dates": len(self.times),
            "first": plan.archive.label(self.times[0]),
            "last": plan.archive.label(self.times[-1]),
            "units": plan.quantity.units,
            "simulated": plan.archive.simulated,
            **{name: getattr(plan, name) for name in ("seed", "level", "statistic", "threshold")},
            "methods": summaries,
            "verdict": self.summary(test=test),
            "failures": [asdict(failure) for failure in self.failures],
            **plan.settings,
            **({"decisions": self.decisions().to_dict()} if plan.cost_loss else {}),
            **({"patch": plan.patch} if plan.patch else {}),
            **(
                {"design": plan.design, "looks_ahead": plan.archive.design.looks_ahead}
                if plan.design
                else {}
            ),
        }

    def _score(self, name: str) -> Score:
        if name not in self.plan.known_scores:
            raise unknown("score", name, self.plan.known_scores)
        self._check(name)
        return SCORES[name]

    def _check(self, name: str) -> None:
        if name in self.plan.statistics:
            return
        if hindrance := self.plan.hindrance(name):
            raise FieldcastError(hindrance)
        described = self.plan.known_scores.get(name) or STATISTICS[name]
        if described.needs_threshold and self.plan.event_threshold is None:
            raise FieldcastError("Probabilities were not verified. Give the backtest a threshold.")
        raise FieldcastError(f"'{name}' was not computed. Add it to ", Option("scores"), ".")

    def own(self, name: str | Method) -> Method:
        """One of its methods, with the label and colour that it has here."""
        by_id, wanted = {one.id: one for one in self.methods}, method(name).id
        if wanted not in by_id:
            raise unknown("method of this backtest", wanted, by_id)
        return by_id[wanted]

    def renamed(self, methods: Sequence[Method]) -> "Results":
        """The same numbers, with the labels and colours of these methods."""
        by_id = {one.id: one for one in methods}
        return replace(self, methods=tuple(by_id.get(one.id, one) for one in self.methods))

    def _tally(self, name: str | Method) -> Tally:
        return self._tallies[self.own(name).id]


def _number(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
