"""Which concepts can have no instance, and which existential axioms call for something that cannot exist."""

from collections.abc import Iterator
from functools import cached_property

from ontolive.ontology.datatypes import datatypes_overlap
from ontolive.ontology.ontology import Ontology
from ontolive.ontology.rules import (
    Concept,
    ConceptInclusion,
    DataRange,
    Disjoint,
    DisjointRoles,
    Existential,
    Irreflexive,
    Role,
    Rule,
    Valued,
)
from ontolive.rewriting.inclusions import witness_concepts
from ontolive.rewriting.tbox import TBox, implies, is_individual
from ontolive.terms import OWL_NOTHING, OWL_THING


class Satisfiability:
    """By the OWL 2 QL rules of an ontology."""

    def __init__(self, ontology: Ontology, tbox: TBox) -> None:
        self._ontology, self._tbox = ontology, tbox

    @cached_property
    def _rules(self) -> list[Rule]:
        return list(dict.fromkeys(rule for rule, _ in self._ontology.rules()))

    @cached_property
    def data_ranges(self) -> list[DataRange]:
        return [rule for rule in self._rules if isinstance(rule, DataRange)]

    @cached_property
    def opposed(self) -> dict[Concept, set[Concept]]:
        """For each concept, those that an axiom makes disjoint with it."""
        found: dict[Concept, set[Concept]] = {}
        for rule in self._rules:
            if isinstance(rule, Disjoint):
                found.setdefault(rule.first, set()).add(rule.second)
                found.setdefault(rule.second, set()).add(rule.first)
        return found

    @cached_property
    def empty(self) -> frozenset[Concept]:
        """The unsatisfiable concepts."""
        tbox = self._tbox
        found = set(tbox.subconcepts(OWL_NOTHING))
        existentials = [rule for rule in self._rules if isinstance(rule, Existential)]
        for concept in (concept for rule in self._rules for concept in self._emptied_by(rule)):
            found |= tbox.subconcepts(concept)
        for rule in self._rules:
            if isinstance(rule, Disjoint):
                for witnessed in tbox.witnesses(rule.first) & tbox.witnesses(rule.second):
                    found |= tbox.subconcepts(witnessed.sub)
        known = frozenset[Concept]()
        while len(known) < len(found):
            known = frozenset(found)
            # A property with nothing at one end has nothing at the other.
            more: list[Concept] = [concept.inverted() for concept in known if isinstance(concept, Role)]
            more += [rule.sub for rule in existentials if implies(witness_concepts(rule), known)]
            found = found.union(*(tbox.subconcepts(concept) for concept in more if concept not in known))
        return known.union(self._ontology.classes) if OWL_THING in known else known

    def _emptied_by(self, rule: Rule) -> Iterator[Concept]:
        tbox = self._tbox
        match rule:
            case Disjoint(first, second):
                one, other = tbox.subconcepts(first), tbox.subconcepts(second)
                yield from one & other
                for members, opposite in ((one, other), (other, one)):
                    yield from filter(is_individual, opposite) if OWL_THING in members else ()
            case DisjointRoles(first, second):
                yield from tbox.subroles(first) & tbox.subroles(second)
                if tbox.is_reflexive(first.property) and tbox.is_reflexive(second.property):
                    yield OWL_THING
            case Irreflexive(name) if tbox.is_reflexive(name):
                yield OWL_THING
            case DataRange() if tbox.links(Role(rule.property)) or len(tbox.subroles(Role(rule.property))) > 1:
                yield from self.outside_range(rule)

    def outside_range(self, limit: DataRange) -> list[Concept]:
        """The concepts whose instances must have a value that a range rules out."""
        below = self._tbox.subroles(Role(limit.property))
        ranges = [rule for rule in self._rules if isinstance(rule, ConceptInclusion) and isinstance(rule.sup, Valued)]
        return [
            rule.sub
            for rule in ranges
            if isinstance(rule.sup, Valued)
            and Role(rule.sup.property) in below
            and not datatypes_overlap(limit.datatype, rule.sup.datatype)
        ]
