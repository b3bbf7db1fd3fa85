"""Errors whose text is meant for the user."""

from collections.abc import Iterable
from difflib import get_close_matches

from fieldcast.support.messages import Message, Option

NO_OBSERVATIONS = Message(
    "There are no observations to verify against. Open the data again with ", Option("obs"), "."
)


class FieldcastError(ValueError):
    """Bad input. The message names the cause and the way out.

    Parameters
    ----------
    *parts
        The message, as strings and the options that it names. It is kept as `message`, whose
        `options` say what could be set to mend the fault.

    Examples
    --------
    >>> try:
    ...     fc.load("germany", units="K")
    ... except fc.FieldcastError as error:
    ...     print(error.message.options[0].name)
    units
    """

    def __init__(self, *parts: str | Option) -> None:
        self.message = Message(*parts)
        super().__init__(self.message)


class NotEnoughHistory(FieldcastError):
    """Too little had been observed by the issue time to fit a method."""


class Cancelled(Exception):
    """Long work stopped because its caller asked it to."""


class TooLong(Cancelled):
    """Work stopped because it would take about `seconds` more, and nobody has agreed to that."""

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self.seconds = seconds


def unknown(kind: str, name: str, choices: Iterable[str]) -> FieldcastError:
    """The error for a name that is not among the choices, with the nearest one suggested."""
    options = list(choices)
    nearest = get_close_matches(name.lower(), options, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    listing = f" Choose from: {', '.join(options)}." if options else ""
    return FieldcastError(f"Unknown {kind} '{name}'.{hint}{listing}")
