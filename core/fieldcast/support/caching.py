"""Results kept in memory, all within one budget: `FIELDCAST_MEMORY_MB` for each process.

The least recently used go first. No memo takes more than a share of the budget, so that a
backtest's stream of fits pushes out older fits and not the data. Each memo's latest entry stays
whatever it weighs, since it is in use.
"""

import os
import threading
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from typing import Any, ClassVar, Generic, TypeVar
from weakref import WeakSet, WeakValueDictionary

import numpy as np

from fieldcast.support.errors import FieldcastError
from fieldcast.support.footprint import footprint

T = TypeVar("T")

_DEFAULT_MEGABYTES = 1000
_SHARE, _TRANSIENT_SHARE, _RESTING_SHARE = 1 / 4, 1 / 40, 1 / 10
#: For what cannot be seen from Python, such as a geometry's coordinates.
_LEAST_BYTES = 5000

_owner: ContextVar[Hashable | None] = ContextVar("owner", default=None)
_memos: "WeakSet[Memo[Any]]" = WeakSet()
_lock = threading.RLock()
_clock = count()


def budget() -> float:
    """The bytes that all memos may hold between them."""
    text = os.environ.get("FIELDCAST_MEMORY_MB") or str(_DEFAULT_MEGABYTES)
    try:
        megabytes = float(text)
    except ValueError:
        megabytes = np.nan
    if not megabytes >= 0:
        raise FieldcastError(
            f"FIELDCAST_MEMORY_MB must be a number of megabytes, 0 or more, not '{text}'."
        )
    return megabytes * 1e6


class _Charge:
    """Bytes that count for as long as some entry holds this. Entries that share data share it."""

    of: ClassVar["WeakValueDictionary[int, _Charge]"] = WeakValueDictionary()
    # The collector may free a charge in any thread at any moment, so changes queue up.
    changes: ClassVar[deque[int]] = deque()
    total = 0

    def __init__(self, data: object, size: int) -> None:
        self.data, self.size = data, size  # while it holds the data, no other can take its id
        self.changes.append(size)

    def __del__(self) -> None:
        self.changes.append(-self.size)


def bytes_in_use() -> int:
    """What all memos hold now. Data that several entries share counts once."""
    with _lock:
        while _Charge.changes:
            _Charge.total += _Charge.changes.popleft()
        return _Charge.total


@dataclass(eq=False)
class _Entry(Generic[T]):
    value: T
    owner: Hashable | None
    last_used: int
    charges: set[_Charge] = field(default_factory=set)
    #: The bytes that no other entry held before it.
    added: int = 0

    def charge(self, large: list[tuple[object, int]]) -> int:
        """Count these buffers as its own too. Returns the bytes that this adds to the total."""
        before = self.added
        for data, size in large:
            if (charge := _Charge.of.get(id(data))) is None:
                charge = _Charge.of[id(data)] = _Charge(data, size)
                self.added += size
            self.charges.add(charge)
        return self.added - before


class Memo(Generic[T]):
    """Keeps results for as long as the budget allows. Threads that want one compute it once.

    A `transient` memo is for what is wanted again soon or never, such as the steps of one
    date's forecast, and gets a far smaller share.
    """

    def __init__(self, *, transient: bool = False) -> None:
        self._share = _TRANSIENT_SHARE if transient else _SHARE
        self._entries: OrderedDict[Hashable, _Entry[T]] = OrderedDict()
        self._added = 0
        self._in_progress: dict[Hashable, threading.Lock] = {}
        with _lock:
            _memos.add(self)

    @property
    def room(self) -> float:
        """The most bytes that it keeps."""
        return self._share * budget()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._entries

    def get(self, key: Hashable, compute: Callable[[], T]) -> T:
        with _lock:
            turn = self._in_progress.setdefault(key, threading.Lock())
        try:
            with turn:
                entry = self._use(key)
                return entry.value if entry else self.put(key, compute())
        finally:
            with _lock:
                self._in_progress.pop(key, None)

    def peek(self, key: Hashable) -> T | None:
        """The result if it is kept."""
        return entry.value if (entry := self._use(key)) else None

    def put(self, key: Hashable, value: T) -> T:
        """Keep a value, in place of any other under its key."""
        room = self.room
        self._weigh_latest_again()
        large, rest = footprint((key, value), stop_at=Memo)
        with _lock:
            self._remove(key)
            entry = self._entries[key] = _Entry(value, _owner.get(), next(_clock))
            self._added += entry.charge([*large, (object(), max(rest, _LEAST_BYTES))])
            while self._added > room and len(self._entries) > 1:
                self._remove(next(iter(self._entries)))
            _keep_to_budget()
        return value

    def clear(self) -> None:
        with _lock:
            for key in list(self._entries):
                self._remove(key)

    def _use(self, key: Hashable) -> _Entry[T] | None:
        with _lock:
            if entry := self._entries.get(key):
                self._entries.move_to_end(key)
                entry.last_used = next(_clock)
            return entry

    def _weigh_latest_again(self) -> None:
        """Many results fill in their cached properties only once they are used."""
        with _lock:
            if latest := self._latest():
                self._added += latest.charge(footprint(latest.value, stop_at=Memo)[0])

    def _latest(self) -> _Entry[T] | None:
        return next(reversed(self._entries.values()), None)

    def _remove(self, key: Hashable) -> None:
        if entry := self._entries.pop(key, None):
            self._added -= entry.added


def _keep_to_budget() -> None:
    if bytes_in_use() <= (most := budget()):
        return
    # What is in use may exceed the budget alone. The rest then keeps a share, or all would crawl.
    staying = {c for memo in _memos if (latest := memo._latest()) for c in latest.charges}
    _shrink_to(max(most, sum(charge.size for charge in staying) + _SHARE * most))


def rest() -> None:
    """With nobody to serve, keep only what was used last."""
    with _lock:
        _shrink_to(_RESTING_SHARE * budget())


def _shrink_to(most: float) -> None:
    while bytes_in_use() > most and (spare := [m for m in _memos if len(m._entries) > 1]):
        stalest = min(spare, key=lambda memo: next(iter(memo._entries.values())).last_used)
        stalest._remove(next(iter(stalest._entries)))


@contextmanager
def on_behalf_of(owner: Hashable | None) -> Iterator[None]:
    """Mark whatever the enclosed work leaves in any memo, so that `forget` can find it."""
    marking = _owner.set(owner)
    try:
        yield
    finally:
        _owner.reset(marking)


def forget(owner: Hashable) -> None:
    with _lock:
        for memo in list(_memos):
            for key in [key for key, entry in memo._entries.items() if entry.owner == owner]:
                memo._remove(key)
