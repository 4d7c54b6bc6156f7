"""Projection, DISTINCT, ORDER BY, OFFSET and LIMIT."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ontolive.sparql import algebra
from ontolive.sql.logic import op
from ontolive.sql.operators.ordering import sort_keys
from ontolive.sql.terms import Binding
from ontolive.sql.tree import Column, Select, SortKey, Value, column_name
from ontolive.terms import Variable
from ontolive.unfolding.blocks import Block, Row, as_one, subquery
from ontolive.unfolding.branches import merge_branches
from ontolive.unfolding.distinct import distinct
from ontolive.unfolding.limits import push_limit
from ontolive.unfolding.options import Options

#: The variable with a sort key's value, whether it is descending, and whether the projected variables determine it.
Key = tuple[Variable, bool, bool]


@dataclass(frozen=True, slots=True)
class Solutions:
    """A sequence of solutions. With an order there is one block."""

    blocks: Sequence[Block]
    order: tuple[SortKey, ...] = ()
    offset: int | None = None
    limit: int | None = None

    def as_bag(self, options: Options) -> list[Block]:
        if not self.blocks or (not self.order and self.offset is None and self.limit is None):
            return list(self.blocks)
        block = as_one(self.blocks)
        row = Row.of([block], canonical=False)
        return [row.read(self.sliced(block.select(row.pack(block)), options))]

    def sliced(self, select: Select, options: Options) -> Select:
        return push_limit(replace(select, order=self.order, offset=self.offset, limit=self.limit), options)


def modified(blocks: Sequence[Block], select: algebra.Select, keys: Sequence[Key], options: Options) -> Solutions:
    blocks = [block.project([*select.variables, *(variable for variable, _, _ in keys)]) for block in blocks]
    is_determined = all(determined for _, _, determined in keys)
    if select.distinct and is_determined:
        blocks = distinct(blocks, options)
    if not keys or not blocks:
        return Solutions(blocks, (), select.offset or None, select.limit)
    block = as_one(merge_branches(blocks, options))
    order = tuple(key for variable, descending, _ in keys for key in _order(block.binding(variable), descending))
    block = block.project(select.variables)
    if select.distinct and not is_determined:
        block, order = _first_occurrences(block, order)
    return Solutions([block], order, select.offset or None, select.limit)


def _order(binding: Binding, descending: bool) -> list[SortKey]:
    values = sort_keys(binding)
    return [SortKey(value, descending, nullable=len(values) > 1 or not binding.total) for value in values]


def _first_occurrences(block: Block, order: Sequence[SortKey]) -> tuple[Block, tuple[SortKey, ...]]:
    """Each solution once, ordered by where it first comes."""
    keys = [key for key in order if type(key.value) is not Value]
    terms = ", ".join(f"{{{i}}} {'DESC NULLS LAST' if key.descending else 'NULLS FIRST'}" for i, key in enumerate(keys))
    rank = op(f"row_number() OVER ({'ORDER BY ' + terms if keys else ''})", "int8", *(key.value for key in keys))
    row = Row.of([block], canonical=True)
    ranked, (*columns, number) = subquery(block.select([*row.pack(block), rank]), [*row.types, "int8"])
    firsts = row.read(Select((*columns, op("min({0})", "int8", number)), (ranked,), group=tuple(columns)))
    first = Column(firsts.sources[0].alias, column_name(len(columns)), "int8")
    return firsts.where(op("({0} > 0)", "bool", first)), (SortKey(first),)
