"""A view is a store and a page; it can be opened from a query string and computed anywhere."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError
from fieldcast.support.progress import checkpoint
from fieldcast_dashboard.blocks import Block, Note
from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.pages.base import Page, Show
from fieldcast_dashboard.pages.mapping import without_unplaced_maps
from fieldcast_dashboard.remedies import with_remedies
from fieldcast_dashboard.resolving import resolve
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import PLACE_IN_TALK, apply_texts, query_of, split_query, texts_of

#: What each of these pages does that one place does not allow.
_NEED_SEVERAL_SITES = {
    "variograms": "compares pairs of sites",
    "pit-maps": "draws maps",
    "scores-map": "draws maps",
    "scores-scale": "compares tiles of several sites",
    "scores-terrain": "compares groups of sites",
    "regions": "combines the sites of a region or route",
    "correlation": "maps the correlation between sites",
    "components": "maps the patterns that sites share",
}


@dataclass(frozen=True)
class Memory:
    """What has been computed for one visitor."""

    results: Memo[Any]
    contents: Memo[Sequence[Block]]

    @classmethod
    def empty(cls) -> "Memory":
        return cls(Memo(), Memo())


@dataclass(frozen=True)
class View:
    store: Store
    page: Page

    @classmethod
    def from_query(cls, query: str, like: Store | None = None) -> tuple["View", list[str]]:
        """A view of its own, with the archives of the store `like`, and what was unusable."""
        store = Store() if like is None else like.blank_copy()
        for_store, for_page = split_query(query)
        notices = apply_to_store(store, for_store)
        page = PAGES[store.page].load()(store)
        return cls(store, page), notices + apply_texts(page, for_page)

    @property
    def query(self) -> str:
        return query_of(self.store, self.page)

    @property
    def is_opening(self) -> bool:
        """Whether nothing has been chosen, so that it is the default sample's first page."""
        return not query_of(self.store, self.page, {"theme": ""})

    @property
    def is_private(self) -> bool:
        """Whether computing it may touch what the visitor uploaded."""
        return self.store.has_upload or self.page.stands_alone

    def select(self, memory: Memory) -> Selection | None:
        """The resolved choices; `None` if the data cannot be opened and the page can do without."""
        try:
            selection = resolve(self.store, memory.results, dated=self.page.uses_date)
        except FieldcastError:
            if self.page.stands_alone:
                return None
            raise
        return replace(selection, dates=self.page.dates(selection))

    def facts(self, selection: Selection, *, dated: bool = True) -> str:
        """What the page shows, in a line. Unless it is `dated`, the valid date is left out."""
        page, own = self.page, self.page.completed(selection)
        return own.facts(dated=dated and page.uses_date, one_lead=page.shows_one_lead)

    def blocks(
        self, selection: Selection | None, memory: Memory, show: Show = lambda _blocks: None
    ) -> Sequence[Block]:
        def key() -> Hashable:
            # The blocks hold links, which are made of the store's texts.
            texts = texts_of(self.store) | dict.fromkeys(("theme", *PLACE_IN_TALK), "")
            looks = repr((sorted(texts.items()), texts_of(self.page), self.store.revision))
            # Widgets belong to the page that made them, and act on its store. A talk has none.
            owner = self.page.name if self.page.has_widgets and not self.store.presenting else None
            return selection and selection.question.key, looks, owner

        def compute() -> Sequence[Block]:
            if selection is None:
                blocks = self.page.content_alone(show)
            else:
                blocks = self._content(selection, show)
            checkpoint()  # a page that changed meanwhile must not be remembered under the old key
            return blocks

        wanted = key()
        checkpoint()
        return memory.contents.get(wanted, compute)

    def _content(self, selection: Selection, show: Show) -> Sequence[Block]:
        page, sites = self.page, selection.archive.sites
        if len(sites) == 1 and self.store.page in _NEED_SEVERAL_SITES:
            text = (
                f"This page {_NEED_SEVERAL_SITES[self.store.page]}, and {selection.title} is of "
                f"one place{'' if sites.located else ', without a position'}."
            )
            offers = {"Its forecast": page.link(page=""), "Its scores": page.link(page="scores")}
            return [Note(key="one-place", text=text, tone="warning", offers=offers)]
        placed = partial(without_unplaced_maps, selection)
        blocks = list(page.content(selection, lambda some: show(placed(some))))
        if page.stands_alone:
            return blocks
        blocks = list(placed(blocks))
        if selection.cut_window:
            text = (
                f"Only {selection.cut_window} dates had been observed when the forecast for "
                f"{selection.when} was issued, so this page trains on that many."
            )
            blocks.append(Note(key="cut-window", text=text))
        return [with_remedies(b, page) if isinstance(b, Note) else b for b in blocks]


def apply_to_store(store: Store, texts: dict[str, str]) -> list[str]:
    if texts.get("page", "fields") in PAGES:
        return apply_texts(store, texts)
    rest = {name: text for name, text in texts.items() if name != "page"}
    return [f"There is no page '{texts['page'][:40]}'.", *apply_texts(store, rest)]
