"""Progress and cancellation for long work, without passing callbacks through every layer."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fieldcast.support.errors import Cancelled, TooLong

Listener = Callable[[float, str], None]

#: Work is timed for this long, and over at least two steps, before its end is foretold.
TRIAL_SECONDS = 4.0


class _Meter:
    """One bar's listeners, and the pace at which it has advanced."""

    def __init__(self, listener: Listener | None) -> None:
        self.listeners = [listener] if listener else []
        self._start: tuple[float, float] | None = None
        self._latest, self._steps = 0.0, 0

    def restart(self) -> None:
        self._start = None

    def advance(self, fraction: float, text: str) -> None:
        for listener in self.listeners:
            listener(fraction, text)
        now = time.monotonic()
        # The first step also loads and compiles code, so the clock starts after it.
        if self._start is None or fraction < self._latest or not self._latest:
            self._start, self._steps = (now, fraction), 0
        self._steps += fraction > self._start[1]
        self._latest, seconds = fraction, now - self._start[0]
        limit = _limit.get()
        if limit is not None and self._steps >= 2 and seconds >= TRIAL_SECONDS:
            remaining = (1 - fraction) * seconds / (fraction - self._start[1])
            if remaining > limit:
                raise TooLong(remaining)


_meter: ContextVar[_Meter | None] = ContextVar("meter", default=None)
_cancel: ContextVar[threading.Event | None] = ContextVar("cancel", default=None)
_limit: ContextVar[float | None] = ContextVar("limit", default=None)
_pause: ContextVar[Callable[[], None] | None] = ContextVar("pause", default=None)


@contextmanager
def watch(
    listener: Listener | None = None, cancel: threading.Event | None = None
) -> Iterator[None]:
    """Send the progress of the enclosed work to `listener`, and stop it once `cancel` is set.

    An inner `watch` replaces the listener, so that a step does not move its caller's bar, and
    keeps the outer `cancel` unless it brings its own.
    """
    listening, cancelling = _meter.set(_Meter(listener)), _cancel.set(cancel or _cancel.get())
    try:
        yield
    finally:
        _meter.reset(listening)
        _cancel.reset(cancelling)


@contextmanager
def supervised(*, seconds: float | None, pause: Callable[[], None]) -> Iterator[None]:
    """Raise `TooLong` once the enclosed work is seen to need more than `seconds`.

    `pause` is called at every checkpoint, and may hold the work up while others have their turn.
    """
    limiting, pausing = _limit.set(seconds), _pause.set(pause)
    try:
        yield
    finally:
        _limit.reset(limiting)
        _pause.reset(pausing)


@contextmanager
def share_of_progress(number: int, steps: int, name: str) -> Iterator[None]:
    """Count the enclosed work as step `number`, from 0, of several equal ones."""
    outer = _meter.get()

    def listen(fraction: float, text: str) -> None:
        if outer is not None:
            outer.advance((number + fraction) / steps, f"{name}: {text[:1].lower()}{text[1:]}")

    with watch(listen):
        yield


@contextmanager
def overheard(listener: Listener) -> Iterator[None]:
    """Send the progress of the enclosed work to `listener` too."""
    meter = _meter.get() or _Meter(None)
    listening = _meter.set(meter)
    meter.listeners.append(listener)
    try:
        yield
    finally:
        meter.listeners.remove(listener)
        _meter.reset(listening)


@contextmanager
def waiting() -> Iterator[None]:
    """For work that only waits for another's: it takes no turns, and is never too long."""
    with supervised(seconds=None, pause=lambda: None):
        yield


def pace_changed() -> None:
    """The pace so far says nothing about the rest of the work."""
    if (meter := _meter.get()) is not None:
        meter.restart()


def checkpoint() -> None:
    """Raise `Cancelled` if the caller no longer wants the result."""
    if (pause := _pause.get()) is not None:
        pause()
    cancel = _cancel.get()
    if cancel is not None and cancel.is_set():
        raise Cancelled


def report(fraction: float, text: str = "") -> None:
    """Say how far the work has come; also a checkpoint."""
    checkpoint()
    if (meter := _meter.get()) is not None:
        meter.advance(fraction, text)
