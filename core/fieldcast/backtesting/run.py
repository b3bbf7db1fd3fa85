"""Run a backtest: choose the dates, fetch or compute each record, and sum them."""

from __future__ import annotations

import time
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from fieldcast.areas import Area
from fieldcast.backtesting.cache import RecordCache
from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.backtesting.leads import verify_leads
from fieldcast.backtesting.plan import Plan
from fieldcast.backtesting.record import Record, verify_date
from fieldcast.backtesting.results import Failure, Results
from fieldcast.backtesting.tally import Tally
from fieldcast.backtesting.time_plan import TimePlan
from fieldcast.backtesting.when import when_from
from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.times import DateLike, last_moment, parse_time
from fieldcast.data.training import too_short
from fieldcast.methods import Method
from fieldcast.methods import methods as methods_named
from fieldcast.support.arrays import Array
from fieldcast.support.cluster import SERIAL, map_tasks
from fieldcast.support.errors import NO_OBSERVATIONS, FieldcastError
from fieldcast.support.messages import Option, listing
from fieldcast.support.own_code import own_code
from fieldcast.support.progress import report

Methods = str | Iterable[str | Method]
Update = Callable[[Results], None]

_FIRST_UPDATE_SECONDS = 1.0
_LONGEST_UPDATE_SECONDS = 8.0
_STRETCHES = 24


@overload
def backtest(archive: Archive, methods: Methods, **options: Any) -> Results: ...
@overload
def backtest(archive: Collection, methods: Methods, *, over: str, **options: Any) -> Results: ...
@overload
def backtest(archive: Collection, methods: Methods, *, depart: str, **options: Any) -> Results: ...
@overload
def backtest(archive: Collection, methods: Methods, **options: Any) -> GroupedResults: ...
def backtest(  # type: ignore[misc]
    archive: Archive | Collection,
    methods: Methods,
    *,
    leads: str | Sequence[str] | None = None,
    start: DateLike | None = None,
    end: DateLike | None = None,
    members: int | None = None,
    seed: int = 0,
    area: Area | None = None,
    statistic: str | None = None,
    threshold: float | None = None,
    level: float = 0.8,
    area_weights: bool = False,
    scheduler: str | None = None,
    cache: bool = True,
    sites: ArrayLike | None = None,
    over: str | None = None,
    time_statistic: str | None = None,
    depart: str | None = None,
    speed: float | None = None,
    on_update: Callable[[Any], None] | None = None,
) -> Results | GroupedResults:
    """Fit, forecast and verify each method on every date that has a full training window.

    Parameters
    ----------
    archive : Archive or Collection
        The forecasts and observations. Each lead of a collection is trained and verified on its
        own, with the methods whose systems reach it.
    methods : str or list
        Names or `Method`s. `METHOD@SYSTEM` uses one system alone.
    leads : str or list, optional
        Of a collection, such as '24h,72h'; by default all.
    start, end : date, optional
        The first and last valid time; a day, month or year as `end` is included whole.
    members : int, optional
        Fields drawn per date. By default as many as the raw ensemble has for ranks and bands, up to
        48 for the scores of fields, and 500 for a composite. Plain ensembles such as 'raw' keep
        their own size.
    seed : int
        With the method and the date, it decides all random numbers.
    area : Area, optional
        Verify only the sites in this region or along this route.
    statistic : str, optional
        Verify a composite over the sites that reported. One of 'min', 'max', 'mean', 'share-above'
        and 'share-below'.
    threshold : float, optional
        For the Brier score, reliability, ROC and the shares.
    level : float
        Of the central prediction interval.
    area_weights : bool
        Weigh grid cells by their area.
    scheduler : str, optional
        A Dask address, 'local' or 'serial'. The results are the same on each.
    cache : bool
        Keep each date's record on disk, so that a repeated or interrupted run is quick.
    sites : array, optional
        Verify only the sites at these positions, or under this mask.
    over, time_statistic : str, optional
        A composite over leads of each run, such as '24h..72h': their 'sum', 'min', 'max' or
        'mean', taken after `statistic` over the sites. A run is dated by its last lead.
    depart, speed : optional
        A journey along the route `area`, from a lead such as '6h', in km/h.
    on_update : callable, optional
        Called now and then with the results so far.

    Returns
    -------
    Results
        Or `GroupedResults`, for the leads of a collection one by one.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> results = fc.backtest(archive, ["raw", "emos-mean"], start="2004-02-27")
    >>> results.scores["crps"].idxmin()
    'emos-mean'
    """
    chosen = tuple(methods_named(methods))

    options: dict[str, Any] = {
        "area": area,
        "members": members,
        "seed": seed,
        "statistic": statistic,
        "threshold": threshold,
        "level": level,
        "area_weights": area_weights,
        "sites": sites,
    }
    records, data = RecordCache(enabled=cache), Collection.of(archive)

    def verify(one: Archive, usable: tuple[Method, ...], update: Update | None) -> Results:
        plan = Plan.checked(one, methods=usable, **options)
        dates = verifiable_dates(one, usable, start=start, end=end)
        return _run(plan, usable, dates, scheduler, records, update)

    when = when_from(
        data, area, over=over, time_statistic=time_statistic, depart=depart, speed=speed
    )
    if when is not None:
        if leads is not None:
            raise FieldcastError(
                "A composite over time picks its own leads: drop ", Option("leads"), "."
            )
        plan = TimePlan.over(data, when, chosen, **options)
        dates = plan.complete(verifiable_dates(plan.archive, (), start=start, end=end), chosen)
        return _run(plan, chosen, dates, scheduler, records, on_update)
    if isinstance(archive, Collection):
        return verify_leads(archive, chosen, leads, partial(verify, update=None), on_update)
    if leads is not None:
        raise FieldcastError("An archive holds one lead. For several, open the data with fc.open.")
    return verify(archive, chosen, on_update)


