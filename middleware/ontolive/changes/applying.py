"""Applying a change, wholly or not at all.

It is parsed, worked out and guarded without the log's lock. Under the lock it is written, provided that no other change
came first; then it is swapped in, announced to this host, and only then acknowledged.
"""

import contextlib
import itertools
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

from ontolive.changes.live import LiveOntology, Overtaken, Writer
from ontolive.changes.log import Difference, Log, entry_body
from ontolive.changes.proposals import Precondition, Proposal, Rollback
from ontolive.changes.receipts import AnswerDifference, Receipt, bind_event_ids, earlier_receipt, keep_receipt, spelled
from ontolive.changes.remarks import abridged, remarks
from ontolive.changes.resolving import Resolved, Resolver, parse, require_storable
from ontolive.changes.storage import LOCK_SECONDS
from ontolive.errors import Conflict, LimitExceeded, SourceError, StaleVersion
from ontolive.settings import Settings
from ontolive.snapshot import Snapshot

#: After so many attempts that others overtook, a change is worked out under the lock, lest it never get its turn.
_ATTEMPTS_WITHOUT_LOCK = 2

#: Compares the answers of some queries under the snapshots before and after a change.
Preview = Callable[[Snapshot, Snapshot, Sequence[str]], list[AnswerDifference]]


class Guard(Protocol):
    """Checks one change against the data."""

    def check(self, before: Snapshot, after: Snapshot, *, may_read_data: bool) -> int | None:
        """Raise Conflict, or give the number of constraints checked; None if it must read data and may not."""


class Superseded(Exception):
    """A document of the log that a proposal rests on has changed since it was read."""


class RemovesTooMuch(Conflict):
    code = "removes-too-much"


@dataclass(frozen=True, slots=True)
class _Draft:
    """A change that is worked out. `body` is its entry in the log, or None if it makes no version."""

    after: Snapshot
    body: str | None
    receipt: Receipt


@dataclass(frozen=True, slots=True)
class Changes:
    settings: Settings
    live: LiveOntology
    new_guard: Callable[[], Guard]

    def submit(self, proposal: Proposal, preview: Preview | None = None) -> Receipt:
        started = time.perf_counter()
        if proposal.dry_run:
            self.bind_event_ids(proposal)
        try:
            receipt = _Submission(self, proposal, preview).run()
        except Conflict:
            with contextlib.suppress(SourceError):
                self.bind_event_ids(proposal)
            raise
        return receipt | {"milliseconds": round((time.perf_counter() - started) * 1000, 3)}

    def bind_event_ids(self, proposal: Proposal) -> None:
        if proposal.event_ids:
            with self.live.store.writing() as transaction:
                bind_event_ids(Log(transaction), proposal)


