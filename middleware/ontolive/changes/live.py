"""The current snapshot, kept in step with the log.

A version is known by its hash, not by its number alone: once the log is restored from a backup, numbers recur.
"""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ontolive.changes.counter import mark_of
from ontolive.changes.log import Log, decoded, difference, net
from ontolive.changes.opening import OpenLog
from ontolive.changes.storage import LOCK_SECONDS, unavailable
from ontolive.errors import SourceError
from ontolive.ontology.ontology import Ontology
from ontolive.runtime.background import renew_after_fork
from ontolive.snapshot import Snapshot

FOLLOW_SECONDS = 0.025
_POLL_SECONDS = 0.4
_VERSION_WAIT_SECONDS = 5

_log = logging.getLogger(__name__)


class Overtaken(Exception):
    """Another change came first."""


class _State(NamedTuple):
    snapshot: Snapshot
    hash: str
    mark: int


def _state(snapshot: Snapshot, hash: str) -> _State:
    return _State(snapshot, hash, mark_of(hash))


@dataclass(slots=True)
class Writer:
    """The log under its lock, with the snapshot of its newest version."""

    log: Log
    state: _State

    @property
    def snapshot(self) -> Snapshot:
        return self.state.snapshot

    def append(self, after: Snapshot, body: str, origin: Mapping[str, str]) -> None:
        """Write the next version. The commit swaps its snapshot in."""
        self.state = _state(after, self.log.append(after.version, body, origin))


