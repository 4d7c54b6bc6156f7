"""Counting the rows of a table before they are multiplied by the classes or properties above theirs.

Each branch gives its solutions once, with the number of times that they occur, and COUNT becomes the sum of those. So
every solution counts as often as before. Branches that count one large table share one scan of it.
"""

from collections.abc import Sequence
from dataclasses import replace

from ontolive.optimiser.estimates import passes_most
from ontolive.optimiser.products import factors_of
from ontolive.sparql.algebra import Aggregate
from ontolive.sql import operations as ops
from ontolive.sql.logic import TRUE, all_of, compare, integer, op
from ontolive.sql.operators.values import literal
from ontolive.sql.terms import always
from ontolive.sql.tree import Expr, Select, Shared, Source, Table
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, hidden_variable, new_alias, subquery
from ontolive.unfolding.grouping import grouped
from ontolive.unfolding.options import Options

#: A table with fewer rows is as soon read several times.
LARGE_TABLE = 10_000
_COUNT = op(ops.COUNT, "int8")


def count_early(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Group) or not _only_counts_rows(plan):
        return plan
    parts = [factors_of(block.project(plan.keys)) for block in plan.blocks]
    counts = _sharing_scans([part.data for part in parts])
    if not counts and not any(part.constants.sources and part.data.sources for part in parts):
        return plan
    times, blocks = hidden_variable("times"), []
    for place, part in enumerate(parts):
        data = part.data
        if data.sources and not data.columns(data.bindings):
            source, count = counts.get(place) or _counted(data)
            data = _weighted(Block((source,), (compare(">", count, 0),), data.bindings), times, count)
        elif data.sources and part.constants.sources and part.has_few_values:
            counted = p.Call(times, Aggregate("COUNT", None), ())
            data = grouped(p.Group(p.Blocks([data]), tuple(data.bindings), (counted,)), [data])
        else:
            data = _weighted(data, times, integer(1))
        blocks.append(part.times(data))
    calls = tuple(p.Call(call.variable, Aggregate("SUM", times), (times,)) for call in plan.calls)
    return replace(plan, input=p.Blocks(blocks), calls=calls)


def _only_counts_rows(group: p.Group) -> bool:
    arguments = {variable for call in group.calls for variable in call.arguments}
    are_counts = {call.aggregate.function for call in group.calls} == {"COUNT"} and not group.unique
    return are_counts and all(block.binding(variable).total for block in group.blocks for variable in arguments)


def _weighted(block: Block, times: Variable, count: Expr) -> Block:
    return Block(block.sources, block.conditions, {**block.bindings, times: always(literal("integer", count))})


def _counted(block: Block) -> tuple[Source, Expr]:
    source, (count,) = subquery(Select((_COUNT,), block.sources, block.conditions, group=()), ["int8"])
    return source, count


def _sharing_scans(blocks: Sequence[Block]) -> dict[int, tuple[Source, Expr]]:
    """By their places, the counts of the blocks over a large table that one of them reads whole anyway."""
    over: dict[Table, list[int]] = {}
    for place, block in enumerate(blocks):
        is_plain = block.is_one_table and not block.is_correlated and not block.columns(block.bindings)
        if is_plain and type(table := block.sources[0].relation) is Table:
            over.setdefault(table, []).append(place)
    counts = {}
    for table, places in over.items():
        is_read_whole = any(all(passes_most(table, c) for c in blocks[place].conditions) for place in places)
        if len(places) < 2 or table.rows < LARGE_TABLE or not is_read_whole:
            continue
        alias = new_alias()
        tests = [all_of(blocks[place].renamed({blocks[place].sources[0].alias: alias}).conditions) for place in places]
        columns = {test: _COUNT if test == TRUE else op(ops.FILTERED, "int8", _COUNT, test) for test in tests}
        scan = Shared(Select(tuple(columns.values()), (Source(alias, table),), group=()))
        for place, test in zip(places, tests, strict=True):
            source, read = subquery(scan, ["int8"] * len(columns))
            counts[place] = source, read[list(columns).index(test)]
    return counts
