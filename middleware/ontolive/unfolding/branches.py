"""Merging the branches of a union that read one table, which is then read once.

Branches whose conditions exclude each other merge with their duplicates as they are: a row says which branch it belongs
to. Where duplicates do not count, so do branches that read the same terms, whatever their conditions. A branch with
a subquery among its conditions stays apart, since under OR that would be run for each row.
"""

from collections.abc import Collection, Hashable, Sequence

from ontolive.sql.logic import all_of, any_of
from ontolive.sql.packing import merged
from ontolive.sql.terms import Case
from ontolive.terms import Variable
from ontolive.unfolding.blocks import Block, variables_in
from ontolive.unfolding.knowledge import Knowledge
from ontolive.unfolding.options import Options
from ontolive.unfolding.variants import constants_of, variants

_MAX_MERGED = 32
#: Past this many, only branches that compare one column to different constants are seen to exclude each other.
_MAX_REASONED = 8


def merge_branches(blocks: Sequence[Block], options: Options, fixed: Collection[Variable] = ()) -> list[Block]:
    """The branches that merge read the `fixed` variables alike, so that joins on these stay plain."""
    blocks = blocks if fixed else merge_variants(blocks, options)
    if len(blocks) < 2 or not options.on("merge-branches"):
        return list(blocks)
    groups: list[list[Block]] = []
    open_groups: dict[Hashable, list[Block]] = {}
    for block in blocks:
        if not block.is_one_table:
            groups.append([block])
            continue
        placed = _placed(block)
        group = open_groups.setdefault((placed.sources, *map(placed.binding, fixed)), [])
        moved = _onto(block, group[0]) if group else block
        if len(group) < _MAX_MERGED and all(_excludes(moved, other, len(group)) for other in group):
            groups += [] if group else [group]
            group.append(moved)
        else:
            groups.append([block])
    return list(map(_merge, groups))


def merge_variants(blocks: Sequence[Block], options: Options) -> list[Block]:
    """The same for branches that join the same tables."""
    if len(blocks) < 2 or not options.on("variants"):
        return list(blocks)
    return list(map(_merge, variants(blocks, _MAX_MERGED)))


def merge_as_set(blocks: Sequence[Block], options: Options) -> list[Block]:
    """Only the set of solutions is kept."""
    if len(blocks) < 2 or not options.on("merge-branches"):
        return list(blocks)
    groups: dict[Hashable, list[Block]] = {}
    for place, block in enumerate(blocks):
        key: Hashable = place
        if block.is_one_table:
            placed = _placed(block)
            key = placed.sources, frozenset(placed.bindings.items())
        groups.setdefault(key, []).append(block)
    return [
        _merge([_onto(block, group[0]) for block in group]) if len(group) > 1 else group[0] for group in groups.values()
    ]


def _placed(block: Block) -> Block:
    return block.renamed({block.sources[0].alias: 0})


def _onto(block: Block, other: Block) -> Block:
    return block.renamed({block.sources[0].alias: other.sources[0].alias})


def _excludes(block: Block, other: Block, size: int) -> bool:
    constants = constants_of(other)
    if any(value.text != constants.get(column, value).text for column, value in constants_of(block).items()):
        return True
    return size < _MAX_REASONED and Knowledge(block.sources).assume(other.conditions + block.conditions) is None


def _merge(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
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
        is_alike = len(set(own)) == 1
        bindings[variable] = own[0] if is_alike else merged(cases, total=all(binding.total for binding in own))
    return Block(blocks[0].sources, tuple(common), bindings).where(any_of(tests))
