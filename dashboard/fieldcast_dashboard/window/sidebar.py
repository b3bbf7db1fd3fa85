"""The choices that hold on every page: data, lead, methods, region and dates."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from fieldcast.composites.lookup import presets, saved_areas
from fieldcast.data.known import usual_end
from fieldcast.data.predictors import on_offer
from fieldcast.data.times import lead_text, year_of
from fieldcast.io.catalogue import DATA_SETS
from fieldcast.methods import Method, default_window, method, method_groups, method_ids
from fieldcast_dashboard.markup import small_print
from fieldcast_dashboard.selection import MAXIMUM_METHODS, Selection
from fieldcast_dashboard.state import KEPT, OWN_DATA, UPLOADED_DATA, Store
from fieldcast_dashboard.url import texts_of, value_of
from fieldcast_dashboard.widgets import Bound, Html, display, form_field
from fieldcast_dashboard.window.downloader import Downloader
from fieldcast_dashboard.window.method_builder import MethodBuilder
from fieldcast_dashboard.window.method_names import MethodNames
from fieldcast_dashboard.window.span_slider import SpanSlider

_WHOLE_DOMAIN = "*"
_ROLLING, _ONCE = "rolling", "once"
_DESIGNS = {
    "Anew for each date": _ROLLING,
    "Once, up to a date": _ONCE,
    "On the other years": "year",
}
#: Listed for each system; any other method is put on one under "Build a method".
_PER_SYSTEM = ("raw", "auto")
#: Starts the value of a line in the list of methods that is a heading.
_HEADING = "#"
_NOTHING_TO_CHOOSE = (
    "This case brings its own two fields. To warp a forecast of one of the data sets, choose "
    "“Sidebar's data set” under Case."
)


class Sidebar:
    def __init__(self, store: Store) -> None:
        self._store, self._downloader = store, Downloader(store)
        field = self._field
        self._data = field(pmui.Select, "Data set", store.choose_data)
        self._variable = field(pmui.Select, "Variable", self._choose_variable)
        self._systems = field(pmui.MultiChoice, "Systems", self._choose_systems)
        self._lead = field(pmui.Select, "Lead", partial(setattr, store, "lead"))
        self._methods = field(pmui.MultiChoice, "Methods", self._choose_methods)
        self._area = field(pmui.Select, "Region", self._choose_area)
        self._span = SpanSlider(store)
        # As text, since a number's box cannot report the value that it shows already, nor 1e-5.
        self._threshold = field(pmui.TextInput, "Threshold", self._choose_threshold)
        box = self._threshold.widget
        box.param.watch(lambda _event: self._choose_threshold(box.value_input), "enter_pressed")
        self._window = field(
            pmui.TextInput,
            "Training window",
            self._choose_window,
            helper_text="Such as 25 (dates), 30d, 3y or all",
        )
        self._members = self._count("members", "Members drawn")
        self._seed = self._count("seed", "Seed")
        self._weights = field(
            pmui.Switch, "Weigh cells by area", partial(setattr, store, "area_weights")
        )
        self._builder = MethodBuilder(self._add_method)
        self._design = field(pmui.Select, "Training", self._choose_design, options=_DESIGNS)
        self._train_to = field(
            pmui.TextInput, "Train to", self._choose_end, helper_text="Such as 2019-12-31"
        )
        self._withheld = field(pmui.Select, "Withhold sites", self._choose_withheld)
        self._predictors = field(
            pmui.MultiChoice, "Predictors", partial(setattr, store, "predictors")
        )
        self._middle = ""
        fair = (one.widget for one in (self._design, self._train_to, self._withheld))
        self.names = MethodNames(store)
        more = (one.widget for one in (self._window, self._members, self._seed, self._weights))
        self._folds = pmui.Accordion(
            ("Names and colours", self.names.layout),
            ("Build a method", self._builder.layout),
            ("Fair tests", pn.Column(*fair, margin=0, sizing_mode="stretch_width")),
            ("More settings", pn.Column(*more, margin=0, sizing_mode="stretch_width")),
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
        of_data = (one.widget for one in (self._variable, self._systems, self._lead))
        rare = self._downloader.layout, *of_data
        for part in rare:
            display(part, False)
        main = (
            one.widget
            for one in (self._methods, self._predictors, self._area, self._span, self._threshold)
        )
        parts = self._data.widget, *rare, *main, self._folds, self._credit
        self.layout = pn.Column(*parts, margin=(8, 4), sizing_mode="stretch_width")

    def _field(
        self, kind: type, label: str, choose: Callable[[Any], None], **options: Any
    ) -> Bound:
        def changed(value: Any) -> None:
            before = texts_of(self._store)
            choose(value)
            if texts_of(self._store) == before:  # so nothing else will set the widget right
                bound.take_back()

        bound = Bound(form_field(kind, label=label, **options), changed)
        return bound

    def _count(self, name: str, label: str) -> Bound:
        """A number's box keeps to its bounds only for its two buttons."""
        (low, high), usual = Store.param[name].bounds, Store.param[name].default

        def choose(count: int | None) -> None:
            setattr(self._store, name, usual if count is None else min(max(count, low), high))

        return self._field(pmui.IntInput, label, choose, start=low, end=high)

    def begin(self) -> None:
        """List the data sets; this must work even when the chosen one cannot be opened."""
        store = self._store
        titles = {name: data.title for name, data in store.archives.items()}
        if (served := store.shelf.study(OWN_DATA)) and served.title:
            titles[OWN_DATA] = served.title
        options = {f"{title} (yours)": name for name, title in titles.items()}
        if store.desk.in_use:
            options[f"{store.desk.in_use.title} (uploaded)"] = UPLOADED_DATA
        options |= {f"{title} (kept)": name for name, title in store.shelf.titles().items()}
        is_own = store.data == UPLOADED_DATA or store.data.startswith(KEPT)
        if is_own and store.data not in options.values():
            options["No longer here"] = store.data
        for name, entry in DATA_SETS.items():
            if entry.is_archive:
                options[entry.title + ("" if entry.is_available else " (to download)")] = name
        known = store.data in options.values()
        self._data.show(options=options, **({"value": store.data} if known else {}))
        self._downloader.follow()

    def offer_data(self) -> None:
        """The chosen data set cannot be opened: show only the list, and the way to download it."""
        for part in self.layout:
            is_offer = part is self._downloader.layout and self._downloader.has_offer
            display(part, is_offer or part is self._data.widget)

    def follow(self, selection: Selection, used: frozenset[str]) -> None:
        """Show the choices, with only the controls that the page has `used`."""
        archive = selection.archive
        self._data.show(value=selection.data)
        variables = DATA_SETS[selection.data].variables if selection.data in DATA_SETS else ()
        if variables:
            chosen = self._store.variable if self._store.variable in variables else variables[0]
            self._variable.show(options=list(variables), value=chosen)
        systems = selection.collection.systems
        self._systems.show(options=list(selection.all_systems), value=list(systems))
        leads = list(dict.fromkeys([*selection.collection.leads, archive.lead]))
        self._lead.show(options={lead_text(lead): lead for lead in leads}, value=archive.lead)
        self._follow_methods(selection)
        self.names.follow(selection)
        self._builder.follow(archive)
        self._follow_area(selection)
        self._span.follow(selection)
        self._threshold.show(
            value=f"{selection.threshold:.10g}",
            label=archive.quantity.label("Threshold"),
            helper_text="",
        )
        self._window.show(
            value=str(self._store.window or ""), placeholder=str(default_window(archive))
        )
        self._follow_training(selection, is_scored="span" in used)
        self._members.show(value=selection.ensemble_size)
        self._seed.show(value=selection.seed)
        self._weights.show(value=selection.question.area_weights, visible=archive.grid is not None)
        has_data = "data" in used
        self._credit.object = small_print(archive.credit if has_data else _NOTHING_TO_CHOOSE)
        shown = (
            (self._data.widget, has_data),
            (self._downloader.layout, has_data and self._downloader.has_offer),
            (self._variable.widget, has_data and bool(variables)),
            (self._systems.widget, has_data and len(selection.all_systems) > 1),
            (self._lead.widget, "lead" in used and len(leads) > 1),
            (self._methods.widget, "methods" in used),
            (self._predictors.widget, "methods" in used and bool(on_offer(archive))),
            (self._area.widget, "area" in used and len(archive.sites) > 1),
            (self._span.widget, "span" in used),
            (self._threshold.widget, "threshold" in used),
            (self._folds, "settings" in used),
            (self._credit, True),
        )
        for control, is_shown in shown:
            display(control, is_shown)

    def _follow_training(self, selection: Selection, *, is_scored: bool) -> None:
        archive, question = selection.archive, selection.question
        self._middle = str(usual_end(archive))
        design = _ONCE if question.train_to else question.folds or _ROLLING
        has_years = len(set(year_of(archive.times[[0, -1]]))) > 1 or question.folds
        self._design.show(value=design, disabled_options=[] if has_years else ["year"])
        self._train_to.show(value=str(question.train_to or ""), visible=design == _ONCE)
        folds = {2, 5, 10, question.withhold_sites or 2}
        options = {f"In {k} folds": k for k in sorted(folds) if k <= len(set(archive.sites.name))}
        self._withheld.show(
            options={"None": 0} | options,
            value=question.withhold_sites or 0,
            visible=is_scored and bool(options),
        )
        self._predictors.show(options=on_offer(archive), value=list(archive.predictors))

    def _choose_design(self, design: str) -> None:
        train_to = self._middle if design == _ONCE else ""
        self._store.param.update(train_to=train_to, folds="year" if design == "year" else "")

    def _choose_end(self, text: str) -> None:
        self._store.train_to = text.strip()

    def _choose_withheld(self, folds: int) -> None:
        self._store.withhold_sites = folds or None

    def _follow_methods(self, selection: Selection) -> None:
        archive = selection.archive
        (first, suited), *others = method_groups(archive).items()
        names = [name for name in _PER_SYSTEM if name in method_ids() and len(archive.systems) > 1]
        alone = (method(f"{name}@{system}") for name in names for system in archive.systems)
        groups = {
            first: suited,
            "On one system": [one for one in alone if one.obstacle(archive) is None],
            **dict(others),
        }
        listed = {one.id: one for group in (*groups.values(), selection.chosen) for one in group}
        titles = {one.id: one.title for one in selection.named(list(listed.values()))}
        options: dict[str, str] = {}
        for title, group in groups.items():
            if group:
                options[title.upper()] = _HEADING + title
                options |= {titles[one.id]: one.id for one in group}
        options |= {titles[one.id]: one.id for one in selection.chosen}
        self._methods.show(
            options=options,
            value=[one.id for one in selection.chosen],
            disabled_options=[value for value in options.values() if value.startswith(_HEADING)],
        )

    def _choose_methods(self, identities: list[str]) -> None:
        self._store.methods = [text for text in identities if not text.startswith(_HEADING)]

    def _follow_area(self, selection: Selection) -> None:
        example = None if self._store.area else selection.area
        options = {f"Example: {example.name}" if example else "Whole domain": _WHOLE_DOMAIN}
        own = self._store.shapes
        options |= {area.name: area.name for area in presets(selection.archive)}
        options |= {
            f"{one.name} (drawn)": one.encode()
            for one in saved_areas(selection.archive)
            if one not in own
        }
        options |= {one.name: one.name for one in own}
        chosen = self._store.area if selection.area and not example else _WHOLE_DOMAIN
        if selection.area in own and not example:
            chosen = selection.area.name
        if selection.area and chosen not in options.values():
            options[f"{selection.area.name} (this view)"] = chosen
        self._area.show(options=options, value=chosen)

    def _choose_area(self, text: str) -> None:
        self._store.area = "" if text == _WHOLE_DOMAIN else text

    def _choose_variable(self, variable: str) -> None:
        self._store.param.update(variable=variable, threshold=None)

    def _choose_systems(self, names: list[str]) -> None:
        """Methods on a system that is let go leave with it."""
        every = self._systems.widget.options
        kept = ("", *map(str.casefold, names or every))
        chosen = self._methods.widget.value if self._store.methods else []
        methods = [one for one in chosen if method(one).system.casefold() in kept]
        self._store.param.update(systems=[] if set(names) == set(every) else names, methods=methods)

    def _choose_threshold(self, text: str) -> None:
        """Without a number, it is chosen from the data again."""
        text = text.strip().replace("\N{MINUS SIGN}", "-")
        try:
            # Adding zero turns −0 into 0.
            self._store.threshold = value_of(Store.param.threshold, text) + 0.0 if text else None
        except ValueError:
            self._threshold.show(helper_text=f"'{text[:20]}' is not a number such as -2.5.")
        else:
            self._threshold.show(helper_text="", **({"value": text} if text else {}))

    def _choose_window(self, window: str) -> None:
        self._store.window = window.strip() or None

    def _add_method(self, built: Method) -> bool:
        """Whether there was room for it."""
        listed = self._methods.widget
        chosen = list(dict.fromkeys([*listed.value, built.id]))
        is_listed = built.id in listed.options.values()
        options = listed.options | ({} if is_listed else {built.title: built.id})
        self._methods.show(options=options, value=chosen[:MAXIMUM_METHODS])
        self._store.methods = chosen
        return len(chosen) <= MAXIMUM_METHODS
