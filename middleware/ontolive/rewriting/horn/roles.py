"""The paths that imply a role: its automaton, after Horrocks and Sattler, and the loops that unnamed things allow."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ontolive.errors import Unsupported
from ontolive.ontology.chains import is_regular, split
from ontolive.ontology.rules import Chain, Concept, Existential, Role
from ontolive.rewriting.horn.automata import Automaton, Transition, reduced
from ontolive.rewriting.horn.invented import Invented
from ontolive.rewriting.reasoner import Lookup, Lookups
from ontolive.rewriting.supports import Reason, for_reasons, role_within, stated
from ontolive.runtime import deadline
from ontolive.runtime.graphs import reach
from ontolive.terms import OWL_THING

#: Nested chains can make an automaton exponentially large.
_MAX_STATES = 2000


@dataclass(frozen=True, slots=True)
class IsRegular(Lookup[bool]):
    chain: Chain

    def answer(self, lookups: Lookups, previous: object) -> bool:
        return is_regular(self.chain, lookups.reader)


def regular_chains(role: Role, lookups: Lookups) -> dict[Role, list[tuple[Role, ...]]]:
    """The subroles of a role that regular chains imply, each with those chains."""
    reader, found = lookups.reader, dict[Role, list[tuple[Role, ...]]]()
    for sub in sorted(reader.subroles(role)):
        for chain in reader.chains(sub.property):
            if lookups.get(IsRegular(chain)):
                roles = tuple(link.inverted() for link in reversed(chain.roles)) if sub.inverse else chain.roles
                found.setdefault(sub, []).append(roles)
    return found


@dataclass(frozen=True, slots=True)
class AutomatonOf(Lookup[Automaton]):
    """It accepts the paths of edges that imply the role. What an irregular chain or a rule derives is an edge."""

    role: Role

    def answer(self, lookups: Lookups, previous: object) -> Automaton:
        reader, role = lookups.reader, self.role
        if isinstance(role.property, Invented):
            automaton = role.property.meaning
            assert isinstance(automaton, Automaton)
            return automaton.reversed(reader.subroles) if role.inverse else automaton
        heads = regular_chains(role, lookups)
        lower = [head for head in heads if role not in reader.subroles(head)]
        builder = _Builder(role, lookups)
        for head in lower:
            if not any(head in reader.subroles(other) and other not in reader.subroles(head) for other in lower):
                builder.add_path(0, [head], 1)
        for roles in sorted(roles for head in heads if head not in lower for roles in heads[head]):
            before, between, after = split(roles, role, reader)
            builder.add_path(1 if before else 0, list(between), 0 if after else 1)
        return builder.automaton()

    def members(self, answer: Automaton) -> int:
        return len(answer.transitions)


class _Builder:
    """An automaton with jumps, which are transitions that read nothing. State 1 is the final one."""

    def __init__(self, role: Role, lookups: Lookups) -> None:
        self._role, self._lookups, self._size = role, lookups, 2
        self._transitions = [Transition(0, role, 1)]
        self._jumps: dict[int, list[int]] = {}

    def add_path(self, start: int, roles: list[Role], end: int) -> None:
        states = [start]
        for role in roles:
            inner, first = self._lookups.get(AutomatonOf(role)), self._size
            self._transitions += [Transition(first + a, own, first + b) for a, own, b in inner.transitions]
            self._size += 1 + max(step.end for step in inner.transitions)
            self._jump(states, first)
            states = [first + final for final in inner.finals]
        self._jump(states, end)
        if self._size > _MAX_STATES:
            name = self._lookups.reasoner.ontology.names(self._role.property)
            raise Unsupported(f"the chains that imply {name} need more than {_MAX_STATES} states", code="too-complex")

    def _jump(self, starts: list[int], end: int) -> None:
        for start in starts:
            self._jumps.setdefault(start, []).append(end)

    def automaton(self) -> Automaton:
        same = {state: reach([state], lambda own: self._jumps.get(own, ())) for state in range(self._size)}
        transitions = {
            step._replace(start=state)
            for state, others in deadline.checking(same.items())
            for step in self._transitions
            if step.start in others
        }
        finals = [state for state, others in same.items() if 1 in others]
        return reduced(self._role, sorted(transitions), [0], finals, self._lookups.reader.subroles)


Pair = tuple[int, int]


class Way(NamedTuple):
    """One way to have a loop: by being in a concept, by a `child` with the one inner loop, or by two loops in turn."""

    reason: Reason = for_reasons()
    concept: Concept | None = None
    child: Existential | None = None
    inner: tuple[Pair, ...] = ()


@dataclass(frozen=True, slots=True)
class Loops(Lookup[Mapping[Pair, list[Way]]]):
    """The pairs of states that a path can link by returning to its start through nothing but unnamed descendants."""

    automaton: Automaton

    def answer(self, lookups: Lookups, previous: object) -> Mapping[Pair, list[Way]]:
        ways: dict[Pair, list[Way]] = {}
        for start, role, end in self.automaton.transitions:
            for way in self_edges(role, lookups):
                ways.setdefault((start, end), []).append(way)
        around: dict[Pair, list[tuple[Pair, Existential, Reason]]] = {}
        for outer, inner, child, reason in self._excursions(lookups):
            around.setdefault(inner, []).append((outer, child, reason))
            if inner[0] == inner[1]:
                ways.setdefault(outer, []).append(Way(reason, child.sub, child))
        pairs = list(ways)
        for number, pair in enumerate(pairs):
            deadline.check()
            found = [(outer, Way(reason, None, child, (pair,))) for outer, child, reason in around.get(pair, ())]
            for other in pairs[:number]:
                found += [((a[0], b[1]), Way(inner=(a, b))) for a, b in ((pair, other), (other, pair)) if a[1] == b[0]]
            for outer, way in found:
                pairs += [] if outer in ways else [outer]
                ways.setdefault(outer, []).append(way)
        return ways

    def _excursions(self, lookups: Lookups) -> Iterator[tuple[Pair, Pair, Existential, Reason]]:
        """A step down to a child and one back up: the states before and after, and those while at the child."""
        reader, transitions = lookups.reader, self.automaton.transitions
        downs = [(step, links) for step in transitions if (links := reader.links(step.role))]
        ups = [(step, links) for step in transitions if (links := reader.links(step.role.inverted()))]
        for (down, first), (up, second) in deadline.checking(itertools.product(downs, ups)):
            for child in (child for child in first & second if not child.data):
                reasons = role_within(child.role, down.role), role_within(child.role.inverted(), up.role)
                yield (down.start, up.end), (down.end, up.start), child, for_reasons(stated(child), *reasons)

    def effect(self, answer: Mapping[Pair, list[Way]]) -> object:
        return answer.keys()


def self_edges(role: Role, lookups: Lookups) -> Iterator[Way]:
    """The concepts whose instances have an edge of a role to themselves."""
    reader = lookups.reader
    if reader.is_reflexive(role.property):
        yield Way(lambda why: why.reflexive(role.property), OWL_THING)
    for rule, sub in reader.self_rules(role):
        yield Way(for_reasons(stated(rule), role_within(sub, role)), rule.sub)
