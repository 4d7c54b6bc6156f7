"""The engine: a source, the current snapshot of ontology, mapping and schema, and the pipeline between them."""

import contextlib
import logging
import os
import threading
import time
from collections.abc import Iterable
from functools import partial
from typing import Any, Self

from ontolive.answers import Answer
from ontolive.changes.file_edits import require_written
from ontolive.changes.history import history
from ontolive.changes.hot_queries import SAVE_SECONDS, HotQueries, warm
from ontolive.changes.live import FOLLOW_SECONDS, LiveOntology
from ontolive.changes.proposals import Change, Edit, Proposal, Replacement, Rollback
from ontolive.errors import InvalidInput, LimitExceeded, SourceError
from ontolive.files import suggest
from ontolive.ontology.ontology import Ontology
from ontolive.reports.consistency import Checker, guard
from ontolive.reports.explanation import explain
from ontolive.rewriting.reasoner import Reasoner
from ontolive.runtime.background import Chores, renew_after_fork
from ontolive.runtime.watching import POLL_SECONDS, Watcher
from ontolive.settings import ENTAILMENTS, Settings, load_settings
from ontolive.snapshot import Compiled, Snapshot
from ontolive.sources.backends import Backend, Database
from ontolive.sources.upstream.backend import Upstream
from ontolive.sources.upstream.federation import federate
from ontolive.sparql.algebra import Dataset, Query
from ontolive.targets import Target
from ontolive.terms import IRI
from ontolive.unfolding.options import OPTIMISATIONS, Options

_RETRY_SECONDS = 2

_log = logging.getLogger(__name__)


class Engine:
    """Answers SPARQL over a source under an ontology that can change. Every setting is a keyword.

    It is safe to share between threads, and to build before a fork: connections and threads start in each process
    when it is first used there.
    """

    def __init__(self, *, config: str | os.PathLike[str] | None = None, **settings: Any) -> None:
        self._open(load_settings(config, settings, os.environ), read_only=False)

    def query(
        self,
        sparql: str,
        *,
        entailment: str | None = None,
        default_graphs: Iterable[str] = (),
        named_graphs: Iterable[str] = (),
        min_version: int | None = None,
    ) -> Answer:
        """The answer, which is fetched as it is read, from the version that is current now."""
        graphs = tuple(map(IRI, default_graphs)), tuple(map(IRI, named_graphs))
        return self._answer(sparql, entailment, Dataset(*graphs) if any(graphs) else None, min_version)

    def explain(self, sparql: str, *, entailment: str | None = None, plan: bool = False) -> dict[str, Any]:
        """The way from a query to what the source is asked. With `plan`, PostgreSQL's plan too."""
        return explain(
            self._current(), self._backend, self._checked(sparql), self._entailment(entailment), with_plan=plan
        )

    def check(self) -> dict[str, Any]:
        """The data against the ontology's constraints, as `GET /consistency` gives it."""
        return Checker(self._current(), self._backend).report()

    def change(
        self, add: str | bytes | None = None, remove: str | bytes | None = None, **conditions: Any
    ) -> dict[str, Any]:
        """Add and remove axioms in one step, and return the receipt that `POST /tbox/changes` does.

        Like `replace` and `rollback`, it takes `message`, `if_version`, `idempotency_key`, `dry_run` and `guard`.
        """
        return self._propose(Edit(add or "", remove or ""), **conditions)

    def replace(self, ontology: str | bytes, **conditions: Any) -> dict[str, Any]:
        return self._propose(Replacement(ontology), **conditions)

    def rollback(self, version: int, **conditions: Any) -> dict[str, Any]:
        return self._propose(Rollback(version), **conditions)

    def history(self, *, limit: int = 100, before: int | None = None) -> dict[str, Any]:
        return history(self._live.store, self._current().ontology.prefixes, limit=limit, before=before)

    def reload(self) -> None:
        """Read the mapping files and the schema again, in this process. If that fails, nothing changes."""
        require_written(self._settings.mappings)
        self._rebuild(read_files=True)

    @property
    def version(self) -> int:
        return self._live.current().version

    @property
    def warnings(self) -> list[str]:
        """The axioms that are not used, or half used, and the imports that were not found."""
        return list(self._live.current().ontology.warnings)

    def close(self) -> None:
        self._chores.stop()
        if self._started and self._hot:
            with contextlib.suppress(SourceError):
                self._hot.save(self._live.snapshot)
        self._live.store.close()
        self._backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open(self, settings: Settings, *, read_only: bool) -> None:
        self._settings, self._options = settings, options_of(settings)
        self._opened_at, self._retry_at = time.monotonic(), 0.0
        self._mapping_files = Watcher(settings.mappings)
        self._backend = open_backend(settings, self._options)
        self._process = _Process(started=read_only)
        try:
            build = partial(self._snapshot, self._backend.target(read_files=True))
            self._live = LiveOntology(settings, build, guard=partial(guard, self._backend), read_only=read_only)
        finally:
            self._backend.close()
        keeps_queries = self._live.is_shared and settings.warm_queries
        self._hot = HotQueries(self._live.store, settings.warm_queries) if keeps_queries else None

    @property
    def _chores(self) -> Chores:
        return self._process.chores

    @property
    def _started(self) -> bool:
        return self._process.started

    def _snapshot(self, target: Target, ontology: Ontology, version: int) -> Snapshot:
        return Snapshot(
            Reasoner(ontology, max_saturation_size=self._settings.max_saturation_size), target, version, self._options
        )

    def _current(self, min_version: int | None = None) -> Snapshot:
        """The snapshot, with every change that this host has acknowledged."""
        if not self._process.started:
            self._start()
        return self._live.current() if min_version is None else self._live.at_least(min_version)

    def _compile(self, snapshot: Snapshot, sparql: str, entailment: str | None, dataset: Dataset | None) -> Compiled:
        mode = self._entailment(entailment)

        def answer(query: Query) -> Answer:
            return self._backend.answer(snapshot.compile_once(query, mode), snapshot.version)

        return snapshot.compile(
            self._checked(sparql),
            mode,
            dataset,
            lambda query: federate(query, self._settings, lambda q: answer(q).terms()),
        )

    def _checked(self, sparql: str) -> str:
        if len(sparql) > (limit := self._settings.max_query_length):
            message = f"the query has {len(sparql)} characters, and the limit is {limit}"
            raise LimitExceeded(message, hint="shorten it, or raise max_query_length")
        return sparql

    def _entailment(self, name: str | None) -> str:
        if name is not None and name not in ENTAILMENTS:
            raise InvalidInput(
                f"there is no entailment {name}", hint=suggest(name, ENTAILMENTS) or "use none, named or certain"
            )
        return name or self._settings.entailment

    def _propose(
        self,
        change: Change,
        *,
        message: str = "",
        if_version: int | None = None,
        idempotency_key: str | None = None,
        dry_run: bool = False,
        guard: bool = False,
    ) -> dict[str, Any]:
        versions = None if if_version is None else frozenset([if_version])
        self._current()
        return self._live.submit(
            Proposal(change, message, versions, (idempotency_key,) if idempotency_key else (), dry_run, guard)
        )

    def _rebuild(self, *, read_files: bool) -> None:
        with self._process.reloading:
            queries = (
                self._live.snapshot.cached_queries()[-self._settings.warm_queries :]
                if self._settings.warm_queries
                else []
            )
            self._live.rebuild(partial(self._snapshot, self._backend.target(read_files=read_files)))
        _log.info("the mapping and the schema are loaded again")
        if queries:
            self._chores.once("compiling hot queries", lambda: warm(self._live.current, queries, self._chores.stopping))

    def _check_schema(self) -> None:
        with self._process.reloading:
            if time.monotonic() > self._retry_at and self._backend.is_outdated():
                # While the mapping does not fit the schema, every query that fails would have it bound again.
                self._retry_at = time.monotonic() + _RETRY_SECONDS
                self._rebuild(read_files=False)
                self._retry_at = 0.0

    def _answer(self, sparql: str, entailment: str | None, dataset: Dataset | None, min_version: int | None) -> Answer:
        snapshot = self._current(min_version)
        answer = self._backend.answer(self._compile(snapshot, sparql, entailment, dataset), snapshot.version)
        answer.on_schema_change = self._check_schema
        return answer

    def _start(self) -> None:
        """Start this process's threads, unless they run already."""
        settings, live, chores, hot = self._settings, self._live, self._chores, self._hot
        with self._process.starting:
            if self._process.started:
                return
            if live.is_shared:
                chores.repeat("following the log", live.follow, every=FOLLOW_SECONDS)
            if settings.watch:
                chores.repeat("watching the ontology", live.watch, every=POLL_SECONDS)
                chores.repeat("watching the mapping", lambda: self._mapping_files.poll(self.reload), every=POLL_SECONDS)
            if settings.schema_check_interval:
                chores.repeat("checking the schema", self._check_schema, every=settings.schema_check_interval)
                if time.monotonic() > self._opened_at + settings.schema_check_interval:  # forked from an old process
                    chores.once("checking the schema", self._check_schema)
            if hot:
                chores.once("compiling hot queries", lambda: warm(live.current, hot.load(), chores.stopping))
                chores.repeat("saving hot queries", lambda: hot.save(live.snapshot), every=SAVE_SECONDS)
            self._process.started = True


