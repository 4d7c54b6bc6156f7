"""The part of an ELHI ontology that bears on some concepts, with its saturation and the rules that this gives."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ontolive.ontology.rules import Concept, Propagation, Role
from ontolive.rewriting.elhi.parts import Part, PartOf
from ontolive.rewriting.elhi.saturation import Defined, Fact, Has, Implies, Predicate, Premises, Raises, Saturation
from ontolive.rewriting.reachability import reach
from ontolive.rewriting.reasoner import Lookup, Lookups
from ontolive.rewriting.supports import Justifier, Supports, either, together
from ontolive.runtime.collector import collector_paused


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
        member = either(reason(why) for reason in self.parts[concept].facts[Implies(concept, frozenset([name]))])
        if body.role:
            (filler,) = body.concepts
            return together(member, self.parts[name].propagations[Propagation(body.role, filler, name.name)](why))
        derivations, last = self.saturation.derivations, Implies(name, frozenset(body.concepts))
        facts: set[Fact] = reach([last], lambda fact: itertools.chain(*derivations.get(fact, ())))
        found = {
            fact: either(reason(why) for reason in self.parts[fact.predicate].facts.get(fact, ())) for fact in facts
        }

        def by(premises: Premises) -> Supports:
            first, second = premises[:2]
            link = (
                [why.role_within(second.rule.role, first.role)]
                if isinstance(first, Raises) and isinstance(second, Has)
                else []
            )
            return together(*map(found.__getitem__, premises), *link)

        for _ in facts:
            before = dict(found)
            for fact in facts:
                found[fact] = either([found[fact], *map(by, derivations.get(fact, ()))])
            if found == before:
                break
        return together(member, found[last])


@dataclass(frozen=True, slots=True)
class Saturate(Lookup[Module]):
    """With `anywhere`, the module also tells of all the unnamed individuals that are in one of its concepts."""

    goals: frozenset[Concept]
    anywhere: bool = False

    @collector_paused()
    def answer(self, lookups: Lookups, previous: Module | None) -> Module:
        parts: dict[Predicate, Part] = {}
        pending: list[Predicate] = list(self.goals)
        while pending:
            if (predicate := pending.pop()) not in parts:
                part = parts[predicate] = lookups.get(PartOf(predicate))
                pending += part.needs
                pending += [fact.rule.sub for fact in part.given if isinstance(fact, Has)] if self.anywhere else []
        given = frozenset[Fact]().union(*(part.given for part in parts.values()))
        reasoner = lookups.reasoner
        # Modules overlap, often almost wholly, so the work starts from whichever known saturation is nearest.
        known = [Saturation(), *([previous.saturation] if previous else []), *reasoner.saturations]
        before = min(known, key=lambda other: len(given) + len(other.given) - 2 * len(given & other.given))
        saturation = before.changed(given, reasoner.settings.max_saturation_size)
        if saturation is not before:
            reasoner.inferences += saturation.inferences
            largest = max(*reasoner.saturations, saturation, saturation, key=lambda other: len(other.given))
            reasoner.saturations = (saturation,) if largest is before else (saturation, largest)
        return Module(parts, saturation)

    def members(self, answer: Module) -> int:
        return len(answer.parts) + len(answer.saturation.derivations)
