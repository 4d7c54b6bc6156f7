"""Removal of self-joins.

Two occurrences of a table that agree on a key, with no NULL in it, are one row; that keeps duplicates as they are.
Where duplicates do not count, an occurrence also goes if another one meets all that is asked of it.
"""

from collections.abc import Callable, Iterable, Sequence

from ontolive.optimiser.knowledge import Knowledge
from ontolive.sql.logic import TRUE
from ontolive.sql.tree import Column, Expr, Source, Table, columns_of, replace_columns
from ontolive.unfolding.blocks import Block

Substitution = Callable[[Column], Expr]


def same_row(
    table: Table, alias: int, others: Sequence[Source], block: Block, known: Knowledge, *, as_set: bool
) -> Substitution | None:
    """What to put for the columns of the source `alias` of the block, if it can go."""
    twins = [other.alias for other in others if other.relation is table]
    for twin in twins:
        for key in table.keys:
            if all(known.same(table.columns[name].at(alias), table.columns[name].at(twin)) for name in key):
                return _moved(alias, twin)
    for twin in twins if as_set else ():
        move = _moved(alias, twin)
        shared = _dependents(table, alias, twin, known)
        if _are_unchanged(block.outputs(), move, known, shared) and all(
            _are_unchanged(columns_of(condition), move, known, shared)
            or known.reduce(replace_columns(condition, move)) == TRUE
            for condition in block.conditions
        ):
            return move
    return None


def _are_unchanged(columns: Iterable[Column], move: Substitution, known: Knowledge, shared: set[str]) -> bool:
    return all(
        move(column) == column or column.name in shared or known.same(column, move(column)) for column in columns
    )


def _dependents(table: Table, alias: int, twin: int, known: Knowledge) -> set[str]:
    """The columns on which two occurrences agree by the table's functional dependencies."""
    shared: set[str] = set()

    def agree(name: str) -> bool:
        one, other = table.columns[name].at(alias), table.columns[name].at(twin)
        return known.same(one, other) or (name in shared and (known.is_not_null(one) or known.is_not_null(other)))

    while more := {name for given, found in table.dependencies if all(map(agree, given)) for name in found} - shared:
        shared |= more
    return shared


def _moved(alias: int, twin: int) -> Substitution:
    return lambda column: column.at(twin) if column.source == alias else column
