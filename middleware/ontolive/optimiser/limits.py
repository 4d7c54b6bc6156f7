"""Pushing LIMIT, with its order, into unions and below OPTIONAL, which PostgreSQL does not do itself.

The first n rows of a union are among the first n of its branches, and those of a left join come from the first n of its
left side. The limit stays where it was as well, so only the choice among rows that tie can differ.
"""

from collections.abc import Sequence
from dataclasses import replace

from ontolive.sql.tree import (
    Column,
    Expr,
    Rows,
    Select,
    SortKey,
    Table,
    Union,
    column_name,
    columns_of,
    replace_columns,
    replace_in_source,
)
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, subquery
from ontolive.unfolding.options import Options

#: Under a set union each branch drops its duplicates too. With more rows than this, that may cost more than it saves.
_MANY_ROWS = 10_000
#: Each branch gets a copy of the order, and with a limit it is planned as a query of its own.
_MANY_BRANCHES = 64


def push_limits(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Slice) or plan.limit is None:
        return plan
    # A subquery may have to be computed whole before it gives a row, so the branches without one come first.
    blocks = plan.blocks if plan.order else sorted(plan.blocks, key=_has_subquery)
    return replace(plan, input=p.Blocks(blocks), finish=_pushed)


def _has_subquery(block: Block) -> bool:
    return not all(isinstance(source.relation, Table | Rows) for source in block.sources)


def _pushed(select: Select) -> Select:
    if select.limit is None or select.distinct or select.group is not None or not select.sources:
        return select
    count = select.limit + (select.offset or 0)
    if select.sources[-1].on is not None:
        return _below_left_joins(select, count)
    source, *others = select.sources
    if others or select.conditions:
        return select
    match relation := source.relation:
        case Select():
            relation = _cut(relation, source.alias, select.order, count)
        case Union(branches, False) if len(branches) <= _MANY_BRANCHES:
            relation = Union(tuple(_cut(branch, source.alias, select.order, count) for branch in branches))
        case Union(branches, False) if not select.order:
            relation = Union(tuple(b if _is_scan(b) else _cut(b, source.alias, (), count) for b in branches))
        case Union(branches, True) if not select.order and count <= _MANY_ROWS:
            sets = (replace(branch, distinct=True) if _is_whole(branch) else branch for branch in branches)
            relation = Union(tuple(_cut(branch, source.alias, (), count) for branch in sets), distinct=True)
    return replace(select, sources=(source._replace(relation=relation),))


def _is_whole(select: Select) -> bool:
    return not select.order and select.limit is None and select.offset is None


def _is_scan(select: Select) -> bool:
    """Whether it gives its first rows at once, whatever the plan."""
    return len(select.sources) == 1 and type(select.sources[0].relation) is Table and not select.distinct


def _cut(select: Select, alias: int, order: Sequence[SortKey], count: int) -> Select:
    """The first rows of a subquery, in an order that reads its columns under an alias."""
    if not _is_whole(select) or (order and (select.distinct or select.group is not None)):
        return select
    columns = {column_name(place): column for place, column in enumerate(select.columns)}

    def inside(column: Column) -> Expr:
        return columns[column.name] if column.source == alias else column

    keys = tuple(key._replace(value=replace_columns(key.value, inside)) for key in order)
    return _pushed(replace(select, order=keys, limit=count))


def _below_left_joins(select: Select, count: int) -> Select:
    left = tuple(source for source in select.sources if source.on is None)
    right = tuple(source for source in select.sources if source.on is not None)
    aliases, optional = ({source.alias for source in side} for side in (left, right))
    keys = [key.value for key in select.order]
    deciding = (column for expr in (*select.conditions, *keys) for column in columns_of(expr))
    if not left or any(source.lateral for source in right) or any(column.source in optional for column in deciding):
        return select
    above = (*select.columns, *keys, *(source.on for source in right if source.on is not None))
    read = tuple(dict.fromkeys(column for expr in above for column in columns_of(expr) if column.source in aliases))
    first = _pushed(Select(read, left, select.conditions, order=select.order, limit=count))
    source, columns = subquery(first, [column.type for column in read])
    stand_ins = dict(zip(read, columns, strict=True))

    def outside(column: Column) -> Expr:
        return stand_ins.get(column, column)

    return replace(
        select,
        columns=tuple(replace_columns(column, outside) for column in select.columns),
        sources=(source, *(replace_in_source(other, outside) for other in right)),
        conditions=(),
        order=tuple(key._replace(value=replace_columns(key.value, outside)) for key in select.order),
    )
