"""A button for each change that a message suggests."""

from dataclasses import replace

from fieldcast.support.messages import Message
from fieldcast_dashboard.blocks import Note
from fieldcast_dashboard.pages.base import Page
from fieldcast_dashboard.wording import LABELS

_SIDEBAR_OPTIONS = ("window", "threshold", "lead")


def with_remedies(note: Note, page: Page) -> Note:
    """The note, also offering each change to the sidebar that its text names."""
    offers = dict(note.offers)
    for option in Message(note.text).options:
        if option.name in _SIDEBAR_OPTIONS and option.value is not None:
            label = f"Set the {LABELS[option.name].lower()} to {option.value}"
            choice = {option.name: str(option.value)}
            offers[label] = page.link(same_page=True, own=None, **choice)
    return note if offers == note.offers else replace(note, offers=offers)