class _Process:
    """The part of an engine that belongs to one process."""

    def __init__(self, *, started: bool) -> None:
        self._is_passive = started
        renew_after_fork(self)

    def renew(self) -> None:
        self.started = self._is_passive
        self.starting, self.reloading = threading.Lock(), threading.RLock()
        self.chores = Chores()


class Internals:
    """What Ontolive's own server and commands use of an engine, beyond its public methods."""

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.settings, self.backend, self.live = engine._settings, engine._backend, engine._live
        self.current, self.answer, self.start = engine._current, engine._answer, engine._start
        self.entailment, self.checked = engine._entailment, engine._checked

    @classmethod
    def open(cls, settings: Settings, *, read_only: bool = False) -> Self:
        """With `read_only`, the log is read once and never written, and no thread is started."""
        engine = Engine.__new__(Engine)
        engine._open(settings, read_only=read_only)
        return cls(engine)


def options_of(settings: Settings) -> Options:
    for name in set(settings.disabled_optimisations) - {*OPTIMISATIONS, "all"}:
        hint = suggest(name, OPTIMISATIONS) or f"there are {', '.join(OPTIMISATIONS)}"
        raise InvalidInput(f"there is no optimisation {name}", code="invalid-setting", hint=hint)
    return Options(
        frozenset(OPTIMISATIONS if "all" in settings.disabled_optimisations else settings.disabled_optimisations),
        settings.cache_size,
        settings.cache_bytes,
        settings.max_query_depth,
        settings.max_rewriting_size,
        settings.max_sql_length,
        settings.compile_timeout,
    )


def open_backend(settings: Settings, options: Options) -> Backend:
    if settings.upstream is not None:
        return Upstream(settings, options)
    if settings.db is None:
        raise InvalidInput("there is no source", code="invalid-setting", hint="give --db and --mapping, or --upstream")
    return Database(settings, options)
