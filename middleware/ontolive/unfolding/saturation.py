"""Saturated mappings: for a class or a property, the alternatives of all that the ontology includes in it."""

import itertools
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, replace

from ontolive.ontology.datatypes import datatype_within
from ontolive.ontology.ontology import Heading, Ontology
from ontolive.ontology.rules import Concept, Role, Valued
from ontolive.ontology.vocabulary import NAMED_INDIVIDUAL
from ontolive.rewriting.clauses import concept_order
from ontolive.rewriting.lookups import Subconcepts, Subroles
from ontolive.rewriting.reasoner import HEADINGS, Lookup, Lookups
from ontolive.runtime import deadline
from ontolive.runtime.overlays import difference
from ontolive.sql.equality import same_term
from ontolive.sql.logic import negate
from ontolive.sql.terms import constant
from ontolive.terms import IRI, OWL_THING, RDF_TYPE
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.stated import Stated

#: More classes or properties than this are not gone through one by one.
MANY_NAMES = 200


@dataclass(frozen=True, slots=True)
class Saturation:
    """`members` is the unfolding set, `given` all that the members state, and `kept` as few as say the same."""

    members: object
    given: frozenset[Alternative]
    kept: tuple[Alternative, ...]
    #: For a class with many members, what is stated under those of which the ontology has facts.
    facts: tuple[Alternative, ...] | None = None


def _saturation(
    members: object, given: Iterable[Alternative], previous: Saturation | None, stated: Stated, lookups: Lookups
) -> Saturation:
    """What was dropped stays dropped, unless an alternative has gone that may have contained it."""
    listed = dict.fromkeys(given)
    if previous is not None and previous.given == listed.keys():
        return Saturation(members, previous.given, previous.kept)
    candidates = list(listed)
    if previous is not None and previous.given <= listed.keys():
        candidates = [*previous.kept, *(alternative for alternative in listed if alternative not in previous.given)]
    lookups.reasoner.inferences += len(candidates)
    kept = stated.optimiser.minimal(candidates)
    return Saturation(
        members, frozenset(listed), previous.kept if previous and set(previous.kept) == set(kept) else kept
    )


def edges(stated: Stated, roles: Iterable[Role], lookups: Lookups) -> Iterator[Alternative]:
    """The stated pairs of some roles, literals in the first place included."""
    roles = sorted(roles)
    for role in roles:
        found = stated.under((role.property, None), lookups)
        yield from (edge.pick(2, 1, 0) for edge in found) if role.inverse else found
    for inverse, places in ((False, (0, 2)), (True, (2, 0))):
        names = [role.property for role in roles if role.inverse == inverse]
        yield from (edge.pick(3, *places) for edge in _naming(stated, stated.open_edges, names))


def _naming(stated: Stated, alternatives: Sequence[Alternative], names: Sequence[str]) -> Iterator[Alternative]:
    """Where rows give one of some names as the second term. Many names are a table to join, and no condition."""
    if len(names) <= MANY_NAMES:
        yield from (named for one in deadline.checking(alternatives) for named in one.naming(1, names))
        return
    tables = stated.templates.alternatives((IRI(name),) for name in names) if alternatives else []
    for alternative, table in deadline.checking(itertools.product(alternatives, tables)):
        product, (name,) = alternative.beside(table)
        yield from product.where(same_term(alternative.terms[1], name))


def instances(stated: Stated, concepts: Iterable[Concept], lookups: Lookups) -> Iterator[Alternative]:
    """What is stated to be in some concepts, literals included."""
    concepts = sorted(concepts, key=concept_order)
    classes = [concept for concept in concepts if isinstance(concept, str)]
    for name in deadline.checking(classes):
        yield from stated.under((RDF_TYPE, name), lookups)
    yield from (typed.pick(2, 0) for typed in _naming(stated, stated.open_types, classes))
    yield from (edge.pick(2, 0) for edge in edges(stated, [c for c in concepts if isinstance(c, Role)], lookups))
    for concept in concepts:
        for edge in edges(stated, [Role(concept.property)], lookups) if isinstance(concept, Valued) else ():
            shape = edge.terms[1].shape
            if (
                isinstance(concept, Valued)
                and shape.kind == "literal"
                and datatype_within(shape.datatype, concept.datatype)
            ):
                yield edge.pick(2, 0)


def without_literals(alternatives: Iterable[Alternative]) -> Iterator[Alternative]:
    """A literal is in no class, and is no subject, whatever the ontology says of the property that leads to it."""
    return (alternative for alternative in alternatives if alternative.terms[0].shape.kind != "literal")


