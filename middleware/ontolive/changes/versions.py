"""Snapshots of the earlier versions that the log holds, over today's mapping and schema."""

import threading
from collections.abc import Callable
from dataclasses import replace

from ontolive.changes.live import LiveOntology
from ontolive.changes.resolving import back_to, require_offered
from ontolive.ontology.ontology import Ontology
from ontolive.pipeline import Target
from ontolive.runtime.background import renew_after_fork
from ontolive.runtime.caches import Cache
from ontolive.snapshot import Snapshot
from ontolive.unfolding.options import Options

_KEPT = 4
#: Each earlier version has caches of its own, this many times smaller than the current version's.
_SMALLER = 16


class Versions:
    def __init__(self, live: LiveOntology, build: Callable[[Options, Target, Ontology, int], Snapshot]) -> None:
        self._live, self._build = live, build
        self._kept = Cache[str, Snapshot](_KEPT, _KEPT)
        renew_after_fork(self)

    def renew(self) -> None:
        self._building = threading.Lock()

    def at(self, version: int) -> Snapshot:
        if (current := self._live.current()).version == version:
            return current
        with self._live.reading() as (log, current):
            require_offered(log, version)
            known = current if current.version == version else self._known(log.hash(version), current)
        return known or self._built(version)

    def ontology(self, version: int) -> Ontology:
        """The axioms alone, for which nothing is kept."""
        if (current := self._live.current()).version == version:
            return current.ontology
        with self._live.reading() as (log, current):
            change = back_to(log, version)
        return current.ontology.changed(change.added, change.removed)

    def _known(self, hash: str, current: Snapshot) -> Snapshot | None:
        known = self._kept.get(hash)
        return known if known and known.target is current.target else None

    def _built(self, version: int) -> Snapshot:
        # One at a time, so that many requests for many versions cannot fill the memory.
        with self._building:
            with self._live.reading() as (log, current):
                change, hash = back_to(log, version), log.hash(version)
            if (snapshot := self._known(hash, current)) is None:
                options = replace(current.options, cache_bytes=current.options.cache_bytes // _SMALLER)
                ontology = current.ontology.changed(change.added, change.removed)
                self._kept.put(hash, snapshot := self._build(options, current.target, ontology, version), 1)
            return snapshot
