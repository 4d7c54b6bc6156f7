"""Trino lets a subquery read the columns of the select around it, and not those of any select further out."""

from dataclasses import replace

from ontolive.sql.operations import EQUAL
from ontolive.sql.tree import Column, Expr, Op, Select, has_subquery, replace_columns


def with_near_references(select: Select) -> Select:
    """Where a select equates a column from further out with one of its own, its subqueries read its own."""
    own = {source.alias for source in select.sources}
    near: dict[Column, Expr] = {}
    for condition in select.conditions:
        match condition:
            case Op(operation, (Column() as one, Column() as other)) if operation == EQUAL:
                if (one.source in own) != (other.source in own):
                    near |= {other: one} if one.source in own else {one: other}
    conditions = (
        replace_columns(condition, lambda column: near.get(column, column)) if has_subquery(condition) else condition
        for condition in select.conditions
    )
    return replace(select, conditions=tuple(conditions)) if near else select
