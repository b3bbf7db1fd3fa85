"""A small in-memory cache that threads can share."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

T = TypeVar("T")


class Memo(Generic[T]):
    """Keeps the most recently used results. Threads that want the same one compute it once."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._results: OrderedDict[Hashable, T] = OrderedDict()
        self._in_progress: dict[Hashable, threading.Lock] = {}
        self._lock = threading.Lock()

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
                with self._lock:
                    self._results[key] = result
                    while len(self._results) > self._size:
                        self._results.popitem(last=False)
                return result
        finally:
            with self._lock:
                self._in_progress.pop(key, None)

    def clear(self) -> None:
        with self._lock:
            self._results.clear()
