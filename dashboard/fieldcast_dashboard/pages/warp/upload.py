"""A visitor's own forecasts and observation, for the Warp page."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
import xarray as xr

from fieldcast.io.fields import read_field
from fieldcast.support.errors import FieldcastError
from fieldcast.warp import FieldPair
from fieldcast.warp.cropping import cell_limit
from fieldcast.warp.files import reading_options
from fieldcast_dashboard.pages.warp.cases import WarpCase
from fieldcast_dashboard.serving.uploads import PrivateCopy, check_size
from fieldcast_dashboard.widgets import file_picker, small
from fieldcast_dashboard.wording import LABELS

_OPTIONS = ("variable", "obs_variable", "time", "member", "level", "units", "obs_units")
_BOXES = {name: LABELS[name] for name in _OPTIONS}


class OwnPair:
    INVITATION = (
        "Choose one or more forecasts and their observation: NetCDF, GRIB, ODIM or R matrices. A "
        "forecast on another grid is regridded, and one with several times is warped in time "
        "too. The boxes are needed only where a file leaves a choice."
    )

    def __init__(self, on_change: Callable[[], None]) -> None:
        self._on_change = on_change
        self._files: dict[str, dict[str, bytes]] = {"forecast": {}, "observation": {}}
        self._stated: dict[str, str | None] = dict.fromkeys(_BOXES)

    @property
    def is_complete(self) -> bool:
        return all(self._files.values())

    def case(self, layout: Mapping[str, Any]) -> WarpCase:
        if not self.is_complete:
            raise FieldcastError(self.INVITATION)
        check_size(
            {
                f"{role} {name}": content
                for role, files in self._files.items()
                for name, content in files.items()
            }
        )
        (observed,) = self._files["observation"].items()
        reading = {name: value for name, value in self._stated.items() if name != "time"}
        if self._stated["time"]:
            layout = {**layout, "time": self._stated["time"]}
        forecasts = {
            name: partial(_pair, (name, content), observed, reading, layout)
            for name, content in self._files["forecast"].items()
        }
        about = f"{', '.join(forecasts)} against {observed[0]}."
        return WarpCase(
            "Your own files",
            forecasts,
            about,
            code=self._code(observed[0], reading),
            layout=layout,
        )

    def _code(self, observed: str, reading: Mapping[str, Any]) -> str:
        own, theirs = (
            "".join(f", {name}={value!r}" for name, value in options.items() if value)
            for options in reading_options(reading)
        )
        return (
            f"forecast = fc.read_field({{name}}{own})\n"
            f"observation = fc.read_field({observed!r}{theirs})\n"
        )

    @cached_property
    def layout(self) -> pn.Row:
        place = {"margin": 4, "align": "center"}
        widgets = []
        for role, label in (("forecast", "Forecasts"), ("observation", "Observation")):
            picker = file_picker(label=label, multiple=role == "forecast", **place)
            picker.param.watch(partial(self._received, role), "value", onlychanged=False)
            widgets.append(picker)
        for name, label in _BOXES.items():
            box = small(
                pmui.TextInput, label=label, width=95 + 65 * name.startswith("obs"), **place
            )
            box.param.watch(partial(self._state, name), "value")
            widgets.append(box)
        return pn.Row(
            *widgets,
            margin=0,
            sizing_mode="stretch_width",
            styles={"flex-wrap": "wrap", "min-width": "0"},
        )

    def _received(self, role: str, event: Any) -> None:
        names, contents = event.obj.filename, event.new
        if contents:
            several = isinstance(contents, list)
            self._files[role] = (
                dict(zip(names, contents, strict=True)) if several else {names: contents}
            )
            self._on_change()

    def _state(self, name: str, event: Any) -> None:
        self._stated[name] = event.new.strip() or None
        self._on_change()


def _pair(
    forecast: tuple[str, bytes],
    observed: tuple[str, bytes],
    reading: Mapping[str, Any],
    layout: Mapping[str, Any],
) -> FieldPair:
    own, theirs = reading_options(reading)
    limit = cell_limit(reduced="crop" in layout or "coarsen" in layout)
    observation = _read(*observed, cell_limit=limit, **theirs)
    return FieldPair.of(_read(*forecast, cell_limit=limit, **own), observation, **layout)


def _read(name: str, content: bytes, **options: Any) -> xr.DataArray:
    copy = PrivateCopy({name: content})
    try:
        return read_field(copy.paths[name], untrusted=True, **options)
    finally:
        copy.remove()
