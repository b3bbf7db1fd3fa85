"""A hash of the user's own code, so that no cached result outlives an edit to it.

It is taken from the code that is running, not from files: a notebook has none, and a file may have
been edited since it was imported.
"""

import contextlib
import dataclasses
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from functools import cached_property, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from fieldcast.support.arrays import digest

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_BOOKKEEPING = ("__dict__", "__weakref__", "__module__", "__firstlineno__", "__slotnames__")
_GENERATED = ("_abc_", "__dataclass", "__abstractmethods__", "__annotat", "__static_attributes__")


def own_code(thing: object) -> str:
    """A hash of the code from outside Fieldcast in a function, or in an estimator and its parts.

    It covers the helpers and constants that this code refers to. It is empty if there is none.
    """
    roots = [part for part in _parts(thing) if _package(part) != "fieldcast"]
    if not roots:
        return ""
    return digest(*_Walk({_package(root) for root in roots}).describe(roots))


def _parts(thing: object) -> Iterator[Any]:
    if isinstance(thing, FunctionType):
        yield thing
    elif dataclasses.is_dataclass(thing):
        yield type(thing)
        for field in dataclasses.fields(thing):
            yield from _parts(getattr(thing, field.name))


def _module_name(thing: Any) -> str:
    return thing.__name__ if isinstance(thing, ModuleType) else str(thing.__module__)


def _package(thing: Any) -> str:
    return _module_name(thing).partition(".")[0]


class _Walk:
    def __init__(self, packages: set[str]) -> None:
        self._packages = packages
        self._seen: dict[int, tuple[int, object]] = {}

    def _is_library(self, thing: Any) -> bool:
        package = _package(thing)
        if package in self._packages:
            return False
        file = getattr(sys.modules.get(package), "__file__", None) or ""
        known = package == "fieldcast" or package in sys.stdlib_module_names
        return known or file.startswith(_LIBRARY_FOLDERS) or "site-packages" in file

    def describe(self, value: Any) -> Iterator[object]:
        if value is None or isinstance(value, str | bytes | int | float | np.ndarray):
            yield value
            return
        if id(value) in self._seen:
            yield f"as number {self._seen[id(value)][0]}"
            return
        self._seen[id(value)] = len(self._seen), value
        if isinstance(value, type | FunctionType | ModuleType) and self._is_library(value):
            yield _module_name(value), value.__name__
        elif (contents := _contents(value)) is not None:
            for part in contents:
                yield from self.describe(part)
        else:
            yield from self.describe(type(value))
            yield _stored_form(value)


def _contents(value: Any) -> list[Any] | None:
    """What decides how a value behaves; `None` if it cannot be taken apart."""
    if isinstance(value, FunctionType):
        used = {n: value.__globals__[n] for n in _names(value.__code__) if n in value.__globals__}
        cells = []
        for cell in value.__closure__ or ():
            with contextlib.suppress(ValueError):  # a cell that is still empty
                cells.append(cell.cell_contents)
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, cells]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, value.co_consts]
    if isinstance(value, type):
        skipped = _BOOKKEEPING + _GENERATED
        return [
            value.__bases__,
            {k: v for k, v in vars(value).items() if not k.startswith(skipped)},
        ]
    if isinstance(value, ModuleType):
        return [{key: part for key, part in vars(value).items() if not key.startswith("__")}]
    if isinstance(value, dict):
        return [part for pair in value.items() for part in pair]
    if isinstance(value, list | tuple):
        return list(value)
    if isinstance(value, set | frozenset):
        return sorted(value, key=repr)
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, cached_property):
        return [value.func]
    if hasattr(value, "__wrapped__"):  # static, class, cached and compiled functions
        return [value.__wrapped__]
    return None


def _names(code: CodeType) -> list[str]:
    inner = (name for part in code.co_consts if isinstance(part, CodeType) for name in _names(part))
    return [*code.co_names, *inner]


def _stored_form(value: object) -> object:
    try:
        return pickle.dumps(value)
    except Exception:  # its text then holds its address, which can only cause a miss
        return repr(value)
