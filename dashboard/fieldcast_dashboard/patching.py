"""Make a figure in the browser look like a new one by sending only what differs.

Replacing a plot rebuilds its canvas and loses its zoom. Patching also carries what HoloViews'
own updates leave stale, such as axis titles, legends and colour bars.
"""

import dataclasses
from collections.abc import Collection
from typing import Any

import numpy as np
from bokeh.model import Model

# What the browser or Panel gives a figure once it is on a page.
_BROWSER_STATE = frozenset(
    {"selected", "selection_policy", "subscribed_events", "stylesheets", "margin"}
)


class _Mismatch(Exception):
    """The two figures are built of different parts."""


def patch(live: Model, new: Model, *, keep: Collection[str] = ()) -> bool:
    """Give `live` the values of `new`, but for its properties `keep`; false if the parts differ."""
    changes: list[tuple[Model, str, Any]] = []
    partners: dict[int, Model] = {}

    def compare_models(old: Model, other: Model, skipped: Collection[str] = ()) -> None:
        if id(old) in partners:
            if partners[id(old)] is not other:
                raise _Mismatch
            return
        partners[id(old)] = other
        for name in old._property_values.keys() | other._property_values.keys():
            if name in skipped or name in _BROWSER_STATE or old.lookup(name).readonly:
                continue
            before, after = getattr(old, name), getattr(other, name)
            if name != "data" and (_holds_model(before) or _holds_model(after)):
                compare_parts(before, after)
            elif not _equal(before, after):
                changes.append((old, name, dict(after) if name == "data" else after))

    def compare_parts(before: Any, after: Any) -> None:
        if type(before) is not type(after):
            raise _Mismatch
        if isinstance(before, Model):
            compare_models(before, after)
        elif not (_holds_model(before) or _holds_model(after)):
            if not _equal(before, after):
                raise _Mismatch
        elif len(ours := _parts(before)) != len(theirs := _parts(after)):
            raise _Mismatch
        else:
            for pair in zip(ours, theirs, strict=True):
                compare_parts(*pair)

    try:
        compare_models(live, new, keep)
    except _Mismatch:
        return False
    for model, name, value in changes:
        setattr(model, name, value)
    return True


def _parts(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return [part for item in value.items() for part in item]
    if isinstance(value, list | tuple):
        return list(value)
    if dataclasses.is_dataclass(value):
        return [getattr(value, field.name) for field in dataclasses.fields(value)]
    return []


def _holds_model(value: Any) -> bool:
    return isinstance(value, Model) or any(map(_holds_model, _parts(value)))


def _equal(before: Any, after: Any) -> bool:
    if before is after:
        return True
    if isinstance(before, dict | list | tuple) and isinstance(after, dict | list | tuple):
        ours, theirs = _parts(before), _parts(after)
        return len(ours) == len(theirs) and all(map(_equal, ours, theirs))
    if hasattr(before, "__array__") or hasattr(after, "__array__"):
        old, new = np.asarray(before), np.asarray(after)
        kind = old.dtype.kind
        return kind == new.dtype.kind and np.array_equal(old, new, equal_nan=kind == "f")
    return bool(before == after)
