"""The link between a widget and the choice that it stands for."""

from collections.abc import Callable
from typing import Any

import param


def small(kind: Any, **options: Any) -> Any:
    """A widget in its compact size, which the kinds of widget ask for in different ways."""
    for name in ("visual_size", "size"):
        if name in kind.param and isinstance(kind.param[name], param.Selector):
            return kind(**{name: "small"} | options)
    return kind(**options)


def form_field(kind: Any, **options: Any) -> Any:
    """A compact widget that fills the width of a form."""
    return small(kind, **{"sizing_mode": "stretch_width", "margin": (7, 4)} | options)


class Bound:
    """A widget that reports what the user sets, and stays silent about what the program shows."""

    def __init__(self, widget: Any, on_change: Callable[[Any], None]) -> None:
        self.widget, self._on_change, self._showing = widget, on_change, False
        is_slider = "value_throttled" in widget.param and "track" in widget.param
        widget.param.watch(
            self._changed, "value_throttled" if is_slider else "value", onlychanged=not is_slider
        )

    def _changed(self, event: param.parameterized.Event) -> None:
        if not self._showing:
            self._on_change(event.new)

    def show(self, **values: Any) -> None:
        self._showing = True
        try:
            self.widget.param.update(
                {k: v for k, v in values.items() if getattr(self.widget, k) != v}
            )
        finally:
            self._showing = False
