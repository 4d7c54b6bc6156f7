"""What each rule puts into the inclusion graphs of concepts and roles."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ontolive.ontology.datatypes import datatype_within
from ontolive.ontology.rules import (
    Concept,
    ConceptInclusion,
    Existential,
    Reflexive,
    Role,
    RoleInclusion,
    Rule,
    Valued,
)
from ontolive.rewriting.reachability import EdgeChange, Edges
from ontolive.terms import OWL_THING


def witness_concepts(rule: Existential) -> frozenset[Concept]:
    """What the rule itself says of the individual or value that it calls for."""
    return frozenset([rule.role.inverted(), *rule.fillers, *(() if rule.data else (OWL_THING,))])


@dataclass(slots=True)
class Contributions:
    """Edges from the general to the specific, each with its rule."""

    concepts: list[tuple[Concept, Concept, Rule]] = field(default_factory=list)
    roles: list[tuple[Role, Role, Rule]] = field(default_factory=list)
    witnesses: list[tuple[Concept, Existential, Rule]] = field(default_factory=list)
    links: list[tuple[Role, Existential, Rule]] = field(default_factory=list)
    reflexive: set[Role] = field(default_factory=set)

    def datatypes(self) -> set[str]:
        return {end.datatype for sup, sub, _ in self.concepts for end in (sup, sub) if isinstance(end, Valued)}


def contributions(rules: Iterable[Rule]) -> Contributions:
    found = Contributions()
    for rule in rules:
        match rule:
            case ConceptInclusion(sub, sup) if sup != OWL_THING:
                found.concepts.append((sup, sub, rule))
                # ∃P.D ⊑ ∃P, taken in one step: ∃P.D as a member would only repeat stated edges that ∃P already has.
                if isinstance(sup, Valued):
                    found.concepts.append((Role(sup.property), sub, rule))
            case Existential(sub, role):
                found.concepts.append((role, sub, rule))
                found.witnesses += [(concept, rule, rule) for concept in witness_concepts(rule)]
                found.links.append((role, rule, rule))
            case RoleInclusion(sub, sup):
                edges = [(sup, sub, rule), (sup.inverted(), sub.inverted(), rule)]
                found.roles += edges
                found.concepts += edges
            case Reflexive(name):
                for role in (Role(name), Role(name, True)):
                    found.concepts.append((role, OWL_THING, rule))
                    found.reflexive.add(role)
    return found


@dataclass(slots=True)
class ConceptGraph:
    """The stated edges, and those that give ∃Q.D' ⊑ ∃P.D for Q ⊑ P and D' ⊆ D, which are worked out when followed."""

    stated: Edges[Concept, Concept] = field(default_factory=Edges)
    roles: Edges[Role, Role] = field(default_factory=Edges)
    #: Every datatype met so far, in a rule or a question.
    datatypes: frozenset[str] = frozenset()

    def below(self, node: Concept, /) -> Mapping[Concept, tuple[Rule, ...]]:
        if not isinstance(node, Valued):
            return self.stated.down.get(node) or {}
        if node.datatype not in self.datatypes:
            self.datatypes |= {node.datatype}
        found: dict[Concept, tuple[Rule, ...]] = {
            Valued(role.property, node.datatype): rules
            for role, rules in self.roles.below(Role(node.property)).items()
            if not role.inverse
        }
        for datatype in self.datatypes:
            if datatype_within(datatype, node.datatype):
                for sub, rules in self.stated.below(Valued(node.property, datatype)).items():
                    found[sub] = found.get(sub, ()) + rules
        return found

    def above(self, node: Concept, /) -> Iterable[Concept]:
        for sup in self.stated.above(node):
            yield from self._widened(sup)
        if isinstance(node, Valued):
            for role in self.roles.above(Role(node.property)):
                if not role.inverse:
                    yield Valued(role.property, node.datatype)

    def edge_change(
        self, stated: EdgeChange[Concept, Concept], roles: EdgeChange[Role, Role]
    ) -> EdgeChange[Concept, Concept]:
        """The edges of this graph that come or go with some stated edges."""
        return EdgeChange(self._edges(stated.gained, roles.gained), self._edges(stated.lost, roles.lost))

    def _edges(
        self, stated: list[tuple[Concept, Concept]], roles: list[tuple[Role, Role]]
    ) -> list[tuple[Concept, Concept]]:
        return [(wider, sub) for sup, sub in stated for wider in self._widened(sup)] + [
            (Valued(sup.property, datatype), Valued(sub.property, datatype))
            for sup, sub in roles
            if not sup.inverse and not sub.inverse
            for datatype in self.datatypes
        ]

    def _widened(self, concept: Concept) -> Iterable[Concept]:
        if not isinstance(concept, Valued):
            return (concept,)
        return [Valued(concept.property, wider) for wider in self.datatypes if datatype_within(concept.datatype, wider)]
