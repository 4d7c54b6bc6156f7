"""The queries in the cache, kept beside the log so that a restart can compile them before they are asked."""

import threading
from collections.abc import Callable, Iterable

from ontolive.changes.log import Log
from ontolive.changes.storage import Store
from ontolive.errors import OntoliveError
from ontolive.snapshot import Snapshot

SAVE_SECONDS = 30
_LONGEST = 16_384

Query = tuple[str, str]
"""A text and its entailment."""


class HotQueries:
    def __init__(self, store: Store, limit: int) -> None:
        self._store = store
        self._limit = limit
        self._saved: set[Query] = set()

    def load(self) -> list[Query]:
        with self._store.reading() as transaction:
            queries = _read(Log(transaction))[-self._limit :]
        self._saved = set(queries)
        return queries

    def save(self, snapshot: Snapshot) -> None:
        """Merge this process's queries with the other workers'. The most recent come last."""
        ours = [query for query in snapshot.cached_queries() if len(query[0]) <= _LONGEST][-self._limit :]
        if not self._saved.issuperset(ours):
            with self._store.writing() as transaction:
                log, known = Log(transaction), set(ours)
                theirs = [query for query in _read(log) if query not in known]
                log.put_document("queries", [*theirs, *ours][-self._limit :])
            self._saved = known


def _read(log: Log) -> list[Query]:
    return [(text, entailment) for text, entailment in log.document("queries") or []]


def warm(current: Callable[[], Snapshot], queries: Iterable[Query], stopping: threading.Event) -> None:
    for text, entailment in queries:
        # The pause lets threads with real requests have the interpreter.
        if stopping.wait(0.001):
            return
        try:
            current().compile(text, entailment)
        except OntoliveError:
            continue  # its next caller gets the error
