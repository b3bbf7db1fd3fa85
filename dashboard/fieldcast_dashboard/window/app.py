"""One visitor's dashboard: the store, the page it names, and the work that keeps them in step."""

import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import urlencode

import panel as pn
import param

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.io.limits import UPLOAD_MEGABYTES
from fieldcast.support.errors import FieldcastError, TooLong
from fieldcast_dashboard.blocks import Block, Note
from fieldcast_dashboard.keeping.desk import Desks
from fieldcast_dashboard.keeping.shelf import Gone, Shelf
from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.pages.base import Page
from fieldcast_dashboard.presenting.decks import Decks
from fieldcast_dashboard.presenting.presenter import Presenter
from fieldcast_dashboard.remedies import ways_on, with_remedies
from fieldcast_dashboard.rendering import Look
from fieldcast_dashboard.resolving import NotDownloaded
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.serving import housekeeping
from fieldcast_dashboard.serving.downloads import Origin
from fieldcast_dashboard.serving.imports import import_everything
from fieldcast_dashboard.serving.work import PATIENCE_SECONDS, Post, Worker, in_words
from fieldcast_dashboard.settling import Correction, correction
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import (
    PLACE_IN_TALK,
    apply_texts,
    mirrored,
    query_of,
    query_text,
    split_query,
    texts_of,
)
from fieldcast_dashboard.views import Memory, View, apply_to_store
from fieldcast_dashboard.window.ahead import Ahead
from fieldcast_dashboard.window.board import Board, Sheet
from fieldcast_dashboard.window.bridge import Bridge
from fieldcast_dashboard.window.shell import Shell
from fieldcast_dashboard.window.toolbar import Toolbar

_ZOOM_BESIDE_CONTROLS = 0.72


