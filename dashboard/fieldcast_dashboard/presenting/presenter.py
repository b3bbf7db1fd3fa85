"""Step through a tour or a visitor's own scenes, with the next ones computed ahead."""

import contextlib
from collections.abc import Callable, Sequence
from html import escape
from typing import Any

import panel as pn
import panel_material_ui as pmui

from fieldcast.errors import FieldcastError
from fieldcast.progress import checkpoint
from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.board import html_pane
from fieldcast_dashboard.presenting.scenes import Scene
from fieldcast_dashboard.presenting.tours import TOURS
from fieldcast_dashboard.rendering import Look, rendered
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.views import Memory, View
from fieldcast_dashboard.work import Worker, in_words

#: The store's `tour` while a visitor's own scenes are shown.
OWN_SCENES = "own"
_AHEAD = 12


class Presenter:
    def __init__(
        self,
        store: Store,
        memory: Memory,
        open_view: Callable[[str], None],
        step_view: Callable[[int], None],
    ) -> None:
        self._store, self._memory = store, memory
        self._open_view, self._step_view = open_view, step_view
        self.own_scenes: list[Scene] = []
        self._ahead = Worker()
        self.caption = html_pane(margin=(4, 0), visible=False)
        self._position = pmui.Typography(
            "", margin=(0, 10), align="center", sx={"fontSize": "17px", "color": "#fff"}
        )
        self.controls = pn.Row(
            self._position,
            header_button("chevron_left", "Previous", lambda: self.step(-1)),
            header_button("chevron_right", "Next", lambda: self.step(1)),
            header_button("close", "Leave the presentation", self.leave),
            margin=0,
            visible=False,
        )

    @property
    def deck(self) -> Sequence[Scene]:
        tour = self._store.tour
        return (
            self.own_scenes if tour == OWN_SCENES else TOURS[tour].scenes if tour in TOURS else ()
        )

    @property
    def scene(self) -> Scene | None:
        """The scene on show."""
        store, deck = self._store, self.deck
        return deck[store.scene - 1] if store.presenting and store.scene <= len(deck) else None

    def start(self, tour: str, number: int = 1) -> None:
        deck = self.own_scenes if tour == OWN_SCENES else TOURS[tour].scenes
        self._open_view(self._query(deck[number - 1], f"&tour={tour}&scene={number}"))

    def present(self) -> None:
        """The visitor's scenes if there are any, and otherwise the view as it is."""
        if self.own_scenes:
            self.start(OWN_SCENES)
        else:
            self._store.param.update(presenting=True, tour="", scene=1)

    def step(self, by: int) -> None:
        if self.scene is None:
            self._step_view(by)
        elif 1 <= (number := self._store.scene + by) <= len(self.deck):
            self.start(self._store.tour, number)

    def leave(self) -> None:
        self._ahead.cancel()
        self._store.param.update(presenting=False, tour="", scene=1)

    def begin(self) -> None:
        store, scene = self._store, self.scene
        self.controls.visible, self.caption.visible = store.presenting, scene is not None
        title = TOURS[store.tour].title if store.tour in TOURS else "Scene"
        self._position.object = f"{title}: {store.scene} of {len(self.deck)}" if scene else ""
        self._say("" if scene is None else scene.caption or " ")

    def finish(self, caption: str, look: Look) -> None:
        """Show the scene's caption, and compute the others while the audience reads it."""
        self._say(caption)
        if self.scene is None:
            return
        deck, now = list(self.deck), self._store.scene
        upcoming = (deck[now:] + deck[: now - 1][::-1])[:_AHEAD]

        def compute(_post: Any) -> None:
            for scene in upcoming:
                with contextlib.suppress(FieldcastError):  # it is shown when its scene is
                    view = View.from_query(self._query(scene), self._store)[0]
                    selection = view.select(self._memory)
                    blocks = view.blocks(selection, self._memory)
                    for block in blocks:
                        if isinstance(block, Figure):
                            checkpoint()
                            rendered(block, look)
                    scene.narrate(selection, blocks)

        self._ahead.start(compute, on_error=lambda error: self._say(in_words(error)))

    def _query(self, scene: Scene, place: str = "") -> str:
        return f"{scene.query}&presenting=1&theme={self._store.theme}{place}"

    def _say(self, text: str) -> None:
        self.caption.object = f'<p class="fc-narration">{escape(text)}</p>' if text else ""


def header_button(icon: str, words: str, action: Callable[[], None]) -> pmui.IconButton:
    style = {"margin": 0, "align": "center", "sx": {"color": "#fff"}}
    return pmui.IconButton(icon=icon, description=words, on_click=lambda _event: action(), **style)
