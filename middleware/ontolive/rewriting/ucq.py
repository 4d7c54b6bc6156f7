"""Rapid_f: the core union of conjunctive queries, maintained under change.

One selection can subsume another only if its top query maps into the other's by more than the identity. Those mappings
are found once for each pair of top queries, and each picks out its selections all at once; the rest need no check.
Subsumed selections stay stored, so they come back when their subsumer goes.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.clauses import Clause, Terms, decode, normalised
from ontolive.rewriting.datalog import Rewriting
from ontolive.rewriting.homomorphisms import canonical, condensed, subsumes
from ontolive.rewriting.queries import Argument, ConjunctiveQuery
from ontolive.rewriting.selections import Ground, Selections, clause_of, either, ground, numbers, slots_of
from ontolive.rewriting.tbox import TBox
from ontolive.runtime import deadline
from ontolive.terms import OWL_THING, Variable

DEFAULT_BUDGET = 2_000_000

#: A term of a top query, or the unbound end of one of its atoms.
_Place: TypeAlias = int | Ground
#: Members of an unfolding set, each with an atom that states it.
_Ways: TypeAlias = list[tuple[Concept, Ground]]


class _Mapping(NamedTuple):
    """The selections into which a top query maps in one way, and what can stand for each of its slots."""

    matched: int
    ways: tuple[_Ways, ...]


class _Verdict(NamedTuple):
    """The selections of one top query that are in the core as they are, and the others, condensed."""

    plain: int
    special: frozenset[Clause]


@dataclass(frozen=True, slots=True, eq=False)
class Ucq:
    terms: Terms = field(default_factory=dict)
    selections: Mapping[Clause, Selections] = field(default_factory=dict)
    mappings: Mapping[tuple[Clause, Clause], list[_Mapping]] = field(default_factory=dict)
    verdicts: Mapping[Clause, _Verdict] = field(default_factory=dict)
    #: The selections made and compared to get this from the version before, or from nothing.
    inferences: int = 0

    def __len__(self) -> int:
        return sum(verdict.plain.bit_count() for verdict in self.verdicts.values()) + len(self._special())

    def _special(self) -> frozenset[Clause]:
        return frozenset[Clause]().union(*(verdict.special for verdict in self.verdicts.values()))

    def clauses(self) -> Iterator[Clause]:
        for top, verdict in self.verdicts.items():
            yield from (
                normalised(*clause_of(top.head, self.selections[top].bodies[n])) for n in numbers(verdict.plain)
            )
        yield from self._special()

    def queries(self) -> Iterator[ConjunctiveQuery]:
        return (decode(clause, _Names(self.terms)) for clause in self.clauses())


class _Names(dict[int, Argument]):
    def __missing__(self, number: int) -> Variable:
        return Variable(f"_:v{number}")


def expand(rewriting: Rewriting, tbox: TBox, previous: Ucq | None = None, *, budget: int = DEFAULT_BUDGET) -> Ucq:
    """The core UCQ of a Datalog form. Given that of an earlier version, only what differs is worked out."""
    old = previous or Ucq()
    selections, inferences = {}, 0
    for top in dict.fromkeys(variant for clause in rewriting.clauses for variant in _with_loops(clause, tbox)):
        selections[top] = known = old.selections.get(top) or Selections()
        if (slots := slots_of(top, tbox)) != known.slots:
            selections[top], made = known.changed(slots, budget)
            inferences += made
    same = {top for top, own in selections.items() if own is old.selections.get(top)}
    mappings, verdicts = {}, {}
    for top, own in selections.items():
        target = None
        for source in deadline.checking(selections):
            if top in same and source in same:
                mappings[source, top] = old.mappings[source, top]
            else:
                target = target or _Target(top, own)
                mappings[source, top] = list(target.mappings(source, selections[source]))
        if top in same and all(
            mappings.get((s, top), []) == old.mappings.get((s, top), []) for s in {*selections, *old.selections}
        ):
            verdicts[top] = old.verdicts[top]
        else:
            found = [
                (source, selections[source], mapping) for source in selections for mapping in mappings[source, top]
            ]
            verdicts[top], compared = _verdict(top, own, found)
            inferences += compared
    return Ucq(rewriting.terms, selections, mappings, verdicts, inferences)


def _with_loops(top: Clause, tbox: TBox) -> Iterator[Clause]:
    """A reflexive property also holds between anything and itself."""
    yield top
    for atom in top.binary:
        keep, drop = sorted(atom[1:])
        if tbox.is_reflexive(atom[0]) and (drop >= 0 or keep == drop):
            names = {drop: keep}
            head = tuple(names.get(term, term) for term in top.head)
            unary = [(OWL_THING, keep), *((concept, names.get(term, term)) for concept, term in top.unary)]
            yield from _with_loops(
                normalised(head, unary, [(p, names.get(s, s), names.get(o, o)) for p, s, o in top.binary - {atom}]),
                tbox,
            )


class _Target:
    """All the atoms that the selections of a top query can have, as one graph."""

    def __init__(self, top: Clause, selections: Selections) -> None:
        self._top, self._selections = top, selections
        self._concepts: dict[_Place, _Ways] = {}
        self._edges: dict[_Place, dict[_Place, _Ways]] = {}
        for atom in selections.fills:
            if len(atom) == 3:
                self._link(atom[1], Role(atom[0]), atom[2], atom)
            elif isinstance(atom[0], Role):
                self._link(atom[1], atom[0], atom, atom)
            else:
                self._concepts.setdefault(atom[1], []).append((atom[0], atom))

    def _link(self, start: _Place, role: Role, end: _Place, atom: Ground) -> None:
        for here, way, there in ((start, role, end), (end, role.inverted(), start)):
            self._concepts.setdefault(here, []).append((way, atom))
            self._edges.setdefault(here, {}).setdefault(there, []).append((way, atom))

    def mappings(self, source: Clause, selections: Selections) -> Iterator[_Mapping]:
        slots = selections.slots
        image: dict[int, _Place] = {term: term for _, terms in slots for term in terms if term < 0}
        for term, target in zip(source.head, self._top.head, strict=True):
            if image.setdefault(term, term if term < 0 else target) != target:
                return
        order: list[int] = []
        placed = set(image)
        while len(order) < len(slots):
            rest = [place for place in range(len(slots)) if place not in order]
            order.append(
                min(rest, key=lambda place: (placed.isdisjoint(slots[place][1]), len(set(slots[place][1]) - placed)))
            )
            placed.update(slots[order[-1]][1])
        having = self._selections.having

        def search(step: int, image: dict[int, _Place], matched: int, ways: dict[int, _Ways]) -> Iterator[_Mapping]:
            if step == len(order):
                if source != self._top or any(term != place for term, place in image.items()):
                    yield _Mapping(matched, tuple(ways[place] for place in range(len(slots))))
                return
            members, terms = slots[order[step]]
            for extended, offered in self._offers(terms, image):
                fitting = [way for way in offered if way[0] in members]
                fitting += [(OWL_THING, atom) for _, atom in offered] if OWL_THING in members else []
                if fitting and (narrowed := matched & either(having.get(atom, 0) for _, atom in fitting)):
                    yield from search(step + 1, extended, narrowed, ways | {order[step]: fitting})

        yield from search(0, image, self._selections.alive, {})

    def _offers(self, terms: tuple[int, ...], image: dict[int, _Place]) -> Iterator[tuple[dict[int, _Place], _Ways]]:
        first, last = terms[0], terms[-1]
        if first in image:
            starts: list[_Place] = [image[first]]
        else:
            starts = list(self._edges.get(image[last], ()) if last in image else self._concepts)
        for start in starts:
            extended = image if first in image else image | {first: start}
            edges = self._edges.get(start, {})
            if len(terms) == 1:
                yield extended, self._concepts.get(start, [])
            elif last in extended:
                yield extended, edges.get(extended[last], [])
            else:
                yield from ((extended | {last: end}, ways) for end, ways in edges.items())


def _name(atom: Ground) -> object:
    return atom[0].property if isinstance(atom[0], Role) else atom[0]


def _verdict(top: Clause, own: Selections, found: list[tuple[Clause, Selections, _Mapping]]) -> tuple[_Verdict, int]:
    suspects = either(mapping.matched for _, _, mapping in found)
    named: dict[object, int] = {}
    for atom in own.fills if suspects else ():
        named[_name(atom)] = named.get(_name(atom), 0) | own.having.get(atom, 0)
    doubtful = suspects
    for _, _, (matched, ways) in found:
        # A query that does without one of a selection's predicates is strictly more general.
        for name, bits in named.items() if matched & doubtful else ():
            without = matched & doubtful & bits if name != OWL_THING else 0
            for options in ways:
                if without and any(_name(atom) == name for _, atom in options):
                    without &= either(own.having.get(atom, 0) for _, atom in options if _name(atom) != name)
            doubtful &= ~without
    special = set()
    for number in deadline.checking(numbers(doubtful)):
        body = own.bodies[number]
        clause = clause_of(top.head, body)
        rivals = (
            clause_of(
                source.head, (ground(member, terms) for member, (_, terms) in zip(choice, other.slots, strict=True))
            )
            for source, other, mapping in found
            if mapping.matched >> number & 1
            for choice in itertools.product(
                *({member for member, atom in options if atom in body} for options in mapping.ways)
            )
        )
        if all(subsumes(clause, rival) for rival in rivals):
            special.add(canonical(condensed(clause)))
    return _Verdict(own.alive & ~suspects, frozenset(special)), doubtful.bit_count()
