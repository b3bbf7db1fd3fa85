"""Worker processes on this machine. They talk through pipes, so no other user can reach them."""

import pickle
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Future, wait
from functools import partial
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
_MOST_AHEAD = 200  # tasks; the quickest get about so far while a worker starts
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
    function: Callable[[Any, Item], Result],
    items: Sequence[Item],
    shared: Any,
    *,
    take_part: bool = False,
) -> Generator[Result, None, None]:
    """Yield `function(shared, item)` in order. If a worker dies, new ones go on from there.

    With `take_part`, this process stands in for one worker, which saves that one's start.
    """
    here = partial(run_task, function, shared) if take_part else None
    packed, done, failures = cloudpickle.dumps((function, shared)), 0, 0
    while done < len(items):
        try:
            for result in _map_until_broken(packed, items[done:], here):
                done, failures = done + 1, 0
                yield result
        except BrokenExecutor as error:
            if (failures := failures + 1) == _ATTEMPTS:
                raise FieldcastError(
                    "The worker processes keep being ended, perhaps for lack of memory. Try ",
                    Option("scheduler", "serial"),
                    ". Finished dates are kept.",
                ) from error


def _map_until_broken(
    packed: bytes, items: Sequence[Any], here: Callable[[Any], Any] | None
) -> Generator[Any, None, None]:
    # Unlike Python's own pool, this one does not run an unguarded user script again.
    from loky import ProcessPoolExecutor

    workers = min(thread_count(), MOST_WORKERS, len(items))
    if here is not None:
        workers = max(workers - 1, 1)
    pool = ProcessPoolExecutor(workers, initializer=_receive, initargs=(packed,), env=_ONE_THREAD)
    waiting = deque(items)
    started: deque[Future[Any]] = deque()
    try:
        for position in range(len(items)):
            while True:
                # A short queue keeps finished results from piling up in memory.
                held = len(started) if here is None else sum(not f.done() for f in started)
                has_room = len(started) < _MOST_AHEAD
                if waiting and has_room and held < 4 * workers:
                    started.append(pool.submit(_run_packed, cloudpickle.dumps(waiting.popleft())))
                    continue
                if started[0].done():
                    break
                checkpoint()
                if here is not None and waiting and has_room:
                    started.append(_finished(here, waiting.popleft()))
                else:
                    wait([started[0]], timeout=0.2)
            if not position:
                pace_changed()
            yield started.popleft().result()
    finally:
        pool.shutdown(kill_workers=True)


def _finished(task: Callable[[Any], Any], item: Any) -> Future[Any]:
    """Run a task here. A failure waits its turn, so that the results before it are kept."""
    outcome: Future[Any] = Future()
    try:
        outcome.set_result(task(item))
    except Exception as error:
        outcome.set_exception(error)
    return outcome
