"""Dropping the alternatives that others contain, by keys, foreign keys and conditions.

These containments are the ABox dependencies of the mapping: an inclusion of the ontology adds nothing where the data
already meets it. Only the set of solutions is kept.
"""

from collections.abc import Iterable, Iterator, Sequence

from ontolive.optimiser.simplify import is_nothing, remainder
from ontolive.runtime import deadline
from ontolive.sql.equality import form_of
from ontolive.sql.operations import NOT_NULL
from ontolive.sql.tree import Column, Expr, Op, Relation, Table, columns_of
from ontolive.terms import Variable
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.options import Options

_Columns = frozenset[tuple[Relation, str]]
_PLACES = [Variable(f"_:place{number}") for number in range(4)]


def drop_contained(alternatives: list[Alternative], options: Options) -> list[Alternative]:
    dropped: set[Alternative] = set()
    for inner, outers in containers(alternatives, options).items():
        if not dropped.issuperset(outers):
            dropped.add(inner)
    return [alternative for alternative in alternatives if alternative not in dropped]


def containers(alternatives: Iterable[Alternative], options: Options) -> dict[Alternative, list[Alternative]]:
    """For each alternative, the others that have all its solutions. Those over more tables come first."""
    over: dict[tuple[Relation, object], list[tuple[Alternative, _Columns]]] = {}
    blocks: dict[Alternative, Block] = {}
    shapes = {alternative: tuple(map(form_of, alternative.terms)) for alternative in alternatives}
    reads = {alternative: _columns_read(alternative) for alternative in shapes}
    for alternative, forms in shapes.items():
        for relation in alternative.relations[:1]:
            over.setdefault((relation, forms), []).append((alternative, reads[alternative]))

    def block(alternative: Alternative) -> Block:
        return blocks.get(alternative) or blocks.setdefault(alternative, alternative.block(_PLACES))

    found = {}
    for inner in sorted(shapes, key=lambda alternative: -len(alternative.relations)):
        tables = within_reach(inner.relations)
        rivals = (rival for table in tables for rival in over.get((table, shapes[inner]), ()) if rival[0] is not inner)
        known = reads[inner].union(_keys_referred_to(inner))
        found[inner] = [
            outer
            for outer, needed in deadline.checking(rivals)
            if needed <= known
            and all(table in tables for table in outer.relations)
            and is_nothing(remainder(block(inner), block(outer), options, as_set=True))
        ]
    return found


def _columns_read(alternative: Alternative) -> _Columns:
    """One alternative can contain another only if the other says something of each of these."""
    relations = alternative.relations
    tests = [
        condition
        for condition in alternative.conditions
        if not (
            type(condition) is Op and condition.operation == NOT_NULL and _is_never_null(condition.args[0], relations)
        )
    ]
    exprs = (*tests, *(arg for term in alternative.terms for arg in term.args))
    return frozenset((relations[column.source], column.name) for expr in exprs for column in columns_of(expr))


def _is_never_null(expr: Expr, relations: Sequence[Relation]) -> bool:
    return type(expr) is Column and type(table := relations[expr.source]) is Table and expr.name in table.not_null


def _keys_referred_to(alternative: Alternative) -> Iterator[tuple[Relation, str]]:
    keys = (key for table in alternative.relations if type(table) is Table for key in table.foreign_keys)
    return ((key.table, name) for key in keys for name in key.references)


def within_reach(relations: Iterable[Relation]) -> dict[Relation, None]:
    """Some relations, and the tables that they refer to."""
    own = list(relations)
    return dict.fromkeys(own + [key.table for table in own if type(table) is Table for key in table.foreign_keys])
