"""A program that is not recursive, as top queries alone."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from ontolive.ontology.rules import Concept
from ontolive.rewriting.clauses import Clause, Unary, clause_order, normalised
from ontolive.rewriting.datalog import Rewriting
from ontolive.rewriting.elhi.modules import Body
from ontolive.rewriting.queries import ConceptAtom, ConjunctiveQuery
from ontolive.rewriting.shrinking import too_complex
from ontolive.runtime import deadline


def flattened(
    rewriting: Rewriting, tops: Sequence[ConjunctiveQuery], rules: Mapping[Concept, Iterable[Body]]
) -> Rewriting:
    """A rewriting with these tops, in which each atom has also been replaced by the body of each of its rules."""
    if not rules and tuple(tops) == rewriting.tops:
        return rewriting
    codes = {term: code for code, term in rewriting.terms.items()}
    fresh = itertools.count(len(codes))
    found: set[Clause] = set()
    pending: list[tuple[Clause, tuple[Unary, ...]]] = []
    for head, body in tops:
        edges = frozenset(
            (a.property, codes[a.subject], codes[a.object]) for a in body if not isinstance(a, ConceptAtom)
        )
        open_atoms = tuple((a.concept, codes[a.term]) for a in body if isinstance(a, ConceptAtom))
        pending.append((Clause(tuple(codes[term] for term in head), frozenset(), edges), open_atoms))
    while pending:
        deadline.check()
        clause, open_atoms = pending.pop()
        if len(found) > rewriting.budget:
            raise too_complex(rewriting.budget)
        if not open_atoms:
            found.add(normalised(*clause))
            continue
        (concept, term), rest = open_atoms[0], open_atoms[1:]
        pending.append((clause._replace(unary=clause.unary | {(concept, term)}), rest))
        for concepts, role in rules.get(concept, ()):
            other = next(fresh) if role else term
            edge = {(role.property, *((other, term) if role.inverse else (term, other)))} if role else set()
            pending.append((clause._replace(binary=clause.binary | edge), (*((own, other) for own in concepts), *rest)))
    return replace(rewriting, clauses=tuple(sorted(found, key=clause_order)))
