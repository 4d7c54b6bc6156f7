"""What the source states, without any reasoning, and the rows that it comes from."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, NotRequired, TypedDict, cast
from urllib.parse import unquote

from ontolive.mapping.assertions import Assertion
from ontolive.mapping.rules import Rules
from ontolive.ontology.ontology import Ontology
from ontolive.pipeline import Tables, Target
from ontolive.results.formats import Row
from ontolive.rewriting.reasoner import Reasoner
from ontolive.snapshot import Snapshot
from ontolive.sources.backends import Backend
from ontolive.sparql.algebra import BGP, Dataset, Extend, Graph, Node, Pattern, Query, Select, TriplePattern, Union
from ontolive.sql.terms import Shape, Term, as_constant, constant
from ontolive.sql.tree import Column, columns_of
from ontolive.terms import IRI, RDF_TYPE, XSD_INTEGER, BlankNode, Literal, RdfTerm, Triple, Variable

_ROW = "urn:ontolive:row:"
_NUMBER, _GRAPH = Variable("number"), Variable("graph")
_PLACES = Variable("s"), Variable("p"), Variable("o")

#: A triple in which None stands for any term.
Probe = tuple[RdfTerm | None, IRI | None, RdfTerm | None]


class SourceRow(TypedDict):
    table: str
    key: dict[str, str]
    #: False where the table has no key, and `key` has the columns that the triples map reads.
    unique: NotRequired[bool]


class Origin(NamedTuple):
    triples_map: str
    rows: list[SourceRow]


def triple_pattern(subject: RdfTerm | Variable, predicate: IRI | Variable, value: RdfTerm | Variable) -> TriplePattern:
    """Under a mapping, a blank node of the data can be a constant, though no query can write one."""
    return TriplePattern(cast(Node, subject), predicate, cast(Node, value))


def rows_of(
    snapshot: Snapshot, backend: Backend, select: Select, entailment: str, dataset: Dataset | None = None
) -> list[Row]:
    """Past the cache of plans, which is for the clients' queries."""
    compiled = snapshot.compile_once(Query("SELECT", select, dataset), entailment)
    return [] if compiled.plan.is_empty else list(backend.answer(compiled, snapshot.version).terms())


