"""How much of the past a method trains on."""

from fieldcast.support.errors import FieldcastError

#: A number of dates, or text that `parse_window` gave.
Window = int | str


def parse_window(value: Window) -> Window:
    """The checked window, in the one spelling that links and cache keys use."""
    text = str(value).strip()
    if not text.isdecimal() or int(text) < 1:
        raise FieldcastError(f"The training window must be at least 1, not {value}.")
    return int(text)