def _stated_among(headings: Iterable[Heading], members: Set[Concept], lookups: Lookups) -> list[Concept]:
    """The members to which statements under some headings give instances."""
    datatypes = lookups.reasoner.tbox.concept_datatypes
    concepts: list[Concept] = []
    for name, kind in headings:
        concepts += [kind] if kind else [Role(name), Role(name, True), *(Valued(name, own) for own in datatypes)]
    return [concept for concept in concepts if concept in members]


class _Saturating(Lookup[Saturation]):
    __slots__ = ()

    eager = False

    def members(self, answer: Saturation) -> int:
        return len(answer.given)

    def effect(self, answer: Saturation) -> object:
        return answer.kept


@dataclass(frozen=True, slots=True)
class Individuals(_Saturating):
    stated: Stated

    def answer(self, lookups: Lookups, previous: Saturation | None) -> Saturation:
        stated = self.stated
        found = [triple.pick(3, 0) for triple in stated.open_edges] + [
            typing.pick(2, 0) for typing in stated.open_types
        ]
        for triple in stated.open_edges:
            found += triple.pick(3, 2).where(negate(same_term(triple.terms[1], constant(IRI(RDF_TYPE)))))
        for heading in (*stated.headings(lookups), (RDF_TYPE, NAMED_INDIVIDUAL)):
            for alternative in stated.under(heading, lookups):
                found += [alternative] if heading[1] else [alternative.pick(2, 0), alternative.pick(2, 1)]
        return _saturation(None, stated.of_use(without_literals(found)), previous, stated, lookups)


@dataclass(frozen=True, slots=True)
class Instances(_Saturating):
    stated: Stated
    concept: Concept
    entailed: bool

    def answer(self, lookups: Lookups, previous: Saturation | None) -> Saturation:
        concept, stated = self.concept, self.stated
        members = lookups.get(Subconcepts(concept)) if self.entailed else frozenset([concept])
        if len(members) > MANY_NAMES and OWL_THING not in members and not isinstance(concept, Role):
            return self._of_many(members, lookups, previous)
        found = list(without_literals(instances(stated, members, lookups)))
        if isinstance(concept, Role) and concept.inverse:  # values are objects too
            roles = [role for role in lookups.get(Subroles(concept.property))[0] if not role.inverse]
            found += [edge.pick(2, 1) for edge in edges(stated, roles, lookups)]
        if self.entailed and OWL_THING in members:
            found += lookups.get(Individuals(stated)).kept
        return _saturation(members, stated.of_use(found), previous, stated, lookups)

    def _of_many(self, members: Set[Concept], lookups: Lookups, previous: Saturation | None) -> Saturation:
        """At the cost of what is stated, or of what has changed, and not at that of all the members."""
        stated, ontology = self.stated, lookups.reasoner.ontology
        # One key stands for all the members that have no facts yet, so their own go unrecorded.
        lookups.keys.add(HEADINGS)
        unrecorded = Lookups(lookups.reasoner)
        with_facts = _stated_among(ontology.statements, members, lookups)
        facts = tuple(instances(stated, with_facts, lookups))
        if previous is not None and isinstance(before := previous.members, Set) and previous.facts == facts:
            changed = difference(members, before) | difference(before, members)
            if len(changed) <= MANY_NAMES and not any(instances(stated, changed, unrecorded)):
                return replace(previous, members=members)
        is_open = stated.open_types or stated.open_edges
        concepts = members if is_open else {*with_facts, *_stated_among(stated.mapped, members, lookups)}
        found = stated.of_use(without_literals(instances(stated, concepts, unrecorded)))
        return replace(_saturation(members, found, previous, stated, lookups), facts=facts)

    def differences(self, before: Saturation, after: Saturation, ontology: Ontology) -> Iterator[str]:
        if before.members != after.members:
            yield from Subconcepts(self.concept).differences(before.members, after.members, ontology)  # type: ignore[arg-type]
        elif before.given != after.given:
            yield "facts that it reads change"


@dataclass(frozen=True, slots=True)
class Pairs(_Saturating):
    stated: Stated
    property: str
    entailed: bool

    def answer(self, lookups: Lookups, previous: Saturation | None) -> Saturation:
        members = lookups.get(Subroles(self.property)) if self.entailed else (frozenset([Role(self.property)]), False)
        found = list(without_literals(edges(self.stated, members[0], lookups)))
        if members[1]:
            found += [individual.pick(1, 0, 0) for individual in lookups.get(Individuals(self.stated)).kept]
        return _saturation(members, self.stated.of_use(found, (0, 1)), previous, self.stated, lookups)

    def differences(self, before: Saturation, after: Saturation, ontology: Ontology) -> Iterator[str]:
        if before.members != after.members:
            yield from Subroles(self.property).differences(before.members, after.members, ontology)  # type: ignore[arg-type]
        elif before.given != after.given:
            yield "facts that it reads change"
