"""The log's tables, as one transaction sees them.

A checkpoint holds the axioms of the oldest version on offer, and each later entry its exact difference from the one
before. So entries can be replayed forwards from the checkpoint, and undone backwards from the head.
"""

import json
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ontolive.changes.storage import Transaction
from ontolive.errors import SourceError, Unsupported
from ontolive.ontology.axioms import Axiom, decode, encode

FORMAT = 1
RECEIPT_SECONDS = 30 * 24 * 3600

_SCHEMA = (
    "CREATE TABLE IF NOT EXISTS ontolive_documents (name text PRIMARY KEY, body text NOT NULL)",
    "CREATE TABLE IF NOT EXISTS ontolive_changes (version bigint PRIMARY KEY, body text NOT NULL)",
    "CREATE TABLE IF NOT EXISTS ontolive_receipts (key text PRIMARY KEY, written bigint NOT NULL, body text NOT NULL)",
    "CREATE INDEX IF NOT EXISTS ontolive_receipts_written ON ontolive_receipts (written)",
)


@dataclass(frozen=True, slots=True)
class Difference:
    added: frozenset[Axiom] = frozenset()
    removed: frozenset[Axiom] = frozenset()

    def __bool__(self) -> bool:
        return bool(self.added or self.removed)

    def reversed(self) -> "Difference":
        return Difference(self.removed, self.added)


def difference(before: Iterable[Axiom], after: Iterable[Axiom]) -> Difference:
    old, new = frozenset(before), frozenset(after)
    return Difference(new - old, old - new)


@dataclass(frozen=True, slots=True)
class Entry:
    """One version, with its axioms still encoded: most of those in a long log cancel out, and need no decoding."""

    version: int
    time: str
    kind: str
    message: str
    added: Sequence[str]
    removed: Sequence[str]


def encoded(axioms: Iterable[Axiom]) -> list[str]:
    return sorted(map(encode, axioms))


def decoded(texts: Iterable[str]) -> frozenset[Axiom]:
    return frozenset(map(decode, texts))


def text_difference(before: Iterable[str], after: Iterable[str]) -> Difference:
    old, new = set(before), set(after)
    return difference(decoded(old - new), decoded(new - old))


def net(entries: Iterable[Entry]) -> Difference:
    """What consecutive entries come to."""
    added: set[str] = set()
    removed: set[str] = set()
    for entry in entries:
        for texts, undone, done in ((entry.removed, added, removed), (entry.added, removed, added)):
            for text in texts:
                if text in undone:
                    undone.remove(text)
                else:
                    done.add(text)
    return Difference(decoded(added), decoded(removed))


@dataclass(frozen=True, slots=True)
class Log:
    execute: Transaction

    def create(self, texts: Sequence[str]) -> bool:
        """Begin the log at version 0 with these encoded axioms. False says that another process just has."""
        for statement in _SCHEMA:
            self.execute(statement)
        if self.document("format") is not None:
            return False
        self.put_document("format", FORMAT)
        self.put_document("checkpoint", texts)
        self.append(0, "start", "", Difference())
        return True

    def check_format(self) -> None:
        if (found := self.document("format")) != FORMAT:
            message = f"the state is in format {found}, and this release reads format {FORMAT}"
            raise Unsupported(message, code="state-format", hint="run the release that wrote it, or a later one")

    def document(self, name: str) -> Any:
        rows = self.execute("SELECT body FROM ontolive_documents WHERE name = ?", [name])
        return _loaded(rows[0][0]) if rows else None

    def put_document(self, name: str, body: object) -> None:
        upsert = "INSERT INTO ontolive_documents VALUES (?, ?) ON CONFLICT (name) DO UPDATE SET body = excluded.body"
        self.execute(upsert, [name, json.dumps(body)])

    def span(self) -> tuple[int, int]:
        """The oldest version on offer, and the newest."""
        # SQLite takes a minimum or a maximum from the index only if it stands alone.
        ends = "SELECT (SELECT min(version) FROM ontolive_changes), (SELECT max(version) FROM ontolive_changes)"
        oldest, head = self.execute(ends)[0]
        if head is None:
            raise _damaged("it has no version")
        return oldest, head

    def entries(self, first: int, last: int) -> list[Entry]:
        select = "SELECT version, body FROM ontolive_changes WHERE version BETWEEN ? AND ? ORDER BY version"
        entries = [Entry(version, **_loaded(body)) for version, body in self.execute(select, [first, last])]
        if len(entries) < last - first + 1:
            raise _damaged(f"of the versions {first} to {last} it has only {len(entries)}")
        return entries

    def replay(self, version: int) -> set[str]:
        """The encoded axioms of a version on offer."""
        texts = set(self.document("checkpoint"))
        for entry in self.entries(self.span()[0] + 1, version):
            texts.difference_update(entry.removed)
            texts.update(entry.added)
        return texts

    def append(self, version: int, kind: str, message: str, change: Difference) -> None:
        body = {
            "time": time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime()),
            "kind": kind,
            "message": message,
            "added": encoded(change.added),
            "removed": encoded(change.removed),
        }
        self.execute("INSERT INTO ontolive_changes VALUES (?, ?)", [version, json.dumps(body)])

    def compact(self, keep: int) -> None:
        """Move the checkpoint up to leave `keep` versions before the newest, once there are a tenth more."""
        oldest, head = self.span()
        if head - oldest > keep + keep // 10:
            self.put_document("checkpoint", sorted(self.replay(head - keep)))
            self.execute("DELETE FROM ontolive_changes WHERE version < ?", [head - keep])

    def receipt(self, key: str) -> Any:
        rows = self.execute("SELECT body FROM ontolive_receipts WHERE key = ?", [key])
        return _loaded(rows[0][0]) if rows else None

    def put_receipt(self, key: str, body: object) -> None:
        now = int(time.time())
        self.execute("DELETE FROM ontolive_receipts WHERE written < ?", [now - RECEIPT_SECONDS])
        self.execute("INSERT INTO ontolive_receipts VALUES (?, ?, ?)", [key, now, json.dumps(body)])

    def copy_to(self, other: "Log") -> None:
        for statement in _SCHEMA:
            other.execute(statement)
        for table in ("ontolive_documents", "ontolive_changes"):
            for row in self.execute(f"SELECT * FROM {table}"):
                other.execute(f"INSERT INTO {table} VALUES (?, ?)", row)


def _loaded(body: str) -> Any:
    try:
        return json.loads(body)
    except ValueError:
        raise _damaged("a record is not JSON") from None


def _damaged(cause: str) -> SourceError:
    return SourceError(f"the log of changes is damaged: {cause}", code="state-damaged", hint="restore it from a backup")
