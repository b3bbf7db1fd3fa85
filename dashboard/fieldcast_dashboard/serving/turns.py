"""Long jobs take turns, so that heavy visitors cannot starve each other or anyone's quick click."""

import threading
import time
from collections import deque

from fieldcast.support.parallel import thread_count

#: A job runs freely for this long, and then in turns of this length.
FREE_SECONDS, TURN_SECONDS = 2.0, 3.0
# A job that has not been heard of for this long may be waiting for a result of one that is in the
# queue, so it no longer counts as running.
_SILENT_SECONDS = 3.0


class Turns:
    def __init__(self, at_once: int) -> None:
        self._at_once = at_once
        self._changed = threading.Condition()
        self._queue: deque[Turn] = deque()
        self._running: set[Turn] = set()

    def wait_for(self, turn: "Turn") -> None:
        with self._changed:
            self._running.discard(turn)
            self._queue.append(turn)
            self._changed.notify_all()
            while not (turn.cancel.is_set() or self._is_next(turn)):
                self._changed.wait(0.1)
            self._queue.remove(turn)
            turn.heard = time.monotonic()
            self._running.add(turn)

    def _is_next(self, turn: "Turn") -> bool:
        recently = time.monotonic() - _SILENT_SECONDS
        busy = sum(other.heard > recently for other in self._running)
        return self._queue[0] is turn and busy < self._at_once

    def leave(self, turn: "Turn") -> None:
        with self._changed:
            self._running.discard(turn)
            self._changed.notify_all()


# Python runs one thread at a time, so more than a few gain nothing and slow every click.
_everyone = Turns(min(max(thread_count() // 2, 1), 4))


class Turn:
    """One job's place among the others."""

    def __init__(self, cancel: threading.Event, turns: Turns = _everyone) -> None:
        self.cancel, self._turns = cancel, turns
        self.heard = time.monotonic()
        self._until = self.heard + FREE_SECONDS

    def pause(self) -> None:
        """Called at every checkpoint; it returns when the job may go on."""
        self.heard = time.monotonic()
        if self.heard > self._until:
            self._turns.wait_for(self)
            self._until = time.monotonic() + TURN_SECONDS

    def end(self) -> None:
        self._turns.leave(self)