class Evidence:
    def __init__(self, snapshot: Snapshot, backend: Backend) -> None:
        self._backend, self._options, target = backend, snapshot.options, snapshot.target
        self.mapping = target.graphs.mapping if isinstance(target, Tables) else None
        self._assertions = [each for each in self.mapping.assertions if each.graph is None] if self.mapping else []
        self._predicates = {as_constant(assertion.predicate) for assertion in self._assertions}
        has_more = self.mapping and (self.mapping.rules.by_heading or self.mapping.same_as)
        self._stating = self._over(self._assertions) if has_more else self._bare(target)

    def triples(self, probes: Iterable[tuple[Probe, int]]) -> Iterator[Triple]:
        """Those that match each probe, up to its limit, in one statement."""
        asked = [(probe, limit) for probe, limit in probes if self._may_match(probe)]
        branches: list[Pattern] = []
        for number, (probe, limit) in enumerate(asked):
            open_ = tuple(place for place, term in zip(_PLACES, probe, strict=True) if term is None)
            pattern = triple_pattern(probe[0] or _PLACES[0], probe[1] or _PLACES[1], probe[2] or _PLACES[2])
            branches.append(
                Extend(Select(BGP((pattern,)), open_, limit=limit), _NUMBER, Literal(str(number), XSD_INTEGER))
            )
        if not branches:
            return
        select = Select(Union(tuple(branches)) if len(branches) > 1 else branches[0], (_NUMBER, *_PLACES))
        compiled = self._stating.compile_parsed(Query("SELECT", select), "none")
        for tag, *found in list(self._backend.answer(compiled, 0).terms()):
            assert isinstance(tag, Literal)
            given = asked[int(tag.lexical)][0]
            yield cast(Triple, tuple(term or other for term, other in zip(given, found, strict=True)))

    def origin(self, triple: Triple) -> Origin | None:
        """A triples map that makes a triple, with a row of each table that it joins. None without a mapping."""
        candidates = [assertion for assertion in self._assertions if _may_make(assertion, triple)]
        select = Select(Graph(_GRAPH, BGP((triple_pattern(*triple),))), (_GRAPH,), limit=1)
        # The assertions are put in named graphs whose names carry the keys. A NULL among those would hide the row.
        for may_be_null in (True, False) if candidates else ():
            keys = [
                [_key(assertion, place, may_be_null) for place in range(len(assertion.tables))]
                for assertion in candidates
            ]
            named = [
                replace(assertion, graph=_graph(number, keys[number])) for number, assertion in enumerate(candidates)
            ]
            for (graph,) in rows_of(self._over(named), self._backend, select, "none"):
                assert isinstance(graph, IRI)
                number, *cells = graph.value.removeprefix(_ROW).split("/")
                assertion, values = candidates[int(number)], map(unquote, cells)
                rows = [
                    SourceRow(table=table.name, key={column.name: next(values) for column in key})
                    | ({} if tuple(column.name for column in key) in table.keys else {"unique": False})
                    for table, key in zip(assertion.tables, keys[int(number)], strict=True)
                ]
                return Origin(assertion.triples_map, [row for row in rows if row["table"] != assertion.triples_map])
        return None

    def triples_maps(self, triple: Triple) -> set[str]:
        """All that make a triple."""
        candidates = [assertion for assertion in self._assertions if _may_make(assertion, triple)]
        named = [replace(assertion, graph=_graph(number, ())) for number, assertion in enumerate(candidates)]
        select = Select(Graph(_GRAPH, BGP((triple_pattern(*triple),))), (_GRAPH,), distinct=True)
        graphs = rows_of(self._over(named), self._backend, select, "none") if named else []
        return {candidates[int(cast(IRI, graph).value.removeprefix(_ROW))].triples_map for (graph,) in graphs}

    def _may_match(self, probe: Probe) -> bool:
        if self.mapping is None:
            return not any(isinstance(term, BlankNode) for term in probe)
        return probe[1] is None or not self._predicates.isdisjoint([probe[1], None])

    def _over(self, assertions: Sequence[Assertion]) -> Snapshot:
        assert self.mapping
        mapping = replace(self.mapping, assertions=tuple(assertions), rules=Rules(), same_as=False)
        return self._bare(Tables(mapping, self._options))

    def _bare(self, target: Target) -> Snapshot:
        """Without an ontology, and with a cache of its own, since each individual is read by the same plan."""
        return Snapshot(Reasoner(Ontology()), target, 0, self._options)


def _may_make(assertion: Assertion, triple: Triple) -> bool:
    is_typing = triple[1].value == RDF_TYPE
    return as_constant(assertion.predicate) in (triple[1], None) and (
        not is_typing or as_constant(assertion.object) in (triple[2], None)
    )


def _key(assertion: Assertion, place: int, may_be_null: bool) -> list[Column]:
    """The columns that tell a row of one of an assertion's tables: a key, or else those that the assertion reads."""
    table = assertion.tables[place]
    parts = [part for term in (assertion.subject, assertion.predicate, assertion.object) for part in term.args]
    used = [
        column
        for part in parts
        for column in columns_of(part)
        if column.source == place and (may_be_null or column == part)
    ]
    names = list(dict.fromkeys(column.name for column in used))
    keys = [key for key in table.keys if table.not_null.union(names).issuperset(key)]
    if not keys and may_be_null:
        compared = (column for condition in assertion.conditions for column in columns_of(condition))
        names += [column.name for column in compared if column.source == place and column.name in table.columns]
    return [
        table.columns[name].at(place) for name in (keys[0] if keys else dict.fromkeys(names)) if name in table.columns
    ]


def _graph(number: int, keys: Sequence[Sequence[Column]]) -> Term:
    columns = tuple(column for key in keys for column in key)
    if not columns:
        return constant(IRI(f"{_ROW}{number}"))
    pieces = f"{_ROW}{number}/", *["/"] * (len(columns) - 1), ""
    return Term(Shape("iri", pieces, escaped=True, checked=True), columns)
