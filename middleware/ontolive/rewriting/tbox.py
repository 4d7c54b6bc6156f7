"""The TBox as the rewriter sees it: unfolding sets, and the existential rules that can witness an atom."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Set
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from ontolive.ontology.rules import (
    Concept,
    Definition,
    Existential,
    Inclusion,
    Role,
    Rule,
    Valued,
)
from ontolive.rewriting.hierarchy import Hierarchy
from ontolive.rewriting.inclusions import ConceptGraph, contributions
from ontolive.rewriting.reachability import Difference, Edges, Graph, reach
from ontolive.runtime.overlays import updated
from ontolive.terms import OWL_THING

Label: TypeAlias = Hashable
#: Names an answer of the TBox that a result rests on. The key of `subconcepts(c)` is the concept itself.
Key: TypeAlias = Hashable

#: Touched when the first rule beyond OWL 2 QL comes, or the last goes.
ANY_DEFINITION: Key = ("definitions",)


def definitions_key(name: str) -> Key:
    return ("definitions", name)


def defined_key(concept: Concept) -> Key:
    """The key of the definitions of all the members of an unfolding set."""
    return ("defined", concept)


def property_key(name: str) -> Key:
    """The key of a property's subroles, in either direction, and of its reflexivity."""
    return ("subroles", name)


def witnesses_key(concept: Concept) -> Key:
    return ("witnesses", concept)


def links_key(role: Role) -> Key:
    return ("links", role)


@dataclass(frozen=True, slots=True)
class TBoxChange:
    """`concepts` and `roles` have the unfolding sets that had been asked for and differ.

    `touched` has their keys, and also that of any answer that may differ but had not been asked for yet. So it holds
    for results that readers of the old version finish while the change is being made.
    """

    concepts: Mapping[Concept, Difference[Concept]]
    roles: Mapping[Role, Difference[Role]]
    touched: frozenset[Key]
    inferences: int


