"""Visitors who ask the same question share one computation, and all see it fill in."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

from fieldcast.support import progress
from fieldcast.support.caching import Memo

Update = Callable[[Any], None]

_POLL_SECONDS = 0.1


@dataclass
class _Run:
    ended: threading.Event = field(default_factory=threading.Event)
    so_far: Any = None
    progress: tuple[float, str] = (0.0, "")


_answers: Memo[Any] = Memo()
_runs: dict[Hashable, _Run] = {}


def shared(key: Hashable, compute: Callable[[Update], Any], on_update: Update | None) -> Any:
    """What `compute` gives. If whoever runs it leaves or fails, one who waits takes over."""
    while (answer := _answers.peek(key)) is None:
        if (run := _runs.setdefault(key, own := _Run())) is own:
            return _lead(key, run, compute, on_update)
        _follow(run, on_update)
    return answer


def _lead(
    key: Hashable, run: _Run, compute: Callable[[Update], Any], on_update: Update | None
) -> Any:
    def update(so_far: Any) -> None:
        run.so_far = so_far
        if on_update:
            on_update(so_far)

    try:
        with progress.overheard(lambda *heard: setattr(run, "progress", heard)):
            return _answers.put(key, compute(update))
    finally:
        del _runs[key]
        run.ended.set()


def _follow(run: _Run, on_update: Update | None) -> None:
    shown, heard = None, None
    with progress.waiting():
        while not run.ended.wait(_POLL_SECONDS):
            progress.checkpoint()
            if run.progress != heard:
                progress.report(*(heard := run.progress))
            if on_update and run.so_far is not shown:
                on_update(shown := run.so_far)
