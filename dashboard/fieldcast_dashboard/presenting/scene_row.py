"""One scene in the Scenes dialog: its words, its choice of cards, and what was computed of it."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from fieldcast.studies.parsing import MOST_CARDS
from fieldcast_dashboard.markup import small_print
from fieldcast_dashboard.presenting.scenes import Scene
from fieldcast_dashboard.presenting.slides import (
    ANSWER,
    Slide,
    has_numbers,
    is_outdated,
    page_title,
)
from fieldcast_dashboard.serving.downloads import Download
from fieldcast_dashboard.widgets import Bound, Html, button, display, form_field

_ids = itertools.count()
#: By icon, what each of a scene's buttons says.
ACTIONS = {
    "slideshow": "Show",
    "arrow_upward": "Move up",
    "arrow_downward": "Move down",
    "content_copy": "Duplicate",
    "sync": "Update from this view",
    "delete": "Delete",
}


class Row:
    """Its fields are its own, so what is being typed reaches it whatever happens to the list."""

    def __init__(self, scene: Scene, act: Callable[["Row", str], None]) -> None:
        """`act` hears a button's words, or 'typed' or 'picked'."""
        self.id, self.scene, self._act = next(_ids), scene, partial(act, self)
        self.slide: Slide | None = None
        self.thumbnail: Download | None = None
        #: The numbers that its slide has now.
        self._basis = ""
        self.has_been_shown = False
        #: Whether its first cards are to be written into it, so that later defaults leave them.
        self.is_made_here = False

    @property
    def title(self) -> str:
        return self.scene.title or page_title(self.scene.query)

    @property
    def state(self) -> str:
        if self.slide is not None and self.slide.problem:
            return "Cannot be drawn"
        return "Out of date" if self._basis and is_outdated(self.scene, self._basis) else ""

    def set_view(self, query: str, cards: tuple[str, ...]) -> None:
        self.scene, self._basis = replace(self.scene, query=query, cards=cards), ""

    def take(self, slide: Slide, basis: str, picture: bytes) -> None:
        self.slide, self._basis = slide, basis
        if picture or not slide.cards:
            self.thumbnail = Download("scene", ["png"], lambda _kind: picture) if picture else None

    def vouch(self) -> None:
        """Its words are right for the numbers as they are."""
        self.scene = replace(self.scene, basis=self._basis if has_numbers(self.scene) else "")

    @cached_property
    def layout(self) -> pn.Column:
        def field(kind: Any, name: str, **options: Any) -> Any:
            widget = form_field(
                kind, label=name.title(), value=getattr(self.scene, name), **options
            )
            widget.param.watch(lambda event: self._typed(name, event.new), "value_input")
            return widget

        fields = [
            field(pmui.TextInput, "title"),
            field(pmui.TextAreaInput, "caption", rows=2),
            Html(
                small_print(
                    f"{ANSWER} stands for the page's computed sentence, as does an empty caption."
                ),
                margin=(0, 8, 6, 8),
            ),
            field(pmui.TextAreaInput, "notes", rows=2),
        ]
        picker = pmui.MultiChoice(label=f"On the slide (up to {MOST_CARDS})", margin=(7, 4))
        picker.sizing_mode = "stretch_width"
        self._cards, self._remark = Bound(picker, self._picked), Html(margin=(0, 8), align="center")
        self._vouch = button("It is still right", "check", lambda: self._typed("caption", None))
        buttons = (
            button(words, icon, partial(self._act, words)) for icon, words in ACTIONS.items()
        )
        wrapped = {"margin": 0, "sizing_mode": "stretch_width", "styles": {"flex-wrap": "wrap"}}
        remark = pn.Row(self._remark, self._vouch, margin=0, sizing_mode="stretch_width")
        return pn.Column(
            *fields, picker, remark, pn.Row(*buttons, **wrapped), sizing_mode="stretch_width"
        )

    def shown(self) -> pn.Column:
        """Its fields, brought in line with what has been computed."""
        layout, slide, self.has_been_shown = self.layout, self.slide, True
        options = _by_title(slide.offered if slide else {})
        keys = self.scene.cards or ([card.key for card in slide.cards] if slide else [])
        value = [key for key in keys if key in options.values()]
        self._cards.show(options=options, value=value, disabled=not options)
        remark = "Computing this scene…" if slide is None else slide.problem
        if is_stale := self.state == "Out of date":
            remark = "The numbers on this slide have changed since its words were written."
        self._remark.object = small_print(remark)
        display(self._vouch, is_stale)
        return layout

    def _typed(self, name: str, text: str | None) -> None:
        if text == getattr(self.scene, name):
            return
        changes: dict[str, Any] = {} if text is None else {name: text}
        self.scene = replace(self.scene, **changes)
        if name == "caption" or (name == "title" and not self.scene.basis):
            self.vouch()
        self._act("typed")

    def _picked(self, keys: list[str]) -> None:
        if not 1 <= len(keys) <= MOST_CARDS:
            self._cards.take_back()
            self._remark.object = small_print(f"A slide takes 1 to {MOST_CARDS} figures or tables.")
            return
        if self.state != "Out of date":  # other cards have other sums, and the same numbers
            self.scene = replace(self.scene, basis="")
        self.set_view(self.scene.query, tuple(keys))
        self._act("picked")


def _by_title(titles: Mapping[str, str]) -> dict[str, str]:
    options: dict[str, str] = {}
    for key, title in titles.items():
        options[title if title not in options else f"{title} ({len(options) + 1})"] = key
    return options
