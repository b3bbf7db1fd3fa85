"""The rows of one run: for sites at a lead, and for an area at a lead or over a span."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fieldcast.areas.statistics import STATISTICS
from fieldcast.composites.forecast import CompositeForecast
from fieldcast.composites.over_time import TimeComposite, composite_of
from fieldcast.daily.columns import Columns, Event
from fieldcast.data.archive import Archive
from fieldcast.data.times import format_time
from fieldcast.distributions import Empirical
from fieldcast.geo.sites import Sites
from fieldcast.io.leads import lead_label
from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option


def times_in_run(archive: Archive, issued: np.datetime64) -> dict[str, np.datetime64]:
    """The run's valid times by their leads. Only a stitched archive has several."""
    times = archive.times[archive.issued == issued]
    if not len(times):
        raise FieldcastError("This run has no forecast for it.")
    if not archive.is_stitched:
        return {archive.lead: times[0]}
    return {lead_label(int((time - issued).astype(int))): time for time in times}


def site_rows(question: Question, lead: str) -> tuple[pd.DataFrame, Sites, tuple[str, ...]]:
    """For the question's date: the rows, the sites that can have none, and what the fit assumed."""
    assert question.date is not None
    archive, [method] = question.archive, question.methods
    time, source = archive.times[archive.index(question.date)], archive
    if question.grid and archive.grid is None:
        if archive.model_grid is None or not archive.has_model_grid(time):
            raise FieldcastError("It has no model grid. Do without ", Option("grid"), ".")
        source = archive.model_grid
    if method.states_probability(archive):
        raise FieldcastError(f"{method.title} states one chance, and no values.")
    wanted = source.sites
    if question.area is not None:
        wanted = wanted.take(question.area.require(wanted))
    model = method.fit(archive.training(time))
    forecast = model.predict(source.at(time))
    sites, values = forecast.case.sites, Columns.of(question).of_distribution(forecast.margin)
    place = {"site": sites.id, "name": sites.name}
    place |= {"latitude": sites.lat, "longitude": sites.lon} if sites.located else {}
    when = {"issue_time": forecast.case.issued, "lead": lead, "valid_time": time}
    about = {"method": method.id, "units": archive.quantity.units}
    rows = pd.DataFrame(place | when | about | values)
    numbers = [one for one in values.values() if one.dtype.kind == "f"]
    rows = rows[np.isfinite(numbers).all(axis=0) & np.isin(sites.id, wanted.id)]
    return rows, wanted.take(~np.isin(wanted.id, rows["site"].to_numpy(str))), model.notices


def area_row(question: Question, lead: str) -> tuple[pd.DataFrame, Sites, tuple[str, ...]]:
    """Like `site_rows`, from the very members that `composite_forecast` and the pages draw."""
    forecast = composite_of(question)
    case, plan = forecast.case, forecast.plan
    row: dict[str, Any] = {"area": forecast.area.name, "statistic": plan.statistic}
    row |= {"sites": len(case.sites), "issue_time": case.issued, "lead": lead}
    if isinstance(forecast, TimeComposite):
        row |= {"time_statistic": question.time_statistic} if question.over else {}
        row["start_time"], row["valid_time"] = forecast.period
    else:
        row["valid_time"] = case.time
    row |= {"method": forecast.method.id, "units": forecast.quantity.units}
    columns = Columns.of(question, _own_event(forecast))
    rows = pd.DataFrame(row | columns.of_distribution(Empirical(forecast.values[:, None])))
    wanted = plan.archive.sites.take(plan.sites)
    return rows, wanted.take(~np.isin(wanted.id, case.sites.id)), forecast.notices


def _own_event(forecast: CompositeForecast) -> Event | None:
    """The one that `answer` is about. For a share, the threshold is spent: any share does harm."""
    plan = forecast.plan
    if plan.threshold is None:
        return None
    if STATISTICS[str(plan.statistic)].is_share:
        return Event("above", 0)
    return Event("above" if plan.asks_about_exceeding else "below", plan.threshold)


def in_run(question: Question, issued: np.datetime64) -> Question:
    return replace(question, date=None, run=format_time(issued))