class Dashboard:
    def __init__(
        self,
        *,
        archives: Mapping[str, Archive | Collection],
        default_query: str = "",
        scheduler: str | None = None,
        ahead: bool = True,
        shelf: Shelf | None = None,
        desks: Desks | None = None,
        browser: str = "",
    ) -> None:
        """Tabs with the same secret, `browser`, share their desk."""
        arguments = {
            name: values[-1].decode(errors="replace")
            for name, values in pn.state.session_args.items()
        }
        # A link that names no data set means the one that the server was started with.
        default = "" if "data" in arguments else default_query
        query = f"{default}&{urlencode(arguments)}"
        self._names_data = bool(default_query)
        self._store = store = Store(
            archives=dict(archives), scheduler=scheduler, shelf=shelf or Shelf()
        )
        self._desks, self._browser = desks or Desks(0), browser or secrets.token_urlsafe()
        # Widgets take their theme when they are made.
        apply_to_store(store, split_query(query)[0])
        pn.config.theme = "dark" if store.theme == "dark" else "default"
        self._memory, self._worker = Memory.empty(), Worker(wait_for_page=True)
        store.desk = self._desks.join(
            self._browser, store, lambda: self._worker.later(store.refresh)
        )
        housekeeping.arrived(self)
        pn.state.on_session_destroyed(lambda _context: self._release())
        #: What is on show of the chosen data set, and what was when a control changed the lead.
        self._selection: Selection | None = None
        self._before_lead: Selection | None = None
        self._pages: dict[str, Page] = {}
        self._paused, self._zoom = False, 1.0
        self._ahead = Ahead(self._memory) if ahead else None
        # Only this visitor's own button carries the word, so no link can start long work.
        self._go_on = secrets.token_urlsafe(12)
        self._long_work_allowed: set[str] = set()
        self._shown: Sheet | None = None
        self._board = Board(self._tapped, self._follow)
        self._bridge = Bridge(width=0, height=0, margin=0)
        self._decks = Decks(store, partial(setattr, self._bridge))
        self._presenter = Presenter(
            store,
            self._memory,
            self._decks,
            open_view=self._open,
            step_view=self._step,
            prepare=self._board.prepare,
        )
        toolbar = Toolbar(
            self._presenter, self._decks, self._bridge, self._memory, self._current, self._follow
        )
        self._toolbar = toolbar
        # In the header, a dialog would take the header's colours.
        self.shell = Shell(
            store,
            board=self._board.layout,
            dialogs=toolbar.dialogs,
            tools=[toolbar.buttons, toolbar.in_talk, self._bridge],
        )

        store.param.watch(self._changed, list(set(store.param) - {"name", "keeping"}))
        store.param.watch(lambda _event: toolbar.show_study(), "keeping")
        self._bridge.on_msg(lambda event: self._heard(event.data))
        self._open(query)

    @property
    def _view(self) -> View:
        slug = self._store.page
        if slug not in self._pages:
            if slug != "fields":
                import_everything()
            page = self._pages[slug] = PAGES[slug].load()(self._store)
            if names := list(mirrored(page)):
                page.param.watch(self._changed, names)
        return View(self._store, self._pages[slug])

    @property
    def _look(self) -> Look:
        store = self._store
        zoom = (
            self._zoom * (_ZOOM_BESIDE_CONTROLS if store.asking else 1) if store.presenting else 1
        )
        return Look(dark=store.theme == "dark", large=store.presenting, zoom=zoom)

    @property
    def _work(self) -> str:
        """The choices that decide how long the work is."""
        return repr((self._store.data, self._store.methods))

    def _current(self) -> tuple[View, Selection | None]:
        """The choices as they stand, without waiting for a data set that is still being opened."""
        try:
            return self._view, self._selection and self._view.select(self._memory)
        except Gone:
            return self._view, None

    def _open(self, query: str) -> None:
        """Show the view that a query string describes."""
        for_store, for_page = split_query(query)
        self._before_lead = None
        with self._pause():
            notices = apply_to_store(self._store, for_store)
            notices += apply_texts(self._view.page, for_page)
        if for_store.get("go-on") == self._go_on:
            self._long_work_allowed.add(self._work)
        self._refresh(notices)

    def _follow(self, query: str) -> None:
        """Open a view by way of the browser, as a step that its Back button undoes."""
        self._bridge.step = {"query": query, "number": self._bridge.step.get("number", 0) + 1}

    def _heard(self, message: dict[str, Any]) -> None:
        if "open" in message:
            # The link may have been made before the theme was last changed.
            self._open(f"{self._within_talk(message['open'])}&theme={self._store.theme}")
        elif "zoom" in message:
            self._zoom = min(max(float(message["zoom"]), 0.5), 4)
            if self._store.presenting:
                self._refresh([])
        elif "stored" in message:
            self._restore(message["stored"], message["text"])
        elif "unkept" in message:
            self._toolbar.scene_list.say(
                "This browser cannot keep these scenes. Save them to a file."
            )
        elif "refused" in message:
            self._refresh([f"Nothing was uploaded. {UPLOAD_MEGABYTES.refusal}"])
        elif "empty" in message:
            self._heard_of_empty(message["empty"], in_dialog=message["isInDialog"])
        else:
            self._presenter.obey(message.get("order", ""))

    def _within_talk(self, query: str) -> str:
        """A click on a slide stays in the talk, so that the speaker can return."""
        texts = split_query(query)[0]
        if "presenting" not in texts or "tour" in texts:
            return query
        place = {k: text for k, text in texts_of(self._store).items() if k in PLACE_IN_TALK}
        return f"{query}&{query_text(place)}"

    def _heard_of_empty(self, names: list[str], *, in_dialog: bool) -> None:
        if in_dialog:
            self._toolbar.scene_list.say(f"'{names[0]}' is empty.")
        elif uploader := getattr(self._view.page, "uploader", None):
            uploader.add(dict.fromkeys(names, b""))
        else:
            self._refresh([f"'{names[0]}' is empty. Copy or save it again."])

    def _restore(self, kind: str, text: str) -> None:
        try:
            self._decks.restore(kind, text)
        except FieldcastError as error:
            self._toolbar.scene_list.say(error.message)
        else:
            self._toolbar.scene_list.follow()
        if self._store.tour:
            self._changed()

    def _step(self, by: int) -> None:
        """Without scenes, the arrow keys move through the dates, or else through the pages."""
        if self._view.page.uses_date:
            self.shell.dates.step(by)
        elif self._selection is not None:
            slugs = [
                slug
                for slug, entry in PAGES.items()
                if slug == self._store.page or entry.listed(self._selection)
            ]
            self._store.page = slugs[(slugs.index(self._store.page) + by) % len(slugs)]

    def _changed(self, *events: param.parameterized.Event) -> None:
        names = {event.name for event in events if event.obj is self._store}
        if names & {"data", "archives"}:
            self._toolbar.as_opened.clear()
            self._selection = self._before_lead = None
        if not self._paused:
            if "lead" in names:
                self._before_lead = self._selection
            with pn.io.hold():
                self._refresh([], settle=True)

    def _correct(self, due: Correction, notices: list[str], then: Callable[..., None]) -> None:
        """What cannot be honoured leaves the store, and so the controls and the link."""
        if "date" in due.store:
            self._before_lead = None
        with self._pause():
            self._view.page.param.update(due.page)
            self._store.param.update(due.store)
        then([*notices, due.notice] if due.notice else notices)

    @contextmanager
    def _pause(self) -> Iterator[None]:
        self._paused = True
        try:
            yield
        finally:
            self._paused = False

    def _refresh(
        self, notices: list[str], *, settle: bool = False, made: Sequence[Correction] = ()
    ) -> None:
        """No correction is `made` twice for one change, since two may undo each other."""
        view, look, presenter = self._view, self._look, self._presenter
        blank = presenter.blank(view, look) if look.large else None
        name, self._shown = blank.name if blank else view.store.page, None
        self.shell.begin(view, look)
        self._board.expect(name, view.store.data)
        is_new = not self._board.has_shown(name)
        if blank and is_new:
            self._board.show(blank)
        self._toolbar.follow(view.store)
        named = {"data": view.store.data} if self._names_data else None
        listening = "" if blank is None else "asking" if view.store.asking else "slide"
        self._bridge.param.update(query=query_of(view.store, view.page, named), listening=listening)

        def job(post: Post) -> None:
            def send(sheet: Sheet) -> None:
                post(partial(self._show, sheet))

            def show(blocks: Sequence[Block], is_final: bool = False) -> None:
                sheet = as_slide(blocks, is_final) if as_slide else Sheet(name, blocks, look)
                # A new sheet fills in figure by figure; one that has figures changes all at once.
                is_whole = not is_new or (self._shown is not None and self._shown.name == name)
                send(sheet.drawn() if is_whole else sheet.drawn(send))

            selection, due, said = view.select(self._memory), None, notices
            if selection is not None and selection.corrections:
                due, said = Correction(dict(selection.corrections)), [*notices, *selection.notices]
            elif selection is not None and settle:
                due = correction(view, selection, self._before_lead)
            if due is not None and due not in made:
                again = partial(self._refresh, settle=settle, made=[*made, due])
                post(partial(self._correct, due, said, again))
                return
            post(partial(self._selected, view, selection, notices))
            said = [*notices, *(selection.notices if selection else ())]
            as_slide = presenter.sheets(view, selection, look, said) if blank else None
            show(view.blocks(selection, self._memory, show), is_final=True)
            post(self._finish)
            if self._ahead is not None and selection is not None and blank is None:
                post(partial(self._ahead.start, view, selection, look))

        is_asked_for = self._work in self._long_work_allowed or view.page.was_started_by_button
        self._worker.start(
            job,
            on_error=self._failed,
            on_progress=self.shell.status.progress,
            patience=None if is_asked_for else PATIENCE_SECONDS,
            private=view.is_private,
            opening=view.is_opening,
        )

    def _show(self, sheet: Sheet) -> None:
        self._shown = sheet
        self._board.show(sheet)

    def _selected(self, view: View, selection: Selection | None, notices: list[str]) -> None:
        self._before_lead = None
        self._selection, words = selection, ""
        if (study := view.store.study) is not None:
            self._toolbar.as_opened.setdefault(view.store.data, study)
        if selection is not None and not view.page.stands_alone:
            simulated = ", simulated data" if selection.archive.simulated else ""
            words = f"{selection.title}{simulated} · {view.facts(selection)}"
        labels = {
            one.id: one.title for one in (selection.methods if selection else ()) if one.label
        }
        self._board.origin = Origin(words, partial(view.page.provenance, selection), labels)
        said = [*notices, *(selection.notices if selection else ())]
        self.shell.follow(view, selection, list(dict.fromkeys(said)))

    def _finish(self) -> None:
        self._presenter.compute_ahead(self._look)
        self.shell.status.finish()
        self.shell.dates.frame_shown()

    def _failed(self, error: Exception) -> None:
        if isinstance(error, TooLong):
            self._ask_to_go_on(error)
            return
        if isinstance(error, NotDownloaded | Gone) or self._selection is None:
            self._selected(self._view, None, [])
        offers = ways_on(error, page := self._view.page)
        note = Note(key="error", text=in_words(error), tone="error", offers=offers)
        note = with_remedies(note, page)
        self._board.show(self._sheet_of_notes([note]))
        self._finish()

    def _sheet_of_notes(self, notes: list[Note]) -> Sheet:
        if self._store.presenting:
            return self._presenter.blank(self._view, self._look, notes)
        return Sheet("error", notes, self._look)

    def _ask_to_go_on(self, error: TooLong) -> None:
        """Above whatever part of the result is on show."""
        link = self._view.page.link(same_page=True, own=None, **{"go-on": self._go_on})
        offers = {"Compute it": link}
        note = Note(key="long-work", text=in_words(error), tone="warning", offers=offers)
        sheet = self._shown if self._shown and not self._shown.stage else self._sheet_of_notes([])
        self._board.show(replace(sheet, blocks=[note, *sheet.blocks]))
        self._finish()

    def _tapped(self, key: str, lon: float, lat: float) -> None:
        if self._selection is not None:
            self._view.page.tapped(self._selection, key, lon, lat)

    def _release(self) -> None:
        self._memory.results.clear()
        self._memory.contents.clear()
        self._selection, self._before_lead, self._paused = None, None, True
        self._store.archives = {}
        self._desks.leave(self._browser, self._store)
        housekeeping.left(self)
