"""Taking a table out of a union whose alternatives all join it on its key: (A ⋈ T) ∪ (B ⋈ T) is (A ∪ B) ⋈ T.

The table is then read once, and may turn out to be one that another atom reads. A union of single tables is also the
only kind in which PostgreSQL looks rows up by index. Duplicates stay as they are.
"""

from collections.abc import Mapping
from typing import NamedTuple

from ontolive.optimiser.projection import join_variables
from ontolive.optimiser.shapes import Atom
from ontolive.sql.lexical import natural_datatype
from ontolive.sql.logic import not_null
from ontolive.sql.operations import EQUAL
from ontolive.sql.terms import Term, always, literal_shape
from ontolive.sql.tree import Column, Expr, Op, Source, Table, columns_of
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, hidden_variable
from ontolive.unfolding.options import Options


class _Parts(NamedTuple):
    """An alternative as a table and the rest, with what the rest says each column of the table's key is."""

    table: Block
    rest: Block
    links: Mapping[Column, Expr]


def factor_atoms(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Conjunction):
        return plan
    pairs = zip(plan.operands, join_variables(plan.operands), strict=True)
    return plan.with_operands(part for atom, joined in pairs for part in (_factored(atom) if joined else [atom]))


def _factored(atom: Atom) -> list[Atom]:
    """Atoms whose join is the given one, with hidden variables to join on."""
    for source in atom[0].sources if len(atom) > 1 and all(len(block.sources) > 1 for block in atom) else ():
        parts = [part for block in atom if (part := _parts(block, source))]
        if len(parts) == len(atom) and all(_agree(part, parts[0]) for part in parts):
            names = {column: hidden_variable("link") for column in parts[0].links}
            table = _linked(parts[0].table, {variable: column for column, variable in names.items()})
            rests = [_linked(part.rest, {names[c]: value for c, value in part.links.items()}) for part in parts]
            return [[table], *_factored(rests)]
    return [atom]


def _agree(one: _Parts, other: _Parts) -> bool:
    return (
        one.links.keys() == other.links.keys()
        and one.table.bindings == other.table.bindings
        and set(one.table.conditions) == set(other.table.conditions)
    )


def _linked(block: Block, values: Mapping[Variable, Expr]) -> Block:
    terms = {v: always(Term(literal_shape(natural_datatype(value.type)), (value,))) for v, value in values.items()}
    return block.where(*map(not_null, values.values())).bind(terms)


def _parts(block: Block, source: Source) -> _Parts | None:
    """None unless the block reads the source's table once, and joins it by equalities that cover a key."""
    table, alias = source.relation, source.alias
    own = [other.alias for other in block.sources if other.relation is table]
    if type(table) is not Table or len(own) != 1 or any(s.on is not None or s.lateral for s in block.sources):
        return None
    block = block.renamed({own[0]: alias})

    def sides(*exprs: Expr) -> set[bool]:
        """True stands for the table, and False for the rest."""
        return {column.source == alias for expr in exprs for column in columns_of(expr)}

    links: dict[Column, Expr] = {}
    for condition in (condition for condition in block.conditions if len(sides(condition)) > 1):
        if type(condition) is not Op or condition.operation != EQUAL:
            return None
        column, value = sorted(condition.args, key=lambda side: sides(side) != {True})
        if type(column) is not Column or sides(value) != {False} or links.setdefault(column, value) != value:
            return None
    reads = {variable: sides(*binding.expressions) for variable, binding in block.bindings.items()}
    names = {column.name for column in links}
    if any(len(read) > 1 for read in reads.values()) or not any(map(names.issuperset, table.keys)):
        return None
    inside, outside = (
        Block(
            tuple(s for s in block.sources if (s.alias == alias) == is_table),
            tuple(c for c in block.conditions if (sides(c) or {False}) == {is_table}),
            {v: binding for v, binding in block.bindings.items() if (reads[v] or {False}) == {is_table}},
        )
        for is_table in (True, False)
    )
    return _Parts(inside, outside, links)
