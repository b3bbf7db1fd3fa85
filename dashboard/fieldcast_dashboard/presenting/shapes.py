"""A shape too intricate for a link: a scene holds it whole, and a link refers to the library."""

from contextlib import suppress
from urllib.parse import parse_qsl

from fieldcast.areas import Area, Library, links
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.url import query_text


def with_whole_shape(query: str) -> str:
    """The query in a form that outlives the saved shape, and works on another computer."""
    texts = dict(parse_qsl(query))
    if links.saved_key(texts.get("area", "")):
        return query_text(texts | {"area": Area.decode(texts["area"]).encode(whole=True)})
    return query


def with_saved_shape(query: str) -> str:
    """The query in a form that fits an address bar, for which its shape is saved if need be."""
    texts = dict(parse_qsl(query))
    if links.is_whole(texts.get("area", "")):
        with suppress(FieldcastError):  # it can be shown unsaved, and the page reports damage
            area, library = Area.decode(texts["area"]), Library()
            if area.fingerprint not in [saved.fingerprint for saved in library.areas()]:
                library.save(area)
            return query_text(texts | {"area": area.encode()})
    return query
