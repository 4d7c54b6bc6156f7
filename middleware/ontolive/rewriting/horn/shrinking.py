"""Shrinking where an atom may hold by a whole path, after Bienvenu, Ortiz and Šimkus on regular path queries.

A match that uses unnamed individuals has a deepest one. Every path from there makes loops among its descendants, and
then goes to its parent. So the variable gives way to the parent, and each of its atoms to the rest of its path.
"""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ontolive.ontology.rules import Argument, Concept, ConceptAtom, Existential, Implication, Role, RoleAtom
from ontolive.rewriting.clauses import Binary, Clause, Neighbourhoods, Terms, normalised
from ontolive.rewriting.elhi.modules import Module, Saturate
from ontolive.rewriting.horn.automata import Automaton
from ontolive.rewriting.horn.invented import Exactly, Invented, Loop, Reaching, intersection, invent
from ontolive.rewriting.horn.roles import AutomatonOf, Loops, regular_chains
from ontolive.rewriting.reasoner import Lookups
from ontolive.runtime import deadline
from ontolive.terms import OWL_THING, Literal


def is_simple(role: Role, lookups: Lookups) -> bool:
    """Whether a role joins an unnamed individual only to its parent and its children, reflexivity apart."""
    return not lookups.reader.has_definitions() or not (
        regular_chains(role, lookups)
        or lookups.reader.self_rules(role)
        or any(_values(own, lookups) for own in (role, role.inverted()))
    )


def _values(role: Role, lookups: Lookups) -> list[tuple[Concept, Argument]]:
    """The concepts whose instances have a value of the role by owl:hasValue, each with that value."""
    return [
        (rule.body[0].concept, rule.head.subject if sub.inverse else rule.head.object)
        for sub in sorted(lookups.reader.subroles(role))
        for rule in lookups.reader.definitions(sub.property)
        if isinstance(rule, Implication) and not rule.dl_safe
        if isinstance(rule.head, RoleAtom) and isinstance(rule.body[0], ConceptAtom)
        if rule.body[0].term == (rule.head.object if sub.inverse else rule.head.subject)
    ]


class _Exit(NamedTuple):
    """How a path leaves an unnamed individual: the loops that it needs there, and what is left of it at the parent."""

    loops: frozenset[Concept]
    rest: Role | None = None


