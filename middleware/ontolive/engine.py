"""The public engine. It holds the parts, and hands each call to one of them."""

import os
from collections.abc import Iterable
from functools import partial
from typing import Any, Self, TypedDict, Unpack

from ontolive.answers import Answer
from ontolive.changes.history import History, history
from ontolive.changes.proposals import Change, Edit, Precondition, Proposal, Replacement, Rollback
from ontolive.changes.receipts import Receipt
from ontolive.changes.upkeep import Upkeep
from ontolive.pipeline import options_of
from ontolive.queries import Queries
from ontolive.reports.consistency import Checker, Consistency
from ontolive.reports.explanation import Explanation, explanation
from ontolive.reports.guard import DataGuard
from ontolive.reports.why.report import Why, why
from ontolive.runtime.memory import memos, shares_of
from ontolive.settings import Settings, load_settings
from ontolive.sources.opening import open_backend
from ontolive.sparql.algebra import Dataset
from ontolive.terms import IRI


class Conditions(TypedDict, total=False):
    """The keywords that every change takes."""

    message: str
    if_version: int | None
    idempotency_key: str | None
    dry_run: bool
    guard: bool
    max_removed: int | None
    queries: Iterable[str]


class Engine:
    """Answers SPARQL over a source under an ontology that can change. Every setting is a keyword.

    It is safe to share between threads, and to build before a fork: connections and threads start in each process
    when it is first used there.

    The attributes `settings`, `backend`, `upkeep`, `live` and `queries` are its parts, which Ontolive's own server and
    commands use. They are internal.
    """

    def __init__(self, *, config: str | os.PathLike[str] | None = None, **settings: Any) -> None:
        self._open(load_settings(config, settings, os.environ), read_only=False)

    @classmethod
    def from_settings(cls, settings: Settings, *, read_only: bool = False) -> Self:
        """With `read_only`, the log is read once and never written, and no thread is started."""
        engine = cls.__new__(cls)
        engine._open(settings, read_only=read_only)
        return engine

    def query(
        self,
        sparql: str,
        *,
        entailment: str | None = None,
        default_graphs: Iterable[str] = (),
        named_graphs: Iterable[str] = (),
        min_version: int | None = None,
        version: int | None = None,
    ) -> Answer:
        """The answer, which is fetched as it is read, from `version` or else the version that is current now."""
        graphs = tuple(map(IRI, default_graphs)), tuple(map(IRI, named_graphs))
        dataset = Dataset(*graphs) if any(graphs) else None
        return self.queries.answer(self.upkeep.at(version, min_version), sparql, entailment, dataset)

    def explain(
        self, sparql: str, *, entailment: str | None = None, plan: bool = False, version: int | None = None
    ) -> Explanation:
        """The way from a query to what the source is asked. With `plan`, PostgreSQL's plan too."""
        text, mode = self.queries.checked(sparql), self.queries.entailment(entailment)
        return explanation(self.upkeep.at(version), self.backend, text, mode, with_plan=plan)

    def why(self, triple: str, *, entailment: str | None = None, version: int | None = None) -> Why:
        """How a triple follows from rows of the source, as `GET /why` gives it."""
        text, mode = self.queries.checked(triple), self.queries.entailment(entailment)
        return why(self.upkeep.at(version), self.backend, text, mode)

    def check(self) -> Consistency:
        """The data against the ontology's constraints, as `GET /consistency` gives it."""
        return Checker(self.upkeep.current(), self.backend).report()

    def change(
        self, add: str | bytes | None = None, remove: str | bytes | None = None, **conditions: Unpack[Conditions]
    ) -> Receipt:
        """Add and remove axioms in one step, and return the receipt that `POST /tbox/changes` does."""
        return self._propose(Edit(add or "", remove or ""), **conditions)

    def replace(self, ontology: str | bytes, **conditions: Unpack[Conditions]) -> Receipt:
        return self._propose(Replacement(ontology), **conditions)

    def rollback(self, version: int, **conditions: Unpack[Conditions]) -> Receipt:
        return self._propose(Rollback(version), **conditions)

    def history(self, *, limit: int = 100, before: int | None = None) -> History:
        return history(self.live.store, self.upkeep.newest().ontology.prefixes, limit=limit, before=before)

    def reload(self) -> None:
        """Read the mapping files and the schema again, in this process. If that fails, nothing changes."""
        self.upkeep.reload()

    @property
    def version(self) -> int:
        return self.live.current().version

    @property
    def warnings(self) -> list[str]:
        """The axioms that are not used, or half used, and the imports that were not found."""
        return list(self.live.current().ontology.warnings)

    def close(self) -> None:
        self.upkeep.close()
        self.backend.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _open(self, settings: Settings, *, read_only: bool) -> None:
        options = options_of(settings)
        memos.limit = shares_of(settings.cache_bytes).memos
        self.settings = settings
        self.backend = open_backend(settings, options)
        self.upkeep = Upkeep(settings, options, self.backend, partial(DataGuard, self.backend), read_only=read_only)
        self.live = self.upkeep.live
        self.queries = Queries(settings, self.backend, self.upkeep)

    def _propose(
        self,
        change: Change,
        *,
        message: str = "",
        if_version: int | None = None,
        idempotency_key: str | None = None,
        dry_run: bool = False,
        guard: bool = False,
        max_removed: int | None = None,
        queries: Iterable[str] = (),
    ) -> Receipt:
        proposal = Proposal(
            change,
            message,
            Precondition(None if if_version is None else frozenset([if_version])),
            idempotency_key,
            dry_run=dry_run,
            guard=guard,
            max_removed=max_removed,
            queries=(queries,) if isinstance(queries, str) else tuple(queries),
        )
        self.upkeep.start()
        return self.upkeep.changes.submit(proposal, self.queries.preview)
