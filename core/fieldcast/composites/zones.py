"""Verify a composite in each of several zones (Berrocal, Raftery and Gneiting 2007, Figure 8)."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from fieldcast.areas.base import Area
from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.backtesting.plan import chosen_sites
from fieldcast.backtesting.results import Results
from fieldcast.backtesting.runner import verify
from fieldcast.backtesting.statistics import HISTOGRAMS
from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.times import DateLike
from fieldcast.methods import Method
from fieldcast.methods import methods as methods_named
from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import count
from fieldcast.verify.significance import SIGNIFICANCE

_SCORES = ("crps", "mae", "mse", "brier", "width", "coverage")


def composite_statistics(question: Question) -> tuple[str, ...]:
    """What `composite_scores` needs."""
    scores = (name for name in _SCORES if name != "brier" or question.threshold is not None)
    return *scores, HISTOGRAMS["rank"]


def composite_scores(results: Results) -> pd.DataFrame:
    """Methods by the scores that suit a composite, with the rank histogram's discrepancy."""
    scores = results.scores[[name for name in _SCORES if name in results.score_names]]
    return scores.assign(discrepancy=[results.histogram(m).discrepancy for m in results.methods])


def compare_zones(
    archive: Archive,
    methods: str | Iterable[str | Method],
    zones: Sequence[Area],
    *,
    statistic: str = "mean",
    threshold: float | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    members: int | None = None,
    seed: int = 0,
    level: float = 0.8,
    scheduler: str | None = None,
) -> pd.DataFrame:
    """A row for each (zone, method), with its numbers of sites and dates and its scores.

    The scores are those of `backtest` for each zone, but every date is fitted once for all zones.
    `p_value` and `best` are the scorecard's for the CRPS.
    A zone that never reported has no dates and no scores.

    Parameters
    ----------
    archive : Archive
        The forecasts and observations.
    methods : str or list
        Names or `Method`s.
    zones : list of Area
        Each with a name of its own.
    statistic, threshold, start, end, members, seed, level, scheduler
        As for `backtest`.

    Returns
    -------
    DataFrame

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> zones = [fc.find_area(name, archive) for name in ("Oregon", "Washington")]
    >>> len(fc.compare_zones(archive, "raw", zones, start="2004-02-27"))
    2
    """
    asked = dict(locals())
    del asked["archive"], asked["scheduler"]
    if not zones or len({zone.name for zone in zones}) < len(zones):
        raise FieldcastError("Give at least one zone, and a different name to each.")
    asked |= {"methods": tuple(methods_named(methods)), "zones": tuple(zones)}
    question = Question(Collection.of(archive), **asked)
    question = replace(question, scores=composite_statistics(question))
    return zone_table(question, verify(question, scheduler=scheduler, cache=False))


def zone_table(question: Question, results: GroupedResults) -> pd.DataFrame:
    tables, ids = {}, [one.id for one in question.methods]
    for zone in question.zones:
        sites = len(chosen_sites(replace(question, area=zone), question.archive))
        own = results.get(zone.name)
        table = pd.DataFrame({"sites": sites, "dates": len(own.times) if own else 0}, ids)
        if own is not None:
            tests = own.scorecard().loc["crps", ["p_value", "best"]]
            table = table.join(composite_scores(own)).join(tests)
        tables[zone.name] = table
    return pd.concat(tables, names=["zone", "method"])


def zones_verdict(table: pd.DataFrame, methods: Sequence[Method]) -> str:
    """In words, from `compare_zones`: which method is best in most zones, and if that is real."""
    crps = table["crps"].unstack("method", sort=False).dropna()
    if len(methods) == 1:
        return f"{methods[0].title} is verified in {count(len(crps), 'zone')}."
    lowest = crps.le(crps.min(axis=1), axis=0)
    winner = next(method for method in methods if method.id == lowest.sum().idxmax())
    won = lowest.index[lowest[winner.id]]
    p_values = table["p_value"].unstack("method", sort=False).loc[won].drop(columns=winner.id)
    text = f"{winner.title} has the lowest CRPS in {len(won)} of {count(len(crps), 'zone')}"
    if p_values.isna().all(axis=None):
        return f"{text}, but there are too few dates to tell that from chance."
    if not (clear := int((p_values <= SIGNIFICANCE).all(axis=1).sum())):
        return f"{text}, but in none is it significantly better than every other method."
    return (
        f"{text}. It is significantly better than every other method in {clear}; chance alone "
        "gives up to one zone in twenty."
    )
