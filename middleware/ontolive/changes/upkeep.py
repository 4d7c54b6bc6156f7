"""Keeping an engine's snapshot current: following the log, watching files, and reading mapping and schema again."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from ontolive.changes.applying import Changes, Guard
from ontolive.changes.file_edits import FileEdits, require_written
from ontolive.changes.hot_queries import SAVE_SECONDS, HotQueries, warm
from ontolive.changes.live import FOLLOW_SECONDS, LiveOntology
from ontolive.changes.log import encoded
from ontolive.changes.opening import open_log
from ontolive.changes.pushes import Pushes
from ontolive.changes.versions import Versions
from ontolive.errors import OntoliveError, SourceError
from ontolive.ontology.loading import configured_ontology
from ontolive.ontology.ontology import Ontology
from ontolive.pipeline import Target
from ontolive.rewriting.reasoner import Reasoner
from ontolive.runtime.background import Chores, renew_after_fork
from ontolive.runtime.watching import POLL_SECONDS, Watcher
from ontolive.settings import Settings
from ontolive.snapshot import Snapshot
from ontolive.sources.backends import Backend
from ontolive.unfolding.options import Options

_RETRY_SECONDS = 2
#: How long a query that has met a changed schema waits for a reload that is under way.
_RELOAD_WAIT_SECONDS = 10

_log = logging.getLogger(__name__)


class Upkeep:
    """Its threads start in each process when it is first used there, so it can be built before a fork."""

    def __init__(
        self, settings: Settings, options: Options, backend: Backend, new_guard: Callable[[], Guard], *, read_only: bool
    ) -> None:
        """With `read_only`, the log is read once and never written, and no thread is started."""
        self._settings, self._options, self._backend, self._read_only = settings, options, backend, read_only
        self._opened_at, self._retry_at = time.monotonic(), 0.0
        self._mapping_files = Watcher(settings.mapping_files)
        renew_after_fork(self)
        with contextlib.closing(backend):
            target = backend.target(read_files=True)
            watcher = Watcher(settings.ontologies)
            files = configured_ontology(settings)
            opened = open_log(settings, files, encoded(files.axioms), read_only=read_only)
            self.live = LiveOntology(opened, self._snapshot(options, target, opened.ontology, opened.version))
            self.changes = Changes(settings, self.live, new_guard)
            self._file_edits = FileEdits(settings, self.changes, watcher)
            if settings.state is not None and settings.ontologies:
                try:
                    self._file_edits.apply(opened.copy)
                except OntoliveError as error:
                    _log.warning("the edit to the ontology files is not applied: %s", error)
                finally:
                    self.live.store.close()
        self.pushes = Pushes(self.changes)
        self.versions = Versions(self.live, self._snapshot)
        keeps_queries = self.live.is_shared and settings.warm_queries
        self._hot = HotQueries(self.live.store, settings.warm_queries) if keeps_queries else None

    def renew(self) -> None:
        self._started = self._read_only
        self._starting, self._reloading = threading.Lock(), threading.RLock()
        self._chores = Chores()

    def newest(self, min_version: int | None = None) -> Snapshot:
        """The snapshot, with every change that this host has acknowledged, for a caller that reads no data."""
        if not self._started:
            self.start()
        return self.live.current() if min_version is None else self.live.at_least(min_version)

    def current(self, min_version: int | None = None) -> Snapshot:
        """As `newest`, over the source's files as they are now."""
        if self._backend.has_changed():
            self._retry_at = 0.0
            self.check_schema()
        return self.newest(min_version)

    def at(self, version: int | None, min_version: int | None = None) -> Snapshot:
        """The snapshot of a version that the log holds, or with None the current one."""
        current = self.current(min_version)
        return current if version is None else self.versions.at(version)

    def start(self) -> None:
        """Start this process's threads, unless they run already."""
        settings, live, chores, hot = self._settings, self.live, self._chores, self._hot
        with self._starting:
            if self._started:
                return
            if live.is_shared:
                chores.repeat("following the log", live.follow, every=FOLLOW_SECONDS)
            if settings.watch:
                chores.repeat("watching the ontology", self._file_edits.watch, every=POLL_SECONDS)
                chores.repeat("watching the mapping", lambda: self._mapping_files.poll(self.reload), every=POLL_SECONDS)
            if settings.schema_check_interval:
                chores.repeat("checking the schema", self.check_schema, every=settings.schema_check_interval)
                if time.monotonic() > self._opened_at + settings.schema_check_interval:  # forked from an old process
                    chores.once("checking the schema", self.check_schema)
            if settings.git_repository:
                chores.once("looking at the git branch", self.pushes.catch_up)
            if hot:
                chores.once("compiling hot queries", lambda: warm(live.current, hot.load(), chores.stopping))
                chores.repeat("saving hot queries", lambda: hot.save(live.snapshot), every=SAVE_SECONDS)
            self._started = True

    def reload(self) -> None:
        """Read the mapping files and the schema again, in this process. If that fails, nothing changes."""
        require_written(self._settings.mapping_files)
        if self.live.store.folder is None:
            # Workers that are forked from a process which is behind could not serve while the log is out of reach.
            # A local log is always in reach, and SQLite's connections must not be open during a fork.
            self.live.current()
        self._rebuild(read_files=True)

    def check_schema(self) -> None:
        if not self._reloading.acquire(timeout=_RELOAD_WAIT_SECONDS):
            return
        try:
            if time.monotonic() > self._retry_at and self._backend.is_outdated():
                self._rebuild(read_files=False)
        except OntoliveError:
            # While the mapping does not fit the schema, every query that fails would have it bound again.
            self._retry_at = time.monotonic() + _RETRY_SECONDS
            raise
        finally:
            self._reloading.release()

    def close(self) -> None:
        self._chores.stop()
        if self._started and self._hot:
            with contextlib.suppress(SourceError):
                self._hot.save(self.live.snapshot)
        self.live.store.close()

    def _snapshot(self, options: Options, target: Target, ontology: Ontology, version: int) -> Snapshot:
        settings = replace(self._settings, cache_bytes=options.cache_bytes)
        return Snapshot(Reasoner(ontology, settings=settings), target, version, options)

    def _rebuild(self, *, read_files: bool) -> None:
        with self._reloading:
            kept = self._settings.warm_queries
            queries = self.live.snapshot.cached_queries()[-kept:] if kept else []
            self.live.rebuild(partial(self._snapshot, self._options, self._backend.target(read_files=read_files)))
        _log.info("the mapping and the schema are loaded again")
        if queries and self._started:
            self._chores.once("compiling hot queries", lambda: warm(self.live.current, queries, self._chores.stopping))
