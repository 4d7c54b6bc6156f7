"""Merging the branches of a union that read one table under conditions which exclude each other.

The table is then read once, and a row says which branch it belongs to. Duplicates stay as they are.
"""

from collections.abc import Sequence

from ontolive.planning.blocks import Block, variables_in
from ontolive.planning.knowledge import Knowledge
from ontolive.planning.options import Options
from ontolive.sql.logic import all_of, any_of
from ontolive.sql.packing import merged
from ontolive.sql.terms import Case
from ontolive.sql.tree import Relation, Table

_MAX_MERGED = 8


def merge_branches(blocks: Sequence[Block], options: Options) -> list[Block]:
    if len(blocks) < 2 or not options.on("merge-branches"):
        return list(blocks)
    groups: list[list[Block]] = []
    open_groups: dict[Relation, list[Block]] = {}
    for block in blocks:
        if len(block.sources) != 1 or type(table := block.sources[0].relation) is not Table or block.sources[0].on:
            groups.append([block])
            continue
        group = open_groups.get(table)
        if group and len(group) < _MAX_MERGED:
            moved = _onto(block, group[0])
            if all(Knowledge(moved.sources).assume(other.conditions + moved.conditions) is None for other in group):
                group.append(moved)
                continue
        groups.append(open_groups.setdefault(table, [block]) if not group else [block])
    return [group[0] if len(group) == 1 else _merge(group) for group in groups]


def _onto(block: Block, other: Block) -> Block:
    old, new = block.sources[0].alias, other.sources[0].alias
    moved = block.substitute(lambda column: column.at(new) if column.source == old else column)
    return Block(other.sources, moved.conditions, moved.bindings)


def _merge(blocks: list[Block]) -> Block:
    common = [condition for condition in blocks[0].conditions if all(condition in block.conditions for block in blocks)]
    tests = [all_of(condition for condition in block.conditions if condition not in common) for block in blocks]
    bindings = {}
    for variable in variables_in(blocks):
        own = [block.binding(variable) for block in blocks]
        cases = (
            Case(all_of((test, case.when)), case.term)
            for test, binding in zip(tests, own, strict=True)
            for case in binding.cases
        )
        bindings[variable] = merged(cases, total=all(binding.total for binding in own))
    return Block(blocks[0].sources, tuple(common), bindings).where(any_of(tests))
