"""Progress and cancellation for long work, without passing callbacks through every layer."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from fieldcast.support.errors import Cancelled

Listener = Callable[[float, str], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_cancel: ContextVar[threading.Event | None] = ContextVar("cancel", default=None)


@contextmanager
def watch(
    listener: Listener | None = None, cancel: threading.Event | None = None
) -> Iterator[None]:
    """Send the progress of the enclosed work to `listener`, and stop it once `cancel` is set.

    An inner `watch` replaces the listener, so that a step does not move its caller's bar, and
    keeps the outer `cancel` unless it brings its own.
    """
    listening, cancelling = _listener.set(listener), _cancel.set(cancel or _cancel.get())
    try:
        yield
    finally:
        _listener.reset(listening)
        _cancel.reset(cancelling)


@contextmanager
def share_of_progress(number: int, steps: int, name: str) -> Iterator[None]:
    """Count the enclosed work as step `number`, from 0, of several equal ones."""
    outer = _listener.get()

    def listen(fraction: float, text: str) -> None:
        if outer is not None:
            outer((number + fraction) / steps, f"{name}: {text[:1].lower()}{text[1:]}")

    with watch(listen):
        yield


def checkpoint() -> None:
    """Raise `Cancelled` if the caller no longer wants the result."""
    cancel = _cancel.get()
    if cancel is not None and cancel.is_set():
        raise Cancelled


def report(fraction: float, text: str = "") -> None:
    """Say how far the work has come; also a checkpoint."""
    checkpoint()
    if (listener := _listener.get()) is not None:
        listener(fraction, text)
