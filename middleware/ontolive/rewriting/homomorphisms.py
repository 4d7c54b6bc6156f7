"""Plain conjunctive queries, whose atoms stand for themselves: subsumption, condensation and a canonical form."""

import itertools
from collections.abc import Iterable

from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.clauses import Binary, Clause, Unary, normalised, unary_order
from ontolive.terms import OWL_THING

_FRESH = 1_000_000


def spelt_out(clause: Clause) -> tuple[list[Unary], list[Binary]]:
    """The atoms, with a variable of its own at each unbound end."""
    unary: list[Unary] = []
    binary = list(clause.binary)
    for fresh, (concept, term) in enumerate(clause.unary, _FRESH):
        if isinstance(concept, Role):
            binary.append((concept.property, fresh, term) if concept.inverse else (concept.property, term, fresh))
        else:
            unary.append((concept, term))
    return unary, binary


def relations(clause: Clause) -> list[tuple[Concept, tuple[int, ...]]]:
    """The atoms spelt out, each as its predicate and its terms."""
    unary, binary = spelt_out(clause)
    return [*((name, (s, o)) for name, s, o in binary), *((concept, (term,)) for concept, term in unary)]


def subsumes(general: Clause, specific: Clause) -> bool:
    image: dict[int, int] = {}
    for term, target in zip(general.head, specific.head, strict=True):
        if image.setdefault(term, target) != target or (term < 0 and term != target):
            return False
    wanted, offered = relations(general), relations(specific)
    rows: dict[object, list[tuple[int, ...]]] = {}
    for name, terms in offered:
        rows.setdefault(name, []).append(terms)
    rows[OWL_THING] = [(term,) for term in {term for _, terms in offered for term in terms}]
    return all(name in rows for name, _ in wanted) and _matches([(terms, rows[name]) for name, terms in wanted], image)


def _matches(goals: list[tuple[tuple[int, ...], list[tuple[int, ...]]]], image: dict[int, int]) -> bool:
    if not goals:
        return True
    place = next((i for i, (terms, _) in enumerate(goals) if terms[0] in image or terms[-1] in image), 0)
    (terms, rows), rest = goals[place], goals[:place] + goals[place + 1 :]
    for row in rows:
        extended = image.copy()
        fits = all(
            extended.setdefault(term, term if term < 0 else target) == target
            for term, target in zip(terms, row, strict=True)
        )
        if fits and _matches(rest, extended):
            return True
    return False


def condensed(clause: Clause) -> Clause:
    """The equivalent clause with the fewest atoms."""
    clause = normalised(*clause)
    for atom in (*clause.unary, *clause.binary):
        smaller = Clause(clause.head, clause.unary - {atom}, clause.binary - {atom})
        if subsumes(clause, smaller):
            return condensed(smaller)
    return clause


def canonical(clause: Clause) -> Clause:
    """The same for clauses that differ only in the names of their existential variables."""
    unary = {term: sorted(unary_order(atom)[1] for atom in clause.unary if atom[1] == term) for _, term in clause.unary}
    terms = sorted(
        term for term in {*unary, *(t for atom in clause.binary for t in atom[1:])} if clause.is_existential(term)
    )
    colours: dict[int, object] = {term: str(unary.get(term)) for term in terms}
    for _ in terms:
        signs = {
            term: str(
                [
                    colours[term],
                    *sorted(
                        str((p, s == term, colours.get(o if s == term else s, (s if s != term else o,))))
                        for p, s, o in clause.binary
                        if term in (s, o)
                    ),
                ]
            )
            for term in terms
        }
        colours = {term: sorted(signs.values()).index(sign) for term, sign in signs.items()}
    groups = [list(group) for _, group in itertools.groupby(sorted(terms, key=lambda t: str(colours[t])), colours.get)]
    first = max((*clause.head, -1)) + 1

    def renamed(order: Iterable[Iterable[int]]) -> Clause:
        names = {term: number for number, term in enumerate(itertools.chain(*order), first)}
        return Clause(
            clause.head,
            frozenset((concept, names.get(term, term)) for concept, term in clause.unary),
            frozenset((name, names.get(s, s), names.get(o, o)) for name, s, o in clause.binary),
        )

    return min(
        map(renamed, itertools.product(*map(itertools.permutations, groups))),
        key=lambda c: (sorted(c.binary), sorted(map(unary_order, c.unary))),
    )


def core(clauses: Iterable[Clause]) -> set[Clause]:
    """By comparing each with each: the condensed clauses that no other one subsumes."""
    distinct = {canonical(condensed(clause)) for clause in clauses}
    return {clause for clause in distinct if not any(other != clause and subsumes(other, clause) for other in distinct)}
