"""After a change to one control, what the others must become for the view to make sense.

A link is shown as it is, and its page says why if it cannot apply. The controls never lead there.
"""

from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.url import mirrored
from fieldcast_dashboard.views import View


@dataclass(frozen=True)
class Correction:
    """New values for the store or for its page, and what to tell the visitor."""

    store: dict[str, Any] = field(default_factory=dict)
    page: dict[str, Any] = field(default_factory=dict)
    notice: str = ""


def correction(
    view: View, selection: Selection, before_lead: Selection | None
) -> Correction | None:
    """The next one that is due. `before_lead` was on show if the lead has changed."""
    store, page, entry = view.store, view.page, PAGES[view.store.page]
    if before_lead and (store.date or page.uses_date):
        date = date_at_new_lead(store.time(before_lead.time), before_lead, selection)
        if date != store.date:
            return Correction({"date": date})
    if not entry.listed(selection):
        first = next(one for one in PAGES.values() if one.group == entry.group)
        notice = f"“{entry.title}” does not apply to these choices, so “{first.title}” is shown."
        return Correction({"page": first.slug}, notice=notice)
    for name, parameter in mirrored(page).items():
        value = getattr(page, name)
        if value != parameter.default and not page.suits(selection, name, value):
            notice = f"The choice of “{parameter.label}” does not apply here, so it was reset."
            return Correction(page={name: parameter.default}, notice=notice)
    archive, times = selection.archive, selection.archive.times[selection.dates]
    if store.train_to and not page.stands_alone:
        ready = (one.ready_dates(archive) for one in selection.methods)
        if not len(reduce(np.intersect1d, ready)):
            notice = (
                f"These choices cannot be trained up to {store.train_to} and verified after it, so "
                "each date has its own training again."
            )
            return Correction({"train_to": ""}, notice=notice)
    is_limited = (store.start or store.end) and not page.stands_alone
    if is_limited and not np.isin(selection.span, selection.dates).any():
        notice = "These choices cannot be verified on the chosen dates, so all dates are used."
        return Correction({"start": "", "end": ""}, notice=notice)
    if page.uses_date and selection.time not in times:
        nearest = times[np.abs(times - selection.time).argmin()]
        notice = (
            f"There is too little history to forecast {selection.when} like this, so "
            f"{archive.when(nearest)} is shown."
        )
        return Correction({"date": archive.label(nearest)}, notice=notice if store.date else "")
    return None


def date_at_new_lead(wanted: np.datetime64, before: Selection, after: Selection) -> str:
    """The wanted valid time if this lead has it, else that of the same run, else the nearest."""
    times = after.archive.times[after.dates]
    same_run = times[after.archive.issued[after.dates] == before.issued]
    if wanted not in times and len(same_run):
        times = same_run
    return after.archive.label(times[np.abs(times - wanted).argmin()])
