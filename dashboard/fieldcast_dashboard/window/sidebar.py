"""The choices that hold on every page: data, lead, methods, region and dates."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui

from fieldcast.composites.lookup import presets, saved_areas
from fieldcast.data.times import lead_text
from fieldcast.data.training import DEFAULT_WINDOW
from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.download import fetch
from fieldcast.methods import method, method_ids
from fieldcast_dashboard.markup import small_print
from fieldcast_dashboard.selection import MAXIMUM_METHODS, Selection
from fieldcast_dashboard.serving.work import Worker, in_words
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.widgets import Bound, Html, form_field
from fieldcast_dashboard.window.method_builder import MethodBuilder

_WHOLE_DOMAIN = "*"


class Sidebar:
    def __init__(self, store: Store) -> None:
        self._store, self._downloader = store, Worker()
        self._selection: Selection | None = None

        def field(
            kind: type, label: str, on_change: Callable[[Any], None], **options: Any
        ) -> Bound:
            return Bound(form_field(kind, label=label, **options), on_change)

        def setter(name: str) -> Callable[[Any], None]:
            return lambda value: setattr(store, name, value)

        self._data = field(pmui.Select, "Data set", store.choose_data)
        self._download = form_field(
            pmui.Button, label="Download", icon="download", on_click=self._fetch
        )
        self._download_status = Html(margin=(0, 6))
        self._lead = field(pmui.Select, "Lead", self._choose_lead, visible=False)
        self._methods = field(
            pmui.MultiChoice, "Methods", setter("methods"), max_items=MAXIMUM_METHODS
        )
        self._area = field(pmui.Select, "Region", self._choose_area)
        self._span = field(
            pmui.IntRangeSlider,
            "Dates",
            self._choose_span,
            show_value=False,
            tooltips=False,
            margin=(4, 14),
        )
        self._threshold = field(pmui.FloatInput, "Threshold", setter("threshold"), step=1.0)
        self._window = field(
            pmui.IntInput, "Training window (dates)", self._choose_window, start=0, end=100_000
        )
        self._members = field(
            pmui.IntInput, "Members drawn", setter("members"), start=2, end=1000, value=8
        )
        self._seed = field(pmui.IntInput, "Seed", setter("seed"), start=0, end=2**31)
        self._weights = field(pmui.Switch, "Weigh cells by area", setter("area_weights"))
        self._builder = MethodBuilder(self._add_method)
        more = (self._window, self._members, self._seed, self._weights)
        folds = pmui.Accordion(
            ("Build a method", self._builder.layout),
            (
                "More settings",
                pn.Column(*(f.widget for f in more), margin=0, sizing_mode="stretch_width"),
            ),
            sizing_mode="stretch_width",
            margin=(8, 4),
            elevation=0,
            variant="outlined",
            disable_gutters=True,
            title_variant="body1",
            dynamic=True,
            sx={"& .MuiAccordionDetails-root": {"padding": "0 4px 8px"}},
        )
        self._credit = Html(margin=(4, 6))
        main = (self._lead, self._methods, self._area, self._span, self._threshold)
        top = self._data.widget, self._download, self._download_status
        parts = *top, *(f.widget for f in main), folds, self._credit
        self.layout = pn.Column(*parts, margin=(8, 4), sizing_mode="stretch_width")

    def begin(self) -> None:
        """List the data sets; this must work even when the chosen one cannot be opened."""
        store = self._store
        options = {f"{archive.title} (yours)": name for name, archive in store.archives.items()}
        for name, entry in DATA_SETS.items():
            if entry.is_archive:
                options[entry.title + ("" if entry.is_available else " (to download)")] = name
        known = store.data in options.values()
        self._data.show(options=options, **({"value": store.data} if known else {}))
        absent = store.data in DATA_SETS and not DATA_SETS[store.data].is_available
        self._download.visible = self._download_status.visible = absent

    def follow(self, selection: Selection) -> None:
        self._selection, archive = selection, selection.archive
        self._data.show(value=selection.data)
        leads = list(dict.fromkeys([*archive.leads, archive.lead]))
        switchable = len(leads) > 1 and selection.data in DATA_SETS
        self._lead.show(
            options={lead_text(lead): lead for lead in leads},
            value=archive.lead,
            visible=switchable,
        )
        offered = [one for one in map(method, method_ids()) if one.obstacle(archive) is None]
        titles = {one.title: one.id for one in (*offered, *selection.chosen)}
        self._methods.show(options=titles, value=[one.id for one in selection.chosen])
        self._builder.follow(archive)
        self._follow_area(selection)
        first, last = selection.span[[0, -1]].tolist()
        # Non-breaking hyphens and spaces keep each time on one line.
        whole = str.maketrans("- ", "\N{NON-BREAKING HYPHEN}\N{NO-BREAK SPACE}")
        dates = " to ".join(archive.when(archive.times[i]).translate(whole) for i in (first, last))
        self._span.show(
            end=max(len(archive.times) - 1, 1), value=(first, last), label=f"Verify {dates}"
        )
        self._threshold.show(value=selection.threshold, label=archive.quantity.label("Threshold"))
        seasonal = archive.period != "instant"
        self._window.show(
            value=archive.window or (0 if seasonal else DEFAULT_WINDOW),
            label="Training years (0 for all)" if seasonal else "Training window (dates)",
        )
        self._members.show(value=selection.ensemble_size)
        self._seed.show(value=selection.seed)
        self._weights.show(value=selection.area_weights, visible=archive.grid is not None)
        self._credit.object = small_print(archive.credit)

    def _follow_area(self, selection: Selection) -> None:
        options = {"Whole domain": _WHOLE_DOMAIN}
        options |= {area.name: area.name for area in presets(selection.archive)}
        options |= {
            f"{area.name} (drawn)": area.encode() for area in saved_areas(selection.archive)
        }
        chosen = self._store.area if selection.area else _WHOLE_DOMAIN
        if selection.area and chosen not in options.values():
            options[f"{selection.area.name} (this view)"] = chosen
        self._area.show(options=options, value=chosen)

    def _choose_area(self, text: str) -> None:
        self._store.area = "" if text == _WHOLE_DOMAIN else text

    def _choose_lead(self, lead: str) -> None:
        self._store.param.update(lead=lead, date="", start="", end="")

    def _choose_window(self, window: int | None) -> None:
        self._store.window = window or None

    def _choose_span(self, positions: tuple[int, int]) -> None:
        if (selection := self._selection) is not None:
            first, last = (selection.archive.label(selection.time_at(i)) for i in positions)
            self._store.param.update(start=first, end=last)

    def _add_method(self, identity: str) -> None:
        chosen = [one.id for one in self._selection.chosen] if self._selection else []
        self._store.methods = list(dict.fromkeys([*chosen, identity]))

    def _fetch(self, _event: object) -> None:
        name = self._store.data

        def say(text: str, *, busy: bool) -> None:
            self._download.disabled = busy
            self._download_status.object = small_print(text)

        def job(post: Callable[[Callable[[], Any]], None]) -> None:
            fetch(name)
            post(lambda: say("", busy=False))
            post(self._store.refresh)

        say("Downloading…", busy=True)
        self._downloader.start(
            job,
            on_error=lambda error: say(in_words(error), busy=False),
            on_progress=lambda fraction, _text: say(f"Downloading, {fraction:.0%}", busy=True),
        )
