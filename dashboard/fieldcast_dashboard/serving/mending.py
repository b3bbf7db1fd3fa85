"""Repairs to what a server with several threads runs into."""

import importlib
import threading
from typing import Any

from panel.io import document

_LONGEST_IMPORT_SECONDS = 20


def import_one_at_a_time() -> None:
    """Two threads that enter a package by different modules can each find the other's half done.

    Libraries import lazily, so this would strike at random, whenever two visitors need Dask or
    Matplotlib for the first time. The wait has a limit, so that it can never become a deadlock.
    """
    machinery: Any = importlib._bootstrap  # type: ignore[attr-defined]
    load, turn = machinery._find_and_load, threading.RLock()

    def load_in_turn(*arguments: Any) -> Any:
        has_turn = turn.acquire(timeout=_LONGEST_IMPORT_SECONDS)
        try:
            return load(*arguments)
        finally:
            if has_turn:
                turn.release()

    machinery._find_and_load = load_in_turn


def deliver_every_message() -> None:
    """Panel 1.9 queues the messages for a busy socket, and starts a task to send each batch.

    A task that ends clears the flag that the next one looks for, so a batch that was queued
    meanwhile is never sent: the page misses its last update. Later versions, which need
    Python 3.12, have no such queue.
    """
    if (queued := getattr(document, "_WRITE_MSGS", None)) is None:
        return
    send = document._dispatch_msgs

    async def send_whatever_waits(page: Any) -> None:
        if page in queued:
            document._WRITE_BLOCK[page] = True
        await send(page)

    document._dispatch_msgs = send_whatever_waits
