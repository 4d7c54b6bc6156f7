"""The log as people read it."""

from collections.abc import Mapping
from typing import TypedDict

from ontolive.changes.log import Entry, Link, Log, decoded
from ontolive.changes.receipts import Axioms, spelled
from ontolive.changes.storage import Store
from ontolive.ontology.axioms import Names

_SHOWN = 50


class Version(Link):
    version: int
    time: str
    kind: str
    message: str
    added: int
    removed: int
    difference: Axioms


class History(TypedDict):
    version: int
    oldest: int
    changes: list[Version]


def history(store: Store, prefixes: Mapping[str, str], *, limit: int, before: int | None) -> History:
    """Versions, the newest first. Unless only one is asked for, a long difference is cut short."""
    with store.reading() as transaction:
        log = Log(transaction)
        oldest, head = log.span()
        last = head if before is None else min(head, before - 1)
        entries = log.entries(max(oldest, last - limit + 1), last)
        links = log.links(entries[0].version, last) if entries else {}
    shown = None if limit == 1 else _SHOWN
    return {
        "version": head,
        "oldest": oldest,
        "changes": [_describe(entry, links[entry.version], Names(prefixes), shown) for entry in entries[::-1]],
    }


def _describe(entry: Entry, link: Link, names: Names, shown: int | None) -> Version:
    return {
        "version": entry.version,
        "time": entry.time,
        "kind": entry.kind,
        "message": entry.message,
        "added": len(entry.added),
        "removed": len(entry.removed),
        "difference": spelled(decoded(entry.added[:shown]), decoded(entry.removed[:shown]), names),
        **link,
    }
