"""TOML text that a person has written: finding a key's line, and changing it without loss."""

import re
import tomllib
from collections import Counter
from collections.abc import Mapping, MutableMapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.items import AoT, Table

#: The keys, and positions in lists, that lead to a value.
Place = tuple[str | int, ...]

_MARK = "fieldcast-looks-here"
_LONGEST_LINE = 96
_LONGEST_SEARCHED = 1_000_000  # characters; tomlkit takes seconds for each million
# A string may be left open, so that faulty text is passed over once too.
_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}|'
    + r"'''(?:[^']++|'(?!''))*+'{0,5}|"
    + r'"(?:[^"\\]++|\\.)*+"?|'
    + r"'[^']*'?|(#[^\r\n]*)",
    re.S,
)


def without_words(text: str) -> str:
    """Its keys, numbers and punctuation, without its strings and comments."""
    return _STRING_OR_COMMENT.sub("", text)


def line_of(text: str, place: Place) -> int | None:
    """No TOML library tells lines, so the place is marked and the document written again."""
    if len(text) > _LONGEST_SEARCHED:
        return None
    with suppress(LookupError, TypeError, ValueError, StopIteration):
        parent: Any = (document := tomlkit.parse(text))
        *above, last = place
        for step in above:
            parent = parent[step]
        # Lists of tables and the tables above [a.b] have no line of their own.
        while isinstance(found := parent[last], AoT) or (
            isinstance(found, Table) and found.is_super_table()
        ):
            parent, last = found, 0 if isinstance(found, AoT) else next(iter(found))
        if isinstance(found, Table):
            found.comment(_MARK)
        else:
            parent[last] = _MARK
        marked = tomlkit.dumps(document)
        return marked.count("\n", 0, marked.index(_MARK)) + 1
    return None


def rewritten(text: str, values: Mapping[str, Any], before: Mapping[str, Any]) -> str:
    """The text with these values. `before` is what it means now, in the same spelling.

    What still holds stays as it was written. A comment whose line has gone moves to the end.
    """
    new = ""
    with suppress(tomlkit.exceptions.TOMLKitError, LookupError, TypeError, ValueError):
        document = tomlkit.parse(text.replace("\r\n", "\n"))
        _update(document, values, before, ())
        edited = tomlkit.dumps(document)
        # Dotted keys and split tables can defeat an edit, so its outcome is checked.
        if tomllib.loads(edited) == _expected(tomllib.loads(text), values, before):
            new = edited
    if not new:
        _update(document := tomlkit.document(), values, {}, ())
        new = tomlkit.dumps(document)
    lost = Counter(_comments(text)) - Counter(_comments(new))
    new = (
        new.rstrip("\n") + "\n" + "".join(["\n", *(f"{c}\n" for c in lost.elements())] * bool(lost))
    )
    return new.replace("\n", "\r\n") if "\r\n" in text else new


def _comments(text: str) -> list[str]:
    return [comment.rstrip() for comment in _STRING_OR_COMMENT.findall(text) if comment]


def _expected(written: Any, values: Any, before: Any) -> Any:
    if values == before:
        return written
    if not all(isinstance(one, dict) for one in (written, values, before)):
        return values
    kept = {name: own for name, own in written.items() if name not in before}
    return kept | {k: _expected(written.get(k), v, before.get(k)) for k, v in values.items()}


def _update(
    table: MutableMapping[str, Any],
    values: Mapping[str, Any],
    before: Mapping[str, Any],
    place: Place,
) -> None:
    for name in before.keys() - values.keys():
        del table[name]
    for name, value in values.items():
        if name in before and before[name] == value:
            continue
        if isinstance(value, dict) and isinstance(table.get(name), MutableMapping):
            _update(table[name], value, before.get(name, {}), (*place, name))
        elif isinstance(table.get(name), AoT) and name in before:
            _update_entries(table[name], value, before[name])
        else:
            table[name] = _item(value, (*place, name))


def _update_entries(entries: AoT, values: list[Any], before: list[Any]) -> None:
    """Entries that are unchanged keep their comments, wherever they move."""
    spare = list(zip(before, list(entries), strict=True))
    while len(entries):
        del entries[-1]
    for value in values:
        same = next((pair for pair in spare if pair[0] == value), None)
        spare = [pair for pair in spare if pair is not same]
        entries.append(same[1] if same else _item(value, ()))


def _item(value: Any, place: Place) -> Any:
    if isinstance(value, dict):
        is_inline = place[:-1] == ("checksums",)
        is_heading = all(isinstance(one, dict) for one in value.values()) and len(place) > 1
        table = tomlkit.inline_table() if is_inline else tomlkit.table(is_heading)
        for name, own in value.items():
            table[name] = _item(own, (*place, name))
        return table
    item = tomlkit.item(value)
    if isinstance(item, tomlkit.items.Array) and len(item.as_string()) > _LONGEST_LINE:
        item.multiline(True)
    return item
