"""The minimal selections of one top query: its unfoldings from which no atom can be dropped.

They are numbered, and a set of them is an integer with one bit for each. A removal clears bits, and an addition appends
only the selections that have an atom which is new.
"""

from __future__ import annotations

import functools
import itertools
import math
import operator
from collections.abc import Iterable, Iterator, Mapping, Set
from dataclasses import dataclass, field
from typing import TypeAlias

from ontolive.ontology.rules import AUXILIARY, Concept, Role
from ontolive.rewriting.clauses import Binary, Clause, Unary
from ontolive.rewriting.shrinking import too_complex
from ontolive.rewriting.tbox import TBox, is_individual
from ontolive.terms import OWL_THING

Ground: TypeAlias = Unary | Binary
#: An atom of a top query: its unfolding set, and its one or two terms.
Slot: TypeAlias = tuple[Set[Concept], tuple[int, ...]]


def slots_of(top: Clause, tbox: TBox) -> tuple[Slot, ...]:
    """Role atoms come first."""
    slots: list[Slot] = [(tbox.subroles(Role(name)), (s, o)) for name, s, o in sorted(top.binary)]
    return (*slots, *((tbox.subconcepts(concept), (term,)) for concept, term in sorted(top.unary, key=str)))


def ground(member: Concept, terms: tuple[int, ...]) -> Ground:
    if len(terms) == 1 or not isinstance(member, Role):
        return member, terms[0]
    return (member.property, terms[1], terms[0]) if member.inverse else (member.property, terms[0], terms[1])


def clause_of(head: tuple[int, ...], atoms: Iterable[Ground]) -> Clause:
    atoms = list(atoms)
    return Clause(head, frozenset(a for a in atoms if len(a) == 2), frozenset(a for a in atoms if len(a) == 3))


def either(bits: Iterable[int]) -> int:
    return functools.reduce(operator.or_, bits, 0)


def numbers(bits: int) -> Iterator[int]:
    return (number for number, digit in enumerate(reversed(bin(bits))) if digit == "1")


@dataclass(frozen=True, slots=True, eq=False)
class Selections:
    slots: tuple[Slot, ...] = ()
    #: For each atom, the slots that it fills: the paper's `ind`.
    fills: Mapping[Ground, int] = field(default_factory=dict)
    bodies: list[tuple[Ground, ...]] = field(default_factory=list)
    alive: int = 0
    #: For each atom, the selections that have it.
    having: Mapping[Ground, int] = field(default_factory=dict)

    def changed(self, slots: tuple[Slot, ...], budget: int) -> tuple[Selections, int]:
        """The selections for other unfolding sets, and how many had to be made."""
        if len(self.bodies) > 1000 + 4 * self.alive.bit_count():
            return Selections().changed(slots, budget)
        fills = _fills(slots)
        gone = [atom for atom, filled in self.fills.items() if fills.get(atom) != filled]
        alive = self.alive & ~either(self.having.get(atom, 0) for atom in gone)
        having, bodies = dict(self.having), self.bodies
        classes: dict[int, tuple[list[Ground], list[Ground]]] = {}
        for atom, filled in fills.items():
            classes.setdefault(filled, ([], []))[self.fills.get(atom) != filled].append(atom)
        pairs = sum(1 << place for place, (_, terms) in enumerate(slots) if len(terms) == 2)
        has_news = any(new for _, new in classes.values())
        for cover in _covers(list(classes), (1 << len(slots)) - 1, pairs) if has_news else ():
            olds, news = zip(*(classes[filled] for filled in cover), strict=True)
            for first in (place for place, new in enumerate(news) if new):
                factors = [
                    *olds[:first],
                    news[first],
                    *(old + new for old, new in zip(olds[first + 1 :], news[first + 1 :], strict=True)),
                ]
                if count := math.prod(map(len, factors)):
                    if alive.bit_count() + count > budget:
                        raise too_complex(budget)
                    bodies = list(bodies) if bodies is self.bodies else bodies
                    _note(factors, count, len(bodies), having)
                    alive |= ((1 << count) - 1) << len(bodies)
                    bodies += itertools.product(*factors)
        return Selections(slots, fills, bodies, alive, having), len(bodies) - len(self.bodies)


def _fills(slots: tuple[Slot, ...]) -> dict[Ground, int]:
    fills: dict[Ground, int] = {}
    for place, (members, terms) in enumerate(slots):
        for member in members:
            if isinstance(member, str) and member.startswith(AUXILIARY):  # no data has it
                continue
            atom = ground(member, terms)
            fills[atom] = fills.get(atom, 0) | 1 << place
    things = {atom[1]: filled for atom, filled in fills.items() if atom[0] == OWL_THING}
    for atom in fills:
        if len(atom) == 3:  # it also fills what its parents do, which have one end unbound
            fills[atom] |= fills.get((Role(atom[0]), atom[1]), 0) | fills.get((Role(atom[0], True), atom[2]), 0)
            fills[atom] |= things.get(atom[1], 0) | things.get(atom[2], 0)
        elif things and (is_individual(atom[0]) or isinstance(atom[0], Role)):
            fills[atom] |= things.get(atom[1], 0)
    return fills


def _covers(classes: list[int], wanted: int, pairs: int, chosen: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
    """The sets of classes that fill every slot, each of them one that no other does: for a role atom, a role slot."""
    if not wanted:
        yield chosen
        return
    lowest = wanted & -wanted
    for filled in [filled for filled in classes if filled & lowest]:
        classes = [other for other in classes if other != filled]
        trial = (*chosen, filled)
        if all(own & ~either(o for o in trial if o != own) & (pairs if own & pairs else -1) for own in trial):
            yield from _covers(classes, wanted & ~filled, pairs, trial)


def _note(factors: list[list[Ground]], count: int, start: int, having: dict[Ground, int]) -> None:
    """In a product, the selections that have an atom come in runs at regular steps."""
    period = count
    for factor in factors:
        run = period // len(factor)
        pattern = int(("1" * run).zfill(period) * (count // period), 2) << start
        for place, atom in enumerate(factor):
            having[atom] = having.get(atom, 0) | pattern << place * run
        period = run
