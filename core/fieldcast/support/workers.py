"""Worker processes on this machine. They talk through pipes, so no other user can reach them."""

import os
import pickle
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import cloudpickle
import psutil

from fieldcast.support.blas import single_threaded_blas
from fieldcast.support.errors import FieldcastError
from fieldcast.support.garbage import never_collected
from fieldcast.support.messages import Option
from fieldcast.support.parallel import on_one_thread, thread_count
from fieldcast.support.progress import checkpoint, pace_changed

Item = TypeVar("Item")
Result = TypeVar("Result")

MOST_WORKERS = 8
_ATTEMPTS = 3
_MOST_AHEAD = 200  # tasks; the quickest get about so far while a worker loads its kernels
_LONGEST_RUN = 8
_WATCH_SECONDS = 0.5
_ENVIRONMENT = {
    "NUMBA_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # Loky would take the remembered fits, whose size is bounded, for a leak and start afresh.
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",
}

# In a worker: the function, and what all of its tasks share.
_work: list[Any] = []


def run_task(function: Callable[[Any, Item], Result], shared: Any, item: Item) -> Result:
    with single_threaded_blas:
        return function(shared, item)


def _end_with(parent: int) -> None:
    """A parent that is killed outright, as by a batch system, cannot end its workers itself."""
    with suppress(psutil.Error):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    os._exit(1)


def _receive(packed: bytes, parent: int) -> None:
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    with never_collected():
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
    pool = ProcessPoolExecutor(
        workers, initializer=_receive, initargs=(packed, os.getpid()), env=_ENVIRONMENT
    )
    waiting = deque(items)
    started: deque[Future[Any]] = deque()
    # Starting a worker takes a second or two, in which this process need not stand still.
    starter = ThreadPoolExecutor(1)
    greeting = starter.submit(lambda: pool.submit(int).result())

    def hand_out() -> None:
        """Neighbours go together, since they share their training."""
        # A short queue keeps finished results from piling up in memory.
        held = len(started) if here is None else sum(not task.done() for task in started)
        if held < 3 * workers:
            for _ in range(min(-(-len(waiting) // (4 * workers)), _LONGEST_RUN)):
                started.append(pool.submit(_run_packed, cloudpickle.dumps(waiting.popleft())))

    try:
        first_abroad, is_timed = None, False
        while started or waiting:
            checkpoint()
            has_room = bool(waiting) and len(started) < _MOST_AHEAD
            if has_room and (here is None or greeting.done()):
                before = len(started)
                hand_out()
                if first_abroad is None and len(started) > before:
                    first_abroad = started[before]
            if started and started[0].done():
                # A worker's first task also makes the fits that the following ones share.
                if not is_timed:
                    is_timed = started[0] is first_abroad
                    pace_changed()
                yield started.popleft().result()
            elif here is not None and has_room and waiting:
                with on_one_thread():
                    started.append(_finished(here, waiting.popleft()))
            else:
                wait([started[0]], timeout=0.2)
    finally:
        pool.shutdown(kill_workers=True)
        starter.shutdown()


def _finished(task: Callable[[Any], Any], item: Any) -> Future[Any]:
    """Run a task here. A failure waits its turn, so that the results before it are kept."""
    outcome: Future[Any] = Future()
    try:
        outcome.set_result(task(item))
    except Exception as error:
        outcome.set_exception(error)
    return outcome
