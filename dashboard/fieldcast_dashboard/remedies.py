"""A button for each change that a message suggests."""

from collections.abc import Iterator
from functools import partial

from fieldcast.support.messages import Message
from fieldcast_dashboard.blocks import Widgets
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.widgets import button
from fieldcast_dashboard.wording import LABELS

_SIDEBAR_OPTIONS = ("window", "threshold", "lead")


def remedies(text: str, store: Store) -> Iterator[Widgets]:
    for option in Message(text).options:
        if option.name in _SIDEBAR_OPTIONS and option.value is not None:
            label = f"Set the {LABELS[option.name].lower()} to {option.value}"
            change = partial(setattr, store, option.name, option.value)
            yield Widgets(key=label, make=partial(button, label, "build", change))
