"""A shape too intricate for a link: a scene holds it whole, and a link refers to the library."""

from collections.abc import Sequence
from contextlib import suppress
from urllib.parse import parse_qsl

from fieldcast.areas import Area, Library, links
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.url import query_text


def with_whole_shape(query: str, own: Sequence[Area] = ()) -> str:
    """The query in a form that needs neither the saved shapes nor a study's `own`."""
    texts = dict(parse_qsl(query))
    text = texts.get("area", "")
    key = links.saved_key(text)
    area = next((one for one in own if text == one.name or key == one.fingerprint), None)
    if area is None and key is None:
        return query
    return query_text(texts | {"area": (area or Area.decode(text)).encode(whole=True)})


def with_saved_shape(query: str, own: Sequence[Area] = ()) -> str:
    """The query in a form that fits an address bar, for which its shape is saved if need be."""
    texts = dict(parse_qsl(query))
    if links.is_whole(texts.get("area", "")):
        with suppress(FieldcastError):  # it can be shown unsaved, and the page reports damage
            area, library = Area.decode(texts["area"]), Library()
            if area.fingerprint not in [saved.fingerprint for saved in (*own, *library.areas())]:
                library.save(area)
            return query_text(texts | {"area": area.encode()})
    return query
