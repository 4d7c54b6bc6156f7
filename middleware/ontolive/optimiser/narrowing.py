"""Narrowing a pattern to the terms that a selective neighbour gives.

PostgreSQL computes a DISTINCT subquery whole, however few rows are joined to it, and so it does a join that is a branch
of a union. With a semi-join inside, it can start from those few. Only solutions that would have found no partner go, so
the join's duplicates stay as they are.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

from ontolive.optimiser.estimates import is_unselective
from ontolive.optimiser.pushdown import basic_pattern
from ontolive.optimiser.seeding import seeded_by
from ontolive.sparql.algebra import BGP, Call, Pattern
from ontolive.sparql.constructors import filtered
from ontolive.sparql.traversal import certainly_bound, may_stay, walk
from ontolive.sparql.usage import is_plain
from ontolive.sql.tree import size_of
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, agreement, alive, exists, may_be_compatible
from ontolive.unfolding.options import Options
from ontolive.unfolding.unfolder import is_anchored

#: A selective pattern, with a function that gives its blocks.
_Neighbour = tuple[frozenset[Variable], Callable[[], list[Block]]]

_SELECTIVE = ("=", "IN", "SAMETERM")
#: Each block that is narrowed gets a copy of its neighbour. In nodes of the SQL tree, and rows of constants.
_MAX_COPIED = 10_000
#: Only so many parts of a join are searched for selective ones.
_MANY_PARTS = 32


def find_neighbours(plan: p.Plan, options: Options) -> p.Plan:
    """Gives each basic graph pattern its narrowing, by the nearest selective pattern that shares a variable with it."""
    return _marked(plan, (), in_union=False)


def narrow_distinct(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Distinct) or not plan.narrow or not plan.blocks:
        return plan
    parts = [[block] for block in plan.blocks] if plan.apart else [plan.blocks]
    return plan.with_blocks([block for part in parts for block in plan.narrow(part)])


def narrow_joins(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Basic) or not plan.narrow or (len(plan.blocks) < 2 and not plan.in_union):
        return plan
    return plan.with_blocks([kept for b in plan.blocks for kept in (plan.narrow([b]) if len(b.sources) > 1 else [b])])


def _marked(plan: p.Plan, neighbours: tuple[_Neighbour, ...], *, in_union: bool) -> p.Plan:
    """A solution of the plan is of use only if it agrees with some solution of each of the neighbours."""
    alone = partial(_marked, neighbours=(), in_union=False)
    match plan:
        case p.Basic(_, bgp, context):
            plan = plan.over([inner := seeded_by(plan.input, neighbours)])
            for bound, partners in () if any(map(is_anchored, bgp.triples)) else neighbours:
                if shared := bound & certainly_bound(bgp):
                    narrow = partial(_narrowed, partners, shared, context.copied)
                    return p.Basic(_with_narrowing(inner, narrow), bgp, context, narrow, in_union)
            return plan
        case p.Path(path) if not may_stay(path.path):  # or its starts would have to be looked for in the whole graph
            ends = [end for end in (path.subject, path.object) if isinstance(end, Variable)]
            return replace(
                plan, starts=tuple((end, own) for bound, own in neighbours for end in ends if end in bound)[:1]
            )
        case p.GroupPattern(parts):
            found = [(part, list(_selective(part, plan.context))) for part in parts[:_MANY_PARTS]]
            others = ([one for other, own in found if other is not part for one in own] for part in parts)
            return plan.over(
                _marked(part, (*own, *neighbours), in_union=in_union) for part, own in zip(parts, others, strict=True)
            )
        case p.LeftJoin((left, right)):
            beside = tuple(_selective(left, plan.context))
            return plan.over([_marked(left, neighbours, in_union=in_union), _marked(right, beside, in_union=False)])
        case p.Minus((left, right)):
            return plan.over([_marked(left, neighbours, in_union=in_union), alone(right)])
        case p.Union():
            return p.map_inputs(plan, partial(_marked, neighbours=neighbours, in_union=True))
        case p.Filter() | p.Extend() | p.Volatile() | p.Where() | p.Tested():
            return plan.over([_marked(plan.input, neighbours, in_union=in_union)])
    return p.map_inputs(plan, alone)


def _with_narrowing(plan: p.Plan, narrow: p.Narrowing) -> p.Plan:
    if isinstance(plan, p.Distinct):
        return replace(plan, narrow=narrow)
    return plan if isinstance(plan, p.Conjunction) else p.map_inputs(plan, lambda part: _with_narrowing(part, narrow))


def _selective(plan: p.Plan, context: p.Context) -> Iterator[_Neighbour]:
    for pattern in _selective_patterns(plan):
        yield certainly_bound(pattern), cache(partial(context.uncorrelated().blocks, pattern))


def _selective_patterns(plan: p.Plan) -> Iterator[Pattern]:
    """Patterns that are likely to have few solutions, and that each solution of the plan agrees with."""
    match plan:
        case p.Basic(_, BGP(triples) as bgp) if any(map(is_anchored, triples)):
            yield replace(bgp, as_set=True)
        case p.Values(values) if len(values.rows) < _MAX_COPIED:
            yield values
        case p.Filter(inner, tests) if (
            (found := basic_pattern(inner))
            and is_plain(pattern := filtered(replace(found, as_set=True), list(tests)))
            and any(isinstance(node, Call) and node.function in _SELECTIVE for test in tests for node in walk(test))
        ):
            yield pattern
        case p.GroupPattern(parts):
            yield from (found for part in parts for found in _selective_patterns(part))
        case p.Filter() | p.Extend() | p.Where() | p.Tested() | p.LeftJoin() | p.Minus():
            yield from _selective_patterns(plan.inputs[0])


def _narrowed(
    neighbour: Callable[[], list[Block]], shared: frozenset[Variable], copied: p.Budget, blocks: list[Block]
) -> list[Block]:
    partners = [one.project(shared) for one in neighbour() if any(may_be_compatible(block, one) for block in blocks)]
    if any(is_unselective(partner, blocks) for partner in partners):
        return blocks
    left = _MAX_COPIED - copied.spent
    cost = len(blocks) * size_of((partner.select(partner.columns(shared)) for partner in partners), left)
    if cost > left:
        return blocks
    copied.spent += cost
    return alive(block.where(exists(partners, partial(agreement, block))) for block in blocks)
