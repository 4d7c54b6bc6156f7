"""Pushing aggregates into the branches of a union, which PostgreSQL does only for partitions. Each row counts once.

Branches that have no group in common are grouped apart, each on its own columns. Where a branch is one group, it is
reduced to one row before the union, which lets MIN and MAX use an index.
"""

from collections.abc import Sequence

from ontolive.optimiser.distinct import overlapping
from ontolive.sql.operators.aggregates import combiner
from ontolive.sql.tree import Select
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, subquery, union
from ontolive.unfolding.grouping import grouped
from ontolive.unfolding.options import Options

_MAX_PARTS = 24


def push_aggregates(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Group):
        return plan
    if _are_apart(plan.blocks, plan.keys):
        return p.Union(tuple(plan.with_blocks([block]) for block in plan.blocks))
    if not plan.unique and _is_worth_reducing(plan.blocks, plan.keys):
        return p.Blocks([grouped(plan, plan.blocks, _in_two_steps)])
    return plan


def _are_apart(blocks: Sequence[Block], keys: Sequence[Variable]) -> bool:
    """Whether no two of several blocks have a group in common."""
    return 1 < len(blocks) <= _MAX_PARTS and len(overlapping(blocks, keys)) == len(blocks)


def _is_worth_reducing(blocks: Sequence[Block], keys: Sequence[Variable]) -> bool:
    """Whether most of several blocks are one group each. In the others the rows are grouped twice."""
    varying = sum(bool(block.columns(keys)) for block in blocks)
    return len(blocks) > 1 and varying * 2 < len(blocks)


def _in_two_steps(grouping: Select, branches: Sequence[Select]) -> Select:
    """A grouping of the union of some branches, which is its one source. It stays if an aggregate cannot be split."""
    keys = grouping.group or ()
    combiners = list(filter(None, map(combiner, grouping.columns[len(keys) :])))
    if len(keys) + len(combiners) < len(grouping.columns):
        return grouping
    (rows,) = grouping.sources
    partials = [Select(grouping.columns, (rows._replace(relation=branch),), group=keys) for branch in branches]
    source, columns = subquery(union(partials), [column.type for column in grouping.columns])
    totals = (combine(column) for combine, column in zip(combiners, columns[len(keys) :], strict=True))
    return Select((*columns[: len(keys)], *totals), (source,), group=tuple(columns[: len(keys)]))
