"""A view is a store and a page; it can be opened from a query string and computed anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError
from fieldcast.support.progress import checkpoint
from fieldcast_dashboard.blocks import Block
from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.pages.base import Page, Show
from fieldcast_dashboard.selection import Selection, resolve
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import apply_texts, query_of, split_query, texts_of


@dataclass(frozen=True)
class Memory:
    """What has been computed for one visitor."""

    results: Memo[Any]
    contents: Memo[Sequence[Block]]

    @classmethod
    def empty(cls) -> "Memory":
        return cls(Memo(48), Memo(32))


@dataclass(frozen=True)
class View:
    store: Store
    page: Page

    @classmethod
    def from_query(cls, query: str, like: Store | None = None) -> tuple["View", list[str]]:
        """A view of its own, with the archives of the store `like`, and what was unusable."""
        store = Store(archives=like.archives, scheduler=like.scheduler) if like else Store()
        for_store, for_page = split_query(query)
        notices = apply_to_store(store, for_store)
        page = PAGES[store.page].load()(store)
        return cls(store, page), notices + apply_texts(page, for_page)

    @property
    def query(self) -> str:
        return query_of(self.store, self.page)

    def select(self, memory: Memory) -> Selection | None:
        """The resolved choices; `None` if the data cannot be opened and the page can do without."""
        try:
            return resolve(self.store, memory.results)
        except FieldcastError:
            if self.page.stands_alone:
                return None
            raise

    def blocks(
        self, selection: Selection | None, memory: Memory, show: Show = lambda _blocks: None
    ) -> Sequence[Block]:
        def key() -> str:
            choices = texts_of(self.store) | dict.fromkeys(("theme", "tour", "scene"), "")
            choices["date"] = selection.date if selection and self.page.uses_date else ""
            archive = selection and selection.archive.fingerprint
            return repr(
                (sorted(choices.items()), texts_of(self.page), archive, self.store.revision)
            )

        def compute() -> Sequence[Block]:
            page = self.page
            blocks = (
                page.content_alone(show) if selection is None else page.content(selection, show)
            )
            checkpoint()  # a page that changed meanwhile must not be remembered under the old key
            return blocks

        wanted = key()
        checkpoint()
        return memory.contents.get(wanted, compute)


def apply_to_store(store: Store, texts: dict[str, str]) -> list[str]:
    if texts.get("page", "fields") in PAGES:
        return apply_texts(store, texts)
    rest = {name: text for name, text in texts.items() if name != "page"}
    return [f"There is no page '{texts['page'][:40]}'.", *apply_texts(store, rest)]
