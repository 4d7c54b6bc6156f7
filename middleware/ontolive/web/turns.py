"""Admission: so many queries run at once, and so many more wait, each until those before it have had their turn."""

import threading
import time
from collections import deque

from ontolive.errors import SourceError
from ontolive.runtime import deadline
from ontolive.runtime.background import renew_after_fork
from ontolive.settings import Settings

#: After such a wait, it is worth asking whether the client is still there.
_LONG_WAIT_SECONDS = 0.5


class Turns:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        renew_after_fork(self)

    def renew(self) -> None:
        self._lock = threading.Lock()
        self._waiting: deque[threading.Lock] = deque()
        self.running = 0

    @property
    def queued(self) -> int:
        return len(self._waiting)

    def enter(self) -> None:
        """Wait for a turn. The caller must `leave`, unless this raises."""
        with self._lock:
            if self.running < self._settings.max_concurrent_queries:
                self.running += 1
                return
            if len(self._waiting) >= self._settings.max_queued_queries:
                raise _busy()
            called = threading.Lock()
            called.acquire()
            self._waiting.append(called)
        since = time.monotonic()
        if not called.acquire(timeout=self._settings.pool_wait or -1):
            with self._lock:
                if called in self._waiting:  # or else the turn has come just now
                    self._waiting.remove(called)
                    raise _busy()
        if time.monotonic() > since + _LONG_WAIT_SECONDS and (has_left := deadline.client()) and has_left():
            self.leave()
            raise deadline.client_gone()

    def leave(self) -> None:
        """The turn passes straight to the next in line, so that no newcomer takes it first."""
        with self._lock:
            if self._waiting:
                self._waiting.popleft().release()
            else:
                self.running -= 1


def _busy() -> SourceError:
    return SourceError("too many queries are running and waiting", code="busy", hint="try again shortly")
