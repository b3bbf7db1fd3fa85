"""Compute what a visitor is likely to open next, while they look at a page."""

import contextlib

import numpy as np

from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.rendering import Look
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.serving.work import PATIENCE_SECONDS, Post, Worker
from fieldcast_dashboard.views import Memory, View
from fieldcast_dashboard.window.board import Sheet

#: These hold no widgets among their blocks, so any page object can compute them for another.
_LIKELY_PAGES = ("fields", "variograms", "scores", "calibration")


def likely_next(view: View, selection: Selection) -> list[str]:
    """The queries of the next date's maps, and of the first page of the main tabs."""
    page, archive = view.page, selection.archive
    queries = []
    later = archive.times[np.searchsorted(archive.times, selection.time, side="right") :]
    if view.store.page == "fields" and len(later):
        queries.append(page.link(same_page=True, date=archive.label(later[0])))
    others = [slug for slug in _LIKELY_PAGES if slug != view.store.page]
    return queries + [page.link(page=slug) for slug in others if PAGES[slug].listed(selection)]


class Ahead:
    def __init__(self, memory: Memory) -> None:
        self._memory, self._worker = memory, Worker()

    def start(self, view: View, selection: Selection, look: Look) -> None:
        queries = likely_next(view, selection)

        def compute(_post: Post) -> None:
            for query in queries:
                with contextlib.suppress(FieldcastError):  # it is shown if that page is opened
                    upcoming = View.from_query(query, view.store)[0]
                    # A thread stops at the next click, but worker processes finish their dates.
                    upcoming.store.scheduler = "serial"
                    blocks = upcoming.blocks(upcoming.select(self._memory), self._memory)
                    Sheet(query, blocks, look).drawn()

        self._worker.start(
            compute,
            on_error=lambda _error: None,
            patience=PATIENCE_SECONDS,
            private=view.is_private,
            spare=True,
        )
