"""Keep BLAS on one thread, so that results round alike on every machine.

It is faster too: NumPy and SciPy each bring a pool of threads, and on small matrices they fight.
"""

import threading

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that its threads can be limited)
from threadpoolctl import ThreadpoolController


class _SingleThreadedBlas:
    """A context that threads can share; the limit is lifted when the last one leaves."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._controller = ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._limit = self._controller.limit(limits=1, user_api="blas")

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


single_threaded_blas = _SingleThreadedBlas()
