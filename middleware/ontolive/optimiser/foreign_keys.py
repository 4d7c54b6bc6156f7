"""Removal of joins along foreign keys.

A row whose foreign key has no NULL has exactly one partner, so a join that reads nothing of the partner but its key
can go. Duplicates stay as they are.
"""

from collections.abc import Sequence

from ontolive.optimiser.knowledge import Knowledge
from ontolive.optimiser.self_joins import Substitution
from ontolive.sql.tree import Column, Expr, Source, Table, columns_of
from ontolive.unfolding.blocks import Block


def referring_row(
    table: Table, alias: int, others: Sequence[Source], block: Block, known: Knowledge
) -> Substitution | None:
    """What to put for the columns of the source `alias` of the block, if it can go."""
    for other in others:
        child = other.relation
        for key in child.foreign_keys if type(child) is Table else ():
            if key.table is table and type(child) is Table:
                pairs = zip(key.references, key.columns, strict=True)
                stand_ins: dict[Column, Expr] = {
                    table.columns[a].at(alias): child.columns[b].at(other.alias) for a, b in pairs
                }
                if all(known.same(*pair) for pair in stand_ins.items()):
                    read = [
                        *block.outputs(),
                        *(column for condition in block.conditions for column in columns_of(condition)),
                    ]
                    if all(column.source != alias or column in stand_ins for column in read):
                        return lambda column: stand_ins.get(column, column)
    return None
