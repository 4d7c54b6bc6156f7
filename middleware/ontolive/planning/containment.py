"""Dropping the alternatives that others contain, by keys, foreign keys and conditions.

These containments are the ABox dependencies of the mapping: an inclusion of the ontology adds nothing where the data
already meets it. Only the set of solutions is kept.
"""

from collections.abc import Iterable

from ontolive.planning.alternatives import Alternative
from ontolive.planning.blocks import Block
from ontolive.planning.knowledge import Knowledge
from ontolive.planning.options import Options
from ontolive.planning.simplify import is_nothing, remainder
from ontolive.sql.equality import form_of
from ontolive.sql.logic import TRUE, all_of, any_of, conjuncts, disjuncts
from ontolive.sql.terms import Term
from ontolive.sql.tree import Expr, Relation, Source, Table
from ontolive.terms import Variable

_PLACES = [Variable(f"_:place{number}") for number in range(4)]


def minimal(alternatives: Iterable[Alternative], options: Options) -> tuple[Alternative, ...]:
    kept = _merged(alternatives) if options.on("merge-branches") else list(dict.fromkeys(alternatives))
    if options.on("containment"):
        dropped: set[Alternative] = set()
        for inner, outers in containers(kept, options).items():
            if not dropped.issuperset(outers):
                dropped.add(inner)
        kept = [alternative for alternative in kept if alternative not in dropped]
    return tuple(kept)


def containers(alternatives: Iterable[Alternative], options: Options) -> dict[Alternative, list[Alternative]]:
    """For each alternative, the others that have all its solutions. Those over more tables come first."""
    over: dict[tuple[Relation, object], list[Alternative]] = {}
    blocks: dict[Alternative, Block] = {}
    shapes = {alternative: tuple(map(form_of, alternative.terms)) for alternative in alternatives}
    for alternative, forms in shapes.items():
        for relation in alternative.relations[:1]:
            over.setdefault((relation, forms), []).append(alternative)

    def block(alternative: Alternative) -> Block:
        return blocks.get(alternative) or blocks.setdefault(alternative, alternative.block(_PLACES))

    found = {}
    for inner in sorted(shapes, key=lambda alternative: -len(alternative.relations)):
        tables = within_reach(inner.relations)
        rivals = (outer for table in tables for outer in over.get((table, shapes[inner]), ()) if outer is not inner)
        found[inner] = [
            outer
            for outer in rivals
            if all(table in tables for table in outer.relations)
            and is_nothing(remainder(block(inner), block(outer), options, as_set=True))
        ]
    return found


def within_reach(relations: Iterable[Relation]) -> dict[Relation, None]:
    """Some relations, and the tables that they refer to."""
    own = list(relations)
    return dict.fromkeys(own + [key.table for table in own if type(table) is Table for key in table.foreign_keys])


def _merged(alternatives: Iterable[Alternative]) -> list[Alternative]:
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
    for choice in sorted(dict.fromkeys(singles), key=len):
        known = Knowledge(map(Source, range(len(relations)), relations))
        if len(kept) > 64 or (
            known.assume(choice) is not None and not any(known.reduce(other) == TRUE for other in kept)
        ):
            kept.append(all_of(choice))
    common = [part for part in conjuncts(kept[0]) if all(part in conjuncts(other) for other in kept)] if kept else []
    rest = any_of(all_of(part for part in conjuncts(choice) if part not in common) for choice in kept)
    return conjuncts(all_of((*common, rest)))
