"""Conjunctive queries in the form that the rewriter's inner loops use: terms are small integers.

Constants are negative. Answer variables come before the others, so of some terms to be unified the least one stays.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.queries import Argument, Atom, ConceptAtom, ConjunctiveQuery, RoleAtom
from ontolive.terms import Variable

Unary: TypeAlias = tuple[Concept, int]
Binary: TypeAlias = tuple[str, int, int]
Terms: TypeAlias = Mapping[int, Argument]


class Clause(NamedTuple):
    head: tuple[int, ...]
    unary: frozenset[Unary]
    binary: frozenset[Binary]

    def is_existential(self, term: int) -> bool:
        return term >= 0 and term not in self.head


def encode(query: ConjunctiveQuery) -> tuple[Clause, Terms]:
    numbers: dict[Argument, int] = {}

    def number(term: Argument) -> int:
        return numbers.setdefault(term, len(numbers) if isinstance(term, Variable) else -1 - len(numbers))

    head = tuple(map(number, query.head))
    unary, binary = [], []
    for atom in query.body:
        if isinstance(atom, ConceptAtom):
            unary.append((atom.concept, number(atom.term)))
        else:
            binary.append((atom.property, number(atom.subject), number(atom.object)))
    return normalised(head, unary, binary), {code: term for term, code in numbers.items()}


def decode(clause: Clause, terms: Terms) -> ConjunctiveQuery:
    body: list[Atom] = [ConceptAtom(concept, terms[term]) for concept, term in sorted(clause.unary, key=unary_order)]
    body += [RoleAtom(name, terms[subject], terms[value]) for name, subject, value in sorted(clause.binary)]
    return ConjunctiveQuery(tuple(terms[term] for term in clause.head), tuple(body))


def normalised(head: tuple[int, ...], unary: Iterable[Unary], binary: Iterable[Binary]) -> Clause:
    """The clause, with each role atom that has an unbound end as the concept atom ∃R of its other end."""
    concepts, roles = set(unary), set(binary)
    while roles:
        uses = Counter([*head, *[term for _, term in concepts], *[term for atom in roles for term in atom[1:]]])
        unbound = {term for term, count in uses.items() if count == 1 and isinstance(term, int) and term >= 0}
        dangling = [atom for atom in roles if atom[1] in unbound or atom[2] in unbound]
        if not dangling:
            break
        roles.difference_update(dangling)
        for name, subject, value in dangling:
            concepts.add((Role(name), subject) if value in unbound else (Role(name, True), value))
    return Clause(head, frozenset(concepts), frozenset(roles))


def concept_order(concept: Concept) -> str:
    """A sort key, so that results do not depend on the order of sets."""
    return concept if isinstance(concept, str) else f"{concept[0]} {concept[1]}"


def unary_order(atom: Unary) -> tuple[int, str]:
    return atom[1], concept_order(atom[0])


def clause_order(clause: Clause) -> tuple[int, list[Binary], list[tuple[int, str]], tuple[int, ...]]:
    return -len(clause.binary), sorted(clause.binary), sorted(map(unary_order, clause.unary)), clause.head


class Neighbourhoods:
    """A clause's atoms by term: its concepts, and for each neighbour the roles that lead there."""

    __slots__ = ("concepts", "roles")

    def __init__(self, clause: Clause) -> None:
        self.concepts: dict[int, set[Concept]] = {}
        self.roles: dict[int, dict[int, set[Role]]] = {}
        for concept, term in clause.unary:
            self.concepts.setdefault(term, set()).add(concept)
            self.roles.setdefault(term, {})
        for name, subject, value in clause.binary:
            for term, role, other in ((subject, Role(name), value), (value, Role(name, True), subject)):
                self.concepts.setdefault(term, set())
                self.roles.setdefault(term, {}).setdefault(other, set()).add(role)

    def known(self, term: int, without: int | None = None) -> set[Concept]:
        """The concepts that the atoms state of a term, leaving out its edges to one neighbour."""
        return self.concepts[term].union(*[roles for other, roles in self.roles[term].items() if other != without])
