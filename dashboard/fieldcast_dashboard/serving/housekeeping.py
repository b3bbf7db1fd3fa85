"""Give back the memory of visitors who have left."""

import contextlib
import ctypes
import gc
import threading

from fieldcast.support import caching

_DELAY_SECONDS = 1.5
_pending = threading.Lock()
_visits: set[int] = set()


def arrived(visit: object) -> None:
    _visits.add(id(visit))


def left(visit: object) -> None:
    _visits.discard(id(visit))
    collect_soon()


def collect_soon() -> None:
    """A page is a web of cycles, which an idle server would not get round to collecting."""
    if _pending.acquire(blocking=False):
        timer = threading.Timer(_DELAY_SECONDS, _collect)
        timer.daemon = True
        timer.start()


def _collect() -> None:
    _pending.release()
    if not _visits:
        caching.rest()
    gc.collect()
    # The GNU C library keeps freed memory until it is asked; other systems have no such call.
    with contextlib.suppress(OSError, AttributeError):
        ctypes.CDLL("libc.so.6").malloc_trim(0)
