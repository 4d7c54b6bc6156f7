"""Compiling for a triple store, and reading its answers."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ontolive.answers import Answer, Description
from ontolive.errors import InvalidInput, SourceError, Unsupported
from ontolive.results.formats import Row
from ontolive.results.reading import Solutions
from ontolive.rewriting.reasoner import Lookups
from ontolive.settings import Settings
from ontolive.snapshot import Compiled
from ontolive.sources.upstream.endpoint import Endpoint
from ontolive.sources.upstream.rewriting import rewritten
from ontolive.sparql.algebra import Query
from ontolive.sparql.descriptions import constructed, described
from ontolive.sparql.printer import print_query
from ontolive.terms import Variable
from ontolive.unfolding.constants import Lifted
from ontolive.unfolding.options import Options


@dataclass(frozen=True, slots=True)
class SparqlPlan:
    form: str
    variables: tuple[Variable, ...]
    text: str
    is_empty: bool = False

    @property
    def size(self) -> int:
        return 2000 + 2 * len(self.text)


@dataclass(frozen=True, slots=True)
class Store:
    options: Options

    def lift(self, query: Query) -> tuple[Lifted, tuple[str, ...]]:
        return Lifted(query), ()

    def rewrite(self, lifted: Lifted, entailment: str, lookups: Lookups) -> Query:
        query = lifted.query
        query = described(query, incoming=self.options.describe_incoming) if query.form == "DESCRIBE" else query
        return rewritten(query, entailment, lookups, self.options.max_rewriting_size)

    def unfold(self, query: Query, lookups: Lookups) -> Query:
        """A graph is asked for as distinct rows of three terms, so that it streams."""
        return constructed(query) if query.form == "CONSTRUCT" else query

    def optimise(self, query: Query) -> Query:
        """The store has its own optimiser."""
        return query

    def print(self, query: Query) -> SparqlPlan:
        text = print_query(replace(query, form="ASK" if query.form == "ASK" else "SELECT", template=(), described=()))
        if len(text) > self.options.max_sql_length:
            raise Unsupported(
                f"the rewritten query has {len(text)} characters", code="too-complex", hint="raise max_sql_length"
            )
        return SparqlPlan(query.form, query.select.variables, text)


class Upstream:
    has_snapshots = False

    def __init__(self, settings: Settings, options: Options) -> None:
        for name in ("lenses", "constraints", "facts"):
            if getattr(settings, name):
                raise InvalidInput(f"{name} need a database, and cannot be used with upstream", code="invalid-setting")
        self._store = Store(options)
        self._endpoint = Endpoint(
            settings.upstream or "",
            timeout=settings.upstream_timeout,
            user=settings.upstream_user,
            password=settings.upstream_password,
        )

    def target(self, *, read_files: bool) -> Store:
        return self._store

    def is_outdated(self) -> bool:
        return False

    def has_changed(self) -> bool:
        return False

    def answer(self, compiled: Compiled, version: int) -> Answer:
        return _UpstreamAnswer(compiled, version, self._endpoint)

    def pinned(self, *, primary: bool = False) -> contextlib.AbstractContextManager["Upstream"]:
        """The SPARQL protocol has no transactions."""
        return contextlib.nullcontext(self)

    def describe(self, compiled: Compiled, *, with_plan: bool) -> Description:
        assert isinstance(compiled.plan, SparqlPlan)
        return {"sparql": compiled.plan.text}

    def ping(self) -> None:
        self._endpoint.select("ASK {}", None)[1].close()

    def statistics(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        self._endpoint.close()


class _UpstreamAnswer(Answer):
    def __init__(self, compiled: Compiled, version: int, endpoint: Endpoint) -> None:
        super().__init__(compiled, version)
        assert isinstance(compiled.plan, SparqlPlan)
        self._plan, self._endpoint = compiled.plan, endpoint

    def _solutions(self) -> Solutions:
        solutions, body = self._endpoint.select(self._plan.text, self.abandoned)
        self._open.append(body)
        if (solutions.boolean is None) == (self.form == "ASK"):
            raise SourceError(f"{self._endpoint.name} answered another kind of query", code="bad-results")
        return solutions

    def _ask(self) -> bool:
        with self:
            return bool(self._solutions().boolean)

    def terms(self) -> Iterator[Row]:
        solutions = self._solutions()
        names = [variable.name for variable in self._plan.variables]
        places = [solutions.variables.index(name) if name in solutions.variables else None for name in names]
        if places == list(range(len(solutions.variables))):
            yield from solutions.rows
        else:
            yield from ([None if place is None else row[place] for place in places] for row in solutions.rows)
