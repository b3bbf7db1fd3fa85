"""Widgets in the dashboard's style, and their link to the choice that they stand for."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import panel_material_ui as pmui
import param
from panel.custom import JSComponent
from panel.util import edit_readonly

from fieldcast_assets import stylesheet
from fieldcast_dashboard.serving.downloads import Download
from fieldcast_dashboard.serving.uploads import LARGEST_UPLOAD, LimitedFileInput


def small(kind: Any, **options: Any) -> Any:
    """A widget in its compact size, which the kinds of widget ask for in different ways."""
    if kind in (pmui.FloatInput, pmui.IntInput):
        # As it is shown for typing. Were 50.0 to turn into 50, what is typed would be appended.
        options.setdefault("format", "0.[000000]")
    for name in ("visual_size", "size"):
        if name in kind.param and isinstance(kind.param[name], param.Selector):
            return kind(**{name: "small"} | options)
    return kind(**options)


def form_field(kind: Any, **options: Any) -> Any:
    """A compact widget that fills the width of a form."""
    return small(kind, **{"sizing_mode": "stretch_width", "margin": (7, 4)} | options)


def button(label: str, icon: str, action: Callable[[], Any], **options: Any) -> pmui.Button:
    look = {"variant": "outlined", "size": "small", "margin": 4, "align": "center"} | options
    return pmui.Button(label=label, icon=icon, on_click=lambda _event: action(), **look)


def icon_button(icon: str, words: str, action: Callable[[], Any], **options: Any) -> Any:
    look = {"margin": 0, "align": "center"} | options
    return pmui.IconButton(icon=icon, description=words, on_click=lambda _event: action(), **look)


def header_button(icon: str, words: str, action: Callable[[], Any]) -> Any:
    return icon_button(icon, words, action, sx={"color": "#fff"})


def display(part: Any, is_shown: bool) -> None:
    """Like setting `visible`, after which Bokeh would measure every widget of the page again."""
    wanted = "" if is_shown else "none"
    if part.styles.get("display", "") != wanted:
        part.styles = {**part.styles, "display": wanted}


def file_picker(**options: Any) -> pmui.FileInput:
    """Any smaller limit is left to the file's reader, which can say it in words."""
    return LimitedFileInput(max_total_file_size=LARGEST_UPLOAD, **options)


class Html(JSComponent):
    """Markup in the dashboard's style. Panel's own pane lays the page out again at each change."""

    object = param.String("")

    _esm = """export function render({model, el}) {
        const show = () => (el.innerHTML = model.object)
        model.on("object", show)
        show()
    }"""

    def __init__(self, text: str = "", **options: Any) -> None:
        options = {"margin": 0, "sizing_mode": "stretch_width"} | options
        super().__init__(object=text, stylesheets=[stylesheet()], **options)


class Bound:
    """A widget that reports what the user sets, and stays silent about what the program shows."""

    def __init__(self, widget: Any, on_change: Callable[[Any], None]) -> None:
        self.widget, self._on_change, self._showing = widget, on_change, False
        self._is_slider = "value_throttled" in widget.param and "track" in widget.param
        self._shown = widget.value
        if self._is_slider:
            widget.param.objects()  # its own copies, so that unlocking them affects no other
        widget.param.watch(self._changed, "value_throttled" if self._is_slider else "value")
        if isinstance(widget, pmui.Select):
            widget._process_property_change = partial(self._heard, widget._process_property_change)

    def _heard(self, translate: Callable[[Any], Any], changes: dict[str, Any]) -> Any:
        """A click can arrive after its option has gone, which Panel takes for an error."""
        try:
            return translate(dict(changes))
        except ValueError:
            self._showing = True
            try:
                self.widget.param.trigger("value")
            finally:
                self._showing = False
            return translate({k: v for k, v in changes.items() if k != "value"})

    def _changed(self, event: param.parameterized.Event) -> None:
        if not self._showing:
            self._on_change(event.new)

    def take_back(self) -> None:
        """Show the value from before the user's change."""
        self.show(value=self._shown)

    def show(self, **values: Any) -> None:
        self._showing, self._shown = True, values.get("value", self._shown)
        try:
            # As text, since options that differ in their order alone are equal.
            changed = {k: v for k, v in values.items() if str(getattr(self.widget, k)) != str(v)}
            self.widget.param.update(changed)
            if "options" in changed and "value" not in changed:
                # The browser knows a choice by its label, which the new options may have changed.
                self.widget.param.trigger("value")
            if self._is_slider and "value" in values:
                # The browser reports a release only where it differs from the one before.
                with edit_readonly(self.widget):
                    self.widget.value_throttled = values["value"]
        finally:
            self._showing = False


class DownloadLink(Html):
    """A link that looks like a button. `produce` runs on a thread when it is followed."""

    def __init__(self, label: str, kind: str, produce: Callable[[], bytes]) -> None:
        super().__init__(sizing_mode=None, margin=4, align="center")
        self._text, self._download = label, Download("", (kind,), lambda _kind: produce())

    def offer(self, name: str | None) -> "DownloadLink":
        """Under this file name, less its suffix; greyed out for `None`."""
        self._download.name = name or ""
        [address] = self._download.links().values()
        target = 'aria-disabled="true"' if name is None else f'href="{address}" download'
        self.object = f'<a class="fc-button" {target}>{escape(self._text)}</a>'
        return self
