"""Rapid_d: a query as a few top queries whose atoms stand for their unfolding sets, maintained under change."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ontolive.ontology.rules import Concept, Role
from ontolive.rewriting.clauses import Clause, Terms, clause_order, decode, encode
from ontolive.rewriting.implied import Implication, drop_implied
from ontolive.rewriting.queries import ConjunctiveQuery
from ontolive.rewriting.shrinking import Reader, Site, shrink, shrinkings, too_complex
from ontolive.rewriting.subsumption import unsubsumed
from ontolive.rewriting.tbox import Key, TBox, TBoxChange
from ontolive.runtime import deadline

DEFAULT_BUDGET = 2_000


class Derivations(NamedTuple):
    """The inferences from one clause, and the keys of the TBox on which they, and those refused, rest.

    A clause with implied atoms leads only to its `reduced` form. That subsumes it, and so all that would follow from
    it; the clause itself is kept, and shrinks when the axioms that implied the atoms go.
    """

    reduced: Clause | None
    implications: tuple[Implication, ...]
    shrunk: Mapping[tuple[Site, Concept], Clause]
    keys: frozenset[Key]


@dataclass(frozen=True, slots=True, eq=False)
class Rewriting:
    """The graph of derivations from a query, and `tops`, its view without subsumed queries and implied atoms.

    The certain answers are those of the tops over named terms, with each atom replaced by its unfolding set.
    """

    query: ConjunctiveQuery
    tops: tuple[ConjunctiveQuery, ...]
    #: The keys of all that the graph and the tops' unfolding sets rest on.
    depends_on: frozenset[Key]
    #: How many conclusions were drawn to get this from the version before, or from nothing.
    inferences: int
    root: Clause
    terms: Terms
    graph: Mapping[Clause, Derivations]
    #: The tops, as nodes of the graph.
    clauses: tuple[Clause, ...]
    budget: int


def rewrite(query: ConjunctiveQuery, tbox: TBox, *, budget: int = DEFAULT_BUDGET) -> Rewriting:
    """Raises Unsupported if the graph of derivations would have more than `budget` queries."""
    root, terms = encode(query)
    return _saturate(Rewriting(query, (), frozenset(), 0, root, terms, {}, (), budget), tbox, frozenset())


def maintain(rewriting: Rewriting, tbox: TBox, change: TBoxChange) -> Rewriting:
    """The rewriting under the changed TBox: the same object if neither its graph nor an unfolding set is touched.

    Raises Unsupported if it outgrows its budget.
    """
    if rewriting.depends_on.isdisjoint(change.touched):
        return rewriting
    return _saturate(rewriting, tbox, change.touched)


def _saturate(old: Rewriting, tbox: TBox, touched: frozenset[Key]) -> Rewriting:
    """Walk the graph from its root, which is both Delete and Add.

    Untouched clauses keep their inferences. A touched one has its premises checked, and draws only the conclusions
    that it did not have. What the walk no longer reaches is deleted, cycles included, without being visited.
    """
    graph: dict[Clause, Derivations] = {}
    found = {old.root}
    pending = [old.root]
    inferences = 0
    while pending:
        deadline.check()
        clause = pending.pop()
        derivations = known = old.graph.get(clause)
        if derivations is None or not derivations.keys.isdisjoint(touched):
            derivations, drawn = _derive(clause, known, old, Reader(tbox))
            inferences += drawn
        graph[clause] = derivations
        for conclusion in derivations.shrunk.values() if derivations.reduced is None else (derivations.reduced,):
            if conclusion not in found:
                found.add(conclusion)
                pending.append(conclusion)
        if len(found) > old.budget:
            raise too_complex(old.budget)

    reader = Reader(tbox)
    candidates = sorted((clause for clause, known in graph.items() if known.reduced is None), key=clause_order)
    clauses = tuple(unsubsumed(candidates, reader))
    for clause in clauses:
        for concept, _ in clause.unary:
            reader.subconcepts(concept)
        for name, _, _ in clause.binary:
            reader.subroles(Role(name))
    tops = old.tops if clauses == old.clauses else tuple(decode(clause, old.terms) for clause in clauses)
    depends_on = frozenset(reader.keys).union(*[derivations.keys for derivations in graph.values()])
    return Rewriting(old.query, tops, depends_on, inferences, old.root, old.terms, graph, clauses, old.budget)


def _derive(clause: Clause, known: Derivations | None, rewriting: Rewriting, reader: Reader) -> tuple[Derivations, int]:
    reduced, implications = drop_implied(clause, reader)
    if implications:
        is_new = known is None or known.reduced != reduced
        return Derivations(reduced, implications, {}, frozenset(reader.keys)), int(is_new)
    before = known.shrunk if known else {}
    shrunk = {
        step: before.get(step) or shrink(clause, *step)
        for step in shrinkings(clause, rewriting.terms, reader, rewriting.budget)
    }
    return Derivations(None, (), shrunk, frozenset(reader.keys)), sum(step not in before for step in shrunk)