class TBox:
    """The inclusions among some labelled rules. Immutable, and safe to read from many threads."""

    def __init__(self, rules: Iterable[tuple[Rule, Label]] = ()) -> None:
        self._labels: Mapping[Rule, tuple[Label, ...]] = {}
        self._graph = ConceptGraph()
        self._concepts: Hierarchy[Concept] = Hierarchy(self._graph)
        self._roles: Hierarchy[Role] = Hierarchy(self._graph.roles)
        self._reflexive: frozenset[Role] = frozenset()
        #: The rules beyond OWL 2 QL, by the class or property that they add to. Unfolding sets know nothing of them.
        self.definitions: Mapping[str, tuple[Definition, ...]] = {}
        if rules := list(rules):
            self._derive_from(TBox(), rules, ())

    def rules(self) -> Iterable[tuple[Rule, Label]]:
        return ((rule, label) for rule, labels in self._labels.items() for label in labels)

    def labels(self, rule: Rule) -> tuple[Label, ...]:
        return self._labels.get(rule, ())

    @property
    def concept_graph(self) -> Graph[Concept]:
        return self._graph

    @property
    def concept_datatypes(self) -> frozenset[str]:
        return self._graph.datatypes

    @property
    def role_graph(self) -> Edges[Role, Role]:
        return self._graph.roles

    def subconcepts(self, concept: Concept) -> Set[Concept]:
        """The unfolding set: a named term is a `concept` just if it is stated to be one of these.

        As a member, a role stands for having a stated edge, ∃P.D for a stated value in D, and owl:Thing for every
        individual.
        """
        return self._concepts.members(concept)

    def subroles(self, role: Role) -> frozenset[Role]:
        return frozenset(self._roles.members(role))

    def concepts_of(self, name: str) -> list[Concept]:
        """The basic concepts that a rule for a class or property of this name can add to."""
        return [name, Role(name), Role(name, True), *(Valued(name, datatype) for datatype in self._graph.datatypes)]

    def superconcepts(self, concept: Concept) -> frozenset[Concept]:
        """The concepts whose unfolding sets have this one. Those that hold of everything lie above owl:Thing."""
        return frozenset(reach([concept], self._graph.above))

    def superroles(self, role: Role) -> frozenset[Role]:
        return frozenset(reach([role], self._graph.roles.above))

    def is_reflexive(self, name: str) -> bool:
        return not self._reflexive.isdisjoint(self.subroles(Role(name)))

    def witnesses(self, concept: Concept) -> frozenset[Existential]:
        """The existential rules whose unnamed individual or value is a `concept`."""
        return self._concepts.generators(concept)

    def links(self, role: Role) -> frozenset[Existential]:
        """The existential rules that reach their unnamed individual or value by `role`."""
        return self._roles.generators(role)

    def unnamed_classes(self) -> frozenset[str]:
        """The classes that can hold of an unnamed individual."""
        return frozenset(concept for concept in self._unnamed if isinstance(concept, str))

    def unnamed_properties(self) -> frozenset[str]:
        """The properties that can have something unnamed at one end."""
        return frozenset(concept.property for concept in self._unnamed if isinstance(concept, Role))

    @cached_property
    def _unnamed(self) -> set[Concept]:
        return reach((concept for concept, rules in self._concepts.attached.down.items() if rules), self._graph.above)

    def changed(
        self, added: Iterable[tuple[Rule, Label]], removed: Iterable[tuple[Rule, Label]]
    ) -> tuple[TBox, TBoxChange]:
        """The next version, which shares all that is unchanged with this one. What is both removed and added stays."""
        following = TBox()
        return following, following._derive_from(self, added, removed)

    def _derive_from(
        self, old: TBox, added: Iterable[tuple[Rule, Label]], removed: Iterable[tuple[Rule, Label]]
    ) -> TBoxChange:
        self._labels, new_rules, gone_rules = _relabel(old._labels, added, removed)
        new, gone = contributions(new_rules), contributions(gone_rules)
        stated, stated_change = old._graph.stated.changed(new.concepts, gone.concepts)
        roles, role_edges = old._graph.roles.changed(new.roles, gone.roles)
        self._graph = ConceptGraph(stated, roles, old._graph.datatypes | new.datatypes())
        self._reflexive = old._reflexive - gone.reflexive | new.reflexive
        self._concepts, concepts = old._concepts.changed(
            self._graph,
            self._graph.edge_change(stated_change, role_edges),
            *old._concepts.attached.changed(new.witnesses, gone.witnesses),
        )
        self._roles, properties = old._roles.changed(
            roles, role_edges, *old._roles.attached.changed(new.links, gone.links)
        )
        for role in reach(new.reflexive | gone.reflexive, roles.above):
            if old.is_reflexive(role.property) != self.is_reflexive(role.property):
                properties.differences.setdefault(role, Difference(frozenset(), frozenset()))
                properties.members.add(role)
        touched = frozenset[Key](concepts.members).union(
            map(witnesses_key, concepts.generators),
            map(links_key, properties.generators),
            (property_key(role.property) for role in properties.members),
        )
        self.definitions = old.definitions
        if names := {rule.sup for rule in (*new_rules, *gone_rules) if isinstance(rule, Definition)}:
            definitions = {name: [r for r in old.definitions.get(name, ()) if r in self._labels] for name in names}
            for rule in new_rules:
                if isinstance(rule, Definition):
                    definitions[rule.sup].append(rule)
            self.definitions = updated(
                old.definitions,
                {name: tuple(rules) for name, rules in definitions.items()},
                [name for name, rules in definitions.items() if not rules],
            )
            touched |= {
                *map(definitions_key, names),
                *map(defined_key, reach((c for name in names for c in self.concepts_of(name)), self._graph.above)),
                *([] if old.definitions and self.definitions else [ANY_DEFINITION]),
            }
        inferences = concepts.inferences + properties.inferences
        return TBoxChange(concepts.differences, properties.differences, touched, inferences)


def is_individual(concept: Concept) -> bool:
    """Whether every instance is an owl:Thing. The object of a property may be a literal."""
    return isinstance(concept, str | Valued) or not concept.inverse


def implies(concepts: Iterable[Concept], members: Set[Concept]) -> bool:
    """Whether an instance of all the `concepts`, which must be re-iterable, is in the unfolding set `members`."""
    return not members.isdisjoint(concepts) or (OWL_THING in members and any(map(is_individual, concepts)))


def _relabel(
    labels: Mapping[Rule, tuple[Label, ...]], added: Iterable[tuple[Rule, Label]], removed: Iterable[tuple[Rule, Label]]
) -> tuple[Mapping[Rule, tuple[Label, ...]], list[Rule], list[Rule]]:
    """The labels after a change, the rules that get their first one, and the rules that lose their last."""
    edited: dict[Rule, tuple[Label, ...]] = {}
    for rule, label in removed:
        if rule in labels:
            edited[rule] = tuple(other for other in edited.get(rule, labels[rule]) if other != label)
    for rule, label in added:
        if isinstance(rule, Inclusion):
            known = edited.get(rule, labels.get(rule, ()))
            edited[rule] = known if label in known else (*known, label)
    gone = [rule for rule, left in edited.items() if not left]
    return updated(labels, edited, gone), [rule for rule in edited if rule not in labels], gone
