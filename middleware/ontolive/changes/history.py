"""The log as people read it."""

from collections.abc import Mapping
from typing import Any

from ontolive.changes.log import Entry, Log, decoded
from ontolive.changes.proposals import require_offered
from ontolive.changes.storage import Store
from ontolive.ontology.axioms import Axiom, Names

_SHOWN = 50


def history(store: Store, prefixes: Mapping[str, str], *, limit: int, before: int | None) -> dict[str, Any]:
    """Versions, the newest first. Unless only one is asked for, a long difference is cut short."""
    with store.reading() as transaction:
        log = Log(transaction)
        oldest, head = log.span()
        last = head if before is None else min(head, before - 1)
        entries = log.entries(max(oldest, last - limit + 1), last)
    shown = None if limit == 1 else _SHOWN
    return {
        "version": head,
        "oldest": oldest,
        "changes": [_describe(entry, Names(prefixes), shown) for entry in entries[::-1]],
    }


def axioms_at(store: Store, version: int) -> frozenset[Axiom]:
    with store.reading() as transaction:
        log = Log(transaction)
        require_offered(version, *log.span())
        texts = log.replay(version)
    return decoded(texts)


def _describe(entry: Entry, names: Names, shown: int | None) -> dict[str, Any]:
    sides = {"added": entry.added, "removed": entry.removed}
    return {
        "version": entry.version,
        "time": entry.time,
        "kind": entry.kind,
        "message": entry.message,
        **{side: len(texts) for side, texts in sides.items()},
        "difference": {side: sorted(map(names.axiom, decoded(texts[:shown]))) for side, texts in sides.items()},
    }
