"""Run many independent tasks: here, on local workers where that pays, or on a Dask cluster."""

import pickle
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from typing import Any

from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option
from fieldcast.support.parallel import thread_count
from fieldcast.support.progress import checkpoint
from fieldcast.support.workers import Item, Result, map_on_workers, run_task

SERIAL, LOCAL = "serial", "local"
#: Workers take about two seconds to start, so they pay only for work that is longer than this.
WORTHWHILE_SECONDS = 3.0
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120

# One set of local workers already fills the machine; other callers carry on by themselves.
_local_turn = threading.Lock()


def map_tasks(
    function: Callable[[Any, Item], Result],
    items: Sequence[Item],
    *,
    shared: Any = None,
    scheduler: str | None = None,
) -> Generator[Result, None, None]:
    """Yield `function(shared, item)` for each item, in order.

    `scheduler` is a Dask address, 'local' for workers on this machine, or 'serial'. By default
    the work starts here, and local workers join in once it proves long enough. `shared` travels
    to each worker once.
    """
    if scheduler == LOCAL:
        yield from map_on_workers(function, items, shared)
        return
    if scheduler not in (None, SERIAL):
        if items:
            with closing(_connect(scheduler)) as client:
                yield from _map_on(client, function, items, shared)
        return
    durations: list[float] = []
    for position, item in enumerate(items):
        would_pay = scheduler is None and _pays(durations, len(items) - position)
        if would_pay and _local_turn.acquire(blocking=False):
            try:
                yield from map_on_workers(function, items[position:], shared, take_part=True)
            finally:
                _local_turn.release()
            return
        checkpoint()
        started = time.thread_time()
        result = run_task(function, shared, item)
        durations.append(time.thread_time() - started)
        yield result


def _pays(durations: list[float], remaining: int) -> bool:
    # The first task also loads and compiles code, so it says little about the others.
    if len(durations) < 3 or remaining < 4 or thread_count() < 2:
        return False
    return sum(durations[1:]) / (len(durations) - 1) * remaining > WORTHWHILE_SECONDS


def _connect(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FieldcastError(
            f"Cannot reach a Dask scheduler at '{address}'. Check the address (such as "
            "tcp://host:8786), or leave ",
            Option("scheduler"),
            " out to work on this machine.",
        ) from error


def _map_on(
    client: Any, function: Callable[[Any, Item], Result], items: Sequence[Item], shared: Any
) -> Iterator[Result]:
    from cloudpickle import dumps

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # Unlike scattered data, a task's result can be made again if its worker dies.
        common = client.submit(pickle.loads, dumps(shared), pure=False)
    running: deque[Any] = deque()
    submitted = 0
    while submitted < len(items) or running:
        # A short queue keeps finished results from piling up in memory.
        room = 4 * max(sum(client.nthreads().values()), 2) - len(running)
        for item in items[submitted : submitted + max(room, 0)]:
            # As bytes, an item cannot be mistaken for a task or for a Dask key.
            task = dumps((function, item))
            running.append(
                client.submit(_run_packed, common, task, pure=False, priority=-submitted)
            )
            submitted += 1
        yield _wait_for(client, running.popleft())


def _run_packed(shared: Any, task: bytes) -> Any:
    function, item = pickle.loads(task)
    return run_task(function, shared, item)


def _wait_for(client: Any, future: Any) -> Any:
    last_seen = time.monotonic()
    while True:
        checkpoint()
        try:
            return future.result(timeout=0.5)
        except TimeoutError:
            if future.status == "error":
                raise
            if client.nthreads():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _WORKER_SECONDS:
                raise FieldcastError(
                    "The Dask scheduler has no workers. Start some with `dask worker ADDRESS`, or "
                    "use ",
                    Option("scheduler", "serial"),
                    ". Finished dates are kept.",
                ) from None
