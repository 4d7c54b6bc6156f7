"""Ontolive as a read-only rdflib store: `Graph(store="Ontolive")`, opened on a config file."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from rdflib import URIRef
from rdflib import Variable as RdflibVariable
from rdflib.query import Result
from rdflib.store import VALID_STORE, Store

from ontolive.answers import Answer
from ontolive.engine import Engine
from ontolive.errors import InvalidInput, Unsupported
from ontolive.rdf import from_rdflib, to_rdflib
from ontolive.sparql.algebra import BGP, Aggregate, Group, Query, Select, TriplePattern
from ontolive.sparql.binding import bound
from ontolive.sparql.iris import is_writable
from ontolive.terms import Variable

_PLACES = (Variable("s"), Variable("p"), Variable("o"))


def _written(iri: object) -> str:
    if not is_writable(str(iri)):
        raise InvalidInput(f"{str(iri)!r} is not an IRI")
    return f"<{iri}>"


class OntoliveStore(Store):
    """Whole queries go to the engine. Patterns, as in `graph.triples`, are answered about named terms."""

    def __init__(self, configuration: str | None = None, identifier: Any = None) -> None:
        self._opened: Engine | None = None
        self._prefixes: dict[str, URIRef] = {}
        super().__init__(configuration, identifier)

    def open(self, configuration: Any, create: bool = False) -> int:
        self.close()
        self._opened = Engine(config=os.fspath(configuration))
        return VALID_STORE

    def close(self, commit_pending_transaction: bool = False) -> None:
        if self._opened:
            self._opened.close()
        self._opened = None

    @property
    def _engine(self) -> Engine:
        if self._opened is None:
            raise InvalidInput("the store is not open", hint='call graph.open("ontolive.toml")')
        return self._opened

    def _answer(self, query: Query, entailment: str | None = None) -> Answer:
        return self._engine.queries.answer_parsed(self._engine.upkeep.current(), query, entailment)

    def query(
        self, query: Any, initNs: Mapping[str, Any], initBindings: Mapping[str, Any], queryGraph: Any, **options: Any
    ) -> Result:
        text = query if isinstance(query, str) else query._original_args[0]
        prefixes = {**initNs, **({} if isinstance(query, str) else query._original_args[1])}
        base = options.get("base") or (None if isinstance(query, str) else query._original_args[2])
        declarations = [f"BASE {_written(base)} "] if base else []
        declarations += [f"PREFIX {name}: {_written(iri)} " for name, iri in prefixes.items() if f"{name}:" in text]
        text = "".join(declarations) + text
        if initBindings:
            values = {Variable(str(name)): from_rdflib(term) for name, term in initBindings.items()}
            answer = self._answer(bound(self._engine.upkeep.current().parse(text), values), options.get("entailment"))
        else:
            answer = self._engine.query(text, entailment=options.get("entailment"))
        result = Result(answer.form)
        if answer.form == "ASK":
            result.askAnswer = bool(answer)
        elif answer.form == "SELECT":
            result.vars = names = [RdflibVariable(name) for name in answer.variables]
            result.bindings = (
                {n: to_rdflib(t) for n, t in zip(names, row, strict=True) if t is not None} for row in answer.terms()
            )
        else:
            from rdflib import Graph

            result.graph = Graph()
            result.graph += answer
        return result

    def triples(self, triple_pattern: Any, context: Any = None) -> Iterator[Any]:
        given = [
            place if term is None else from_rdflib(term) for place, term in zip(_PLACES, triple_pattern, strict=True)
        ]
        open_places = tuple(place for place in _PLACES if place in given)
        query = Query("SELECT", Select(BGP((TriplePattern(*given),)), open_places))  # type: ignore[arg-type]
        with self._answer(query) as answer:
            for row in answer:
                found = iter(row)
                yield tuple(next(found) if term is None else term for term in triple_pattern), iter(())

    def __len__(self, context: Any = None) -> int:
        count = Variable("n")
        counted = Group(BGP((TriplePattern(*_PLACES),)), (), ((count, Aggregate("COUNT", None)),))
        return sum(int(row[0]) for row in self._answer(Query("SELECT", Select(counted, (count,)))))

    def add(self, *arguments: Any, **options: Any) -> None:
        raise Unsupported("this graph is a read-only view", code="update-refused", hint="change the data in its source")

    addN = remove = update = add

    def bind(self, prefix: str, namespace: Any, override: bool = True) -> None:
        if override or prefix not in self._prefixes:
            self._prefixes[prefix] = namespace

    def namespace(self, prefix: str) -> Any:
        return self._prefixes.get(prefix)

    def prefix(self, namespace: Any) -> str | None:
        return next((prefix for prefix, known in self._prefixes.items() if known == namespace), None)

    def namespaces(self) -> Iterator[tuple[str, Any]]:
        return iter(self._prefixes.items())
