"""Spreading a join over the branches of its unions, where they are few, so that each join can be simplified alone.

Duplicates stay as they are.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from ontolive.optimiser.shapes import compatible_pairs, split
from ontolive.rewriting.patterns import Choice
from ontolive.sql.tree import Rows, Table
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, may_be_compatible, seal
from ontolive.unfolding.options import Options

#: Up to this many ways to choose among the queries of a rewriting are each joined with the rest.
_MAX_CHOSEN = 8
_MAX_BRANCHES = 16
_MAX_GROWTH = 2


def spread_choices(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Conjunction):
        return p.map_inputs(plan, lambda part: spread_choices(part, options))
    choices = [atom for atom in plan.parts if isinstance(atom, p.Atom) and isinstance(atom.goal, Choice)]
    is_listed = all(isinstance(option, p.Conjunction) for choice in choices for option in choice.parts)
    if not choices or not is_listed or math.prod(len(choice.parts) for choice in choices) > _MAX_CHOSEN:
        return plan
    common = [atom for atom in plan.parts if atom not in choices]
    joins = []
    for chosen in itertools.product(*(choice.parts for choice in choices)):
        anchored = any(isinstance(part, p.Conjunction) and part.anchored for part in (plan, *chosen))
        atoms = (*common, *(atom for option in chosen for atom in option.inputs))
        joins.append(replace(plan, parts=atoms, anchored=anchored))
    return p.Union(tuple(joins))


def spread_joins(plan: p.Plan, options: Options) -> p.Plan:
    match plan:
        case p.Conjunction() if len(parts := split(plan.operands)) != 1 or parts[0] != plan.operands:
            counted = replace(plan, branches=p.Budget(len(parts)))
            return p.Union(tuple(map(counted.with_operands, parts)))
        case p.Join() if _is_worth_spreading(plan.operands, pairs := compatible_pairs(*plan.operands)):
            return p.Union(tuple(plan.with_operands([[a], [b]]) for a, b in pairs))
        case p.LeftJoin() | p.Minus():
            left, right = plan.operands
            partners: dict[int, list[Block]] = {id(block): [] for block in left}
            for block, other in (pairs := compatible_pairs(left, right)):
                partners[id(block)].append(other)
            if isinstance(plan, p.Minus) and not _falls_apart(plan.operands, pairs):
                return plan
            if not _falls_apart(plan.operands, pairs) and (
                len(left) > _MAX_BRANCHES or (len(left) > 1 and not _is_light(right))
            ):
                sealed = seal(left)
                return plan.with_operands([[sealed], [other for other in right if may_be_compatible(sealed, other)]])
            return p.Union(tuple(plan.with_operands([[block], partners[id(block)]]) for block in left))
    return plan


def _falls_apart(sides: list[list[Block]], pairs: Sequence[object]) -> bool:
    """Whether there are many branches, and each meets so few that spreading hardly adds any."""
    return min(map(len, sides)) > _MAX_BRANCHES and len(pairs) <= _MAX_GROWTH * sum(map(len, sides))


def _is_worth_spreading(sides: list[list[Block]], pairs: Sequence[object]) -> bool:
    repeats_little = all(len(side) >= len(pairs) or _is_light(side) for side in sides)
    is_lookup = any(not any(block.sources for block in side) for side in sides) and 1 in map(len, sides)
    return _falls_apart(sides, pairs) or (
        len(pairs) > 1 and repeats_little and (len(pairs) <= _MAX_BRANCHES or is_lookup)
    )


def _is_light(blocks: Sequence[Block]) -> bool:
    """Whether it costs little to repeat them in each branch of a union."""
    return all(isinstance(source.relation, Table | Rows) for block in blocks for source in block.sources)
