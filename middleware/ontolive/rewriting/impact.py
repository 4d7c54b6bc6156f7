"""The impact of an axiom: how much smaller the rewritings of some queries are without it."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypedDict

from ontolive.errors import Unsupported
from ontolive.ontology.axioms import Axiom
from ontolive.ontology.rules import Inclusion
from ontolive.rewriting import programs
from ontolive.rewriting.datalog import Rewriting, maintain, rewrite
from ontolive.rewriting.queries import ConjunctiveQuery
from ontolive.rewriting.reasoner import Lookups, Reasoner
from ontolive.rewriting.tbox import TBox
from ontolive.rewriting.ucq import Ucq, expand

#: With a larger UCQ than this, the Datalog form is measured.
_LARGEST_UCQ = 200_000


class AxiomImpact(TypedDict):
    axiom: str
    #: Of the rewritings without the axiom.
    size: int
    reduction: int


class Impact(TypedDict):
    """`measure` is "ucq" if sizes count conjunctive queries, and "datalog" if they count clauses."""

    measure: str
    queries: int
    size: int
    axioms: list[AxiomImpact]


def impact(
    queries: Sequence[ConjunctiveQuery],
    reasoner: Reasoner,
    budget: int,
    track: Callable[[list[Axiom]], Iterable[Axiom]] = iter,
) -> Impact:
    """Each rewriting is made once, and then maintained for the removal of each axiom in turn."""
    ontology = reasoner.ontology
    axioms = [
        axiom
        for axiom, meaning in ontology.axioms.items()
        if any(isinstance(rule, Inclusion) for rule in meaning.rules)
    ]
    measure, whole, without = (
        _elhi(queries, reasoner, budget) if reasoner.tbox.definitions else _ql(queries, reasoner, budget)
    )
    sizes = [(without(axiom), ontology.names.axiom(axiom)) for axiom in track(axioms)]
    ranked = [AxiomImpact(axiom=name, size=size, reduction=whole - size) for size, name in sorted(sizes)]
    return {"measure": measure, "queries": len(queries), "size": whole, "axioms": ranked}


def _ql(
    queries: Sequence[ConjunctiveQuery], reasoner: Reasoner, budget: int
) -> tuple[str, int, Callable[[Axiom], int]]:
    # A TBox of its own, so that each change repairs only the unfolding sets of these queries.
    tbox = TBox(reasoner.ontology.rules())
    rewritings = [rewrite(query, tbox, budget=budget) for query in queries]
    unions: list[Ucq | None]
    try:
        unions = [expand(rewriting, tbox, budget=_LARGEST_UCQ) for rewriting in rewritings]
    except Unsupported:
        unions = [None] * len(queries)

    def size(rewriting: Rewriting, current: TBox, union: Ucq | None) -> int:
        return programs.size(rewriting, current) if union is None else len(expand(rewriting, current, union))

    sizes = [size(rewriting, tbox, union) for rewriting, union in zip(rewritings, unions, strict=True)]

    def without(axiom: Axiom) -> int:
        smaller, change = tbox.changed((), reasoner.ontology.rules([axiom]))
        maintained = (maintain(rewriting, smaller, change) for rewriting in rewritings)
        return sum(
            known if new is old else size(new, smaller, union)
            for new, old, union, known in zip(maintained, rewritings, unions, sizes, strict=True)
        )

    return "datalog" if None in unions else "ucq", sum(sizes), without


def _elhi(
    queries: Sequence[ConjunctiveQuery], reasoner: Reasoner, budget: int
) -> tuple[str, int, Callable[[Axiom], int]]:
    def size(version: Reasoner) -> int:
        return sum(programs.Program(query, Lookups(version), budget).size() for query in queries)

    own = Reasoner(reasoner.ontology, settings=reasoner.settings)
    return "datalog", size(own), lambda axiom: size(own.changed((), [axiom]))
