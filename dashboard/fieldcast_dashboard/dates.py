"""Which date is shown when the lead changes."""

from contextlib import suppress

import numpy as np

from fieldcast.data.times import parse_time
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.state import Store


def chosen_time(store: Store, shown: Selection) -> np.datetime64:
    """The valid time that was chosen last, which the selection on show may lag behind."""
    with suppress(FieldcastError):
        return parse_time(store.date)
    return shown.time


def date_at_new_lead(wanted: np.datetime64, before: Selection, after: Selection) -> str:
    """The wanted valid time if this lead has it, else that of the same run, else the nearest."""
    times = after.archive.times[after.dates]
    same_run = times[after.archive.issued[after.dates] == before.issued]
    if wanted not in times and len(same_run):
        times = same_run
    return after.archive.label(times[np.abs(times - wanted).argmin()])
