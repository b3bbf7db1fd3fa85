"""The Data page's form for live data: name a town, see the size, and fetch it as a kept study."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from fieldcast.live.fetching import Fetched, carry_out
from fieldcast.live.place import Place
from fieldcast.live.planning import Plan, plan_fetch
from fieldcast.live.variables import VARIABLES
from fieldcast.support.arrays import digest
from fieldcast.support.errors import FieldcastError
from fieldcast_assets.towns import plain
from fieldcast_dashboard.blocks import Note
from fieldcast_dashboard.keeping.shelf import KEPT
from fieldcast_dashboard.markup import note_html, small_print
from fieldcast_dashboard.serving.work import Post, Worker, in_words
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.widgets import Html, button, small

_INVITATION = (
    "Today's weather: NOAA's GEFS ensemble from dynamical.org, and airports' reports from "
    "the Iowa Environmental Mesonet. You see the size first. Name a town again for what is new."
)


class LiveForm:
    """A visitor gives a town and a variable, and never an address or a folder."""

    def __init__(self, store: Store) -> None:
        self._store, self._worker = store, Worker()
        self._plan: Plan | None = None
        self._study = ""
        self._town = small(
            pmui.TextInput,
            label="Or fetch live data around a town",
            width=300,
            max_length=80,
            margin=(8, 4),
        )
        options = {name.capitalize(): name for name in VARIABLES}
        self._variable = small(
            pmui.Select, label="Weather", options=options, width=160, margin=(8, 4)
        )
        self._ask = button("Check the size", "search", self._make_plan)
        self._fetch = button("Fetch", "download", self._carry_out, variant="contained")
        self._stop = button("Stop", "stop", self._stopped)
        self._open = button("Open it", "map", self._open_study, variant="contained")
        self._message = Html(margin=(0, 0, 4, 0))
        self._town.param.watch(self._changed, "value_input")
        self._town.param.watch(lambda _event: self._make_plan(), "enter_pressed")
        self._variable.param.watch(self._changed, "value")
        self._show(_INVITATION)

    def layout(self) -> pn.Column:
        buttons = self._ask, self._fetch, self._stop, self._open
        row = pn.Row(self._town, self._variable, *buttons, margin=0)
        return pn.Column(row, self._message, margin=0, sizing_mode="stretch_width")

    def _show(
        self, text: str, tone: Any = "info", *, plan: Plan | None = None, is_busy: bool = False
    ) -> None:
        self._plan, self._is_busy, self._open.visible = plan, is_busy, False
        self._message.object = note_html(Note(key="", text=text, tone=tone))
        if plan is not None:
            self._message.object += small_print(plan.credit)
        self._town.disabled = self._variable.disabled = self._stop.visible = is_busy
        self._ask.visible, self._fetch.visible = not is_busy and plan is None, plan is not None

    def _changed(self, _event: object) -> None:
        if not self._is_busy:
            self._show(_INVITATION)

    def _start(self, doing: str, work: Callable[[], Callable[[], None]]) -> None:
        """`work` runs on a thread, and gives what to do on the page afterwards."""

        def job(post: Post) -> None:
            post(work())

        self._show(f"{doing}…", is_busy=True)
        self._worker.start(
            job,
            on_error=lambda error: self._show(in_words(error), "error"),
            on_progress=lambda done, text: self._show(f"{text}: {done:.0%}", is_busy=True),
        )

    def _make_plan(self) -> None:
        town, variable, shelf = self._town.value_input, self._variable.value, self._store.shelf

        def work() -> Callable[[], None]:
            if not town.strip():
                raise FieldcastError("Name a town, such as Kassel or Portland, Maine.")
            place = Place.named(town)
            words = re.sub("[^a-z0-9]+", "-", plain(place.name))[:30].strip("-")
            folder = shelf.live_folder(f"{words}-{variable}-{digest(place.lon, place.lat)[:6]}")
            plan = plan_fetch(town, folder, variables=[variable])
            shelf.require_room(plan.megabytes)
            return partial(self._show, str(plan), "info", plan=plan)

        if not self._is_busy:
            self._start("Asking what there is", work)

    def _carry_out(self) -> None:
        if (plan := self._plan) is not None:
            self._start("Fetching", lambda: partial(self._arrived, plan, carry_out(plan)))

    def _stopped(self) -> None:
        self._worker.cancel()
        self._show("Stopped. What has arrived is kept, and the next fetch goes on from there.")

    def _arrived(self, plan: Plan, fetched: Fetched) -> None:
        text = " ".join([str(fetched), "The study is listed under “Data set”.", *fetched.warnings])
        self._show(text, "warning" if fetched.warnings else "answer")
        self._study, self._open.visible = KEPT + plan.folder.path.name, True
        # Whoever has moved on stays on their page, and warnings stay to be read.
        if self._store.page == "data" and not fetched.warnings:
            self._open_study()
        else:
            self._store.refresh()

    def _open_study(self) -> None:
        store = self._store
        with param.parameterized.batch_call_watchers(store):
            if store.data != self._study:
                store.choose_data(self._study)
            store.param.update(page="fields", date="")  # which is the newest run's
            store.refresh()
