"""The part of an ELHI ontology that bears on some concepts, as the facts from which saturation starts."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ontolive.ontology.ontology import Ontology
from ontolive.ontology.rules import Concept, Conjunction, Existential, Propagation, Role
from ontolive.rewriting.elhi.saturation import Defined, Fact, Has, Implies, Predicate, Raises, Saturation
from ontolive.rewriting.inclusions import witness_concepts
from ontolive.rewriting.reachability import reach
from ontolive.rewriting.reasoner import Lookup, Lookups
from ontolive.rewriting.supports import Justifier, Supports, either, together
from ontolive.rewriting.tbox import ANY_DEFINITION, definitions_key, implies

Reason = Callable[[Justifier], Supports]


@dataclass(slots=True)
class Part:
    """What one predicate brings into a module. Each fact comes with the ways to find the axioms behind it."""

    facts: dict[Fact, list[Reason]] = field(default_factory=dict)
    propagations: list[Propagation] = field(default_factory=list)
    needs: set[Predicate] = field(default_factory=set)

    def add(self, fact: Fact, *reasons: Reason) -> None:
        self.facts.setdefault(fact, []).append(lambda why: together(*(reason(why) for reason in reasons)))


def _stating(rule: Existential | Conjunction | Propagation) -> Reason:
    return lambda why: why.stating(rule)


def _within(known: Iterable[Concept], concept: Concept) -> Reason:
    return lambda why: why.within(known, concept)


@dataclass(frozen=True, slots=True)
class _PartOf(Lookup[Part]):
    predicate: Predicate

    def answer(self, lookups: Lookups, previous: Part | None) -> Part:
        part, reader, tbox, predicate = Part(), lookups.reader, lookups.reasoner.tbox, self.predicate
        if not isinstance(predicate, Defined):
            for name in _defined_members(predicate, lookups):
                part.add(Implies(predicate, frozenset([Defined(name)])), _within([name], predicate))
                part.needs.add(Defined(name))
            for witnessed in reader.witnesses(predicate):
                part.add(
                    Has(witnessed, predicate, frozenset()),
                    _stating(witnessed),
                    _within(witness_concepts(witnessed), predicate),
                )
            return part
        lookups.keys.add(definitions_key(predicate.name))
        for rule in tbox.definitions.get(predicate.name, ()):
            if isinstance(rule, Conjunction):
                part.add(Implies(predicate, frozenset(rule.parts)), _stating(rule))
                part.needs |= rule.parts
                continue
            part.propagations.append(rule)
            part.needs.add(rule.filler)
            if reader.is_reflexive(rule.role.property):
                part.add(
                    Implies(predicate, frozenset([rule.filler])),
                    _stating(rule),
                    partial(Justifier.reflexive, name=rule.role.property),
                )
            for child in reader.links(rule.role):
                link = partial(Justifier.role_within, sub=child.role, sup=rule.role)
                part.add(Raises(child, rule.filler, predicate), _stating(rule), _stating(child), link)
                part.needs.add(child.sub)
            for child in (child for child in reader.links(rule.role.inverted()) if not child.data):
                reasons: list[Reason] = [
                    _stating(rule),
                    _stating(child),
                    partial(Justifier.role_within, sub=child.role, sup=rule.role.inverted()),
                ]
                if implies([child.sub], reader.subconcepts(rule.filler)):
                    part.add(Has(child, predicate, frozenset()), *reasons, _within([child.sub], rule.filler))
                else:
                    part.add(Has(child, predicate, frozenset([rule.filler])), *reasons)
        return part


def _defined_members(concept: Concept, lookups: Lookups) -> list[str]:
    names = [member for member in lookups.reader.subconcepts(concept) if isinstance(member, str)]
    lookups.keys.update(map(definitions_key, names))
    return [name for name in names if name in lookups.reasoner.tbox.definitions]


@dataclass(frozen=True, slots=True)
class _IsDefined(Lookup[bool]):
    concept: Concept

    def answer(self, lookups: Lookups, previous: bool | None) -> bool:
        if not lookups.reasoner.tbox.definitions:
            lookups.keys.add(ANY_DEFINITION)
            return False
        return bool(_defined_members(self.concept, lookups))

    def differences(self, before: bool, after: bool, ontology: Ontology) -> Iterator[str]:
        if before != after:
            yield f"a class in it {'now' if after else 'no longer'} rests on ELHI axioms"


def is_defined(concept: Concept, lookups: Lookups) -> bool:
    """Whether a concept can have instances beyond those of its unfolding set."""
    return lookups.reasoner.ontology.profile == "elhi" and lookups.get(_IsDefined(concept))


@dataclass(frozen=True, slots=True)
class DefinedClasses(Lookup[list[str]]):
    def answer(self, lookups: Lookups, previous: object) -> list[str]:
        ontology, tbox = lookups.whole()
        return sorted(
            {
                c
                for name in tbox.definitions
                for c in tbox.superconcepts(name)
                if isinstance(c, str) and c in ontology.classes
            }
        )


class Body(NamedTuple):
    """A rule's body: x is in all the concepts, or with a role, leads by it to an instance of the one."""

    concepts: frozenset[Concept]
    role: Role | None = None


