"""SERVICE: each is asked of its endpoint, if that is allowed, and its answer takes its place as a table."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ontolive.errors import SourceError, Unsupported
from ontolive.results.formats import Row
from ontolive.runtime import deadline
from ontolive.settings import Settings
from ontolive.sources.upstream.endpoint import Endpoint
from ontolive.sparql.algebra import BGP, Join, LeftJoin, Pattern, Query, Select, Service, Values
from ontolive.sparql.constructors import join, union
from ontolive.sparql.printer import print_query
from ontolive.sparql.traversal import in_scope, map_children
from ontolive.terms import IRI, BlankNode, RdfTerm, Variable


def federate(query: Query, settings: Settings, solve: Callable[[Query], Iterable[Row]]) -> Query:
    """`solve` answers a query locally, to find the endpoints that a variable stands for."""
    return replace(
        query,
        select=_Federation(settings, lambda select: solve(Query("SELECT", select, query.dataset))).node(
            query.select, []
        ),
    )


@functools.cache
def _endpoint(url: str, timeout: float) -> Endpoint:
    """One for each allowed URL, which keeps its connections."""
    return Endpoint(url, timeout=timeout)


@dataclass(slots=True)
class _Federation:
    settings: Settings
    solve: Callable[[Select], Iterable[Row]]
    calls: Iterator[int] = field(default_factory=itertools.count)

    def node(self, node: Any, before: list[Pattern]) -> Any:
        """`before` are the patterns that it is joined with."""
        match node:
            case Service(IRI() as endpoint):
                return self._call(endpoint, node)
            case Service(Variable() as variable):
                binders = [pattern for pattern in before if variable in in_scope(pattern)]
                if not binders:
                    raise Unsupported(f"nothing before SERVICE binds {variable}")
                endpoints = [
                    row[0]
                    for row in self.solve(Select(join(before), (variable,), distinct=True))
                    if isinstance(row[0], IRI)
                ]
                branches = [join([Values((variable,), ((iri,),)), self._call(iri, node)]) for iri in endpoints]
                return union(branches) if branches else Values((), ())
            case Join(parts):
                done: list[Pattern] = []
                for part in sorted(parts, key=lambda part: isinstance(part, Service)):
                    done.append(self.node(part, [*before, *done]))
                return Join(tuple(done))
            case LeftJoin(left, right, condition):
                left = self.node(left, before)
                return LeftJoin(left, self.node(right, [*before, left]), condition and self.node(condition, []))
        return map_children(node, lambda child: self.node(child, [] if isinstance(node, Select) else before))

    def _call(self, endpoint: IRI, service: Service) -> Pattern:
        try:
            self._require_allowed(endpoint)
            return self._fetch(endpoint, self._forwarded(service.pattern))
        except (SourceError, Unsupported) as error:
            if not service.silent or error.code == "abandoned":
                raise
            return BGP()

    def _forwarded(self, node: Any) -> Any:
        """Another endpoint is not asked to call one that is not allowed: a silent call of it fails here."""
        if isinstance(node, Service) and isinstance(node.endpoint, IRI):
            if node.silent and node.endpoint.value not in self.settings.service_allow:
                return BGP()
            self._require_allowed(node.endpoint)
        return map_children(node, self._forwarded)

    def _require_allowed(self, endpoint: IRI) -> None:
        if endpoint.value not in self.settings.service_allow:
            hint = "the operator can add it to service_allow"
            raise Unsupported(
                f"SERVICE {endpoint} is not among the allowed endpoints", code="service-refused", hint=hint
            )

    def _fetch(self, endpoint: IRI, pattern: Pattern) -> Values:
        variables = tuple(variable for variable in in_scope(pattern) if not variable.hidden)
        text = print_query(Query("SELECT", Select(pattern, variables)))
        solutions, body = _endpoint(endpoint.value, self.settings.upstream_timeout).select(text, deadline.client())
        with contextlib.closing(body):
            rows = list(itertools.islice(solutions.rows, (limit := self.settings.max_service_rows) + 1))
        if len(rows) > limit:
            hint = "narrow its pattern, or raise max_service_rows"
            raise Unsupported(f"SERVICE {endpoint} gives more than {limit} rows", code="too-complex", hint=hint)
        scope = next(self.calls)
        places = {name: place for place, name in enumerate(solutions.variables)}

        def cell(row: Sequence[RdfTerm | None], variable: Variable) -> RdfTerm | None:
            term = row[places[variable.name]] if variable.name in places else None
            return BlankNode(f"service-{scope}-{term.label}") if isinstance(term, BlankNode) else term

        return Values(variables, tuple(tuple(cell(row, variable) for variable in variables) for row in rows))
