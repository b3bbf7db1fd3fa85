"""The Data page's form: a box for each thing that the command line has a flag for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import panel as pn
import panel_material_ui as pmui

from fieldcast.io.options import OPTIONS, ReadOptions
from fieldcast.support.messages import Message
from fieldcast_dashboard.keeping.attempt import Attempt
from fieldcast_dashboard.keeping.upload import OBS, ONE_FIELD, SYSTEM, Upload
from fieldcast_dashboard.widgets import Bound, small
from fieldcast_dashboard.wording import LABELS

# The training window has its place in the sidebar.
_BOXES = [OBS, *(name for name in OPTIONS if name != "window")]
_FIELD_BOXES = [OBS, *ONE_FIELD, *(n for n, one in OPTIONS.items() if one.about == "values")]
#: The boxes for which a note can name a value. For the others it gives only a pattern.
SUGGESTIBLE = set(_BOXES) - {OBS, "columns", "member_columns", "obs_variable", "position"}
_ALWAYS_SHOWN = [name for name, option in OPTIONS.items() if option.in_view]
_SET_BY_ROLES = ("columns", "member_columns", "obs_variable", "variable")
_UNSTATED = "*"
_SYSTEMS_IN_VIEW = 12
_ROW = {"margin": 0, "sizing_mode": "stretch_width", "align_items": "center"}
_BOX = {"margin": (7, 4), "align": "center", "width": 172}


@dataclass(frozen=True)
class Form:
    """The boxes that matter for these files are in view; the others fold away."""

    upload: Upload
    result: Attempt
    on_change: Callable[[str, Any], None]
    #: Whether single fields are read, for a warp.
    of_fields: bool = False

    @property
    def files(self) -> list[str]:
        return list(self.upload.files)

    @property
    def stated(self) -> Mapping[str, Any]:
        return self.upload.stated

    @property
    def _boxes(self) -> list[str]:
        return _FIELD_BOXES if self.of_fields else _BOXES

    @property
    def key(self) -> str:
        """Equal for forms with the same boxes, which need not be made again."""
        # The role picker sets these too, and their boxes have to show what it did.
        picked = [self.stated.get(name) for name in _SET_BY_ROLES]
        choices = sorted(self.result.choices.items())
        return repr((self.files, self._shown, choices, picked, self.result.forecasts))

    @property
    def _shown(self) -> list[str]:
        open_choices = [name for name, found in self.result.choices.items() if len(found) > 1]
        inspection = self.result.inspection
        messages = inspection.archive.warnings if inspection else [self.result.problem]
        named = {option.name for text in messages for option in Message(text).options}
        stated = {name for name, value in self.stated.items() if value}
        wanted = {*_ALWAYS_SHOWN, *open_choices, *named, *stated}
        # Columns are corrected with the role picker, and their boxes stay folded away.
        wanted -= {"member_columns", "columns", OBS}
        has_several = len(self.files) > 1
        return [name for name in self._boxes if name in wanted or (name == OBS and has_several)]

    def layout(self) -> pn.Column:
        folded = [name for name in self._boxes if name not in (*self._shown, OBS)]
        files = list(self.result.forecasts) if len(self.result.forecasts) > 1 else []
        names = list(map(self._system_box, files))
        is_few = len(names) <= _SYSTEMS_IN_VIEW and not self.of_fields
        in_view, put_away = (names, []) if is_few else ([], names)
        more = pmui.Accordion(
            ("More corrections", pn.FlexBox(*map(self._box, folded), *put_away, **_ROW)),
            sizing_mode="stretch_width",
            margin=4,
            elevation=0,
            variant="outlined",
            disable_gutters=True,
            title_variant="body2",
            dynamic=True,
            sx={"& .MuiAccordionSummary-root": {"minHeight": 0}},
        )
        shown = pn.FlexBox(*in_view, *map(self._box, self._shown), **_ROW)
        return pn.Column(shown, more, margin=0, sizing_mode="stretch_width")

    def _system_box(self, file: str) -> Any:
        def report(event: Any) -> None:
            self.on_change(SYSTEM, {file: event.new.strip()})

        value = self.stated.get(SYSTEM, {}).get(file, "")
        hint = "Files with one name are parts of one forecast system."
        options = {"label": f"System of {file}", "value": value, "description": hint}
        box = small(pmui.TextInput, **options, **_BOX | {"width": 230})
        box.param.watch(report, "value")
        return box

    def _box(self, name: str) -> Any:
        label, value, found = LABELS[name], self.stated.get(name), self.result.choices.get(name, ())
        if name == OBS:
            options = {"options": list(self.files), "value": list(value or ())}
            box = small(pmui.MultiChoice, label=label, **options, **_BOX | {"width": 230})
        elif name in ONE_FIELD:
            box = small(pmui.TextInput, label=label, value=value or "", **_BOX)
        elif name == "lead" and len(found) > 1 and not self.of_fields:
            return self._lead_range(found)
        elif getattr(ReadOptions(), name) is False:
            box = small(pmui.Switch, label=label, value=bool(value), **_BOX | {"width": 240})
        elif OPTIONS[name].choices or (len(found) > 1 and name != "member_columns"):
            unstated = {"Choose…" if name == self.result.asked else "Automatic": _UNSTATED}
            fixed = dict(OPTIONS[name].choices)
            choices = unstated | fixed | {one: one for one in found if one not in fixed.values()}
            value = value if value in choices.values() else _UNSTATED
            box = small(pmui.Select, label=label, options=choices, value=value, **_BOX)
        else:
            hint = OPTIONS[name].help
            box = small(pmui.TextInput, label=label, value=value or "", description=hint, **_BOX)
        box.param.watch(lambda event: self._report(name, event.new), "value")
        return box

    def _report(self, name: str, value: Any) -> None:
        value = value.strip() if isinstance(value, str) else value
        self.on_change(name, None if value == _UNSTATED else value)

    def _lead_range(self, leads: tuple[str, ...]) -> pn.Row:
        inspection = self.result.inspection
        ends = (inspection.archive.lead if inspection else leads[0]).split("..")
        start, stop = (end if end in leads else leads[0] for end in (ends[0], ends[-1]))
        narrow = _BOX | {"width": 110, "options": list(leads)}

        def choose(low: str, high: str) -> None:
            high = max(low, high, key=leads.index)
            last.show(value=high)
            self.on_change("lead", low if low == high else f"{low}..{high}")

        first: Bound = Bound(
            small(pmui.Select, label="Lead", value=start, **narrow), lambda v: choose(v, v)
        )
        last: Bound = Bound(
            small(pmui.Select, label="Up to lead", value=stop, **narrow),
            lambda value: choose(first.widget.value, value),
        )
        return pn.Row(first.widget, last.widget, margin=0, align="center")