def _run(
    plan: Plan,
    chosen: tuple[Method, ...],
    candidates: Array,
    scheduler: str | None,
    cache: RecordCache,
    on_update: Update | None,
) -> Results:
    archive = plan.archive
    dates, observed_mean = _survey(plan, candidates)
    tallies = {method.id: Tally(plan, observed_mean) for method in chosen}
    verified: list[int] = []
    failures: dict[int, list[Failure]] = {}

    def results() -> Results:
        order = np.argsort(verified)
        sums = {name: tally.snapshot() for name, tally in tallies.items()}
        for tally in sums.values():
            tally.dates = [tally.dates[position] for position in order]
        left_out = tuple(failure for date in sorted(failures) for failure in failures[date])
        return Results(plan, chosen, archive.times[verified][order], left_out, len(dates), sums)

    pause, shown = _FIRST_UPDATE_SECONDS, time.monotonic()
    with closing(outcomes_by_date(plan, chosen, spread_out(dates), scheduler, cache)) as stream:
        for done, (date, outcomes) in enumerate(stream, 1):
            label = archive.label(archive.times[date])
            records = {name: o for name, o in outcomes.items() if isinstance(o, Record)}
            failures[date] = [
                Failure(label, n, o) for n, o in outcomes.items() if isinstance(o, str)
            ]
            if len(records) == len(chosen):
                verified.append(date)
                for name, record in records.items():
                    tallies[name].add(record)
            report(done / len(dates), f"Verified {done} of {len(dates)} dates")
            if on_update and verified and done < len(dates) and time.monotonic() - shown > pause:
                on_update(results())
                pause, shown = min(2 * pause, _LONGEST_UPDATE_SECONDS), time.monotonic()
    if not verified:
        first = failures[dates[0]][0]
        raise FieldcastError(
            f"No date could be verified. {first.method} on {first.date}: ", first.reason
        )
    return results()


