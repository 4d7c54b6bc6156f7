"""Merging the alternatives of a saturated mapping that read the same terms. Only the set of solutions is kept."""

from ontolive.optimiser.knowledge import Knowledge
from ontolive.runtime import deadline
from ontolive.sql.logic import TRUE, all_of, any_of, conjuncts, disjuncts
from ontolive.sql.terms import Term
from ontolive.sql.tree import Expr, Relation, Source
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.options import Options


def merge_alternatives(alternatives: list[Alternative], options: Options) -> list[Alternative]:
    """Those that read the same terms from the same tables become one, with the disjunction of their conditions."""
    groups: dict[tuple[tuple[Relation, ...], tuple[Term, ...], tuple[Expr, ...]], dict[tuple[Expr, ...], None]] = {}
    for relations, conditions, terms in alternatives:
        # A disjunction of join conditions would leave PostgreSQL no way to join.
        groups.setdefault((relations, terms, conditions if len(relations) > 1 else ()), {})[conditions] = None
    return [
        Alternative(relations, _weakest(relations, list(choices)) if len(choices) > 1 else next(iter(choices)), terms)
        for (relations, terms, _), choices in groups.items()
    ]


def _weakest(relations: tuple[Relation, ...], choices: list[tuple[Expr, ...]]) -> tuple[Expr, ...]:
    kept: list[Expr] = []
    singles = [conjuncts(case) for choice in choices for case in disjuncts(all_of(choice))]
    for choice in deadline.checking(sorted(dict.fromkeys(singles), key=len)):
        known = Knowledge(map(Source, range(len(relations)), relations))
        if len(kept) > 64 or (
            known.assume(choice) is not None and not any(known.reduce(other) == TRUE for other in kept)
        ):
            kept.append(all_of(choice))
    common = [part for part in conjuncts(kept[0]) if all(part in conjuncts(other) for other in kept)] if kept else []
    rest = any_of(all_of(part for part in conjuncts(choice) if part not in common) for choice in kept)
    return conjuncts(all_of((*common, rest)))
