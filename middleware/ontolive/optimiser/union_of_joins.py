"""Spreading a join over the branches of its unions, where they are few, so that each join can be simplified alone.

Duplicates stay as they are.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

from ontolive.optimiser.families import split
from ontolive.optimiser.products import is_open
from ontolive.optimiser.projection import join_variables
from ontolive.optimiser.shapes import Atom, compatible_pairs
from ontolive.rewriting.patterns import Choice
from ontolive.sql.tree import Rows, Table
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, may_be_compatible, seal
from ontolive.unfolding.options import Options

#: Up to this many ways to choose among the queries of a rewriting are each joined with the rest.
_MAX_CHOSEN = 8
_MAX_BRANCHES = 16
_MAX_GROWTH = 2
_MAX_APART = 128
#: A join of smaller tables is computed whole in about the time that it takes to plan it alone.
LARGE_TABLE = 5000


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
        case p.Conjunction() if len(parts := _parts_of(plan)) != 1 or parts[0] != plan.operands:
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


def _parts_of(plan: p.Conjunction) -> list[list[Atom]]:
    parts = split(plan.operands)
    return [way for part in parts for way in _with_joins_apart(part)] if plan.anchored else parts


def _with_joins_apart(atoms: list[Atom]) -> list[list[Atom]]:
    """A few rows can be looked up in a union of tables, but a branch that is itself a join is computed whole.

    A variable class or property has many such branches, so those over large tables are each joined alone.
    """
    ways = []
    for atom, joined in zip(atoms, join_variables(atoms), strict=True):
        apart = [block for block in atom if _is_large_join(block)] if is_open(atom, joined) else []
        together = [block for block in atom if not _is_large_join(block)] if apart else atom
        ways.append([*filter(None, [together]), *([block] for block in apart)])
    if math.prod(map(len, ways)) > _MAX_APART:  # then only the atom that has most
        most = max(ways, key=len)
        ways = [
            way if way is most and len(way) <= _MAX_APART else [atom] for way, atom in zip(ways, atoms, strict=True)
        ]
    return list(map(list, itertools.product(*ways)))


def _is_large_join(block: Block) -> bool:
    relations = [source.relation for source in block.sources]
    constants = math.prod(len(table.rows) for table in relations if type(table) is Rows)
    sizes = [constants, *(table.rows for table in relations if type(table) is Table)]
    is_spread = any(source.lateral for source in block.sources)
    return is_spread or (len(block.sources) > 1 and max(sizes) >= LARGE_TABLE)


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
