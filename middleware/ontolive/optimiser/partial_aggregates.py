"""Pushing aggregates into the branches of a union, which PostgreSQL does only for partitions. Each row counts once.

Branches that have no group in common are grouped apart, each on its own columns. Where a branch is one group, it is
reduced to one row before the union, which lets MIN and MAX use an index. They are also found branch by branch where the
branches give terms of different shapes, which only sorting could compare.
"""

from collections.abc import Sequence
from dataclasses import replace

from ontolive.optimiser.distinct import overlapping
from ontolive.sql.equality import form_of
from ontolive.sql.operators.aggregates import combiner
from ontolive.sql.packing import merged
from ontolive.sql.terms import is_bound
from ontolive.sql.tree import Select
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, hidden_variable, subquery, union
from ontolive.unfolding.grouping import grouped
from ontolive.unfolding.options import Options

_MAX_PARTS = 24


def push_aggregates(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Group):
        return plan
    if _are_apart(plan.blocks, plan.keys):
        return p.Union(tuple(plan.with_blocks([block]) for block in plan.blocks))
    if _are_extremes_of_mixed_terms(plan):
        return _extremes_of_each(plan)
    if not plan.unique and _is_worth_reducing(plan.blocks, plan.keys):
        return p.Blocks([grouped(plan, plan.blocks, _in_two_steps)])
    return plan


def _are_apart(blocks: Sequence[Block], keys: Sequence[Variable]) -> bool:
    """Whether no two of several blocks have a group in common."""
    return 1 < len(blocks) <= _MAX_PARTS and len(overlapping(blocks, keys)) == len(blocks)


def _are_extremes_of_mixed_terms(group: p.Group) -> bool:
    if not group.calls or any(call.aggregate.function not in ("MIN", "MAX") for call in group.calls):
        return False
    arguments = [[block.binding(call.arguments[0]) for block in group.blocks] for call in group.calls]
    are_sure = all(binding.total and len(binding.cases) == 1 for own in arguments for binding in own)
    return are_sure and any(len({form_of(binding.cases[0].term) for binding in own}) > 1 for own in arguments)


def _extremes_of_each(group: p.Group) -> p.Group:
    """The argument is always bound, so a branch has an extreme just where it has a row."""
    inner = tuple(call._replace(variable=hidden_variable("extreme")) for call in group.calls)
    blocks = []
    for block in group.blocks:
        own = grouped(replace(group, calls=inner, unique=frozenset()), [block])
        extremes = {call.variable: own.binding(call.variable) for call in inner}
        sure = {variable: merged(binding.cases, total=True) for variable, binding in extremes.items()}
        blocks.append(own.where(*map(is_bound, extremes.values())).bind(sure))
    calls = tuple(call._replace(arguments=(own.variable,)) for call, own in zip(group.calls, inner, strict=True))
    return replace(group, input=p.Blocks(blocks), calls=calls)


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
