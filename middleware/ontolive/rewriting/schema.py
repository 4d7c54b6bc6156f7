"""The triples that describe the ontology itself: its declarations, annotations and entailed hierarchy."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from ontolive.errors import Unsupported
from ontolive.ontology import vocabulary as v
from ontolive.ontology.ontology import Heading, Ontology
from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.elhi.classification import Classified
from ontolive.rewriting.reasoner import VOCABULARY, Lookup, Lookups, facts_key
from ontolive.rewriting.satisfiability import Satisfiability
from ontolive.rewriting.tbox import TBox
from ontolive.runtime import deadline
from ontolive.terms import IRI, OWL_NOTHING, OWL_THING, RDF_TYPE, RdfTerm, Triple

_MAX_TRIPLES = 2_000_000
_ENTAILED = (
    v.SUBCLASS_OF,
    v.EQUIVALENT_CLASS,
    v.DISJOINT_WITH,
    v.SUBPROPERTY_OF,
    v.EQUIVALENT_PROPERTY,
    v.INVERSE_OF,
    v.DOMAIN,
    v.RANGE,
)


@dataclass(frozen=True, slots=True)
class Schema(Lookup[tuple[Triple, ...]]):
    """The triples that match a pattern, in which None stands for anything."""

    subject: RdfTerm | None
    predicate: str | None
    object: RdfTerm | None

    def answer(self, lookups: Lookups, previous: tuple[Triple, ...] | None) -> tuple[Triple, ...]:
        triples: dict[Triple, None] = {}
        for triple in deadline.checking(self._candidates(lookups)):
            if self.subject in (None, triple[0]) and self.object in (None, triple[2]):
                triples[triple] = None
                if len(triples) > _MAX_TRIPLES:
                    message = f"a pattern matches more than {_MAX_TRIPLES} triples about the ontology itself"
                    raise Unsupported(message, code="too-complex", hint="name a class or a property in it")
        return previous if previous is not None and triples.keys() == set(previous) else tuple(triples)

    def _candidates(self, lookups: Lookups) -> Iterator[Triple]:
        ontology = lookups.reasoner.ontology
        if self.predicate is None or (self.predicate == RDF_TYPE and self.object is None):
            _, tbox = lookups.whole()
            for heading in (heading for heading in ontology.statements if self.predicate in (None, heading[0])):
                above = [role.property for role in tbox.superroles(Role(heading[0])) if not role.inverse]
                yield from ((s, IRI(name), o) for s, _, o in ontology.descriptions(heading) for name in sorted(above))
        elif self.predicate == RDF_TYPE and isinstance(self.object, IRI):
            for kind in (self.object.value, *v.NARROWER_KINDS.get(self.object.value, ())):
                yield from ((s, p, self.object) for s, p, _ in _descriptions((RDF_TYPE, kind), lookups))
        else:
            for role in sorted(role for role in lookups.reader.subroles(Role(self.predicate)) if not role.inverse):
                yield from ((s, IRI(self.predicate), o) for s, _, o in _descriptions((role.property, None), lookups))
        ends = [end.value if isinstance(end, IRI) else end for end in (self.subject, self.object)]
        subject, value = (end if isinstance(end, str | None) else "" for end in ends)
        if predicates := [predicate for predicate in _ENTAILED if self.predicate in (None, predicate)]:
            ontology, tbox = lookups.whole()
            hierarchy = _Hierarchy(ontology, lookups.get(Classified()) if tbox.definitions else tbox)
            for predicate in predicates:
                yield from ((IRI(a), IRI(predicate), IRI(b)) for a, b in hierarchy.pairs(predicate, subject, value))


def _descriptions(heading: Heading, lookups: Lookups) -> list[Triple]:
    ontology = lookups.reasoner.ontology
    lookups.keys.add(facts_key(heading))
    if heading[0] != RDF_TYPE and heading in ontology.statements:
        lookups.keys.add(VOCABULARY)
    return ontology.descriptions(heading)


class _Hierarchy:
    def __init__(self, ontology: Ontology, tbox: TBox) -> None:
        self._ontology, self._tbox = ontology, tbox
        self._classes = {**ontology.classes, OWL_THING: 1, OWL_NOTHING: 1} if ontology.classes else {}
        self._satisfiability = Satisfiability(ontology, tbox)
        self._universal = tbox.superconcepts(OWL_THING)

    def pairs(self, predicate: str, subject: str | None, value: str | None) -> Iterator[tuple[str, str]]:
        is_about_classes = predicate in v.CLASS_AXIOMS
        names = self._classes if is_about_classes else self._ontology.properties
        if predicate == v.SUBCLASS_OF and subject is None and value is not None:
            yield from ((name, value) for name in self._named(self._below(value)) if value in names)
            return
        related: Callable[[str], Iterable[str]] = {
            v.SUBCLASS_OF: lambda name: self._named(self._above(name)),
            v.EQUIVALENT_CLASS: lambda name: self._named(self._above(name) & self._below(name)),
            v.DISJOINT_WITH: self._disjoint,
            v.SUBPROPERTY_OF: lambda name: sorted(
                r.property for r in self._tbox.superroles(Role(name)) if not r.inverse
            ),
            v.EQUIVALENT_PROPERTY: lambda name: self._equivalent_roles(name, inverse=False),
            v.INVERSE_OF: lambda name: self._equivalent_roles(name, inverse=True),
            v.DOMAIN: lambda name: self._named(self._tbox.superconcepts(Role(name)) | self._universal),
            v.RANGE: self._ranges,
        }[predicate]
        for name in sorted(names) if subject is None else [subject] if subject in names else []:
            deadline.check()
            yield from ((name, other) for other in related(name))

    def _named(self, concepts: Iterable[Concept]) -> list[str]:
        return sorted(concept for concept in concepts if isinstance(concept, str) and concept in self._classes)

    def _above(self, name: str) -> frozenset[Concept]:
        if name in self._satisfiability.empty:
            return frozenset(self._classes)
        return self._tbox.superconcepts(name) | self._universal

    def _below(self, name: str) -> frozenset[Concept]:
        return (
            frozenset(self._classes)
            if name in self._universal
            else self._tbox.subconcepts(name) | self._satisfiability.empty
        )

    def _disjoint(self, name: str) -> list[str]:
        empty = self._satisfiability.empty
        opposed = {other for concept in self._above(name) for other in self._satisfiability.opposed.get(concept, ())}
        if name in empty or not opposed.isdisjoint(self._universal):
            others = frozenset[Concept](self._classes)
        else:
            others = empty.union(*map(self._tbox.subconcepts, opposed))
        return [] if name == OWL_NOTHING else self._named(others - {OWL_NOTHING})

    def _equivalent_roles(self, name: str, *, inverse: bool) -> list[str]:
        roles = self._tbox.superroles(Role(name)) & self._tbox.subroles(Role(name))
        return sorted(role.property for role in roles if role.inverse == inverse)

    def _ranges(self, name: str) -> list[str]:
        above = self._tbox.superroles(Role(name))
        datatypes = [rule.datatype for rule in self._satisfiability.data_ranges if Role(rule.property) in above]
        if datatypes or self._ontology.is_declared(name, v.DATATYPE_PROPERTY):
            return datatypes
        return self._named(self._tbox.superconcepts(Role(name, True)) | self._universal)
