"""One visitor's dashboard: the store, the page it names, and the work that keeps them in step."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any
from urllib.parse import urlencode

import panel as pn
import param

from fieldcast.data.archive import Archive
from fieldcast.progress import checkpoint
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.board import Board
from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.pages.base import Page
from fieldcast_dashboard.rendering import Look, rendered
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.shell import Shell
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import apply_texts, mirrored, split_query
from fieldcast_dashboard.views import Memory, View, apply_to_store
from fieldcast_dashboard.work import Worker, in_words


class Dashboard:
    def __init__(
        self,
        *,
        archives: Mapping[str, Archive],
        default_query: str = "",
        scheduler: str | None = None,
    ) -> None:
        self.store = Store(archives=dict(archives), scheduler=scheduler)
        self.memory = Memory.empty()
        self.selection: Selection | None = None
        self.shell = Shell(self.store)
        self._pages: dict[str, Page] = {}
        self._board = Board(self._tapped)
        self._worker = Worker()
        self._link_notices: list[str] = []
        self._opening = False
        self.shell.place(self._board.layout)

        self.store.param.watch(self._changed, [name for name in self.store.param if name != "name"])
        self.shell.page.param.watch(self._changed, "dark_theme")
        # The address bar reaches the server only after loading; the request has the query now.
        arguments = pn.state.session_args or {}
        query = urlencode(
            {name: values[-1].decode(errors="replace") for name, values in arguments.items()}
        )
        self._location = pn.state.location
        self.open(query if set(arguments) - {"theme"} else default_query)
        pn.state.on_session_destroyed(lambda _context: self._release())

    @property
    def view(self) -> View:
        slug = self.store.page
        if slug not in self._pages:
            page = self._pages[slug] = PAGES[slug].load()(self.store)
            if names := list(mirrored(page)):
                page.param.watch(self._changed, names)
        return View(self.store, self._pages[slug])

    @property
    def look(self) -> Look:
        return Look(dark=self.shell.page.dark_theme, large=self.store.presenting)

    def open(self, query: str) -> None:
        """Show the view that a query string describes."""
        for_store, for_page = split_query(query)
        self._opening = True
        try:
            notices = apply_to_store(self.store, for_store)
            notices += apply_texts(self.view.page, for_page)
        finally:
            self._opening = False
        self._refresh(notices)

    def _changed(self, *_events: param.parameterized.Event) -> None:
        if not self._opening:
            self._refresh([])

    def _refresh(self, link_notices: list[str]) -> None:
        view, look = self.view, self.look
        self._link_notices = link_notices
        self.shell.begin(view, look)
        if self._location is not None:
            self._location.search = f"?{view.query}" if view.query else ""

        def job(post: Callable[[Callable[[], Any]], None]) -> None:
            def show(blocks: Sequence[Block], *, final: bool = False) -> None:
                for block in blocks:
                    if isinstance(block, Figure):
                        checkpoint()
                        rendered(block, look)
                post(partial(self._show, blocks, look, final=final))

            selection = view.select(self.memory)
            post(partial(self._selected, view, selection))
            show(view.blocks(selection, self.memory, show), final=True)

        self._worker.start(job, on_error=self._failed, on_progress=self.shell.status.progress)

    def _selected(self, view: View, selection: Selection | None) -> None:
        self.selection = selection
        notices = [*self._link_notices, *(selection.notices if selection else ())]
        self.shell.follow(view, selection, notices)

    def _show(self, blocks: Sequence[Block], look: Look, *, final: bool) -> None:
        self._board.show(blocks, look)
        self.shell.shown(final=final)

    def _failed(self, error: Exception) -> None:
        self._show([Note(key="error", text=in_words(error), tone="error")], self.look, final=True)

    def _tapped(self, key: str, lon: float, lat: float) -> None:
        self.view.page.tapped(self.selection, key, lon, lat)

    def _release(self) -> None:
        self.memory.results.clear()
        self.memory.contents.clear()
        self.selection, self._opening = None, True
        self.store.archives = {}
