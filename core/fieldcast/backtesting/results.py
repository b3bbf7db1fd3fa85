"""The outcome of a backtest, as tables and histograms."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fieldcast.backtesting.plan import Plan
from fieldcast.backtesting.score import Score
from fieldcast.backtesting.scorecard import scorecard
from fieldcast.backtesting.scores import SCORES
from fieldcast.backtesting.tally import Tally
from fieldcast.data.times import hour_of, month_of
from fieldcast.methods import Method, method
from fieldcast.support.arrays import Array, ratio
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.messages import count
from fieldcast.verify.diagnostics import EventTable, SpreadTable
from fieldcast.verify.histogram import KINDS, Histogram
from fieldcast.verify.significance import days_within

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
        table = self.scores[columns].round(4).to_string()
        return f"{self.extent()}\n{table}"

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
        by_method = [
            [date.terms[score] for date in tally.dates] for tally in self._tallies.values()
        ]
        return np.moveaxis(np.array(by_method), -1, 0)

    def by_date(self, score: str = "crps") -> pd.DataFrame:
        """Dates by methods."""
        values = self._score(score).value(*self.terms(score)).T
        return pd.DataFrame(values, pd.Index(self.times, name="time"), list(self._tallies))

    def by_group(self, grouping: str, score: str = "crps") -> pd.DataFrame:
        """Groups by methods, for the grouping 'season', 'month', 'hour' (of day) or 'lead'."""
        label: Callable[[Any], str]
        if grouping == "lead":
            archive = self.plan.archive
            issued = archive.issued[np.searchsorted(archive.times, self.times)]
            keys, label = (self.times - issued) / np.timedelta64(1, "h"), "{:g} h".format
        elif grouping in GROUPINGS:
            key_of, label = GROUPINGS[grouping]
            keys = key_of(self.times)
        else:
            raise unknown("grouping", grouping, [*GROUPINGS, "lead"])
        groups = np.unique(keys)
        values = self._score(score).value(*(self.terms(score) @ (keys[:, None] == groups))).T
        index = pd.Index([label(group) for group in groups.tolist()], name=grouping)
        return pd.DataFrame(values, index, list(self._tallies))

    def by_site(self, name: str | Method) -> pd.DataFrame:
        """Sites by scores, with the mean and standard deviation of the PIT, for one method."""
        if self.plan.statistic:
            raise FieldcastError("A composite has no scores by site. Leave the statistic out.")
        sites, sums = self.plan.archive.sites, self._tally(name).site_terms
        pit, pit_square, cases = ratio(*sums["pit"]), ratio(*sums["pit²"]), sums["pit"][1]
        columns = {
            "name": sites.name,
            "lon": sites.lon,
            "lat": sites.lat,
            "cases": cases.astype(int),
        }
        columns |= {n: SCORES[n].value(*pair) for n, pair in sums.items() if n in SCORES}
        variance = np.maximum(pit_square - pit**2, 0) * ratio(cases, cases - 1)
        columns |= {"pit_mean": pit, "pit_std": np.sqrt(variance)}
        return pd.DataFrame(columns, pd.Index(sites.id, name="site"))[cases > 0]

    def site_terms(self, name: str | Method, score: str) -> Array:
        """A score's numerator and denominator at each of the archive's sites, as (2, site)."""
        if self._score(score).of_fields or self.plan.statistic:
            raise FieldcastError(f"The {SCORES[score].title} of whole fields has no value by site.")
        return self._tally(name).site_terms[score]

    def series(self, name: str | Method) -> pd.DataFrame:
        """For a composite, by date: observation, mean, quantiles q05 to q95, and probability."""
        rows = [date.single for date in self._tally(name).dates]
        return pd.DataFrame(rows, pd.Index(self.times, name="time"))

    def histogram(self, name: str | Method, kind: str = "rank") -> Histogram:
        """The kinds are 'rank', 'pit', 'mst', 'band_depth' and 'average_rank'."""
        if kind not in KINDS:
            raise unknown("histogram", kind, KINDS)
        counts = np.array([date.counts[kind] for date in self._tally(name).dates])
        return Histogram.of(
            kind, counts, times=self.times, dependence_length=self.dependence_length
        )

    def events(self, name: str | Method) -> EventTable:
        """Reliability and ROC of the probability of a value at or below the threshold."""
        self._score("brier")
        return self._tally(name).events

    def spreads(self, name: str | Method) -> SpreadTable:
        return self._tally(name).spreads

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
        self._tally(baseline := method(reference or self.methods[0]))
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

    @cached_property
    def dependence_length(self) -> int:
        """How many verified days lie within one lead, and so share their forecasts' errors."""
        archive = self.plan.archive
        leads = self.times - archive.issued[np.searchsorted(archive.times, self.times)]
        return days_within(self.times, leads.max())

    def to_dict(self) -> dict[str, Any]:
        """A summary fit for JSON, in which an undefined score is `None`."""
        summaries = {}
        for one in self.methods:
            scores = self.scores.loc[one.id].items()
            summaries[one.id] = {
                **{name: float(value) if np.isfinite(value) else None for name, value in scores},
                "discrepancy": {kind: self.histogram(one, kind).discrepancy for kind in KINDS},
                "members": self.members(one),
                "notices": self.notices(one),
            }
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
            "failures": [asdict(failure) for failure in self.failures],
        }

    def _score(self, name: str) -> Score:
        if name not in self.plan.known_scores:
            raise unknown("score", name, self.plan.known_scores)
        if name not in self.plan.scores:
            raise FieldcastError("Probabilities were not verified. Give the backtest a threshold.")
        return SCORES[name]

    def _tally(self, name: str | Method) -> Tally:
        if (key := method(name).id) not in self._tallies:
            raise unknown("method of this backtest", key, self._tallies)
        return self._tallies[key]
