"""Errors whose text is meant for the user."""

from collections.abc import Iterable
from difflib import get_close_matches

NO_OBSERVATIONS = (
    "There are no observations to verify against. Add them with --obs, or on the Data page."
)


class FieldcastError(ValueError):
    """Bad input. The message names the cause and the way out; front ends show it as it is."""


class NotEnoughHistory(FieldcastError):
    """Too little had been observed by the issue time to fit a method."""


class Cancelled(Exception):
    """Long work stopped because its caller asked it to."""


def unknown(kind: str, name: str, choices: Iterable[str]) -> FieldcastError:
    """The error for a name that is not among the choices, with the nearest one suggested."""
    options = list(choices)
    nearest = get_close_matches(name.lower(), options, n=1)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    listing = f" Choose from: {', '.join(options)}." if options else ""
    return FieldcastError(f"Unknown {kind} '{name}'.{hint}{listing}")
