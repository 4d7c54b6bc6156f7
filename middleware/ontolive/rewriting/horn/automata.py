"""Finite automata over roles. A transition by a role can be taken along an edge of any of its subroles."""

import functools
import hashlib
import operator
from collections.abc import Callable, Collection, Iterable, Set
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ontolive.ontology.rules import Role
from ontolive.runtime import deadline
from ontolive.runtime.graphs import reach

Subroles: TypeAlias = Callable[[Role], Set[Role]]


class Transition(NamedTuple):
    start: int
    role: Role
    end: int


@dataclass(frozen=True, repr=False)
class Automaton:
    """It starts in state 0, which is not final, so it accepts no empty path. `role` says whose chains it comes from."""

    role: Role
    transitions: tuple[Transition, ...]
    finals: frozenset[int]

    @functools.cached_property
    def digest(self) -> str:
        return hashlib.sha256(ascii((self.role, self.transitions, sorted(self.finals))).encode()).hexdigest()[:24]

    def __repr__(self) -> str:
        return self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @functools.cached_property
    def _leaving(self) -> dict[int, list[Transition]]:
        return _by_start(self.transitions)

    def leaving(self, state: int) -> list[Transition]:
        return self._leaving.get(state, [])

    def resumed(self, states: Collection[int], subroles: Subroles) -> "Automaton":
        """For the rest of the paths, from any of some states."""
        return reduced(self.role, self.transitions, states, self.finals, subroles)

    def reversed(self, subroles: Subroles) -> "Automaton":
        back = [Transition(end, role.inverted(), start) for start, role, end in self.transitions]
        return reduced(self.role.inverted(), back, self.finals, [0], subroles)


def _by_start(transitions: Iterable[Transition]) -> dict[int, list[Transition]]:
    found: dict[int, list[Transition]] = {}
    for transition in transitions:
        found.setdefault(transition.start, []).append(transition)
    return found


def reduced(
    role: Role,
    transitions: Collection[Transition],
    starts: Collection[int],
    finals: Collection[int],
    subroles: Subroles,
) -> Automaton:
    """A small automaton for the paths that are not empty: states that simulate each other are one."""
    first = 1 + max(max(start, end) for start, _, end in transitions)
    leaving = _by_start([*transitions, *(step._replace(start=first) for step in transitions if step.start in starts)])
    states = sorted(reach([first], lambda state: (step.end for step in leaving.get(state, ()))))
    above = _simulation([step for state in states for step in leaving.get(state, ())], states, finals, subroles)
    leaders = {above[state]: state for state in reversed(states)}

    def is_needless(one: tuple[Role, int], other: tuple[Role, int]) -> bool:
        return one[0] in subroles(other[0]) and bool(above[one[1]] >> other[1] & 1)

    order, kept = [leaders[above[first]]], []
    for state in order:
        deadline.check()
        steps = sorted({(step.role, leaders[above[step.end]]) for step in leaving.get(state, ())})
        for step in steps[::-1]:
            if any(other != step and is_needless(step, other) for other in steps):
                steps.remove(step)
        order += dict.fromkeys(end for _, end in steps if end not in order)
        kept += [Transition(order.index(state), own, order.index(end)) for own, end in steps]
    return Automaton(role, tuple(kept), frozenset(number for number, state in enumerate(order) if state in finals))


def _simulation(
    transitions: list[Transition], states: list[int], finals: Collection[int], subroles: Subroles
) -> dict[int, int]:
    """For each state, as bits, the states that can do all that it can."""
    by_role: dict[Role, list[Transition]] = {}
    for transition in transitions:
        by_role.setdefault(transition.role, []).append(transition)
    matching = {
        role: [step for other, steps in by_role.items() if role in subroles(other) for step in steps]
        for role in by_role
    }

    @functools.cache
    def leading_into(role: Role, targets: int) -> int:
        return functools.reduce(operator.or_, (1 << s.start for s in matching[role] if targets >> s.end & 1), 0)

    everything, final = (sum(1 << state for state in some) for some in (states, set(finals).intersection(states)))
    above = {state: final if state in finals else everything for state in states}
    before = None
    while above != before:
        deadline.check()
        before = dict(above)
        for start, role, end in transitions:
            above[start] &= leading_into(role, above[end])
    return above
