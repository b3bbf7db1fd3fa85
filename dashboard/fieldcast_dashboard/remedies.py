"""A button for each change that a message suggests."""

from dataclasses import replace

from fieldcast.io.catalogue import DEFAULT_DATA_SET
from fieldcast.support.messages import Message
from fieldcast_dashboard.blocks import Note
from fieldcast_dashboard.fixes import takes_fixes
from fieldcast_dashboard.keeping.opened import warp_view
from fieldcast_dashboard.keeping.shelf import Gone
from fieldcast_dashboard.pages.base import Page
from fieldcast_dashboard.state import SingleFields
from fieldcast_dashboard.url import query_text
from fieldcast_dashboard.wording import as_button, fixes_in

_SIDEBAR_OPTIONS = ("window", "threshold", "lead")


def with_remedies(note: Note, page: Page) -> Note:
    """The note, also offering each change to the sidebar that its text names."""
    offers = dict(note.offers)
    for option in Message(note.text).options:
        if option.name in _SIDEBAR_OPTIONS and option.value is not None:
            choice = {option.name: str(option.value)}
            offers[as_button(option)] = page.link(same_page=True, own=None, **choice)
    return note if offers == note.offers else replace(note, offers=offers)


def with_fix_links(note: Note, page: Page) -> Note:
    """A note about the data in use, also offering each fix that it names, if a link can make it."""
    offers = dict(note.offers)
    for option in fixes_in(note.text) if takes_fixes(page.store.data) else ():
        fixes = ";".join([*page.store.fixes, f"{option.name}={option.value}"])
        offers[as_button(option)] = page.link(same_page=True, fixes=fixes)
    return note if offers == note.offers else replace(note, offers=offers)


def ways_on(error: Exception, page: Page) -> dict[str, str]:
    """Where a visitor can go when the chosen data cannot be shown."""
    store = page.store
    if isinstance(error, SingleFields) and store.study is not None:
        return {"Open it": query_text({"data": store.data} | warp_view(store.study))}
    if not isinstance(error, Gone):
        return {}
    sample = query_text({"data": DEFAULT_DATA_SET})
    return {"Upload files": page.link(page="data"), "Show a sample": sample}
