"""The current snapshot, kept in step with the log.

A change is worked out under the log's lock, written, swapped in, announced to this host, and only then acknowledged.
"""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from ontolive.changes.file_edits import record_files, require_written
from ontolive.changes.log import Difference, Log, decoded, difference, encoded, net
from ontolive.changes.opening import load_files, open_log
from ontolive.changes.proposals import Proposal, Resolved, Rollback, digest, resolve
from ontolive.changes.remarks import abridged, remarks
from ontolive.changes.storage import LOCK_SECONDS, unavailable
from ontolive.errors import Conflict, LimitExceeded, SourceError, StaleVersion, Unsupported
from ontolive.ontology.ontology import Ontology
from ontolive.runtime.background import renew_after_fork
from ontolive.runtime.watching import Watcher
from ontolive.settings import Settings
from ontolive.snapshot import Snapshot

FOLLOW_SECONDS = 0.025
_POLL_SECONDS = 0.4
_VERSION_WAIT_SECONDS = 5

_log = logging.getLogger(__name__)


#: Looks at the snapshots before and after a change: raises Conflict to veto it, or gives members for its receipt.
Guard = Callable[[Snapshot, Snapshot], Mapping[str, Any]]


class LiveOntology:
    def __init__(
        self,
        settings: Settings,
        build: Callable[[Ontology, int], Snapshot],
        *,
        guard: Guard,
        read_only: bool = False,
    ) -> None:
        """Load the files and replay the log. `build` makes the snapshot of an ontology at a version."""
        self._settings = settings
        self._guard = guard
        self._watcher = Watcher(settings.ontologies)
        files = load_files(settings)
        texts = encoded(files.axioms)
        opened = open_log(settings, files, texts, read_only=read_only)
        self.store, self._id, self._place, self._counter = opened.store, opened.id, opened.place, opened.counter
        self._newest: Sequence[int] = self._counter.cell if self._counter else (0,)
        self._out_of_reach = -1
        self._poll_at = 0.0
        self.snapshot = build(opened.ontology, opened.version)
        renew_after_fork(self)
        if settings.state is not None and settings.ontologies:
            try:
                self._apply_files(texts)
            except (Conflict, LimitExceeded, SourceError) as error:
                _log.warning("the edit to the ontology files is not applied: %s", error)
            finally:
                self.store.close()

    def renew(self) -> None:
        self._writing = threading.Lock()
        self._swapping = threading.Lock()

    @property
    def is_shared(self) -> bool:
        """Whether other processes may write the log."""
        return self._counter is not None

    @property
    def lag(self) -> int:
        return max(self._newest[0] - self.snapshot.version, 0)

    def current(self) -> Snapshot:
        """The snapshot, with every change that this host has acknowledged, unless the store cannot be reached."""
        newest = self._newest[0]
        if newest > self.snapshot.version and newest != self._out_of_reach:
            with contextlib.suppress(SourceError):
                self.catch_up()
        return self.snapshot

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
        newest = self._newest[0]
        behind = newest > self.snapshot.version and newest != self._out_of_reach
        if behind or self.store.notified() or time.monotonic() > self._poll_at:
            try:
                self.catch_up()
            finally:
                self._poll_at = time.monotonic() + _POLL_SECONDS

    def catch_up(self) -> None:
        newest, version = self._newest[0], self.snapshot.version
        try:
            with self.store.reading() as transaction:
                went_back = self._advance(Log(transaction)) < max(newest, version)
            if went_back:
                with self._locked():
                    pass
        except SourceError:
            # Queries go on with what they have, and leave the trying to `follow`.
            self._out_of_reach = newest
            raise

    def submit(self, proposal: Proposal) -> dict[str, Any]:
        """Apply a change wholly or not at all, and return its receipt."""
        started = time.perf_counter()
        keys = [digest([key]) for key in set(proposal.keys)]
        with self._locked() as (log, stage):
            receipt = _earlier_receipt(log, keys, proposal)
            if receipt is None:
                before = self.snapshot
                if proposal.if_versions is not None and before.version not in proposal.if_versions:
                    hint = "read the ontology again, and make the change against that"
                    raise StaleVersion(f"the ontology is now at version {before.version}", hint=hint)
                resolved = resolve(
                    proposal.change, before.ontology, log, allow_network_imports=self._settings.allow_network_imports
                )
                change = resolved.difference
                is_version = bool(change) or isinstance(proposal.change, Rollback)
                after, receipt = self._work_out(
                    resolved, is_version=is_version, dry_run=proposal.dry_run, guard=proposal.guard
                )
                if not proposal.dry_run:
                    if is_version:
                        self._append(log, after, proposal.change.kind, proposal.message, change)
                        stage(after)
                    for key in keys:
                        log.put_receipt(key, {"digest": proposal.digest(), "receipt": receipt})
        return receipt | {"milliseconds": round((time.perf_counter() - started) * 1000, 3)}

    def watch(self) -> None:
        """One round of watching the ontology files."""

        def apply() -> None:
            require_written(self._settings.ontologies)
            self._apply_files(encoded(load_files(self._settings).axioms))

        self._watcher.poll(apply)

    def rebuild(self, build: Callable[[Ontology, int], Snapshot]) -> None:
        """Swap in a snapshot of the same ontology that is built anew. Queries and changes go on meanwhile."""
        old = self.snapshot
        fresh = build(old.ontology, old.version)
        with self._writing, self._swapping:
            if (now := self.snapshot) is not old:
                since = difference(old.ontology.axioms, now.ontology.axioms)
                fresh, _ = fresh.changed(since.added, since.removed, now.version)
            self.snapshot = fresh

    def _apply_files(self, texts: Sequence[str]) -> None:
        names = ", ".join(path.name for path in self._settings.ontologies)
        with self._locked() as (log, stage):
            # Another worker may have recorded the later state already, and this one would undo it.
            if self._settings.watch and self._watcher.overtaken():
                return
            edit = record_files(log, texts, self._place)
            if edit is None:
                message = "%s: the log has a later edit, which stays in force; to undo that, roll it back"
                _log.warning(message, names)
                return
            axioms = self.snapshot.ontology.axioms
            added = frozenset(axiom for axiom in edit.added if axiom not in axioms)
            change = Difference(added, frozenset(axiom for axiom in edit.removed if axiom in axioms))
            if not change:
                return
            after, receipt = self._work_out(Resolved(change), is_version=True, dry_run=False, guard=False)
            self._append(log, after, "files", f"edited: {names}", change)
            stage(after)
        _log.info("%s: version %d adds %d axioms, removes %d", names, after.version, len(added), len(change.removed))
        for warning in receipt["warnings"]:
            _log.warning("%s: %s", names, warning)

    def _work_out(
        self, resolved: Resolved, *, is_version: bool, dry_run: bool, guard: bool
    ) -> tuple[Snapshot, dict[str, Any]]:
        """The next snapshot and its receipt. Everything that can go wrong with a change goes wrong here."""
        change = resolved.difference
        if (size := len(change.added) + len(change.removed)) > (limit := self._settings.max_change_axioms):
            message = f"the change has {size} axioms, and the limit is {limit}"
            raise LimitExceeded(message, hint="split it, or raise max_change_axioms")
        before = self.snapshot
        after, maintenance = before.changed(change.added, change.removed, before.version + is_version)
        receipt = {
            "version": before.version if dry_run else after.version,
            "added": len(change.added),
            "removed": len(change.removed),
            "warnings": abridged(
                list(
                    dict.fromkeys(
                        [*resolved.warnings, *remarks(change.added, change.removed | resolved.unwanted, after.reasoner)]
                    )
                )
            ),
            "rewritings": {"kept": maintenance.kept, "maintained": maintenance.maintained},
        }
        if dry_run:
            receipt |= {"dry_run": True, "queries": maintenance.queries}
        if change.added and (guard or self._settings.guard_changes):
            receipt |= self._guard(before, after)
        return after, receipt

    def _append(self, log: Log, after: Snapshot, kind: str, message: str, change: Difference) -> None:
        log.append(after.version, kind, message, change)
        log.compact(self._settings.history)

    @contextlib.contextmanager
    def _locked(self) -> Iterator[tuple[Log, Callable[[Snapshot], None]]]:
        """The log, locked and caught up with, and a function to stage the snapshot that its commit swaps in."""
        if not self._writing.acquire(timeout=LOCK_SECONDS):
            raise unavailable(self.store.name, "earlier changes are still being written")
        staged: list[Snapshot] = []
        with contextlib.ExitStack() as held:
            held.callback(self._writing.release)
            with self.store.writing() as transaction:
                log = Log(transaction)
                self._check_identity(log)
                if (head := self._advance(log)) < max(self.snapshot.version, self._newest[0]):
                    self._go_back(log, head)
                yield log, staged.append
                # Held through the commit, or `follow` would see the change first and work it out again.
                held.enter_context(self._swapping)
            for snapshot in staged:
                self.snapshot = snapshot
            self._announce()

    def _advance(self, log: Log) -> int:
        """Apply what the log has beyond the snapshot, in one step. Returns the log's newest version."""
        oldest, head = log.span()
        if head > self.snapshot.version:
            self._check_identity(log)
            with self._swapping:
                if head > (snapshot := self.snapshot).version:
                    if snapshot.version + 1 >= oldest:
                        change = net(log.entries(snapshot.version + 1, head))
                    else:
                        change = difference(snapshot.ontology.axioms, decoded(log.replay(head)))
                    self.snapshot, _ = snapshot.changed(change.added, change.removed, head, unfold=False)
            self._announce()
        return head

    def _go_back(self, log: Log, head: int) -> None:
        _log.warning("the log has gone back to version %d, as after a restore, and the ontology follows it", head)
        with self._swapping:
            change = difference(self.snapshot.ontology.axioms, decoded(log.replay(head)))
            self.snapshot, _ = self.snapshot.changed(change.added, change.removed, head)
        if self._counter:
            self._counter.reset(head)

    def _announce(self) -> None:
        if self._counter:
            self._counter.raise_to(self.snapshot.version)

    def _check_identity(self, log: Log) -> None:
        log.check_format()
        if log.document("deployment")["id"] != self._id:
            raise unavailable(self.store.name, "it now holds another log", "restart")


def _earlier_receipt(log: Log, keys: Sequence[str], proposal: Proposal) -> dict[str, Any] | None:
    for key in keys:
        if earlier := log.receipt(key):
            if earlier["digest"] != proposal.digest():
                message = f"this idempotency key came with another change, at version {earlier['receipt']['version']}"
                raise Unsupported(message, code="idempotency-key-reused", hint="give each change a key of its own")
            return {**earlier["receipt"], "replayed": True}
    return None
