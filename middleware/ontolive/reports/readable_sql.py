"""A plan's SQL for a person to read: it selects the columns of which terms are made, and builds no text of them."""

from collections.abc import Sequence
from dataclasses import replace

from ontolive.sql.logic import TRUE, negate
from ontolive.sql.readable import print_readable
from ontolive.sql.tree import Query, Select
from ontolive.unfolding.blocks import Row, as_one, exists, subquery, union
from ontolive.unfolding.statements import SqlPlan


def readable_sql(plan: SqlPlan, slots: Sequence[str]) -> str:
    """Columns are named after their variables. Of several, the first may tell which template a row's term has."""
    solutions = replace(plan.solutions, blocks=[block.where(negate(plan.doubt)) for block in plan.solutions.blocks])
    if plan.form == "ASK":
        found = exists([block.project(()) for block in solutions.blocks], lambda block: TRUE)
        return print_readable(Select((found,)), plan.dialect, ["answer"], slots)
    blocks = [block.project(plan.variables) for block in solutions.blocks or [as_one([])]]
    row = Row.of(blocks, canonical=False)
    names = [
        f"{variable.name}_{place + 1}" if len(packing.types) > 1 else variable.name
        for variable, packing in row.packings.items()
        for place in range(len(packing.types))
    ]
    selects = [block.select(row.pack(block)) for block in blocks]
    query: Query = union(selects)
    if len(selects) == 1:
        query = solutions.sliced(selects[0])
    elif (solutions.offset, solutions.limit) != (None, None):
        source, columns = subquery(query, row.types)
        query = solutions.sliced(Select(tuple(columns), (source,)))
    return print_readable(query, plan.dialect, names, slots)