class PathShrinking:
    def __init__(self, terms: Terms, lookups: Lookups) -> None:
        self._terms, self._lookups, self._reader = terms, lookups, lookups.reader
        self._goals = frozenset[Concept]()
        self._module: Module | None = None

    def _automaton(self, role: Role) -> Automaton:
        return self._lookups.get(AutomatonOf(role))

    def rolled_up(self, clause: Clause) -> Clause:
        """The equivalent clause in which each existential leaf is a concept of its neighbour."""
        atoms = Neighbourhoods(clause)
        for leaf in sorted(filter(clause.is_existential, atoms.roles)):
            edges = [(other, role) for other, roles in atoms.roles[leaf].items() for role in roles]
            if len(edges) == 1 and edges[0][0] != leaf:
                filler = intersection(self._as_class(concept) for concept in atoms.concepts[leaf])
                concept = invent(Reaching(self._automaton(edges[0][1].inverted()), 0, filler))
                unary = [(concept, edges[0][0]), *(atom for atom in clause.unary if atom[1] != leaf)]
                return self.rolled_up(normalised(clause.head, unary, (a for a in clause.binary if leaf not in a[1:])))
        return clause._replace(unary=frozenset((self._as_class(concept), term) for concept, term in clause.unary))

    def _as_class(self, concept: Concept) -> Concept:
        if isinstance(concept, Role) and isinstance(concept.property, Invented):
            return invent(Reaching(self._automaton(concept), 0, None))
        return concept

    def shrunk(self, clause: Clause) -> Iterator[Clause]:
        atoms = Neighbourhoods(clause)
        for variable in filter(clause.is_existential, atoms.roles):
            neighbours = atoms.roles[variable]
            for other, roles in neighbours.items():  # two variables may match one unnamed individual
                if other > variable and clause.is_existential(other) and all(map(self._may_return, roles)):
                    yield _merged(clause.head, clause.unary, clause.binary, {variable, other})
            loops = [Role(name) for name, subject, value in clause.binary if subject == value == variable]
            edges = [(other, role) for other, roles in neighbours.items() if other != variable for role in roles]
            for other, role in edges:  # the edge may lead to the value that one of the variable's classes has
                rest = clause.binary - {_binary(role, variable, other)}
                for concept, value in _values(role, self._lookups):
                    unary = [*clause.unary, (concept, variable), (invent(Exactly(value)), other)]
                    yield normalised(clause.head, unary, rest)
            yield from self._eliminated(clause, variable, atoms.concepts[variable], edges, loops)

    def _eliminated(
        self, clause: Clause, variable: int, concepts: set[Concept], edges: list[tuple[int, Role]], loops: list[Role]
    ) -> Iterator[Clause]:
        """The clauses in which the variable stands for the parent of what it stood for."""
        concepts = concepts | {OWL_THING} if loops else concepts
        if edges:
            rules = frozenset.intersection(*(self._children(role) for _, role in edges))
        else:
            rules = frozenset(rule for rule, _ in self._saturated(concepts).saturation.causes(None, concepts))
        unary = [atom for atom in clause.unary if atom[1] != variable]
        binary = [atom for atom in clause.binary if variable not in atom[1:]]
        ends = [*(other for other, _ in edges), *[variable] * len(loops)]
        for link in {rule.role for rule in rules}:
            ways = [*(self._exits(role, link) for _, role in edges), *(self._returns(role, link) for role in loops)]
            for exits in deadline.checking(itertools.product(*ways)):
                parents = {variable, *(end for end, way in zip(ends, exits, strict=True) if way.rest is None)}
                constants = [self._terms[term] for term in parents if term < 0]
                if len(constants) > 1 or any(isinstance(constant, Literal) for constant in constants):
                    continue
                rests = [_binary(way.rest, variable, end) for end, way in zip(ends, exits, strict=True) if way.rest]
                needed = concepts.union(*(way.loops for way in exits))
                chosen = frozenset(rule for rule in rules if rule.role == link)
                for cause in {cause for _, cause in self._saturated(needed).saturation.causes(chosen, needed)}:
                    yield _merged(clause.head, [*unary, *((own, variable) for own in cause)], binary + rests, parents)

    def _saturated(self, concepts: Iterable[Concept]) -> Module:
        missing = {concept for concept in concepts if not self._module or concept not in self._module.parts}
        if missing or not self._module:
            self._goals |= missing
            self._module = self._lookups.get(Saturate(self._goals))
        return self._module

    def _openings(self, automaton: Automaton) -> Iterator[tuple[frozenset[Concept], int]]:
        """The states in which a path can be while it is still at its start, each with the loop that this needs."""
        yield frozenset(), 0
        for start, end in self._lookups.get(Loops(automaton)):
            if start == 0 and end != 0:
                yield frozenset([invent(Loop(automaton, start, end))]), end

    def _children(self, role: Role) -> frozenset[Existential]:
        """The rules from whose unnamed individual a path of the role can go to the parent."""
        automaton = self._automaton(role)
        steps = (step for _, state in self._openings(automaton) for step in automaton.leaving(state))
        return frozenset[Existential]().union(*(self._reader.links(step.role.inverted()) for step in steps))

    def _exits(self, role: Role, link: Role) -> Iterator[_Exit]:
        """For an individual that its parent reaches by `link`."""
        automaton = self._automaton(role)
        for loops, state in self._openings(automaton):
            ends = {
                step.end for step in automaton.leaving(state) if link.inverted() in self._reader.subroles(step.role)
            }
            if not ends.isdisjoint(automaton.finals):
                yield _Exit(loops)
            if any(map(automaton.leaving, ends)):
                rest = automaton.resumed(ends, self._reader.subroles)
                yield _Exit(loops, role if rest == automaton else Role(invent(rest)))

    def _returns(self, role: Role, link: Role) -> Iterator[_Exit]:
        """For a path that ends where it starts: it stays below, or it goes to the parent and comes back from there."""
        automaton = self._automaton(role)
        yield from (_Exit(loops) for loops, state in self._openings(automaton) if state in automaton.finals)
        for first in self._exits(role, link):
            for second in self._exits(first.rest.inverted(), link) if first.rest else ():
                yield _Exit(first.loops | second.loops, second.rest)

    def _may_return(self, role: Role) -> bool:
        automaton = self._automaton(role)
        return any(state in automaton.finals for _, state in self._openings(automaton)) or any(
            True for link in {rule.role for rule in self._children(role)} for _ in self._returns(role, link)
        )


def _binary(role: Role, start: int, end: int) -> Binary:
    return (role.property, end, start) if role.inverse else (role.property, start, end)


def _merged(
    head: tuple[int, ...], unary: Iterable[tuple[Concept, int]], binary: Iterable[Binary], terms: set[int]
) -> Clause:
    names = dict.fromkeys(terms, min(terms))
    return normalised(
        tuple(names.get(term, term) for term in head),
        [(concept, names.get(term, term)) for concept, term in unary],
        [(name, names.get(subject, subject), names.get(value, value)) for name, subject, value in binary],
    )