class _Submission:
    """The attempts at one proposal, which share its parsed text and what its guard has found."""

    def __init__(self, changes: Changes, proposal: Proposal, preview: Preview | None) -> None:
        self._settings, self._live = changes.settings, changes.live
        self._proposal, self._preview = proposal, preview
        self._guard = changes.new_guard() if proposal.guard or changes.settings.guard_changes else None

    def run(self) -> Receipt:
        proposal = self._proposal
        if proposal.keys or proposal.precondition != Precondition():
            # A repeat, or a change to a stale version, is not worth parsing.
            with self._live.reading() as (log, snapshot):
                if earlier := self._admit(log, snapshot):
                    return earlier
        prefixes, imports = self._live.snapshot.ontology.prefixes, self._settings.allow_network_imports
        resolve = parse(proposal.change, prefixes, allow_network_imports=imports)
        give_up_at = None
        for attempt in itertools.count(1):
            with contextlib.suppress(Overtaken):
                return self._attempt(resolve, is_last=attempt >= _ATTEMPTS_WITHOUT_LOCK)
            give_up_at = give_up_at or time.monotonic() + LOCK_SECONDS
            if attempt >= _ATTEMPTS_WITHOUT_LOCK and time.monotonic() > give_up_at:
                break
        raise SourceError("other changes keep altering what this one's guard checks", code="busy", hint="try again")

    def _attempt(self, resolve: Resolver, *, is_last: bool) -> Receipt:
        proposal = self._proposal
        with self._live.reading() as (log, before):
            if earlier := self._admit(log, before):
                return earlier
            resolved = resolve(log, before.ontology)
        draft = self._work_out(before, resolved, is_locked=False)
        if proposal.dry_run or not (draft.body or proposal.keys or proposal.documents.written):
            return draft.receipt
        with self._live.writing(only_at=None if is_last else before) as writer:
            if earlier := self._admit(writer.log, writer.snapshot):
                return earlier
            if (newest := writer.snapshot) is not before:
                draft = self._work_out(newest, resolve(writer.log, newest.ontology), is_locked=True)
            self._write(writer, draft)
        return draft.receipt

    def _admit(self, log: Log, snapshot: Snapshot) -> Receipt | None:
        """The first receipt if this is a repeat. Else it raises unless the change may be made to this version."""
        proposal = self._proposal
        if earlier := earlier_receipt(log, proposal):
            return earlier
        if not proposal.precondition.admits(snapshot.version):
            hint = "read the ontology again, and make the change against that"
            raise StaleVersion(f"the ontology is now at version {snapshot.version}", hint=hint)
        if any(log.document(name) != body for name, body in proposal.documents.read.items()):
            raise Superseded
        return None

    def _write(self, writer: Writer, draft: _Draft) -> None:
        if draft.body:
            writer.append(draft.after, draft.body, self._proposal.origin)
            writer.log.compact(self._settings.history)
        writer.log.put_documents(self._proposal.documents.written)
        keep_receipt(writer.log, self._proposal, draft.receipt)

    def _work_out(self, before: Snapshot, resolved: Resolved, *, is_locked: bool) -> _Draft:
        """The next snapshot and its receipt. Everything that can go wrong with a change goes wrong here."""
        proposal, change = self._proposal, resolved.difference
        self._check_size(change)
        require_storable(change.added, before.ontology.names)
        is_version = bool(change) or isinstance(proposal.change, Rollback)
        version = before.version + is_version
        after, maintenance = before.changed(change.added, change.removed, version, unfold=not is_locked)
        warnings = [*resolved.warnings, *remarks(change, resolved.unwanted, before.ontology, after.reasoner)]
        receipt: Receipt = {
            "version": before.version if proposal.dry_run else version,
            "added": len(change.added),
            "removed": len(change.removed),
            "warnings": abridged(list(dict.fromkeys(warnings))),
            "rewritings": {"kept": maintenance.kept, "maintained": maintenance.maintained},
            "milliseconds": 0,
        }
        if change.added and self._guard:
            if (checked := self._guard.check(before, after, may_read_data=not is_locked)) is None:
                raise Overtaken
            receipt |= {"constraints_checked": checked, "violations": []}
        if proposal.dry_run:
            axioms = spelled(change.added, change.removed, after.ontology.names, abridge=True)
            receipt |= {"dry_run": True, "queries": maintenance.queries, "difference": axioms}
            if proposal.queries and self._preview:
                receipt["answers"] = self._preview(before, after, proposal.queries)
        is_written = is_version and not proposal.dry_run
        return _Draft(
            after, entry_body(proposal.change.kind, proposal.message, change) if is_written else None, receipt
        )

    def _check_size(self, change: Difference) -> None:
        if (size := len(change.added) + len(change.removed)) > (limit := self._settings.max_change_axioms):
            message = f"the change has {size} axioms, and the limit is {limit}"
            raise LimitExceeded(message, hint="split it, or raise max_change_axioms")
        most = self._settings.max_removed if self._proposal.max_removed is None else self._proposal.max_removed
        if most is not None and len(change.removed) > most:
            message = f"the change would remove {len(change.removed)} axioms, and max_removed is {most}"
            raise RemovesTooMuch(message, [], hint="if that is meant, raise max_removed; nothing was applied")
