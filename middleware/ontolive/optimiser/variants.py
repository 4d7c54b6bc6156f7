"""Variants: joins of the same tables on the same conditions, which differ in the constants that they ask of columns.

They come of a column that says what kind of thing a row is, with a mapping for each kind. The constants are tested on
one table only. Where a column of another table has the same constant as a column of that one in every variant, the two
are joined instead. The variants then differ in one table, and run as one join that makes no row which none of them
wants. No row meets two variants, so duplicates stay as they are.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from ontolive.optimiser.branches import MAX_MERGED, constants_of, merge, reads_whole_union
from ontolive.optimiser.estimates import is_looked_up, is_lookup
from ontolive.optimiser.projection import join_variables
from ontolive.runtime import deadline
from ontolive.sql.logic import any_of, equal, family
from ontolive.sql.tree import Column, Table, Value, has_subquery
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.options import Options

Item = TypeVar("Item")

FEW_ROWS = 20_000
#: What it costs to pass over a row, where joining it costs 1.
_SKIPPING = 0.15
#: One join is made if it does so many times less work, or so many times less and also saves so many rows.
_SURE_GAIN, _LIKELY_GAIN, _MANY_ROWS = 4, 2, 2_000_000


class _Variant(NamedTuple):
    """`rest` lacks the comparisons to constants, and has positions for aliases."""

    original: Block
    rest: Block
    constants: dict[Column, Value]


def merge_variants(plan: p.Plan, options: Options) -> p.Plan:
    match plan:
        case p.Conjunction() if len(plan.parts) > 1:
            pairs = zip(plan.operands, join_variables(plan.operands), strict=True)
            return plan.with_operands(atom if joined else _merged(atom) for atom, joined in pairs)
        case p.Join():
            return plan.with_operands(map(_merged, plan.operands))
        case p.LeftJoin():
            left, right = plan.operands
            return plan.with_operands([left, _merged(right)])
        case p.Basic() if plan.narrow:
            return plan.with_blocks(_merged(plan.blocks))
        case p.Unary() if isinstance(plan, p.Distinct) or reads_whole_union(plan):
            return plan.with_blocks(_merged(plan.blocks))
    return plan


def _merged(blocks: list[Block]) -> list[Block]:
    return list(map(merge, _variants(blocks, MAX_MERGED))) if len(blocks) > 1 else blocks


def _variants(blocks: Sequence[Block], most: int) -> list[list[Block]]:
    """The blocks in groups of up to `most`. Those of a group have the same sources, and no row meets two of them."""
    found = [_variant(block) for block in deadline.checking(blocks) if _is_plain_join(block)]
    alike = _grouped(found, lambda v: (v.rest.sources, frozenset(v.rest.conditions), frozenset(v.constants)))
    groups = [
        group for members in alike for apart in _exclusive(members, most) for group in _differing_in_one_table(apart)
    ]
    return [[block] for block in blocks if not _is_plain_join(block)] + groups


def _is_plain_join(block: Block) -> bool:
    are_tables = all(type(source.relation) is Table and source.on is None for source in block.sources)
    return len(block.sources) > 1 and are_tables and not any(map(has_subquery, block.conditions))


def _variant(block: Block) -> _Variant:
    order = sorted(block.sources, key=lambda source: getattr(source.relation, "name", ""))
    placed = replace(block, sources=tuple(order)).renamed({source.alias: place for place, source in enumerate(order)})
    constants = constants_of(placed)
    tests = {equal(*pair) for pair in constants.items()}
    return _Variant(block, replace(placed, conditions=tuple(c for c in placed.conditions if c not in tests)), constants)


def _grouped(items: Iterable[Item], key: Callable[[Item], Hashable]) -> list[list[Item]]:
    groups: dict[Hashable, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return list(groups.values())


def _exclusive(members: list[_Variant], most: int) -> Iterator[list[_Variant]]:
    """Groups in which no two have the same constants."""
    twins = _grouped(members, lambda member: frozenset((c, value.text) for c, value in member.constants.items()))
    for rank in range(max(map(len, twins))):
        layer = [same[rank] for same in twins if rank < len(same)]
        yield from (layer[start : start + most] for start in range(0, len(layer), most))


def _differing_in_one_table(members: list[_Variant]) -> Iterator[list[Block]]:
    if len(members) == 1:
        yield [members[0].original]
        return
    differing = [c for c in members[0].constants if len({member.constants[c].text for member in members}) > 1]
    if not _is_worth_merging(members, differing):
        yield from ([member.original] for member in members)
        return
    ties = _grouped(differing, lambda c: (family(c.type), *(member.constants[c].text for member in members)))
    tables = [{column.source for column in tie} for tie in ties]
    tested = max(range(len(members[0].rest.sources)), key=lambda place: sum(place in own for own in tables))
    if beyond := [tie[0] for tie, own in zip(ties, tables, strict=True) if tested not in own]:
        for part in _grouped(members, lambda member: tuple(member.constants[column].text for column in beyond)):
            yield from _differing_in_one_table(part)
        return
    partners = {c: next(own for own in tie if own.source == tested) for tie in ties for c in tie if c.source != tested}
    yield _tied(members, partners)


def _is_worth_merging(members: list[_Variant], differing: list[Column]) -> bool:
    """The database estimates each variant better alone, so one join must save much. It saves the rows that several
    variants read, and nothing where they only divide each table among them."""
    rest = members[0].rest
    tables = [source.relation for source in rest.sources if type(source.relation) is Table]
    if all(is_looked_up(tables[column.source], column.name) for column in differing):
        return False
    if any(map(is_lookup, rest.conditions)) or sum(table.rows for table in tables) < FEW_ROWS:
        return True  # planning takes longer than running
    apart = merged = 0.0
    for place, table in enumerate(tables):
        own = [column for column in differing if column.source == place]
        kinds = len({tuple(member.constants[column].text for column in own) for member in members})
        apart += table.rows * len(members) * (_SKIPPING + 1 / kinds)
        merged += table.rows * (_SKIPPING + 1)
    return apart >= _SURE_GAIN * merged or (apart >= _LIKELY_GAIN * merged and apart - merged >= _MANY_ROWS)


def _tied(members: list[_Variant], partners: dict[Column, Column]) -> list[Block]:
    """On the sources of the first, with each column in `partners` joined to its partner in place of its constant."""
    # The joins imply these lists, but PostgreSQL needs them to enter an index at such a column.
    lists = [any_of(equal(column, member.constants[column]) for member in members) for column in partners]
    aliases = {place: source.alias for place, source in enumerate(members[0].original.sources)}
    tied = []
    for member in members:
        tests = (equal(column, partners.get(column, value)) for column, value in member.constants.items())
        tied.append(member.rest.where(*tests, *lists).renamed(aliases))
    return tied
