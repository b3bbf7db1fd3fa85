"""The Warp page's parameters, and the widgets that set them."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from typing import Any

import panel_material_ui as pmui
import param

from fieldcast.support.settings import settings_of
from fieldcast.warp import WarpSettings
from fieldcast.warp.decoys import DECOYS
from fieldcast_dashboard.pages.base import Page
from fieldcast_dashboard.pages.warp.cases import ARCHIVE, TITLES, UPLOAD

_SETTINGS = settings_of(WarpSettings())
_STIFFNESS = {"Very loose": 0.1, "Loose": 0.3, "Normal": 1.0, "Stiff": 10.0, "Very stiff": 100.0}
_CONTROL_POINTS = (2, 4, 6, 8, 12, 16, 24, 32)


def _number(name: str, kind: type = param.Number) -> Any:
    return kind(_SETTINGS[name].default, bounds=(_SETTINGS[name].low, _SETTINGS[name].high))


def _selector(name: str, *labels: str) -> Any:
    return param.Selector(objects=dict(zip(labels, _SETTINGS[name].choices, strict=True)))


class WarpControls(Page):
    case = param.Selector(objects=TITLES)
    forecast = param.String("")
    ranked = param.Boolean(False)
    all_dates = param.Boolean(False)
    crop = param.String("")
    coarsen = param.Integer(1, bounds=(1, 100))
    decoys = param.Selector(objects={"None": 0, "9": 9, "15": DECOYS, "40": 40}, default=DECOYS)
    morph = param.Integer(100, bounds=(0, 100))
    more = param.Boolean(False)
    stiffness = _number("stiffness")
    time_stiffness = _number("time_stiffness")
    control_points = _number("control_points", param.Integer)
    threshold = _number("threshold")
    prior = _selector("prior", "Bending energy", "Markov field")
    likelihood = _selector("likelihood", "Gaussian", "Rain mixture")
    sampling = _selector("sampling", "Bilinear", "Bicubic")

    @property
    def uses_date(self) -> bool:  # type: ignore[override]
        return bool(self.case == ARCHIVE and not self.all_dates)

    def sidebar_controls(self) -> frozenset[str]:
        """The sidebar's controls that the page uses now; most cases bring their own fields."""
        if self.case != ARCHIVE:
            is_stored = self.case == UPLOAD and (study := self.store.study) and study.is_pair
            return frozenset({"data"} if is_stored else ())
        return frozenset({"data", "lead", "span"} if self.all_dates else {"data", "lead"})

    @property
    def _is_series(self) -> bool:
        return bool(self.case == ARCHIVE and self.all_dates)

    @property
    def _layout(self) -> dict[str, Any]:
        """How the grid is cut down, in the cases that offer it."""
        layout: dict[str, Any] = {"crop": self.crop} if self.crop.strip() else {}
        return layout | ({"coarsen": self.coarsen} if self.coarsen > 1 else {})

    def _chosen(self, names: Collection[str]) -> str:
        return self.forecast if self.forecast in names else next(iter(names))

    def _settings(self, *, is_rain: bool) -> WarpSettings:
        names = [name for name in _SETTINGS if name in self.param]
        settings = WarpSettings(**{name: getattr(self, name) for name in names})
        return settings if is_rain else replace(settings, threshold=0, likelihood="gaussian")

    def _forecast_choice(self, names: Collection[str]) -> list[Any]:
        if len(names) < 2:
            return []
        options = {name: name for name in names}
        return [self.choice("forecast", "Forecast", options, value=self._chosen(names), width=165)]

    def _model_controls(self) -> list[Any]:
        counts = {str(n): n for n in sorted({*_CONTROL_POINTS, self.control_points})}
        widgets = [
            self._stiffness("stiffness"),
            self.choice("control_points", "Control points", counts, width=105),
            self.widget(
                "threshold", pmui.FloatInput, label="Threshold", start=0, step=0.5, width=125
            ),
        ]
        if self.case in (ARCHIVE, UPLOAD):
            box = {"label": "Crop", "placeholder": "west, south, east, north", "width": 190}
            blocks = {"label": "Coarsen", "start": 1, "end": 100, "width": 90}
            widgets.append(self.widget("crop", pmui.TextInput, **box))
            widgets.append(self.widget("coarsen", pmui.IntInput, **blocks))
        widgets.append(self.widget("more", pmui.Checkbox, label="More"))
        if self.more:
            widgets += [
                self.selector(name, _SETTINGS[name].label, width=150)
                for name in ("prior", "likelihood", "sampling")
            ]
            widgets.append(self._stiffness("time_stiffness"))
            if not self._is_series:
                widgets.append(self.selector("decoys", "Decoys", width=95))
        return widgets

    def _stiffness(self, name: str) -> Any:
        value = getattr(self, name)
        own = {} if value in _STIFFNESS.values() else {f"{value:g}": value}
        return self.choice(name, _SETTINGS[name].label, _STIFFNESS | own, width=115)

    @cached_property
    def _morph_slider(self) -> pmui.IntSlider:
        """Unlike the other sliders, this one acts while it is dragged."""
        slider = pmui.IntSlider(
            label="Morph (%)",
            start=0,
            end=100,
            step=10,
            value=self.morph,
            width=150,
            size="small",
            margin=(0, 14),
            align="center",
        )
        slider.param.watch(lambda event: setattr(self, "morph", event.new), "value")
        return slider