class LiveOntology:
    def __init__(self, opened: OpenLog, snapshot: Snapshot) -> None:
        self.store, self._id, self._counter = opened.store, opened.id, opened.counter
        self._state = _state(snapshot, opened.hash)
        renew_after_fork(self)

    def renew(self) -> None:
        self._writing = threading.Lock()
        self._swapping = threading.Lock()
        self._poll_at = 0.0
        self._failure: SourceError | None = None

    @property
    def snapshot(self) -> Snapshot:
        """The last one that this process has seen, which may be behind."""
        return self._state.snapshot

    @property
    def is_shared(self) -> bool:
        """Whether other processes may write the log."""
        return self._counter is not None

    @property
    def lag(self) -> int:
        return max(self._counter.cell[0] - self.snapshot.version, 0) if self._counter else 0

    def current(self) -> Snapshot:
        """The snapshot, with every change that this host has acknowledged. If that is out of reach, it raises."""
        if self._is_behind():
            with self._swapping:  # another thread may be about to finish
                is_behind = self._is_behind()
            if is_behind:
                self._catch_up_or_refuse()
        return self._state.snapshot

    def at_least(self, version: int) -> Snapshot:
        deadline = time.monotonic() + _VERSION_WAIT_SECONDS
        while self.current().version < version and self.is_shared and time.monotonic() < deadline:
            self.catch_up()
            if self.snapshot.version < version:
                time.sleep(0.1)
        if (snapshot := self.snapshot).version < version:
            message = f"the ontology is at version {snapshot.version}, not yet at {version}"
            raise SourceError(message, code="version-not-reached")
        return snapshot

    def follow(self) -> None:
        """One round of following other writers. Polling makes up for a notification that is lost."""
        is_due = time.monotonic() > self._poll_at
        if is_due or (self._is_behind() and not self._failure) or self.store.notified():
            self.catch_up()

    def catch_up(self) -> None:
        try:
            with self.reading():
                self._failure = None
        except SourceError as error:
            self._failure = error
            raise
        finally:
            self._poll_at = time.monotonic() + _POLL_SECONDS

    @contextlib.contextmanager
    def reading(self) -> Iterator[tuple[Log, Snapshot]]:
        """The log as of now, with the snapshot of its newest version. It waits for no writer, but after a restore."""
        while True:
            # What was known before the transaction began must be in it, unless the log has gone back.
            known = self.snapshot.version
            announced, mark = self._counter.read() if self._counter else (-1, 0)
            with self.store.reading() as transaction:
                log = Log(transaction)
                head = log.span()[1]
                hash = log.hash(head)
                went_back = head < max(known, announced) or (head == announced and mark != mark_of(hash))
                if not went_back and (state := self._move_to(log, head, hash, backwards=False)).hash == hash:
                    self._announce(state)
                    yield log, state.snapshot
                    return
            if went_back:
                with self.writing():
                    pass

    @contextlib.contextmanager
    def writing(self, only_at: Snapshot | None = None) -> Iterator[Writer]:
        """Lock the log, and catch up with it; or raise Overtaken, if `only_at` is no longer its newest version."""
        if not self._writing.acquire(timeout=LOCK_SECONDS):
            raise unavailable(self.store.name, "earlier changes are still being written")
        with contextlib.ExitStack() as held:
            held.callback(self._writing.release)
            with self.store.writing() as transaction:
                log = Log(transaction)
                self._check_identity(log)
                head = log.span()[1]
                log.seal(head)
                hash, state = log.hash(head), self._state
                if only_at is not None and (state.snapshot is not only_at or state.hash != hash):
                    raise Overtaken
                state = self._move_to(log, head, hash, backwards=True)
                if self._counter:
                    self._counter.reset(head, state.mark)
                yield (writer := Writer(log, state))
                # Held through the commit, or `follow` would see the change first and work it out again.
                held.enter_context(self._swapping)
            self._swap(writer.state)

    def rebuild(self, build: Callable[[Ontology, int], Snapshot]) -> None:
        """Swap in a snapshot of the same ontology that is built anew. Queries and changes go on meanwhile."""
        old = self.snapshot
        fresh = build(old.ontology, old.version)
        with self._writing, self._swapping:
            if (now := self.snapshot) is not old:
                since = difference(old.ontology.axioms, now.ontology.axioms)
                fresh, _ = fresh.changed(since.added, since.removed, now.version)
            self._state = self._state._replace(snapshot=fresh)

    def _is_behind(self) -> bool:
        if self._counter is None:
            return False
        state, newest = self._state, self._counter.cell
        return newest[0] != state.snapshot.version or newest[1] != state.mark

    def _catch_up_or_refuse(self) -> None:
        # A store that has just failed is not tried again for every query.
        failure = self._failure if time.monotonic() < self._poll_at else None
        if failure is None:
            try:
                return self.catch_up()
            except SourceError as error:
                failure = error
        message = f"this worker is still at version {self.snapshot.version} of the ontology, and {failure.message}"
        raise SourceError(message, code=failure.code, hint=failure.hint)

    def _move_to(self, log: Log, head: int, hash: str, *, backwards: bool) -> _State:
        """Take the snapshot to the log's newest version, in one step. Without `backwards`, one that is ahead stays."""
        if (state := self._state).hash == hash:
            return state
        self._check_identity(log)
        with self._swapping:
            snapshot, own, _ = state = self._state
            if own == hash or (snapshot.version > head and not backwards):
                return state
            oldest = log.span()[0]
            if oldest <= snapshot.version < head and log.hash(snapshot.version) == own:
                change = net(log.entries(snapshot.version + 1, head))
            else:
                if snapshot.version >= oldest:
                    message = "the log no longer has this host's version %d, as after a restore; loading its version %d"
                    _log.warning(message, snapshot.version, head)
                change = difference(snapshot.ontology.axioms, decoded(log.replay(head)))
            return self._swap(_state(snapshot.changed(change.added, change.removed, head, unfold=False)[0], hash))

    def _swap(self, state: _State) -> _State:
        self._announce(state)
        self._state = state
        return state

    def _announce(self, state: _State) -> None:
        if self._counter:
            self._counter.raise_to(state.snapshot.version, state.mark)

    def _check_identity(self, log: Log) -> None:
        log.check_format()
        if log.document("deployment")["id"] != self._id:
            raise unavailable(self.store.name, "it now holds another log", "restart")
