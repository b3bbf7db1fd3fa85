"""The one runner: it answers a question by summing its dates' statistics, group by group."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from fieldcast.backtesting.cache import Record, RecordCache
from fieldcast.backtesting.decisions import with_raw
from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.backtesting.groupings import passes
from fieldcast.backtesting.plan import Plan
from fieldcast.backtesting.record import Outcomes, outcomes_by_date
from fieldcast.backtesting.results import Failure, Results
from fieldcast.backtesting.tally import Tally
from fieldcast.backtesting.time_plan import plan_of
from fieldcast.question import Question
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import listing
from fieldcast.support.progress import report, share_of_progress

_FIRST_UPDATE_SECONDS = 1.0
_LONGEST_UPDATE_SECONDS = 8.0
_STRETCHES = 24


def verify(
    question: Question,
    *,
    scheduler: str | None = None,
    cache: bool = True,
    on_update: Callable[[Any], None] | None = None,
) -> Any:
    """`Results`, or `GroupedResults` if the question has a grouping. See `backtest`."""
    question = with_raw(question) if question.cost_loss else question
    records, readers = RecordCache(enabled=cache), passes(question)
    done: dict[str, Results] = {}
    omissions: dict[str, FieldcastError] = {}

    def answer(groups: Mapping[str, Results], *, is_complete: bool) -> Results | GroupedResults:
        if (grouping := question.grouping) is None:
            return groups[""]
        reasons = {label: error.message for label, error in omissions.items()}
        return GroupedResults(grouping, question.methods, dict(groups), reasons, is_complete)

    def one_pass(read: Callable[..., Mapping[str, Question]]) -> dict[str, Results]:
        sums = {}
        for label, own in read(omissions).items():
            try:
                sums[label] = _Sums(own)
            except FieldcastError as error:
                omissions[label] = error
        for _ in _summing(sums, scheduler, records):
            if on_update and len(readers) == 1 and all(own.verified for own in sums.values()):
                on_update(answer({k: own.results() for k, own in sums.items()}, is_complete=False))
        omissions.update({label: own.failure() for label, own in sums.items() if not own.verified})
        return {label: own.results() for label, own in sums.items() if own.verified}

    for number, (name, read) in enumerate(readers.items()):
        with share_of_progress(number, len(readers), name) if name else nullcontext():
            done |= {k: _detached(question, own) for k, own in one_pass(read).items()}
        if on_update and done and number + 1 < len(readers):
            on_update(answer(done, is_complete=False))
    if not done:
        raise next(iter(omissions.values()))
    return answer(done, is_complete=True)


def _detached(question: Question, results: Results) -> Results:
    """A lead's results without its values, unless all leads fit in memory."""
    archive = results.plan.archive
    if question.leads is None or question.data.fits_in_memory(archive):
        return results
    return replace(results, plan=replace(results.plan, archive=question.data.unloaded(archive)))


class _Sums:
    """One group's dates so far. A date counts only if every method could forecast it."""

    def __init__(self, question: Question) -> None:
        self.plan = plan = plan_of(question)
        self.dates, observed_mean = _survey(plan, plan.dates(question.start, question.end))
        self.verified: list[int] = []
        self._tallies = {method.id: Tally(plan, observed_mean) for method in plan.methods}
        self._failures: dict[int, list[Failure]] = {}

    def add(self, date: int, outcomes: Outcomes) -> None:
        archive = self.plan.archive
        records = {name: one for name, one in outcomes.items() if isinstance(one, Record)}
        if len(records) < len(outcomes):
            label = archive.label(archive.times[date])
            reasons = {name: one for name, one in outcomes.items() if isinstance(one, str)}
            self._failures[date] = [Failure(label, *failed) for failed in reasons.items()]
            return
        self.verified.append(date)
        for name, record in records.items():
            self._tallies[name].add(record)

    def results(self) -> Results:
        plan, order = self.plan, np.argsort(self.verified)
        sums = {name: tally.snapshot(order) for name, tally in self._tallies.items()}
        left_out = tuple(one for date in sorted(self._failures) for one in self._failures[date])
        times = plan.archive.times[self.verified][order]
        return Results(plan, plan.methods, times, left_out, len(self.dates), sums)

    def failure(self) -> FieldcastError:
        first = self._failures[self.dates[0]][0]
        return FieldcastError(
            f"No date could be verified. {first.method} on {first.date}: ", first.reason
        )


def _summing(
    sums: Mapping[str, _Sums], scheduler: str | None, records: RecordCache
) -> Iterator[None]:
    """Go through the dates once for all groups, and pause now and then for an update."""
    wanted = {label: set(own.dates) for label, own in sums.items()}
    order = spread_out(sorted(set().union(*wanted.values()))) if sums else []
    dates = {date: [label for label in sums if date in wanted[label]] for date in order}
    plans = {label: own.plan for label, own in sums.items()}
    pause, shown, done = _FIRST_UPDATE_SECONDS, time.monotonic(), 0
    with closing(outcomes_by_date(plans, dates, scheduler, records)) as stream:
        for date, label, outcomes in stream:
            sums[label].add(date, outcomes)
            if label != dates[date][-1]:
                continue
            done += 1
            report(done / len(dates), f"Verified {done} of {len(dates)} dates")
            if done < len(dates) and time.monotonic() - shown > pause:
                yield
                pause, shown = min(2 * pause, _LONGEST_UPDATE_SECONDS), time.monotonic()


def spread_out(dates: list[int]) -> list[int]:
    """An order of which every beginning covers the period, so that early results are typical.

    It is the same with or without anyone watching, so that sums agree to the last digit.
    """
    stretches = np.array_split(dates, min(len(dates), _STRETCHES))
    golden_steps = (np.arange(len(stretches)) * (np.sqrt(5) - 1) / 2 + 0.5) % 1
    scattered = [stretches[place].tolist() for place in np.argsort(np.argsort(golden_steps))]
    # After one date of each stretch come its neighbours together, which share their training.
    return [one[0] for one in scattered] + [date for one in scattered for date in one[1:]]


def _survey(plan: Plan, dates: Array) -> tuple[list[int], float]:
    """The dates on which a chosen site reported, and the mean observation over them."""
    totals, weights = plan.survey(dates)
    if weights.any():
        return dates[weights > 0].tolist(), float(totals.sum() / weights.sum())
    if len(plan.systems) > 1:
        raise FieldcastError(
            f"{listing(plan.systems)} have no observed case in common on these dates and sites."
        )
    raise FieldcastError("None of the chosen sites reported on these dates. Enlarge the area.")
