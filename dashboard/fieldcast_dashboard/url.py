"""A view as a query string: the store's choices, and the page's under the prefix `p.`."""

import math
from collections.abc import Mapping
from copy import copy
from typing import Any
from urllib.parse import parse_qsl, urlencode

import param

from fieldcast.areas.links import is_whole

PAGE_PREFIX = "p."
#: The store's choices that say where a talk stands, and change nothing on a page.
PLACE_IN_TALK = ("tour", "scene", "asking")
OF_A_TALK = ("presenting", *PLACE_IN_TALK)
_SEPARATOR = ";"
_LONGEST_VALUE = 20_000


def mirrored(owner: param.Parameterized) -> dict[str, param.Parameter]:
    """The parameters that belong in the URL."""
    return {
        name: parameter
        for name, parameter in type(owner).param.objects(instance=False).items()
        if name != "name" and (parameter.precedence or 0) >= 0
    }


def texts_of(owner: param.Parameterized) -> dict[str, str]:
    """The mirrored values that differ from their defaults, as text."""
    return {
        name: _text(value)
        for name, parameter in mirrored(owner).items()
        if (value := getattr(owner, name)) != parameter.default and value is not None
    }


def query_of(
    store: param.Parameterized,
    page: param.Parameterized | None,
    fixed: Mapping[str, str] | None = None,
) -> str:
    """`fixed` overrides their texts; an empty one leaves its parameter out."""
    own = {} if page is None else {PAGE_PREFIX + k: v for k, v in texts_of(page).items()}
    return query_text(texts_of(store) | own | dict(fixed or {}))


def query_text(texts: Mapping[str, str]) -> str:
    return urlencode({name: text for name, text in texts.items() if text}, safe=":;,[]")


def split_query(query: str) -> tuple[dict[str, str], dict[str, str]]:
    """The texts meant for the store, and those meant for its page."""
    texts = dict(parse_qsl(query.lstrip("?")))
    own = {k.removeprefix(PAGE_PREFIX): v for k, v in texts.items() if k.startswith(PAGE_PREFIX)}
    return {k: v for k, v in texts.items() if not k.startswith(PAGE_PREFIX)}, own


def apply_texts(owner: param.Parameterized, texts: Mapping[str, str]) -> list[str]:
    """Set every mirrored parameter to its text, or else its default; say what could not be used."""
    values, notices = {}, []
    for name, parameter in mirrored(owner).items():
        values[name] = copy(parameter.default)
        if name in texts:
            try:
                values[name] = value_of(parameter, texts[name])
            except ValueError:
                choice = f"{name.replace('_', ' ')} '{texts[name][:40]}'"
                notices.append(f"The link's {choice} cannot be used, so it is ignored.")
    owner.param.update(values)
    return notices


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return _SEPARATOR.join(value) if isinstance(value, list) else str(value)


def value_of(parameter: param.Parameter, text: str) -> Any:
    """Raises `ValueError` for a text that does not suit the parameter."""
    if len(text) > _LONGEST_VALUE and not (parameter.name == "area" and is_whole(text)):
        raise ValueError(text)
    if isinstance(parameter, param.Boolean):
        return bool(["0", "1"].index(text))
    if isinstance(parameter, param.Number):
        number = int(text) if isinstance(parameter, param.Integer) else float(text)
        low, high = parameter.bounds or (None, None)
        is_beyond = (low is not None and number < low) or (high is not None and number > high)
        if is_beyond or not math.isfinite(number):
            raise ValueError(text)
        return number
    if isinstance(parameter, param.List):
        return [part for part in text.split(_SEPARATOR) if part]
    if isinstance(parameter, param.Selector) and parameter.check_on_set:
        options = list(parameter.objects)
        return options[list(map(str, options)).index(text)]
    return text
