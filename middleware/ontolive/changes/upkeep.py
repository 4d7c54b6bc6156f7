"""Keeping an engine's snapshot current: following the log, watching files, and reading mapping and schema again."""

import contextlib
import logging
import threading
import time
from functools import partial

from ontolive.changes.file_edits import require_written
from ontolive.changes.hot_queries import SAVE_SECONDS, HotQueries, warm
from ontolive.changes.live import FOLLOW_SECONDS, Guard, LiveOntology
from ontolive.errors import SourceError
from ontolive.ontology.ontology import Ontology
from ontolive.rewriting.reasoner import Reasoner
from ontolive.runtime.background import Chores, renew_after_fork
from ontolive.runtime.watching import POLL_SECONDS, Watcher
from ontolive.settings import Settings
from ontolive.snapshot import Snapshot
from ontolive.sources.backends import Backend
from ontolive.targets import Target
from ontolive.unfolding.options import Options

_RETRY_SECONDS = 2

_log = logging.getLogger(__name__)


class Upkeep:
    """Its threads start in each process when it is first used there, so it can be built before a fork."""

    def __init__(
        self, settings: Settings, options: Options, backend: Backend, guard: Guard, *, read_only: bool
    ) -> None:
        """With `read_only`, the log is read once and never written, and no thread is started."""
        self._settings, self._options, self._backend, self._read_only = settings, options, backend, read_only
        self._opened_at, self._retry_at = time.monotonic(), 0.0
        self._mapping_files = Watcher(settings.mapping_files)
        renew_after_fork(self)
        try:
            build = partial(self._snapshot, backend.target(read_files=True))
            self.live = LiveOntology(settings, build, guard=guard, read_only=read_only)
        finally:
            backend.close()
        keeps_queries = self.live.is_shared and settings.warm_queries
        self._hot = HotQueries(self.live.store, settings.warm_queries) if keeps_queries else None

    def renew(self) -> None:
        self._started = self._read_only
        self._starting, self._reloading = threading.Lock(), threading.RLock()
        self._chores = Chores()

    def current(self, min_version: int | None = None) -> Snapshot:
        """The snapshot, with every change that this host has acknowledged."""
        if not self._started:
            self.start()
        return self.live.current() if min_version is None else self.live.at_least(min_version)

    def start(self) -> None:
        """Start this process's threads, unless they run already."""
        settings, live, chores, hot = self._settings, self.live, self._chores, self._hot
        with self._starting:
            if self._started:
                return
            if live.is_shared:
                chores.repeat("following the log", live.follow, every=FOLLOW_SECONDS)
            if settings.watch:
                chores.repeat("watching the ontology", live.watch, every=POLL_SECONDS)
                chores.repeat("watching the mapping", lambda: self._mapping_files.poll(self.reload), every=POLL_SECONDS)
            if settings.schema_check_interval:
                chores.repeat("checking the schema", self.check_schema, every=settings.schema_check_interval)
                if time.monotonic() > self._opened_at + settings.schema_check_interval:  # forked from an old process
                    chores.once("checking the schema", self.check_schema)
            if hot:
                chores.once("compiling hot queries", lambda: warm(live.current, hot.load(), chores.stopping))
                chores.repeat("saving hot queries", lambda: hot.save(live.snapshot), every=SAVE_SECONDS)
            self._started = True

    def reload(self) -> None:
        """Read the mapping files and the schema again, in this process. If that fails, nothing changes."""
        require_written(self._settings.mapping_files)
        self._rebuild(read_files=True)

    def check_schema(self) -> None:
        with self._reloading:
            if time.monotonic() > self._retry_at and self._backend.is_outdated():
                # While the mapping does not fit the schema, every query that fails would have it bound again.
                self._retry_at = time.monotonic() + _RETRY_SECONDS
                self._rebuild(read_files=False)
                self._retry_at = 0.0

    def close(self) -> None:
        self._chores.stop()
        if self._started and self._hot:
            with contextlib.suppress(SourceError):
                self._hot.save(self.live.snapshot)
        self.live.store.close()

    def _snapshot(self, target: Target, ontology: Ontology, version: int) -> Snapshot:
        reasoner = Reasoner(ontology, max_saturation_size=self._settings.max_saturation_size)
        return Snapshot(reasoner, target, version, self._options)

    def _rebuild(self, *, read_files: bool) -> None:
        with self._reloading:
            kept = self._settings.warm_queries
            queries = self.live.snapshot.cached_queries()[-kept:] if kept else []
            self.live.rebuild(partial(self._snapshot, self._backend.target(read_files=read_files)))
        _log.info("the mapping and the schema are loaded again")
        if queries:
            self._chores.once("compiling hot queries", lambda: warm(self.live.current, queries, self._chores.stopping))
