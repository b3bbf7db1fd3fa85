"""Measure the statistics of one date, or fetch them from the cache."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from fieldcast.backtesting.cache import Record, RecordCache
from fieldcast.backtesting.climate import Climate
from fieldcast.backtesting.date_forecast import DateForecast, Draws
from fieldcast.backtesting.plan import Plan
from fieldcast.backtesting.scores import OF_MARGINS
from fieldcast.data.case import Case
from fieldcast.data.climate import climate_sample, fewest_values
from fieldcast.methods import Method
from fieldcast.support.arrays import Array, as_floats
from fieldcast.support.cluster import SERIAL, map_tasks
from fieldcast.support.errors import FieldcastError
from fieldcast.support.own_code import own_code
from fieldcast.support.progress import watch

#: For each method's id its record, or the reason why it failed on the date.
Outcomes = dict[str, Record | str]
#: For each plan's label and each method's id, the statistics that are to be measured.
Missing = dict[str, dict[str, list[str]]]

_MOSTLY_REPORTED = 0.8  # of a composite's sites, for a past date to count toward its climate


def outcomes_by_date(
    plans: Mapping[str, Plan],
    dates: Mapping[int, Sequence[str]],
    scheduler: str | None,
    records: RecordCache,
) -> Generator[tuple[int, str, Outcomes], None, None]:
    """Of plans that share their dates' fits. `dates` holds the labels of those that each is for."""
    if len(plans) == 1 and _scores_in_blocks(*plans.values()):
        [(label, plan)] = plans.items()
        for block in plan.reporting_blocks(np.array(list(dates))):
            yield from ((date, label, own) for date, own in _verify_block(plan, *block).items())
        return
    stems = {
        (label, one.id): f"{plan.fingerprint} {one.id} {one.estimator!r} {own_code(one.estimator)}"
        for label, plan in plans.items()
        for one in plan.methods
    }

    def key(label: str, name: str, date: int) -> str:
        return f"{stems[label, name]} {date}"

    def missing(date: int) -> Missing:
        found: Missing = {}
        for label in dates[date]:
            wanted = plans[label].keys
            for one in plans[label].methods:
                held = records.names(key(label, one.id, date))
                absent = [name for name, stored in wanted.items() if stored not in (held or ())]
                if absent or held is None:
                    found.setdefault(label, {})[one.id] = absent
        return found

    def completed(label: str, name: str, date: int, fresh: Record | str | None) -> Record | str:
        if isinstance(fresh, str):
            return fresh
        record, wanted = records.get(key(label, name, date)), plans[label].keys
        if fresh is not None:
            record = replace(fresh, values=(record.values if record else {}) | fresh.values)
            records.put(key(label, name, date), record)
        if record is not None and record.values.keys() >= set(wanted.values()):
            return record
        # The entry is damaged, or was pruned since it was seen.
        again = date, {label: {name: list(wanted)}}
        [outcomes] = map_tasks(verify_date, [again], shared=plans, scheduler=SERIAL)
        return completed(label, name, date, outcomes[label][name])

    tasks = {date: absent for date in dates if (absent := missing(date))}
    computed = map_tasks(verify_date, list(tasks.items()), shared=plans, scheduler=scheduler)
    try:
        for date, labels in dates.items():
            fresh = next(computed) if date in tasks else {}
            for label in labels:
                own, names = fresh.get(label, {}), [one.id for one in plans[label].methods]
                yield date, label, {n: completed(label, n, date, own.get(n)) for n in names}
    finally:
        computed.close()
        records.prune()


def verify_date(plans: Mapping[str, Plan], task: tuple[int, Missing]) -> dict[str, Outcomes]:
    date, missing = task
    days = {label: _Day(plans[label], date, *plans[label].reporting(date)) for label in missing}
    outcomes: dict[str, Outcomes] = {label: {} for label in missing}
    for name in dict.fromkeys(name for own in missing.values() for name in own):
        draws = Draws()  # one method's at a time, since they can be large
        for label in (label for label, own in missing.items() if name in own):
            outcomes[label][name] = days[label].outcome(name, missing[label][name], draws)
    return outcomes


def _scores_in_blocks(plan: Plan) -> bool:
    """Whether every case stands alone. Scoring them is then quicker than any cache or worker."""
    is_plain = not (plan.statistic or plan.spans_leads or plan.area_weights)
    is_raw = all(one.is_raw for one in plan.methods)
    return is_plain and is_raw and plan.statistics.keys() <= OF_MARGINS


def _verify_block(
    plan: Plan, dates: Array, forecast: Array, observed: Array
) -> dict[int, Outcomes]:
    """The cases of many dates, set side by side as if they were the sites of one."""
    archive, names = plan.archive, list(plan.keys)
    day, site = cases = np.nonzero(np.isfinite(observed))
    whole = replace(
        archive.case(dates[0], forecast[day, :, site].T),
        sites=archive.sites.take(site),
        beside={name: values[cases] for name, values in archive.beside(dates).items()},
    )
    block = _Day(plan, dates[0], whole, observed[cases], site)
    parts = [slice(*ends) for ends in pairwise(day.searchsorted(np.arange(len(dates) + 1)))]
    outcomes: dict[int, Outcomes] = {date: {} for date in dates.tolist()}
    for method in plan.methods:
        record = block.outcome(method.id, names, Draws())
        for date, part in zip(outcomes, parts, strict=True):
            if isinstance(record, Record):
                values = {name: own[part] for name, own in record.values.items()}
                outcomes[date][method.id] = replace(record, values=values)
            else:  # only the dates that are at fault are left out
                alone = _Day(plan, date, *plan.reporting(date))
                outcomes[date][method.id] = alone.outcome(method.id, names, Draws())
    return outcomes


class _Day:
    """What the methods of one plan share on a date."""

    def __init__(self, plan: Plan, date: int, case: Case, seen: Array, positions: Array) -> None:
        self._plan, self._case, self._at_sites = plan, case, seen
        self._observed = plan.reduced(self._at_sites, self._case)
        self._places = as_floats(plan.place_positions(self._case, positions))
        self._climate = cache(partial(_climate, plan, date, self._case, positions))

    def outcome(self, method_id: str, names: list[str], draws: Draws) -> Record | str:
        method = next(one for one in self._plan.methods if one.id == method_id)
        try:
            with watch():
                return self._record(method, names, draws)
        except FieldcastError as error:
            return error.message
        except (np.linalg.LinAlgError, ArithmeticError) as error:
            return f"The fit broke down numerically ({error})."

    def _record(self, method: Method, names: list[str], draws: Draws) -> Record:
        plan, observed = self._plan, self._observed
        forecast = DateForecast(plan, method, self._case, self._at_sites, self._climate, draws)
        values = {"site": self._places, "observation": observed, "weight": forecast.weights}
        for name in names:
            values[plan.keys[name]] = as_floats(plan.statistics[name].measure(forecast, observed))
        model = forecast.model
        return Record(values, forecast.members, model.parameters(), list(model.notices))


def _climate(plan: Plan, date: int, case: Case, positions: Array) -> Climate | None:
    if plan.spans_leads:
        return None
    values = climate_sample(plan.archive, date)[:, positions]
    present = np.isfinite(values)
    if not present.any():
        return None
    if plan.statistic:
        usable = present.mean(axis=1) >= _MOSTLY_REPORTED
        if not present.any(axis=0).all() or usable.sum() < fewest_values(plan.archive):
            return None
        values = plan.reduced(np.where(present, values, np.nanmedian(values, 0))[usable], case)
    return Climate(values, plan.quantity, plan.archive.period != "instant")
