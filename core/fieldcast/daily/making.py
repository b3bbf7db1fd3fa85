"""A study's table. What cannot be forecast is noted, and the rest goes on."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pandas as pd

from fieldcast.areas import Region
from fieldcast.backtesting.groupings import chosen_leads
from fieldcast.daily.asking import for_each_area
from fieldcast.daily.columns import Columns, Event
from fieldcast.daily.rows import area_row, in_run, site_rows, times_in_run
from fieldcast.daily.runs import archives_read, asks_for_latest, out_of_date, run_asked
from fieldcast.daily.table import ForecastTable
from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.quantity import Quantity
from fieldcast.question import Question
from fieldcast.studies.asking import question_of
from fieldcast.studies.keys import FOR_TABLES
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option, count, listing
from fieldcast.support.progress import report, watch

ALL_SITES = Region.box("All sites", -180, -90, 180, 90)
_COLDEST_KELVIN = 150
_MOST_NAMED = 40


class _Omissions:
    """What was left out, gathered so that each cause is said once."""

    def __init__(self) -> None:
        self._by_cause: dict[str, list[str]] = defaultdict(list)
        self._by_site: dict[str, list[str]] = defaultdict(list)

    @contextmanager
    def of(self, what: str) -> Iterator[None]:
        try:
            with watch():
                yield
        except FieldcastError as error:
            self._by_cause[error.message].append(what)

    def of_sites(self, names: Iterable[str], where: str) -> None:
        for name in names:
            self._by_site[name].append(where)

    @property
    def sentences(self) -> list[str]:
        found: list[str] = [
            Message(f"{_together(what)}: ", cause) for cause, what in self._by_cause.items()
        ]
        alike = defaultdict(list)
        for site, places in self._by_site.items():
            alike[_together(places)].append(site)
        for where, sites in alike.items():
            named = f"{count(len(sites), 'site')} without a forecast for {where}"
            found.append(f"{named}: {listing(sites, _MOST_NAMED)}.")
        return found

    def refusal(self) -> FieldcastError:
        if len(self._by_cause) == 1:
            return FieldcastError(*self._by_cause)
        return FieldcastError(Message.lines(["Nothing can be forecast.", *self.sentences[:5]]))


def _together(parts: Sequence[str]) -> str:
    """Such as 'leads 24h, 48h'."""
    if len(parts) > 1 and all(part.startswith("lead ") for part in parts):
        return "leads " + listing((part.removeprefix("lead ") for part in parts), _MOST_NAMED)
    return listing(parts, _MOST_NAMED)


def table_of(study: Study, data: Collection) -> ForecastTable:
    """The study names one method."""
    omissions, notes = _Omissions(), list[str]()
    study = _with_readable_leads(study, data, omissions)
    questions = [_question(one, data, notes.extend) for one in for_each_area(study)]
    names = Counter(one.area.name for one in questions if one.area)
    if twice := [name for name, times in names.items() if times > 1]:
        raise FieldcastError(
            f"Two areas are called '{twice[0]}'. Give each once, and its own name."
        )
    first = questions[0]
    leads: Sequence[str | None] = chosen_leads(data, first.leads) if first.leads else [first.lead]
    archives = _archives(questions, leads)
    issued, parts = run_asked(first, archives), []
    tasks = [(one, lead) for lead in leads for one in questions]
    for done, (question, lead) in enumerate(tasks):
        report(done / len(tasks), f"Forecasting lead {lead}" if lead else "Forecasting")
        with omissions.of(_called(question, lead)):
            for label, own in _at_each_time(question, lead, issued).items():
                rows, absent, notices = (area_row if own.statistic else site_rows)(own, label)
                omissions.of_sites(absent.id.tolist(), _called(own, label))
                parts.append(rows)
                notes += notices
    if not any(map(len, parts)):
        raise omissions.refusal()
    rows, warnings = pd.concat(parts, ignore_index=True), []
    if first.date is None and (first.run is None or asks_for_latest(first.run)):
        warnings = out_of_date(archives, issued, rows["valid_time"].to_numpy().max())
    warnings += _in_other_units(first, archives[0].quantity)
    areas = tuple(one.area for one in questions if one.area and one.statistic)
    if len(areas) > 1:
        first = replace(first, area=None, zones=areas)
    return ForecastTable(
        _in_order(rows),
        issued,
        left_out=tuple(omissions.sentences),
        warnings=tuple(warnings),
        notes=tuple(dict.fromkeys(notes)),
        question=in_run(first, issued),
    )


def _with_readable_leads(study: Study, data: Collection, omissions: _Omissions) -> Study:
    if (leads := study.asked.get("leads")) is None:
        return study
    if "date" in study.asked:
        raise FieldcastError(
            "A date belongs to one lead. With ", Option("leads"), ", give ", Option("run"), "."
        )
    readable = []
    for done, lead in enumerate(every := chosen_leads(data, leads)):
        report(done / len(every), f"Reading lead {lead}")
        with omissions.of(f"lead {lead}"):
            readable.append(data.archive(lead).lead)
    if not readable:
        raise omissions.refusal()
    is_whole = readable == every
    return study if is_whole else replace(study, asked={**study.asked, "leads": ",".join(readable)})


def _question(study: Study, data: Collection, note: Callable[[Iterable[str]], None]) -> Question:
    question = question_of(study, data, set(FOR_TABLES) - {"areas"}, note)
    if question.is_over_time or question.statistic:
        question = replace(question, area=question.area or ALL_SITES)
        question = replace(question, statistic=question.statistic or "mean")
    elif "threshold" in study.asked:
        raise FieldcastError(
            Option("threshold"),
            " is for a composite. For the chance at each site, give ",
            Option("below", study.asked["threshold"]),
            " or ",
            Option("above", study.asked["threshold"]),
            ".",
        )
    # Faults of the question itself are no reason to leave a lead out.
    has_event = question.statistic and question.threshold is not None
    Columns.of(question, Event("below", 0) if has_event else None)
    return question


def _archives(questions: Sequence[Question], leads: Sequence[str | None]) -> list[Archive]:
    if not questions[0].is_over_time:
        return [questions[0].data.archive(lead) for lead in leads]
    found, failed = [], _Omissions()  # each is tried again, and named then
    for question in questions:
        with failed.of(_called(question, None)):
            found += archives_read(question)
    if not found:
        raise failed.refusal()
    return found


def _at_each_time(
    question: Question, lead: str | None, issued: np.datetime64
) -> dict[str, Question]:
    """By the text of their rows' lead."""
    if question.is_over_time:
        return {str(question.over or question.depart): in_run(question, issued)}
    own = replace(question, leads=None, lead=lead, run=None, date=None)
    times = times_in_run(own.archive, issued)
    if question.date is not None:
        wanted = own.archive.times[own.archive.index(question.date)]
        times = {label: time for label, time in times.items() if time == wanted}
    return {label: replace(own, date=time) for label, time in times.items()}


def _called(question: Question, lead: str | None) -> str:
    if question.area is None or not question.statistic:
        return f"lead {lead or question.archive.lead}".strip()
    is_at_lead = lead and not question.is_over_time
    return f"'{question.area.name}'" + (f" at lead {lead}" if is_at_lead else "")


def _in_other_units(question: Question, quantity: Quantity) -> list[str]:
    limits = ",".join(filter(None, (question.below, question.above)))
    if quantity.units != "K" or not limits or min(map(float, limits.split(","))) > _COLDEST_KELVIN:
        return []
    return [
        Message(
            "The data is in kelvin, and so are the limits. For °C, use ",
            Option("celsius", True),
            ".",
        )
    ]


def _in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """Each place's rows together, with their times in UTC."""
    order = np.argsort(pd.factorize(rows.iloc[:, 0])[0], kind="stable")
    rows = rows.iloc[order].reset_index(drop=True)
    times = rows.select_dtypes("datetime")
    rows = rows.assign(**{name: own.dt.tz_localize("UTC") for name, own in times.items()})
    return rows[sorted(rows, key=lambda name: name == "decision")]
