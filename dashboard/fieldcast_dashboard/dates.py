"""The dates that the controls lead to: only those that can be forecast."""

from contextlib import suppress
from functools import reduce

import numpy as np

from fieldcast.composites.opening import opening
from fieldcast.data.summary import rare_grid_dates
from fieldcast.data.times import parse_time
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.state import Store


def ready_dates(selection: Selection) -> Array:
    """Positions of the dates on which every method can forecast, or else the date on show."""
    archive = selection.archive
    ready = reduce(np.intersect1d, (method.ready_dates(archive) for method in selection.methods))
    return ready if len(ready) else np.array([archive.index(selection.time)])


def dates_on_offer(selection: Selection) -> Array:
    """With the date that the data opens on, if it takes a shorter window to show that."""
    archive, dates = selection.archive, ready_dates(selection)
    is_early = archive.window is None and not np.isin(rare_grid_dates(archive), dates).all()
    if is_early and (first := opening(archive, selection.threshold)).window:
        return np.union1d(dates, archive.index(first.time))
    return dates


def chosen_time(store: Store, shown: Selection) -> np.datetime64:
    """The valid time that was chosen last, which the selection on show may lag behind."""
    with suppress(FieldcastError):
        return parse_time(store.date)
    return shown.time


def date_at_new_lead(wanted: np.datetime64, before: Selection, after: Selection) -> str:
    """The wanted valid time if this lead has it, else that of the same run, else the nearest."""
    dates = dates_on_offer(after)
    times, run = (
        after.archive.times[dates],
        before.archive.issued[before.archive.index(before.time)],
    )
    same_run = times[after.archive.issued[dates] == run]
    if wanted not in times and len(same_run):
        times = same_run
    return after.archive.label(times[np.abs(times - wanted).argmin()])
