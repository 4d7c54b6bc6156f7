"""What each predicate brings into a saturation: the facts that its rules give. Chains come in as ELHI rules too."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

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


@dataclass(slots=True)
class Part:
    """Each fact and rule comes with the ways to find the axioms behind it."""

    facts: dict[Fact, list[Reason]] = field(default_factory=dict)
    #: Each follows one edge.
    propagations: dict[Propagation, Reason] = field(default_factory=dict)
    needs: set[Predicate] = field(default_factory=set)

    def add(self, fact: Fact, *reasons: Reason) -> None:
        self.facts.setdefault(fact, []).append(for_reasons(*reasons))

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
        return 2 * len(answer.facts)


def _add_members(part: Part, concept: Concept, lookups: Lookups) -> None:
    for name, member in lookups.get(DefinitionsOf(concept)).classes.items():
        part.implied(concept, [Defined(name)], concept_within([member], concept))
    for child in lookups.reader.witnesses(concept):
        part.add(Has(child, concept, frozenset()), stated(child), concept_within(witness_concepts(child), concept))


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
            for reason, concept, child, inner in lookups.get(Loops(automaton))[start, end]:
                loops: list[Concept] = [invent(Loop(automaton, *pair)) for pair in inner]
                if child and loops:
                    part.add(Raises(child, loops[0], predicate), reason)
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
    for child in reader.links(role):
        part.add(Raises(child, filler, predicate), reason, stated(child), role_within(child.role, role))
        part.needs.add(child.sub)
    for child in reader.links(role.inverted()):
        if child.data and not isinstance(rule.sup, Invented):  # a value is in no class of the ontology
            continue
        reasons = reason, stated(child), role_within(child.role, role.inverted())
        if implies([child.sub], reader.subconcepts(filler)):
            part.add(Has(child, predicate, frozenset()), *reasons, concept_within([child.sub], filler))
        else:
            part.add(Has(child, predicate, frozenset([filler])), *reasons)
