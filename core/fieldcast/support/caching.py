"""A small in-memory cache that threads can share."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Generic, TypeVar
from weakref import WeakSet

import numpy as np

T = TypeVar("T")

_owner: ContextVar[Hashable | None] = ContextVar("owner", default=None)
_memos: "WeakSet[Memo[Any]]" = WeakSet()
_enrolling = threading.Lock()


@contextmanager
def on_behalf_of(owner: Hashable | None) -> Iterator[None]:
    """Mark whatever the enclosed work leaves in any memo, so that `forget` can find it."""
    marking = _owner.set(owner)
    try:
        yield
    finally:
        _owner.reset(marking)


def forget(owner: Hashable) -> None:
    with _enrolling:
        memos = list(_memos)
    for memo in memos:
        memo.drop(owner)


def array_bytes(value: object, depth: int = 6) -> int:
    """Roughly the memory that the arrays within an object take."""
    if isinstance(value, np.ndarray):
        return value.nbytes
    parts = value if isinstance(value, dict) else getattr(value, "__dict__", None)
    inner = value if isinstance(value, list | tuple) else (parts or {}).values()
    return sum(array_bytes(part, depth - 1) for part in inner) if depth else 0


class Memo(Generic[T]):
    """Keeps the most recently used results. Threads that want the same one compute it once.

    With `megabytes`, it keeps fewer than `size` when their arrays take more than that.
    """

    def __init__(self, size: int, *, megabytes: float | None = None) -> None:
        self._size, self._budget = size, megabytes and megabytes * 1e6
        self._results: OrderedDict[Hashable, T] = OrderedDict()
        self._weights: dict[Hashable, int] = {}
        self._in_progress: dict[Hashable, threading.Lock] = {}
        self._owners: dict[Hashable, Hashable | None] = {}
        self._lock = threading.Lock()
        with _enrolling:
            _memos.add(self)

    def _is_too_full(self) -> bool:
        heavy = bool(self._budget and sum(self._weights.values()) > self._budget)
        return len(self._results) > (1 if heavy else self._size)

    def __contains__(self, key: Hashable) -> bool:
        return key in self._results

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        with self._lock:
            turn = self._in_progress.setdefault(key, threading.Lock())
        try:
            with turn:
                with self._lock:
                    if key in self._results:
                        self._results.move_to_end(key)
                        return self._results[key]
                result = compute()
                weight = array_bytes(result) if self._budget else 0
                with self._lock:
                    self._results[key], self._weights[key] = result, weight
                    self._owners[key] = _owner.get()
                    while self._is_too_full():
                        self._remove(next(iter(self._results)))
                return result
        finally:
            with self._lock:
                self._in_progress.pop(key, None)

    def _remove(self, key: Hashable) -> None:
        del self._results[key], self._weights[key], self._owners[key]

    def drop(self, owner: Hashable) -> None:
        with self._lock:
            for key in [key for key, own in self._owners.items() if own == owner]:
                self._remove(key)

    def clear(self) -> None:
        with self._lock:
            for key in list(self._results):
                self._remove(key)