def spread_out(dates: list[int]) -> list[int]:
    """An order of which every beginning covers the period, so that early results are typical.

    It is the same with or without anyone watching, so that sums agree to the last digit.
    """
    stretches = np.array_split(dates, min(len(dates), _STRETCHES))
    golden_steps = (np.arange(len(stretches)) * (np.sqrt(5) - 1) / 2 + 0.5) % 1
    scattered = [stretches[place].tolist() for place in np.argsort(np.argsort(golden_steps))]
    # After one date of each stretch come its neighbours together, which share their training.
    return [one[0] for one in scattered] + [date for one in scattered for date in one[1:]]


def verifiable_dates(
    archive: Archive,
    methods: Sequence[Method],
    *,
    start: DateLike | None = None,
    end: DateLike | None = None,
) -> Array:
    """Positions of the observed dates in the span on which every method has a full window."""
    for method in methods:
        if obstacle := method.obstacle(archive):
            raise FieldcastError(obstacle)
    if not archive.has_pairs.any():
        raise FieldcastError(NO_OBSERVATIONS)
    wanted = archive.has_pairs.copy()
    if start is not None:
        wanted &= archive.times >= parse_time(start)
    if end is not None:
        wanted &= archive.times <= last_moment(end)
    dates = np.flatnonzero(wanted)
    if not len(dates):
        first, last = (archive.label(time) for time in archive.times[archive.has_pairs][[0, -1]])
        raise FieldcastError(
            f"No date from {start or first} to {end or last} has observations. "
            f"The archive has them from {first} to {last}."
        )
    for method in methods:
        latest, dates = dates[-1], np.intersect1d(dates, method.ready_dates(archive))
        if not len(dates):
            raise too_short(method.own_part(archive), int(latest), method.window)
    return dates


def _survey(plan: Plan, dates: Array) -> tuple[list[int], float]:
    """The dates on which a chosen site reported, and the mean observation over them."""
    kept, total, weight = [], 0.0, 0.0
    for date in dates.tolist():
        case, observation, _ = plan.reporting(date)
        if len(observation):
            kept.append(date)
            weights = case.sites.area_weights if plan.area_weights else np.ones(len(observation))
            if plan.statistic:
                observation, weights = plan.reduced(observation, case), np.ones(1)
            total, weight = total + float(observation @ weights), weight + float(weights.sum())
    if not kept:
        raise FieldcastError(_no_cases(plan))
    return kept, total / weight


def _no_cases(plan: Plan) -> str:
    if len(plan.systems) > 1:
        return f"{listing(plan.systems)} have no observed case in common on these dates and sites."
    return "None of the chosen sites reported on these dates. Enlarge the area."


def outcomes_by_date(
    plan: Plan,
    methods: tuple[Method, ...],
    dates: list[int],
    scheduler: str | None,
    cache: RecordCache,
) -> Generator[tuple[int, dict[str, Record | str]], None, None]:
    fingerprint = plan.fingerprint
    identities = {m.id: f"{m.id} {m.estimator!r} {own_code(m.estimator)}" for m in methods}

    def key(method: Method, date: int) -> str:
        return f"{fingerprint} {identities[method.id]} {date}"

    missing = {date: tuple(m for m in methods if key(m, date) not in cache) for date in dates}
    tasks = [task for task in missing.items() if task[1]]
    computed = map_tasks(verify_date, tasks, shared=plan, scheduler=scheduler)

    def compute_again(method: Method, date: int) -> Record | str:
        """For an entry that is damaged, or was pruned since it was seen."""
        [[outcome]] = map_tasks(verify_date, [(date, (method,))], shared=plan, scheduler=SERIAL)
        return outcome

    try:
        for date, absent in missing.items():
            fresh = dict(zip(absent, next(computed), strict=True)) if absent else {}
            outcomes = {}
            for method in methods:
                stored = None if method in fresh else cache.get(key(method, date))
                outcome = stored or fresh.get(method) or compute_again(method, date)
                if stored is None and isinstance(outcome, Record):
                    cache.put(key(method, date), outcome)
                outcomes[method.id] = outcome
            yield date, outcomes
    finally:
        computed.close()
        cache.prune()
