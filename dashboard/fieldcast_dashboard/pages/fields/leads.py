"""The Fields page over the leads: a slider through them, and a site's plume."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import panel_material_ui as pmui

from fieldcast.composites.whole_run import steps_around
from fieldcast.data.times import format_time, lead_text
from fieldcast.io.leads import parse_leads, shifted
from fieldcast.methods import Method
from fieldcast.methods.plume import Following, plume
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.plots.leads import plume_plot
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.widgets import Bound


def has_leads(selection: Selection) -> bool:
    leads = selection.collection.leads
    return len(leads) > 1 and selection.archive.lead in leads


class LeadSlider:
    def __init__(self, store: Store, follow: Callable[[], Following]) -> None:
        self._store, self._follow, self._data = store, follow, ""
        self._selection: Selection | None = None
        slider = pmui.IntSlider(
            start=0, end=1, show_value=False, tooltips=False, marks=True, size="small",
            width=104 , margin=(0, 12), align="center",
        )  # fmt: skip
        self._slider = Bound(slider, self._go_to)

    def following(self, selection: Selection) -> Any:
        """The widget, set to the selection's lead."""
        self._selection, leads, lead = selection, selection.collection.leads, selection.archive.lead
        self._data, label = self._store.data, f"Lead {lead_text(lead)}"
        width = max(104, 8 * len(label))
        self._slider.show(end=len(leads) - 1, value=leads.index(lead), label=label, width=width)
        return self._slider.widget

    def _go_to(self, position: int) -> None:
        store, selection = self._store, self._selection
        if selection is None or self._data != store.data:
            return
        leads, time = selection.collection.leads, store.time(selection.time)
        lead = leads[position]
        before = store.lead if store.lead in leads else selection.archive.lead
        if self._follow() == "run":
            old, new = parse_leads(before), parse_leads(lead)
            time = shifted(np.array([time]), new.first - old.first, new.period)[0]
        store.param.update(lead=lead, date=format_time(time))


def next_lead(selection: Selection, method: Method) -> dict[str, str] | None:
    """The lead and date that follow in the run on show, and after its last lead its first."""
    archive = selection.archive
    case = archive.at(selection.time)
    try:
        steps = steps_around(selection.collection, archive, method, case)
    except FieldcastError:  # the page says why
        return None
    step = next((one for one in steps if one.time(case.issued) > case.time), steps[0])
    return {"lead": step.archive.lead, "date": format_time(step.time(case.issued))}


def plume_block(selection: Selection, site: str, follow: Following) -> Block:
    archive, methods = selection.archive, selection.chosen
    try:
        table = plume(
            selection.collection, methods, site, selection.time, lead=archive.lead, follow=follow
        )
    except FieldcastError as error:
        return Note(key="plume", text=error.message, tone="warning")
    name = archive.sites.name[archive.sites.id == site][0]
    subject = (
        f"the run of {selection.run}" if follow == "run" else f"forecasts for {selection.when}"
    )
    return Figure(
        key="plume",
        title=f"{name}: {subject}",
        caption="Lines are medians, and bands hold 50% and 80%. The dotted line is the "
        "lead on the maps.",
        draw=partial(plume_plot, table, methods, archive.quantity.label(), archive.lead),
        data=lambda: table,
        columns=12,
        height="low",
    )
