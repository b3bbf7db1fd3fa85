"""Verify a composite in each of several zones (Berrocal, Raftery and Gneiting 2007, Figure 8)."""

from collections.abc import Iterable, Sequence
from contextlib import closing

import numpy as np
import pandas as pd

from fieldcast.areas.base import Area
from fieldcast.backtesting.plan import Plan
from fieldcast.backtesting.record import Record, verify_date
from fieldcast.backtesting.results import Results
from fieldcast.backtesting.run import verifiable_dates
from fieldcast.backtesting.tally import Tally
from fieldcast.data.archive import Archive
from fieldcast.data.times import DateLike
from fieldcast.methods import Method
from fieldcast.methods import methods as methods_named
from fieldcast.support.cluster import map_tasks
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import count
from fieldcast.support.progress import report
from fieldcast.verify.significance import SIGNIFICANCE

_SCORES = ("crps", "mae", "mse", "brier", "width", "coverage")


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
    chosen = tuple(methods_named(methods))
    if not zones or len({zone.name for zone in zones}) < len(zones):
        raise FieldcastError("Give at least one zone, and a different name to each.")
    plans = {
        zone.name: Plan.checked(
            archive,
            area=zone,
            members=members,
            seed=seed,
            statistic=statistic,
            threshold=threshold,
            level=level,
            area_weights=False,
            methods=chosen,
        )
        for zone in zones
    }
    dates = verifiable_dates(archive, chosen, start=start, end=end).tolist()
    verified: dict[str, dict[int, list[Record]]] = {name: {} for name in plans}
    reason = "None of the zones' sites reported on these dates."
    tasks = [(date, chosen) for date in dates]
    with closing(map_tasks(_verify_zones, tasks, shared=plans, scheduler=scheduler)) as computed:
        for done, (date, by_zone) in enumerate(zip(dates, computed, strict=True), 1):
            for name, outcomes in by_zone.items():
                if failures := [outcome for outcome in outcomes if isinstance(outcome, str)]:
                    reason = failures[0]
                else:
                    verified[name][date] = [one for one in outcomes if isinstance(one, Record)]
            report(
                done / len(dates), f"Verified {len(plans)} zones on {done} of {len(dates)} dates"
            )
    if not any(verified.values()):
        raise FieldcastError("No date could be verified. ", reason)
    tables = {name: _zone_table(plan, chosen, verified[name]) for name, plan in plans.items()}
    return pd.concat(tables, names=["zone", "method"])


def _verify_zones(
    plans: dict[str, Plan], task: tuple[int, tuple[Method, ...]]
) -> dict[str, list[Record | str]]:
    reported = {name: plan for name, plan in plans.items() if len(plan.reporting(task[0])[1])}
    return {name: verify_date(plan, task) for name, plan in reported.items()}


def _zone_table(
    plan: Plan, methods: tuple[Method, ...], records: dict[int, list[Record]]
) -> pd.DataFrame:
    counts = pd.DataFrame(
        {"sites": len(plan.sites), "dates": len(records)}, [m.id for m in methods]
    )
    if not records:
        return counts
    # The observed mean only enters Willmott's index, which is not reported here.
    tallies = {method.id: Tally(plan, observed_mean=np.nan) for method in methods}
    for of_date in records.values():
        for tally, record in zip(tallies.values(), of_date, strict=True):
            tally.add(record)
    times = plan.archive.times[list(records)]
    results = Results(plan, methods, times, (), len(times), tallies)
    tests = results.scorecard().loc["crps", ["p_value", "best"]]
    return counts.join(composite_scores(results)).join(tests)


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
