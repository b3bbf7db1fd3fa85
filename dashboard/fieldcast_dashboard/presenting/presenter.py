"""Step through a tour or a visitor's own scenes, with the next ones computed ahead."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Block, Note
from fieldcast_dashboard.presenting.decks import Decks
from fieldcast_dashboard.presenting.scenes import Scene
from fieldcast_dashboard.presenting.shapes import with_saved_shape
from fieldcast_dashboard.presenting.slides import blank_slide, computed, slide_of, with_warnings
from fieldcast_dashboard.presenting.stage import Stage
from fieldcast_dashboard.presenting.tours import TOURS
from fieldcast_dashboard.rendering import Look
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.serving.work import PATIENCE_SECONDS, Post, Worker
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import query_text, texts_of
from fieldcast_dashboard.views import Memory, View
from fieldcast_dashboard.window.board import Sheet

#: The store's `tour` while a visitor's own scenes are shown.
OWN_SCENES = "own"
_AHEAD = 12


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

    @property
    def title(self) -> str:
        if self._store.tour in TOURS:
            return TOURS[self._store.tour].title
        return self._decks.title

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
            self._store.param.update(presenting=True, asking=False, tour="", scene=1)

    def obey(self, order: str) -> None:
        """A key, or one of a slide's buttons."""
        store = self._store
        if not store.presenting:
            return
        if order in ("next", "previous"):
            self.step(1 if order == "next" else -1)
        elif order == "leave":
            self.leave()
        elif order == "return" and self.scene is not None:
            self.start(store.tour, store.scene)
        else:
            store.asking = order == "ask" and not store.asking

    def step(self, by: int) -> None:
        if self.scene is None:
            self._step_view(by)
        elif 1 <= (number := self._store.scene + by) <= len(self.deck):
            self.start(self._store.tour, number)

    def leave(self) -> None:
        self._ahead.cancel()
        self._talk = None
        self._store.param.update(presenting=False, asking=False, tour="", scene=1)

    def blank(self, view: View, look: Look, blocks: Sequence[Block] = ()) -> Sheet:
        """The slide's words, over notes such as an error, before anything is computed."""
        stage = self._stage(view)
        return Sheet(stage.name, blocks, look, stage=stage)

    def _stage(self, view: View) -> Stage:
        store, scene = self._store, self.scene
        slide, count = blank_slide(scene or Scene(view.query)), len(self.deck) if scene else 0
        return Stage(slide, store.tour, store.scene, count, store.asking)

    def sheets(
        self, view: View, selection: Selection | None, look: Look, notices: Sequence[str]
    ) -> Callable[[Sequence[Block], bool], Sheet]:
        """What makes the slide of the view's blocks, final or not. Call both on a worker."""
        scene, stage = self.scene, self._stage(view)
        is_changed = scene is not None and self._has_left(scene, view, selection)
        if scene is None or self._view_of(scene).store.page != view.store.page:
            scene = Scene(view.query, notes=scene.notes if scene else "")

        def sheet(blocks: Sequence[Block], is_final: bool) -> Sheet:
            slide = slide_of(
                scene, view, selection, blocks, is_changed=is_changed, is_final=is_final
            )
            slide = with_warnings(slide, notices)
            return _sheet(replace(stage, slide=slide, is_changed=is_changed), look)

        return sheet

    def _has_left(self, scene: Scene, view: View, selection: Selection | None) -> bool:
        def asked(one: View, own: Selection | None) -> Any:
            return one.store.page, texts_of(one.page), own and (own.question.key, own.time)

        original = self._view_of(scene)
        with suppress(FieldcastError):
            return bool(asked(original, original.select(self._memory)) != asked(view, selection))
        return True

    def _view_of(self, scene: Scene) -> View:
        return View.from_query(self._query(scene), self._store)[0]

    def compute_ahead(self, look: Look) -> None:
        """The other scenes, while the audience reads this one."""
        if self.scene is None or self._store.asking:
            return
        deck, now = list(self.deck), self._store.scene
        numbers = [*range(now + 1, len(deck) + 1), *range(now - 1, 0, -1)]
        tour, blank = self._store.tour, self._store.blank_copy()

        def compute(post: Post) -> None:
            for number in numbers[:_AHEAD]:
                scene = replace(deck[number - 1], query=self._query(deck[number - 1]))
                stage = Stage(computed(scene, blank, self._memory).slide, tour, number, len(deck))
                post(partial(self._prepare, _sheet(stage, look).drawn()))

        self._ahead.start(
            compute,
            on_error=lambda _error: None,  # that scene says so itself when it is shown
            patience=PATIENCE_SECONDS,
            private=self._store.has_upload,
        )

    def _query(self, scene: Scene, place: str = "") -> str:
        store, query = self._store, with_saved_shape(scene.query, self._store.shapes)
        names = query_text({k: v for k, v in texts_of(store).items() if k in ("labels", "colours")})
        return f"{query}&{names}&presenting=1&theme={store.theme}{place}"


def _sheet(stage: Stage, look: Look) -> Sheet:
    slide = stage.slide
    blocks: Sequence[Block] = slide.cards
    if slide.problem and slide.cards:
        stage = replace(stage, slide=with_warnings(slide, [slide.problem]))
    elif slide.problem:
        blocks = [Note(key="error", text=slide.problem, tone="error")]
    return Sheet(stage.name, blocks, look, stage=stage)
