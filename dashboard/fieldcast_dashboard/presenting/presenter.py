"""Step through a tour or a visitor's own scenes, with the next ones computed ahead."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from html import escape

import panel as pn

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.presenting.decks import Decks
from fieldcast_dashboard.presenting.scenes import Scene, without_repeats
from fieldcast_dashboard.presenting.shapes import with_saved_shape
from fieldcast_dashboard.presenting.tours import TOURS
from fieldcast_dashboard.rendering import Look
from fieldcast_dashboard.serving.work import PATIENCE_SECONDS, Post, Worker
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import query_text, texts_of
from fieldcast_dashboard.views import Memory, View
from fieldcast_dashboard.widgets import Html, header_button
from fieldcast_dashboard.window.board import Sheet

#: The store's `tour` while a visitor's own scenes are shown.
OWN_SCENES = "own"
_AHEAD = 12
_NAMES = ("labels", "colours")


class Presenter:
    def __init__(
        self,
        store: Store,
        memory: Memory,
        decks: Decks,
        *,
        open_view: Callable[[str], None],
        step_view: Callable[[int], None],
        prepare: Callable[[Sheet], None],
    ) -> None:
        self._store, self._memory = store, memory
        self._open_view, self._step_view, self._prepare = open_view, step_view, prepare
        self._decks = decks
        #: The visitor's scenes when the talk began, since a scene may lead away from their study.
        self._talk: list[Scene] | None = None
        self._ahead = Worker()
        self.caption = Html(margin=(4, 0), visible=False)
        self._position = Html(margin=(0, 10), align="center", sizing_mode=None)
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
        if tour == OWN_SCENES:
            return self._talk or self._decks.scenes
        return TOURS[tour].scenes if tour in TOURS else ()

    @property
    def scene(self) -> Scene | None:
        """The scene on show."""
        store, deck = self._store, self.deck
        return deck[store.scene - 1] if store.presenting and store.scene <= len(deck) else None

    def start(self, tour: str, number: int = 1) -> None:
        if tour == OWN_SCENES and not (self._store.presenting and self._talk):
            self._talk = self._decks.scenes
        deck = (self._talk or []) if tour == OWN_SCENES else TOURS[tour].scenes
        self._open_view(self._query(deck[number - 1], f"&tour={tour}&scene={number}"))

    def present(self) -> None:
        """The visitor's scenes if there are any, and otherwise the view as it is."""
        if self._decks.scenes:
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
        self._talk = None
        self._store.param.update(presenting=False, tour="", scene=1)

    def begin(self) -> None:
        store, scene = self._store, self.scene
        self.controls.visible, self.caption.visible = store.presenting, scene is not None
        title = TOURS[store.tour].title if store.tour in TOURS else "Scene"
        place = f"{title}: {store.scene} of {len(self.deck)}" if scene else ""
        self._position.object = f'<span class="fc-place">{escape(place)}</span>'
        self._say("" if scene is None else scene.caption or " ")

    def finish(self, caption: str, look: Look) -> None:
        """Show the scene's caption, and compute the others while the audience reads it."""
        if (shown := self.scene) is None:
            return
        self._say(caption or shown.caption)
        deck, now = list(self.deck), self._store.scene
        upcoming = (deck[now:] + deck[: now - 1][::-1])[:_AHEAD]

        def compute(post: Post) -> None:
            for scene in upcoming:
                with contextlib.suppress(FieldcastError):  # it is shown when its scene is
                    view = View.from_query(self._query(scene), self._store)[0]
                    selection = view.select(self._memory)
                    blocks = view.blocks(selection, self._memory)
                    kept = without_repeats(blocks, scene.narrate(selection, blocks))
                    post(partial(self._prepare, Sheet(scene.query, kept, look).drawn()))

        self._ahead.start(
            compute,
            on_error=lambda _error: None,  # that scene says so itself when it is shown
            patience=PATIENCE_SECONDS,
            private=self._store.has_upload,
        )

    def _query(self, scene: Scene, place: str = "") -> str:
        store, query = self._store, with_saved_shape(scene.query, self._store.shapes)
        # A tour's sentences have their own names for the methods.
        kinds = () if any(scene in tour.scenes for tour in TOURS.values()) else _NAMES
        names = query_text({k: text for k, text in texts_of(store).items() if k in kinds})
        return f"{names}&{query}&presenting=1&theme={store.theme}{place}"

    def _say(self, text: str) -> None:
        self.caption.object = f'<p class="fc-narration">{escape(text)}</p>' if text else ""
