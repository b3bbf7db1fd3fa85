"""The names and colours that methods are shown by."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

from fieldcast.data.archive import Archive
from fieldcast.data.climate import ever_has_climate
from fieldcast.methods.catalogue import method
from fieldcast.methods.named import Method
from fieldcast.support.errors import FieldcastError

LONGEST_LABEL = 60
#: What stands beside the methods in legends and lists.
_TAKEN = ("observed", "observation", "difference", "no skill")


def checked_label(text: str) -> str:
    label = " ".join(text.split())
    if any(unicodedata.category(sign) in ("Cc", "Cs") for sign in label):
        raise FieldcastError(f"The label {label!r} holds a sign that cannot be shown.")
    if len(label) > LONGEST_LABEL:
        raise FieldcastError(
            f"A label has at most {LONGEST_LABEL} signs: '{label[:20]}…' has more."
        )
    return label


def checked_colour(text: str) -> str:
    if text and not re.fullmatch(r"#[0-9a-fA-F]{6}", text):
        raise FieldcastError(f"Write a colour like '#c2409a', not {text[:20]!r}.")
    return text.lower()


def id_of(name: str) -> str:
    """One spelling for each method. The name of an unknown one may be a plugin's, and stays."""
    with suppress(FieldcastError):
        return method(name).id
    return name


def merged(*layers: Mapping[str, str]) -> dict[str, str]:
    """Labels or colours by id. A later one overrules an earlier, and an empty one removes it."""
    pairs = ((id_of(name), text) for layer in layers for name, text in layer.items())
    latest = {name.casefold(): (name, text) for name, text in pairs}
    return {name: text for name, text in latest.values() if text}


def given_to(one: Method, texts: Mapping[str, str]) -> str:
    """Its label or colour among `merged` ones. A system's name counts in any case."""
    return next((text for name, text in texts.items() if name.casefold() == one.id.casefold()), "")


def titled_for(methods: Iterable[Method], archive: Callable[[], Archive]) -> tuple[Method, ...]:
    """Nothing is called climatology on data without earlier years. It is read only if need be."""
    given = tuple(methods)
    renamed = tuple(one.without_climate() for one in given)
    is_same = all(a.title == b.title for a, b in zip(given, renamed, strict=True))
    return given if is_same or ever_has_climate(archive()) else renamed


def named(
    methods: Iterable[Method], labels: Mapping[str, str], colours: Mapping[str, str]
) -> tuple[Method, ...]:
    """Tables and legends tell methods apart by title, so a label that is taken gains its id."""
    own = [
        replace(one, label=given_to(one, labels), colour=given_to(one, colours) or one.colour)
        for one in methods
    ]
    uses = Counter([*_TAKEN, *((one.label or one.title).casefold() for one in own)])

    def title(one: Method) -> str:
        return one.label if uses[one.label.casefold()] == 1 else f"{one.label} ({one.id})"

    return tuple(replace(one, title=title(one)) if one.label else one for one in own)
