"""Guesses from statistics, which may be missing or false. They only choose between plans with the same answer."""

import math
from collections.abc import Sequence

from ontolive.sql.operations import EQUAL, NOT_NULL
from ontolive.sql.tree import Column, Expr, Op, Slot, Table, Value, columns_of
from ontolive.unfolding.blocks import Block

#: A condition that leaves more than this share of a table's rows is not selective.
_SELECTIVE = 0.1
#: The rows that a table is given if its engine does not say.
_UNKNOWN_SIZE = 1000


def distinct_values(table: Table, name: str) -> float | None:
    """In a column. A foreign key has no more than its target has rows."""
    if (known := table.statistics.columns.get(name)) is not None:
        return max(known.distinct, 1)
    return min((key.table.rows for key in table.foreign_keys if key.columns == (name,)), default=None)


def share_passing(table: Table, condition: Expr) -> float | None:
    """Of a table's rows, if the statistics tell."""
    if type(condition) is not Op or type(column := condition.args[0] if condition.args else None) is not Column:
        return None
    known = table.statistics.columns.get(column.name)
    if condition.operation == NOT_NULL:
        return 1 - known.nulls if known else 1.0
    if known and condition.operation == EQUAL and isinstance(condition.args[1], Value | Slot):
        return (1 - known.nulls) / max(known.distinct, 1)
    return None


def is_lookup(condition: Expr) -> bool:
    """Whether it asks for a value that the query gives."""
    return type(condition) is Op and condition.operation == EQUAL and type(condition.args[1]) is Slot


def rows_passing(table: Table, conditions: Sequence[Expr]) -> float | None:
    """None for a table that is not small and has no statistics, unless a constant is taken to leave one row."""
    if not table.statistics.columns and table.rows >= _UNKNOWN_SIZE:
        return 1 if any(map(is_lookup, conditions)) else None
    return table.rows * math.prod(share_passing(table, condition) or 1 for condition in conditions)


def passes_most(table: Table, condition: Expr) -> bool:
    return (share_passing(table, condition) or 0) >= 0.5


def is_unselective(block: Block, others: Sequence[Block]) -> bool:
    """Whether a block is known to keep much of each of its tables, and to be no small thing beside some others."""
    sizes = []
    for source in block.sources:
        if type(table := source.relation) is not Table or not table.statistics.columns:
            return False
        share = 1.0
        for condition in block.conditions:
            if {column.source for column in columns_of(condition)} == {source.alias}:
                share *= share_passing(table, condition) or 0
        if share <= _SELECTIVE:
            return False
        sizes.append(share * table.rows)
    theirs = (s.relation.rows for other in others for s in other.sources if type(s.relation) is Table)
    return bool(sizes) and max(sizes) > _SELECTIVE * max(theirs, default=0)


def is_looked_up(table: Table, name: str) -> bool:
    """Whether an index finds the few rows that have any one value in a column."""
    known = table.statistics.columns.get(name)
    is_indexed = any(index[0] == name for index in table.statistics.indexes)
    return is_indexed and known is not None and known.commonest <= _SELECTIVE / 4
