"""The triples that describe the ontology itself: its declarations, annotations and entailed hierarchy."""

import itertools
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ontolive.errors import Unsupported
from ontolive.ontology import vocabulary as v
from ontolive.ontology.ontology import Heading, Ontology
from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.clauses import concept_order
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
    """The triples that match a pattern, in which None stands for anything.

    `subjects` and `objects` limit the ends further. Without `disjoint`, the pairs of `Disjointness` are left out.
    """

    eager = False

    subject: RdfTerm | None
    predicate: str | None
    object: RdfTerm | None
    subjects: Container[RdfTerm] | None = None
    objects: Container[RdfTerm] | None = None
    disjoint: bool = True

    def answer(self, lookups: Lookups, previous: tuple[Triple, ...] | None) -> tuple[Triple, ...]:
        triples: dict[Triple, None] = {}
        for triple in deadline.checking(self._candidates(lookups)):
            if _fits(triple[0], self.subject, self.subjects) and _fits(triple[2], self.object, self.objects):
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
        entailed = (predicate for predicate in _ENTAILED if self.disjoint or predicate != v.DISJOINT_WITH)
        if predicates := [predicate for predicate in entailed if self.predicate in (None, predicate)]:
            hierarchy = _hierarchy(lookups, self.subjects)
            for predicate in predicates if self.objects is None or hierarchy.names_any(self.objects) else ():
                yield from ((IRI(a), IRI(predicate), IRI(b)) for a, b in hierarchy.pairs(predicate, subject, value))


class Groups(NamedTuple):
    """Two classes are disjoint if they are members of two groups that are opposed. A group is known by a number."""

    members: frozenset[tuple[str, int]]
    opposed: frozenset[tuple[int, int]]


@dataclass(frozen=True, slots=True)
class Disjointness(Lookup[Groups]):
    """The pairs of disjoint classes in a form that is linear, where the pairs themselves are quadratic."""

    eager = False

    def answer(self, lookups: Lookups, previous: Groups | None) -> Groups:
        return _hierarchy(lookups, None).groups()

    def members(self, answer: Groups) -> int:
        return len(answer.members) + len(answer.opposed)


def _fits(term: RdfTerm, wanted: RdfTerm | None, among: Container[RdfTerm] | None) -> bool:
    return wanted in (None, term) and (among is None or term in among)


def _hierarchy(lookups: Lookups, subjects: Container[RdfTerm] | None) -> "_Hierarchy":
    ontology, tbox = lookups.whole()
    return _Hierarchy(ontology, lookups.get(Classified()) if tbox.definitions else tbox, subjects)


def _descriptions(heading: Heading, lookups: Lookups) -> list[Triple]:
    ontology = lookups.reasoner.ontology
    lookups.keys.add(facts_key(heading))
    if heading[0] != RDF_TYPE and heading in ontology.statements:
        lookups.keys.add(VOCABULARY)
    return ontology.descriptions(heading)


class _Hierarchy:
    def __init__(self, ontology: Ontology, tbox: TBox, subjects: Container[RdfTerm] | None) -> None:
        self._ontology, self._tbox = ontology, tbox
        self._classes = {**ontology.classes, OWL_THING: 1, OWL_NOTHING: 1} if ontology.classes else {}
        self._satisfiability = Satisfiability(ontology, tbox)
        self._universal = tbox.superconcepts(OWL_THING)
        self._subjects = None if subjects is None else {name for name in self._names() if IRI(name) in subjects}

    def _names(self) -> Iterator[str]:
        return itertools.chain(self._classes, self._ontology.properties)

    def names_any(self, terms: Container[RdfTerm]) -> bool:
        """Whether some pair may end in one of the terms."""
        datatypes = (rule.datatype for rule in self._satisfiability.data_ranges)
        return any(IRI(name) in terms for name in itertools.chain(self._names(), datatypes))

    def groups(self) -> Groups:
        """A group has the classes below one concept. Those that are empty, below owl:Nothing, are opposed to all."""
        opposed = [(one, other) for one, others in self._satisfiability.opposed.items() for other in others]
        opposed += [(OWL_NOTHING, OWL_THING), (OWL_THING, OWL_NOTHING)]
        concepts = sorted({one for one, _ in opposed}, key=concept_order)
        below = {concept: set(self._named(self._below(concept))) - {OWL_NOTHING} for concept in concepts}
        opposed = [(one, other) for one, other in opposed if below[one] and below[other]]
        numbers = {concept: number for number, concept in enumerate(concepts)}
        members = frozenset((name, numbers[one]) for one in {one for one, _ in opposed} for name in below[one])
        return Groups(members, frozenset((numbers[one], numbers[other]) for one, other in opposed))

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
        chosen = [subject] if subject is not None else sorted(names if self._subjects is None else self._subjects)
        for name in filter(names.__contains__, chosen):
            deadline.check()
            yield from ((name, other) for other in related(name))

    def _named(self, concepts: Iterable[Concept]) -> list[str]:
        return sorted(concept for concept in concepts if isinstance(concept, str) and concept in self._classes)

    def _above(self, name: str) -> frozenset[Concept]:
        if name in self._satisfiability.empty:
            return frozenset(self._classes)
        return self._tbox.superconcepts(name) | self._universal

    def _below(self, name: Concept) -> frozenset[Concept]:
        return (
            frozenset(self._classes)
            if name in self._universal
            else self._satisfiability.empty.union(self._tbox.subconcepts(name))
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
