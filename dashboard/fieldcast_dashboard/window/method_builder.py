"""Pair any margin with any dependence, change its settings, and add it to the comparison."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from fieldcast.data.archive import Archive
from fieldcast.methods import DEPENDENCES, MARGINS, Method, method, method_ids
from fieldcast.methods.pair import Pair
from fieldcast.support.errors import FieldcastError
from fieldcast.support.settings import Setting, Value, settings_of, values_of
from fieldcast_dashboard.markup import small_print
from fieldcast_dashboard.selection import TOO_MANY
from fieldcast_dashboard.widgets import Bound, Html, form_field

_ALL = "@"


def _widget(setting: Setting, value: Value) -> Any:
    field = partial(form_field, label=setting.label)
    if setting.choices:
        options = {choice.capitalize(): choice for choice in setting.choices}
        return field(pmui.Select, options=options, value=value)
    if setting.kind is bool:
        return field(pmui.Switch, value=value)
    return field(pmui.TextInput, value="" if value is None else str(value), placeholder="automatic")


class MethodBuilder:
    def __init__(self, on_add: Callable[[Method], bool]) -> None:
        self._on_add = on_add
        self._margin = Bound(form_field(pmui.Select, label="Margin or joint model"), self._describe)
        self._dependence = Bound(form_field(pmui.Select, label="Dependence"), self._describe)
        self._system = Bound(form_field(pmui.Select, label="System", visible=False), self._describe)
        self._inputs: dict[str, Any] = {}
        #: What the visitor has set, by name, which holds for any method with such a setting.
        self._typed: dict[str, Value] = {}
        self._settings = pn.Column(margin=0, sizing_mode="stretch_width")
        self._about = Html(margin=(0, 6))
        add = form_field(pmui.Button, label="Add to the comparison", icon="add", on_click=self._add)
        choices = self._margin.widget, self._dependence.widget, self._system.widget
        parts = *choices, self._settings, add, self._about
        self.layout = pn.Column(*parts, margin=0, sizing_mode="stretch_width")

    def follow(self, archive: Archive) -> None:
        """Offer what applies to this archive."""
        joint = [one for one in map(method, method_ids()) if not isinstance(one.estimator, Pair)]
        margins = {e.title: e.id for e in MARGINS.values() if e.needs.unmet_by(archive) is None}
        margins |= {one.title: one.id for one in joint if one.obstacle(archive) is None}
        dependences = {
            entry.title[0].upper() + entry.title[1:]: entry.id
            for entry in DEPENDENCES.values()
            if entry.needs.unmet_by(archive) is None
        }
        systems = {"All together": _ALL} | {name: name for name in archive.systems}
        lists = (
            (self._margin, margins, "emos-plus"),
            (self._dependence, dependences, "geostat"),
            (self._system, systems, _ALL),
        )
        if any(field.widget.options != options for field, options, _ in lists):
            for field, options, usual in lists:
                chosen = field.widget.value
                field.show(options=options, value=chosen if chosen in options.values() else usual)
            self._system.show(visible=len(systems) > 2)
            self._describe()

    def _plain(self) -> Method:
        margin = self._margin.widget.value
        name = f"{margin}:{self._dependence.widget.value}" if margin in MARGINS else margin
        system = self._system.widget.value
        return method(name if system == _ALL else f"{name}@{system}")

    def _describe(self, _value: object = None) -> None:
        plain = self._plain()
        self._dependence.widget.visible = isinstance(plain.estimator, Pair)
        values, self._inputs = values_of(plain), {}
        for name, setting in settings_of(plain).items():
            value = self._typed.get(name, values[name])
            if setting.choices and value not in setting.choices:
                value = values[name]
            field = self._inputs[name] = _widget(setting, value)
            field.param.watch(partial(self._remember, name), "value")
        self._settings.objects = list(self._inputs.values())
        source = f" Source: {plain.citation}." if plain.citation else ""
        self._about.object = small_print(plain.summary + source)

    def _remember(self, name: str, event: Any) -> None:
        self._typed[name] = event.new

    def _add(self, _event: object) -> None:
        settings = {name: field.value for name, field in self._inputs.items()}
        try:
            built = method(self._plain(), **settings)
        except FieldcastError as error:
            self._about.object = small_print(error.message)
        else:
            is_added = self._on_add(built)
            self._about.object = small_print(f"Added {built.title}." if is_added else TOO_MANY)
