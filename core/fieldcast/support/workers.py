"""Worker processes on this machine. They talk through pipes, so no other user can reach them."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Future, wait
from typing import Any, TypeVar

import cloudpickle

from fieldcast.support.blas import single_threaded_blas
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option
from fieldcast.support.parallel import thread_count
from fieldcast.support.progress import checkpoint, pace_changed

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_WORKERS = 8
_ATTEMPTS = 3
_ONE_THREAD = {"NUMBA_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}

# In a worker: the function, and what all of its tasks share.
_work: list[Any] = []


def run_task(function: Callable[[Any, Item], Result], shared: Any, item: Item) -> Result:
    with single_threaded_blas:
        return function(shared, item)


def _receive(packed: bytes) -> None:
    _work[:] = pickle.loads(packed)


def _run_packed(item: bytes) -> Any:
    function, shared = _work
    return run_task(function, shared, pickle.loads(item))


def map_on_workers(
    function: Callable[[Any, Item], Result], items: Sequence[Item], shared: Any
) -> Generator[Result, None, None]:
    """Yield `function(shared, item)` in order. If a worker dies, new ones go on from there."""
    packed, done, failures = cloudpickle.dumps((function, shared)), 0, 0
    while done < len(items):
        try:
            for result in _map_until_broken(packed, items[done:]):
                done, failures = done + 1, 0
                yield result
        except BrokenExecutor as error:
            if (failures := failures + 1) == _ATTEMPTS:
                raise FieldcastError(
                    "The worker processes keep being ended, perhaps for lack of memory. Try ",
                    Option("scheduler", "serial"),
                    ". Finished dates are kept.",
                ) from error


def _map_until_broken(packed: bytes, items: Sequence[Any]) -> Generator[Any, None, None]:
    # Unlike Python's own pool, this one does not run an unguarded user script again.
    from loky import ProcessPoolExecutor

    workers = min(thread_count(), MOST_WORKERS, len(items))
    pool = ProcessPoolExecutor(workers, initializer=_receive, initargs=(packed,), env=_ONE_THREAD)
    running: deque[Future[Any]] = deque()
    try:
        for position in range(len(items)):
            # A short queue keeps finished results from piling up in memory.
            for item in items[position + len(running) : position + 4 * workers]:
                running.append(pool.submit(_run_packed, cloudpickle.dumps(item)))
            first = running.popleft()
            while not wait([first], timeout=0.2).done:
                checkpoint()
            if not position:
                pace_changed()
            yield first.result()
    finally:
        pool.shutdown(kill_workers=True)
