"""A small in-memory cache that threads can share."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

import numpy as np

T = TypeVar("T")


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
        self._lock = threading.Lock()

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
                    while self._is_too_full():
                        del self._weights[self._results.popitem(last=False)[0]]
                return result
        finally:
            with self._lock:
                self._in_progress.pop(key, None)

    def clear(self) -> None:
        with self._lock:
            self._results.clear()
            self._weights.clear()
