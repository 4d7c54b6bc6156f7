"""What each predicate brings into a saturation: the facts that its rules give. Chains come in as ELHI rules too."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ontolive.ontology.rules import Concept, Conjunction, IfSelf, Propagation, Role
from ontolive.rewriting.definitions import DefinitionsOf
from ontolive.rewriting.elhi.saturation import Defined, Fact, Has, Implies, Predicate, Raises
from ontolive.rewriting.horn.invented import Intersection, Invented, Loop, Reaching, invent
from ontolive.rewriting.horn.roles import AutomatonOf, Loops, regular_chains, self_edges
from ontolive.rewriting.inclusions import witness_concepts
from ontolive.rewriting.reasoner import Lookup, Lookups
from ontolive.rewriting.supports import Reason, by_chains, concept_within, for_reasons, role_within, stated
from ontolive.rewriting.tbox import implies
from ontolive.terms import OWL_THING

_NOTHING = frozenset[Predicate]()


@dataclass
class Part:
    """Each fact and rule comes with the ways to find the axioms behind it."""

    #: Facts that are alike, with a function from each to its reason. Most reasons are never asked for.
    groups: list[tuple[Sequence[Fact], Callable[[Any], Reason]]] = field(default_factory=list)
    #: Each follows one edge.
    propagations: dict[Propagation, Reason] = field(default_factory=dict)
    needs: set[Predicate] = field(default_factory=set)

    def add(self, fact: Fact, *reasons: Reason) -> None:
        self.groups.append(([fact], lambda _: for_reasons(*reasons)))

    @cached_property
    def given(self) -> frozenset[Fact]:
        return frozenset(fact for facts, _ in self.groups for fact in facts)

    @cached_property
    def facts(self) -> dict[Fact, list[Reason]]:
        found: dict[Fact, list[Reason]] = {}
        for facts, reason_for in self.groups:
            for fact in facts:
                found.setdefault(fact, []).append(reason_for(fact))
        return found

    def implied(self, predicate: Predicate, needs: Sequence[Predicate], *reasons: Reason) -> None:
        self.add(Implies(predicate, frozenset(needs)), *reasons)
        self.needs.update(needs)


@dataclass(frozen=True, slots=True)
class PartOf(Lookup[Part]):
    predicate: Predicate

    def answer(self, lookups: Lookups, previous: Part | None) -> Part:
        part, predicate = Part(), self.predicate
        if not isinstance(predicate, Defined):
            _add_members(part, predicate, lookups)
        elif isinstance(predicate.name, Invented):
            _add_invented(part, predicate.name, lookups)
        else:
            _add_stated(part, predicate, lookups)
        return part

    def members(self, answer: Part) -> int:
        return len(answer.given)


def _add_members(part: Part, concept: Concept, lookups: Lookups) -> None:
    for name, member in lookups.get(DefinitionsOf(concept)).classes.items():
        part.implied(concept, [Defined(name)], concept_within([member], concept))
    if witnesses := [Has(child, concept, _NOTHING) for child in lookups.reader.witnesses(concept)]:
        part.groups.append(
            (witnesses, lambda has: for_reasons(stated(has.rule), concept_within(witness_concepts(has.rule), concept)))
        )


def _add_stated(part: Part, predicate: Defined, lookups: Lookups) -> None:
    for rule in lookups.reader.definitions(predicate.name):
        match rule:
            case Conjunction(parts):
                part.implied(predicate, list(parts), stated(rule))
            case Propagation(role, filler) if regular_chains(role, lookups):
                end = None if filler == OWL_THING else filler
                part.implied(predicate, [invent(Reaching(lookups.get(AutomatonOf(role)), 0, end))], stated(rule))
            case Propagation():
                _add_step(part, rule, stated(rule), lookups)
            case IfSelf(name):
                automaton = lookups.get(AutomatonOf(Role(name)))
                for start, end_state in lookups.get(Loops(automaton)):
                    if start == 0 and end_state in automaton.finals:
                        part.implied(predicate, [invent(Loop(automaton, start, end_state))], stated(rule))


def _add_invented(part: Part, name: Invented, lookups: Lookups) -> None:
    predicate = Defined(name)
    match name.meaning:
        case Intersection(parts):
            part.implied(predicate, list(parts))
        case Reaching(automaton, state, filler):
            if filler is not None and state in automaton.finals:
                part.implied(predicate, [filler])
            for _, role, end in automaton.leaving(state):
                if filler is None and end in automaton.finals:
                    part.implied(predicate, [role], by_chains(automaton.role))
                else:
                    rest = invent(Reaching(automaton, end, filler)) if automaton.leaving(end) else filler
                    assert rest is not None
                    _add_step(part, Propagation(role, rest, name), by_chains(automaton.role), lookups)
        case Loop(automaton, start, end):
            # After a change the loop may have no way left.
            for reason, concept, child, inner in lookups.get(Loops(automaton)).get((start, end), ()):
                loops: list[Concept] = [invent(Loop(automaton, *pair)) for pair in inner]
                if child and loops:
                    part.add(Raises(frozenset([child]), loops[0], predicate, child.role), reason)
                    part.needs.update((loops[0], child.sub))
                else:
                    part.implied(predicate, [concept] if concept else loops, reason)


def _add_step(part: Part, rule: Propagation, reason: Reason, lookups: Lookups) -> None:
    """∃role.filler ⊑ sup over one edge, which may lead to a child, to the parent, or back to its start."""
    reader, predicate, role, filler = lookups.reader, Defined(rule.sup), rule.role, rule.filler
    part.propagations[rule] = reason
    part.needs.add(filler)
    for way in self_edges(role, lookups):
        known = [way.concept] if way.concept and way.concept != OWL_THING else []
        part.implied(predicate, [filler, *known], reason, way.reason)
    if children := reader.links(role):
        part.add(Raises(children, filler, predicate, role), reason)
        part.needs.update(child.sub for child in children)

    def by_parent(has: Has) -> Reason:
        known = [] if has.needs else [concept_within([has.rule.sub], filler)]
        return for_reasons(reason, stated(has.rule), role_within(has.rule.role, role.inverted()), *known)

    # A value is in no class of the ontology.
    if parents := [own for own in reader.links(role.inverted()) if not own.data or isinstance(rule.sup, Invented)]:
        members, needs = reader.subconcepts(filler), frozenset[Predicate]([filler])
        facts = [Has(own, predicate, _NOTHING if implies([own.sub], members) else needs) for own in parents]
        part.groups.append((facts, by_parent))
