"""Threads that keep an engine current, and what a fork does to them."""

import functools
import logging
import os
import threading
import weakref
from collections.abc import Callable
from typing import Protocol

from ontolive.errors import OntoliveError

_log = logging.getLogger(__name__)


class Forkable(Protocol):
    def renew(self) -> None:
        """Make anew what belongs to one process: locks, threads and connections."""


@functools.cache
def _forkables() -> "weakref.WeakSet[Forkable]":
    forkables: weakref.WeakSet[Forkable] = weakref.WeakSet()

    def renew_all() -> None:
        for forkable in forkables:
            forkable.renew()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=renew_all)
    return forkables


def renew_after_fork(forkable: Forkable) -> None:
    """Call `renew` now, and again in each child of this process."""
    forkable.renew()
    _forkables().add(forkable)


class Chores:
    """Tasks that each run in a thread until `stop`. One that fails is logged, once for each cause, and goes on."""

    def __init__(self) -> None:
        self.stopping = threading.Event()
        self._threads: list[threading.Thread] = []

    def repeat(self, name: str, task: Callable[[], object], *, every: float) -> None:
        def run() -> None:
            failure = None
            while not self.stopping.wait(every):
                failure = _attempt(name, task, failure)

        self._start(name, run)

    def once(self, name: str, task: Callable[[], object]) -> None:
        self._start(name, lambda: _attempt(name, task, None))

    def stop(self) -> None:
        self.stopping.set()
        for thread in self._threads:
            thread.join(timeout=5)

    def _start(self, name: str, run: Callable[[], object]) -> None:
        thread = threading.Thread(target=run, name=f"ontolive: {name}", daemon=True)
        thread.start()
        self._threads = [*(earlier for earlier in self._threads if earlier.is_alive()), thread]


def _attempt(name: str, task: Callable[[], object], last_failure: str | None) -> str | None:
    try:
        task()
    except Exception as error:
        if repr(error) != last_failure:
            _log.warning("%s failed: %s", name, error, exc_info=not isinstance(error, OntoliveError))
        return repr(error)
    if last_failure:
        _log.info("%s works again", name)
    return None
