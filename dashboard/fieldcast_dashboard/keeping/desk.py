"""What one browser has uploaded. Its tabs share it, and it outlasts the last of them by a while."""

import threading
import time
from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from fieldcast.support.caching import forget, on_behalf_of
from fieldcast.support.messages import count
from fieldcast_dashboard.keeping.upload import Upload
from fieldcast_dashboard.serving.housekeeping import collect_soon

if TYPE_CHECKING:
    from fieldcast_dashboard.keeping.attempt import Attempt

#: The uploads of all who have no tab open. Beyond it, those of the longest absent go early.
MOST_ABSENT_BYTES = 2_000_000_000


class Desk:
    def __init__(self, hours: float = 0) -> None:
        self.hours = hours
        #: What the Data page works on, and what the other pages show.
        self.upload, self.in_use = Upload(), Upload()
        #: For each open tab, what brings it up to date.
        self.tabs: dict[Hashable, Callable[[], None]] = {}
        self._attempts: WeakKeyDictionary[Upload, Attempt] = WeakKeyDictionary()
        self._turns: WeakKeyDictionary[Upload, threading.Lock] = WeakKeyDictionary()

    @property
    def size(self) -> int:
        files = {*self.upload.files.values(), *self.in_use.files.values()}
        return sum(len(file.content) for file in files)

    @property
    def lifetime(self) -> str:
        """In words that follow 'It stays'."""
        if not self.hours:
            return "until your last tab is closed"
        minutes = max(round(60 * self.hours), 1)
        length = count(minutes // 60, "hour") if minutes % 60 == 0 else count(minutes, "minute")
        return f"for {length} after your last tab is closed"

    def change(self, by: Hashable, upload: Upload, *, in_use: Upload | None = None) -> None:
        """The tab that makes a change looks after itself."""
        self.upload = upload
        self.in_use = self.in_use if in_use is None else in_use
        for tab, refresh in list(self.tabs.items()):
            if tab is not by:
                refresh()

    def attempt(self, upload: Upload) -> "Attempt":
        """Each upload is read once, whichever tab asks."""
        from fieldcast_dashboard.keeping.attempt import attempt

        with self._turns.setdefault(upload, threading.Lock()), on_behalf_of(self):
            if upload not in self._attempts:
                self._attempts[upload] = attempt(upload)
            return self._attempts[upload]

    def clear(self) -> None:
        """Leave nothing of the files behind."""
        self.upload, self.in_use = Upload(), Upload()
        for result in list(self._attempts.values()):
            if result.copy is not None:
                result.copy.remove()
        self._attempts.clear()
        forget(self)
        collect_soon()


class Desks:
    """The server's desks, by the secret in each browser's cookie."""

    def __init__(self, hours: float) -> None:
        self._hours, self._lock = hours, threading.RLock()
        self._desks: dict[str, Desk] = {}
        self._absent_since: dict[str, float] = {}

    def join(self, browser: str, tab: Hashable, refresh: Callable[[], None]) -> Desk:
        with self._lock:
            self.sweep()
            desk = self._desks.setdefault(browser, Desk(self._hours))
            self._absent_since.pop(browser, None)
            desk.tabs[tab] = refresh
        return desk

    def leave(self, browser: str, tab: Hashable) -> None:
        with self._lock:
            del (tabs := self._desks[browser].tabs)[tab]
            if not tabs:
                self._absent_since[browser] = time.time()
            self.sweep()

    def sweep(self) -> None:
        with self._lock:
            held = 0
            for browser, since in reversed(list(self._absent_since.items())):
                desk = self._desks[browser]
                held += desk.size
                is_due = time.time() - since >= 3600 * self._hours or held > MOST_ABSENT_BYTES
                if is_due or not (desk.upload or desk.in_use):
                    del self._desks[browser], self._absent_since[browser]
                    desk.clear()
