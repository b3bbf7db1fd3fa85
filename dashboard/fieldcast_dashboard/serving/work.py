"""Long work on a thread of its own, so that the server stays free for every visitor."""

import logging
import os
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from fieldcast.support.caching import forget, on_behalf_of
from fieldcast.support.errors import Cancelled, FieldcastError, TooLong
from fieldcast.support.messages import count
from fieldcast.support.progress import Listener, checkpoint, supervised, watch
from fieldcast_dashboard.serving.imports import import_everything
from fieldcast_dashboard.serving.turns import Turn

#: Runs an action that changes the page, on the server's thread.
Post = Callable[[Callable[[], Any]], None]

#: Work that needs longer than this waits for a button.
PATIENCE_SECONDS = float(os.environ.get("FIELDCAST_PATIENCE") or 150)
_PROGRESS_SECONDS = 0.4
_QUIET_SECONDS = 0.6  # in which a browser fetches the figures that it was just told of
_log = logging.getLogger("fieldcast")

# The events that cancel: of the jobs that someone waits for, and of the one that is spare.
_awaited: set[threading.Event] = set()
_spare: list[threading.Event] = []


def in_words(error: Exception) -> str:
    """An error as the user should read it. One that is not the input's fault is logged too."""
    if isinstance(error, FieldcastError):
        return error.message
    if isinstance(error, TooLong):
        minutes = error.seconds / 60
        amount, unit = (minutes / 60, "hour") if minutes > 90 else (minutes, "minute")
        length = count(max(round(amount), 1), unit)
        return f"This needs about {length} more. Fewer dates, methods or members would shorten it."
    if isinstance(error, MemoryError):
        return "This needs more memory than the computer has. Choose a region, or fewer members."
    _log.error("Unexpected error", exc_info=error)
    kind = type(error).__name__
    return f"Fieldcast hit an unexpected {kind}. The server's terminal has the details."


class Worker:
    """Runs one job at a time for one visitor; starting another cancels the one before.

    Create it while the visitor's document is current. One made before the page has loaded should
    `wait_for_page`: widgets lose the changes that arrive while they are first being drawn.
    """

    def __init__(self, *, wait_for_page: bool = False) -> None:
        self._document = pn.state.curdoc
        self._cancel = threading.Event()
        self._visit, self._has_left = object(), False
        pn.state.on_session_destroyed(lambda _context: self._leave())

        self._held: list[Callable[[], None]] | None = [] if wait_for_page else None
        self._holding = threading.Lock()
        if wait_for_page:
            self._document.on_event("document_ready", lambda _event: self._release())

    def _leave(self) -> None:
        self._has_left = True
        self.cancel()
        forget(self._visit)

    def _release(self) -> None:
        with self._holding:
            held, self._held = self._held or [], None
        for act in held:
            act()

    def _schedule(self, act: Callable[[], None]) -> None:
        with self._holding:
            if self._held is not None:
                self._held.append(act)
                return

        # Bokeh loses a callback that is added, without the lock, just as a hold is released.
        async def add(document: Any) -> None:
            document.add_next_tick_callback(act)

        if (session := self._document.session_context) is not None:
            loop = session.server_context.application_context.io_loop
            loop.add_callback(session.with_locked_document, add)

    def later(self, action: Callable[[], Any]) -> None:
        """Run an action that changes the page, from another visit or thread."""

        def act() -> None:
            with set_curdoc(self._document), pn.io.hold(self._document):
                action()

        self._schedule(act)

    def cancel(self) -> None:
        self._cancel.set()

    def start(
        self,
        job: Callable[[Post], None],
        *,
        on_error: Callable[[Exception], None],
        on_progress: Listener | None = None,
        patience: float | None = None,
        private: bool = False,
        spare: bool = False,
        opening: bool = False,
    ) -> None:
        """Run `job(post)` on a thread. `post(action)` runs an action that changes the page.

        Actions and both handlers run on the server's thread, and never after a cancellation.
        Work that is seen to need more than `patience` seconds ends in the error `TooLong`. What a
        `private` job leaves in any cache is dropped when the visit ends. A `spare` job waits until
        the server is quiet, and any job of any visitor cancels it. The `opening` view does not wait
        for the late imports.
        """
        self.cancel()
        cancel = self._cancel = threading.Event()
        while _spare:
            _spare.pop().set()
        if spare:
            _spare.append(cancel)
        else:
            _awaited.add(cancel)
        reported = time.monotonic()

        def post(action: Callable[[], Any]) -> None:
            def act() -> None:
                if not cancel.is_set():
                    with set_curdoc(self._document), pn.io.hold(self._document):
                        try:
                            action()
                        except Exception as error:
                            on_error(error)

            if not cancel.is_set():
                self._schedule(act)

        def listen(fraction: float, text: str) -> None:
            nonlocal reported
            if on_progress and time.monotonic() - reported > _PROGRESS_SECONDS:
                reported = time.monotonic()
                post(lambda: on_progress(fraction, text))

        def run() -> None:
            while spare and not cancel.wait(_QUIET_SECONDS) and _awaited:
                pass
            turn = Turn(cancel)
            try:
                if not opening:
                    import_everything()
                with (
                    watch(listen, cancel),
                    supervised(seconds=patience, pause=turn.pause),
                    on_behalf_of(self._visit if private else None),
                ):
                    checkpoint()
                    job(post)
            except Exception as error:
                if isinstance(error, TooLong) or not isinstance(error, Cancelled):
                    post(partial(on_error, error))
            finally:
                turn.end()
                _awaited.discard(cancel)
                if self._has_left:
                    forget(self._visit)

        threading.Thread(target=run, daemon=True, name="fieldcast-worker").start()