@dataclass(frozen=True, slots=True, eq=False)
class Module:
    parts: Mapping[Predicate, Part]
    saturation: Saturation

    def bodies(self, concept: Concept) -> dict[Body, Predicate]:
        """The rules of a concept beyond its unfolding set, each with the class whose definition it comes from."""
        found: dict[Body, Predicate] = {}
        for name in self.parts[concept].needs:
            for needs in self.saturation.needs(name):
                found[Body(frozenset(need for need in needs if not isinstance(need, Defined)))] = name
            found |= {Body(frozenset([rule.filler]), rule.role): name for rule in self.parts[name].propagations}
        return {body: name for body, name in found.items() if body.role or concept not in body.concepts}

    def supports(self, concept: Concept, body: Body, why: Justifier) -> Supports:
        """The sets of axioms behind a rule, from the labels of the saturation."""
        name = self.bodies(concept)[body]
        assert isinstance(name, Defined)
        if body.role:
            return together(
                why.within([name.name], concept), why.stating(Propagation(body.role, str(*body.concepts), name.name))
            )
        derivations, last = self.saturation.derivations, Implies(name, frozenset(body.concepts))
        facts = reach([last], lambda fact: itertools.chain(*derivations.get(fact, ())))
        found: dict[Fact, Supports] = {
            fact: either(reason(why) for part in self.parts.values() for reason in part.facts.get(fact, ()))
            for fact in facts
        }
        for _ in facts:
            before = dict(found)
            for fact in facts:
                found[fact] = either(
                    [found[fact], *(together(*map(found.__getitem__, way)) for way in derivations.get(fact, ()))]
                )
            if found == before:
                break
        return together(why.within([name.name], concept), found[last])

    def program(self, goals: Iterable[Concept]) -> dict[Concept, dict[Body, Predicate]]:
        """The rules of some concepts, and of all that these name."""
        rules: dict[Concept, dict[Body, Predicate]] = {}
        pending = list(goals)
        while pending:
            if (concept := pending.pop()) not in rules:
                rules[concept] = self.bodies(concept)
                pending += (other for body in rules[concept] for other in body.concepts)
        return rules


@dataclass(frozen=True, slots=True)
class Saturate(Lookup[Module]):
    """With `anywhere`, the module also tells of all the unnamed individuals that are in one of its concepts."""

    goals: frozenset[Concept]
    anywhere: bool = False

    def answer(self, lookups: Lookups, previous: Module | None) -> Module:
        parts: dict[Predicate, Part] = {}
        pending: list[Predicate] = list(self.goals)
        while pending:
            if (predicate := pending.pop()) not in parts:
                part = parts[predicate] = lookups.get(_PartOf(predicate))
                pending += part.needs
                pending += [fact.rule.sub for fact in part.facts if isinstance(fact, Has)] if self.anywhere else []
        before = previous.saturation if previous else Saturation()
        saturation = before.changed(
            frozenset[Fact]().union(*(part.facts for part in parts.values())), lookups.reasoner.max_saturation_size
        )
        lookups.reasoner.inferences += saturation.inferences if saturation is not before else 0
        return Module(parts, saturation)
