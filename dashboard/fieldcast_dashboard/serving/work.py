"""Long work on a thread of its own, so that the server stays free for every visitor."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from fieldcast.support.errors import Cancelled, FieldcastError
from fieldcast.support.progress import Listener, watch

_PROGRESS_SECONDS = 0.4
_log = logging.getLogger("fieldcast")


def in_words(error: Exception) -> str:
    """An error as the user should read it. One that is not the input's fault is logged too."""
    if isinstance(error, FieldcastError):
        return error.message
    if isinstance(error, MemoryError):
        return "This needs more memory than the computer has. Choose a region, or fewer members."
    _log.error("Unexpected error", exc_info=error)
    return (
        f"Fieldcast hit an unexpected {type(error).__name__}. The server's terminal has the "
        "details."
    )


class Worker:
    """Runs one job at a time for one visitor; starting another cancels the one before.

    Create it while the visitor's document is current. One made before the page has loaded should
    `wait_for_page`: widgets lose the changes that arrive while they are first being drawn.
    """

    def __init__(self, *, wait_for_page: bool = False) -> None:
        self._document = pn.state.curdoc
        self._cancel = threading.Event()
        pn.state.on_session_destroyed(lambda _context: self.cancel())

        self._held: list[Callable[[], None]] | None = [] if wait_for_page else None
        self._holding = threading.Lock()
        if wait_for_page:
            self._document.on_event("document_ready", lambda _event: self._release())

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

    def cancel(self) -> None:
        self._cancel.set()

    def start(
        self,
        job: Callable[[Callable[[Callable[[], Any]], None]], None],
        *,
        on_error: Callable[[Exception], None],
        on_progress: Listener | None = None,
    ) -> None:
        """Run `job(post)` on a thread. `post(action)` runs an action that changes the page.

        Actions and both handlers run on the server's thread, and never after a cancellation.
        """
        self.cancel()
        cancel = self._cancel = threading.Event()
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
            try:
                with watch(listen, cancel):
                    job(post)
            except Cancelled:
                pass
            except Exception as error:
                failure = error
                post(lambda: on_error(failure))

        threading.Thread(target=run, daemon=True, name="fieldcast-worker").start()
