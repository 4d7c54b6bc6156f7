"""The log's tables, as one transaction sees them.

A checkpoint holds the axioms of the oldest version on offer, and each later entry its exact difference from the one
before. So entries can be replayed forwards from the checkpoint, and undone backwards from the head.

Each version names its predecessor by a hash, in a document of its own. A release that knows no hashes ignores those
documents, so it can share the log during an upgrade; the hashes of what it appends are worked out from the entries.
"""

import hashlib
import json
import time
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict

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


class Link(TypedDict):
    """A version's place in the chain. Its hash covers its entry and, through `previous`, all before it."""

    hash: str
    previous: str | None
    author: NotRequired[str]
    commit: NotRequired[str]


@dataclass(frozen=True, slots=True)
class Documents:
    """Documents of the log to write along with a change, provided that those which were read are still the same."""

    read: Mapping[str, object] = field(default_factory=dict)
    written: Mapping[str, object] = field(default_factory=dict)


def digest(parts: Iterable[object]) -> str:
    total = hashlib.sha256()
    for part in parts:
        data = part if isinstance(part, bytes) else str(part).encode(errors="surrogatepass")
        total.update(b"%d:%b" % (len(data), data))
    return total.hexdigest()


def entry_body(kind: str, message: str, change: Difference) -> str:
    """An entry as it is stored. Earlier releases refuse any further member."""
    now = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
    sides = {"added": encoded(change.added), "removed": encoded(change.removed)}
    return json.dumps({"time": now, "kind": kind, "message": message, **sides})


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
        self.append(0, entry_body("start", "", Difference()))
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

    def put_documents(self, documents: Mapping[str, object]) -> None:
        for name, body in documents.items():
            self.put_document(name, body)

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

    def last(self, kind: str) -> Entry | None:
        """The newest entry of a kind."""
        select = "SELECT version, body FROM ontolive_changes WHERE body LIKE ? ORDER BY version DESC LIMIT 1"
        rows = self.execute(select, [f'%"kind": "{kind}"%'])
        return Entry(rows[0][0], **_loaded(rows[0][1])) if rows else None

    def append(self, version: int, body: str, origin: Mapping[str, str] | None = None) -> str:
        """Add the next version to a log that is sealed, and return its hash. `origin` has its author and commit."""
        link = _linked(self.hash(version - 1) if version else None, body)
        self.execute("INSERT INTO ontolive_changes VALUES (?, ?)", [version, body])
        self.put_document(_link_name(version), {**link, **(origin or {})})
        return link["hash"]

    def hash(self, version: int) -> str:
        """Of a version on offer."""
        link: Link = self.document(_link_name(version)) or self._unsealed(version)[version]
        return link["hash"]

    def links(self, first: int, last: int) -> dict[int, Link]:
        select = "SELECT name, body FROM ontolive_documents WHERE name BETWEEN ? AND ?"
        rows = self.execute(select, [_link_name(first), _link_name(last)])
        return self._unsealed(last) | {int(name.split()[1]): _loaded(body) for name, body in rows}

    def seal(self, head: int) -> None:
        """Store the hashes of the versions that were written without one."""
        if self.document(_link_name(head)) is None:
            self.put_documents({_link_name(version): link for version, link in self._unsealed(head).items()})

    def _unsealed(self, last: int) -> dict[int, Link]:
        """The links of the versions up to `last` that follow the last one stored."""
        select = "SELECT name, body FROM ontolive_documents WHERE name BETWEEN ? AND ? ORDER BY name DESC LIMIT 1"
        rows = self.execute(select, [_link_name(max(self.span()[0] - 1, 0)), _link_name(last)])
        sealed, previous = (int(rows[0][0].split()[1]), _loaded(rows[0][1])["hash"]) if rows else (-1, None)
        select = "SELECT version, body FROM ontolive_changes WHERE version BETWEEN ? AND ? ORDER BY version"
        links = {}
        for version, body in self.execute(select, [sealed + 1, last]):
            links[version] = _linked(previous, body)
            previous = links[version]["hash"]
        return links

    def compact(self, keep: int) -> None:
        """Move the checkpoint up to leave `keep` versions before the newest, once there are a tenth more."""
        oldest, head = self.span()
        if head - oldest > keep + keep // 10:
            self.put_document("checkpoint", sorted(self.replay(head - keep)))
            self.execute("DELETE FROM ontolive_changes WHERE version < ?", [head - keep])
            dropped = [_link_name(0), _link_name(head - keep - 1)]
            self.execute("DELETE FROM ontolive_documents WHERE name BETWEEN ? AND ?", dropped)

    def receipt(self, key: str) -> Any:
        rows = self.execute("SELECT body FROM ontolive_receipts WHERE key = ?", [key])
        return _loaded(rows[0][0]) if rows else None

    def put_receipt(self, key: str, body: object) -> None:
        now = int(time.time())
        self.execute("DELETE FROM ontolive_receipts WHERE written < ?", [now - RECEIPT_SECONDS])
        self.execute("DELETE FROM ontolive_receipts WHERE key = ?", [key])
        self.execute("INSERT INTO ontolive_receipts VALUES (?, ?, ?)", [key, now, json.dumps(body)])

    def copy_to(self, other: "Log") -> None:
        for statement in _SCHEMA:
            other.execute(statement)
        for table in ("ontolive_documents", "ontolive_changes"):
            for row in self.execute(f"SELECT * FROM {table}"):
                other.execute(f"INSERT INTO {table} VALUES (?, ?)", row)


def _link_name(version: int) -> str:
    """Padded, so that names sort as versions do."""
    return f"version {version:018d}"


def _linked(previous: str | None, body: str) -> Link:
    return Link(hash=digest([previous or "", body])[:32], previous=previous)


def _loaded(body: str) -> Any:
    try:
        return json.loads(body)
    except ValueError:
        raise _damaged("a record is not JSON") from None


def _damaged(cause: str) -> SourceError:
    return SourceError(f"the log of changes is damaged: {cause}", code="state-damaged", hint="restore it from a backup")
