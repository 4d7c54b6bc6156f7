"""Why some individuals match a query: the chain of axioms, and the triples maps whose rows it starts from."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ontolive.mapping.assertions import BoundMapping
from ontolive.ontology.axioms import Axiom
from ontolive.ontology.ontology import Ontology
from ontolive.ontology.rules import Concept, Role, Valued
from ontolive.pipeline import Tables
from ontolive.rewriting.constraints import Clash
from ontolive.rewriting.datalog import rewrite
from ontolive.rewriting.elhi.modules import Saturate, is_defined
from ontolive.rewriting.queries import Argument, ConceptAtom
from ontolive.rewriting.reasoner import Lookups, Reasoner
from ontolive.rewriting.supports import Justifier, Supports, either
from ontolive.snapshot import Snapshot
from ontolive.sources.backends import Backend
from ontolive.sparql.algebra import BGP, Graph, Pattern, Query, Select, TriplePattern
from ontolive.sql.terms import constant
from ontolive.terms import IRI, OWL_THING, RDF_TYPE, Literal, RdfTerm, Variable

_P, _O, _MAP = Variable("p"), Variable("o"), Variable("map")
_ORIGIN = "urn:ontolive:triples-map:"
_FACTS = "the ontology's facts"
_MOST_TRIPLES = 2000


class Provenance:
    def __init__(self, snapshot: Snapshot, backend: Backend) -> None:
        self._snapshot, self._backend = snapshot, backend
        self._why = Justifier(snapshot.reasoner.tbox)
        self._names: list[str] = []
        self._origins = snapshot
        if isinstance(target := snapshot.target, Tables):
            # The same mapping, with each triples map as a named graph.
            assertions = [assertion for assertion in target.graphs.mapping.assertions if assertion.graph is None]
            numbers = {name: number for number, name in enumerate(dict.fromkeys(a.triples_map for a in assertions))}
            self._names = list(numbers)
            named = tuple(replace(a, graph=constant(IRI(f"{_ORIGIN}{numbers[a.triples_map]}"))) for a in assertions)
            self._origins = Snapshot(
                Reasoner(Ontology()), Tables(BoundMapping(named), snapshot.options), 0, snapshot.options
            )

    def of(self, clash: Clash, row: Sequence[RdfTerm]) -> tuple[set[Axiom], set[str]]:
        values: dict[Argument, RdfTerm] = dict(zip(clash.variables, row, strict=True))
        supports, maps = [self._shrinking(clash)], set()
        for atom in clash.query.body:
            if isinstance(atom, ConceptAtom):
                stated = list(self._stated(values[atom.term]))
                ways = [(self._why.within([concept], atom.concept), name) for concept, _, name in stated]
                if not any(way for way, _ in ways):
                    ways = [(self._definitions(atom.concept), name) for _, _, name in stated]
            else:
                ends = [
                    (c, name) for c, other, name in self._stated(values[atom.subject]) if other == values[atom.object]
                ]
                ways = [
                    (self._why.role_within(c, Role(atom.property)), name) for c, name in ends if isinstance(c, Role)
                ]
                ways += [] if any(way for way, _ in ways) else [(self._why.reflexive(atom.property), "")]
            supports.append(either(way for way, _ in ways))
            maps |= {name for way, name in ways if way and name}
        return {axiom for support in supports if support for axiom in support[0] if isinstance(axiom, Axiom)}, maps

    def _shrinking(self, clash: Clash) -> Supports:
        tbox = self._snapshot.reasoner.tbox
        rewriting = rewrite(clash.source, tbox, budget=self._snapshot.options.max_rewriting_size)
        if clash.query not in rewriting.tops:
            concepts = [a.concept if isinstance(a, ConceptAtom) else Role(a.property) for a in clash.source.body]
            return either([[frozenset[object]().union(*(s for c in concepts for s in self._definitions(c)))]])
        return self._why.clauses(rewriting)[rewriting.clauses[rewriting.tops.index(clash.query)]]

    def _definitions(self, concept: Concept) -> Supports:
        """Under ELHI: the axioms of the whole program for a concept, of which the chain is a part."""
        lookups = Lookups(self._snapshot.reasoner)
        if not is_defined(concept, lookups):
            return []
        parts = lookups.get(Saturate(frozenset([concept]))).parts.values()
        reasons = [
            way for part in parts for known in part.facts.values() for reason in known for way in reason(self._why)[:1]
        ]
        return [
            frozenset[object]().union(
                *reasons, *(way for part in parts for rule in part.propagations for way in self._why.stating(rule))
            )
        ]

    def _stated(self, term: RdfTerm) -> Iterator[tuple[Concept, RdfTerm | None, str]]:
        """Each concept that a term is stated to be in, with the other end of the triple and where that comes from."""
        ontology = self._snapshot.ontology
        triples = [
            (False, p, o, _FACTS)
            for heading in ontology.statements
            for s, p, o in ontology.statements[heading]
            if s == term
        ]
        triples += [
            (True, p, s, _FACTS)
            for heading in ontology.statements
            for s, p, o in ontology.statements[heading]
            if o == term
        ]
        for inverse in (False, True):
            pattern: Pattern = BGP((TriplePattern(_O, _P, term) if inverse else TriplePattern(term, _P, _O),))  # type: ignore[arg-type]
            select = Select(Graph(_MAP, pattern) if self._names else pattern, (_P, _O, _MAP), limit=_MOST_TRIPLES)
            for predicate, other, origin in self._backend.answer(
                self._origins.compile_once(Query("SELECT", select), "none"), 0
            ).terms():
                name = self._names[int(origin.value.removeprefix(_ORIGIN))] if isinstance(origin, IRI) else ""
                triples += [(inverse, predicate, other, name)] if isinstance(predicate, IRI) and other else []
        for inverse, predicate, other, name in triples:
            if predicate.value != RDF_TYPE:
                yield Role(predicate.value, inverse), other, name
                if isinstance(other, Literal):
                    yield Valued(predicate.value, other.datatype), other, name
            elif not inverse:
                yield other.value if isinstance(other, IRI) else OWL_THING, None, name
