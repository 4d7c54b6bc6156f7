"""Subsumption between top queries, whose atoms stand for their unfolding sets."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.clauses import Clause, Neighbourhoods
from ontolive.rewriting.shrinking import Reader
from ontolive.rewriting.tbox import implies, is_individual
from ontolive.runtime import deadline

#: The search for one homomorphism gives up after this many steps. That only leaves a redundant query in.
_MAX_STEPS = 10_000


class _Top:
    """A clause, indexed to be mapped from and to."""

    __slots__ = ("atoms", "clause", "known")

    def __init__(self, clause: Clause) -> None:
        self.clause = clause
        self.atoms = Neighbourhoods(clause)
        self.known = {term: self.atoms.known(term) for term in sorted(self.atoms.roles)}


def unsubsumed(clauses: Sequence[Clause], reader: Reader) -> list[Clause]:
    """The clauses that no other one subsumes over named terms. Of equivalent ones the last stays."""
    if len(clauses) < 2:
        return list(clauses)
    tops = [_Top(clause) for clause in clauses]
    # A clause can only be subsumed by one all of whose concepts it implies somewhere; bit masks test that quickly.
    stated = [frozenset[Concept]().union(*top.known.values()) for top in tops]
    bits = {concept: 1 << place for place, concept in enumerate(frozenset[Concept]().union(*stated))}
    sets = [(bit, reader.subconcepts(concept)) for concept, bit in bits.items()]
    needs = [sum(map(bits.__getitem__, concepts)) for concepts in stated]
    kept = dict(enumerate(tops))
    for place, top in enumerate(deadline.checking(tops)):
        lacks = sum(bit for bit, members in sets if not implies(stated[place], members))
        rivals = (other for index, other in kept.items() if not needs[index] & lacks and other is not top)
        if any(_maps_into(other, top, reader) for other in rivals):
            del kept[place]
    return [top.clause for top in kept.values()]


def _maps_into(general: _Top, specific: _Top, reader: Reader) -> bool:
    deadline.check()
    image = {term: term for term in general.known if term < 0}
    for term, target in zip(general.clause.head, specific.clause.head, strict=True):
        if image.setdefault(term, term if term < 0 else target) != target:
            return False

    def fits(term: int, target: int) -> bool:
        known = specific.known.get(target)
        if known is None or not all(implies(known, reader.subconcepts(c)) for c in general.atoms.concepts[term]):
            return False
        for other, roles in general.atoms.roles[term].items():
            end = target if other == term else image.get(other)
            if end is not None:
                edges = specific.atoms.roles[target].get(end, ())
                if any(not _holds(role, edges, known if end == target else (), reader) for role in roles):
                    return False
        return True

    if not all(fits(term, target) for term, target in image.items() if term in general.known):
        return False
    order = _connected_order(general, image)
    choices: list[Iterator[int]] = [iter(specific.known)]
    for _ in range(_MAX_STEPS):
        if not choices or len(choices) > len(order):
            return bool(choices)
        term = order[len(choices) - 1]
        image.pop(term, None)
        found = next((target for target in choices[-1] if fits(term, target)), None)
        if found is None:
            choices.pop()
        else:
            image[term] = found
            choices.append(iter(specific.known))
    return False


def _holds(role: Role, edges: Iterable[Role], looped: Iterable[Concept], reader: Reader) -> bool:
    """Whether the role follows from `edges`, or from reflexivity where both ends are a term with `looped` concepts."""
    if not reader.subroles(role).isdisjoint(edges):
        return True
    return bool(looped) and reader.is_reflexive(role.property) and any(map(is_individual, looped))


def _connected_order(top: _Top, placed: Iterable[int]) -> list[int]:
    """The other terms, each next to an earlier one where it can be, so that a wrong choice fails early."""
    seen = set(placed)
    order: list[int] = []
    for start in [*sorted(seen), *top.known]:
        pending = [start]
        while pending:
            term = pending.pop()
            if term not in seen:
                seen.add(term)
                order.append(term)
            elif term != start:
                continue
            pending += sorted(other for other in top.atoms.roles.get(term, ()) if other not in seen)
    return order
