"""Merging the branches of a union that read one table, which is then read once.

Branches whose conditions exclude each other merge with their duplicates as they are: a row says which branch it belongs
to. Where duplicates do not count, so do branches that read the same terms, whatever their conditions. A branch with
a subquery among its conditions stays apart, since under OR that would be run for each row.
"""

from collections import Counter
from collections.abc import Collection, Hashable

from ontolive.optimiser.knowledge import Knowledge
from ontolive.optimiser.projection import join_variables
from ontolive.runtime import deadline
from ontolive.sql.logic import CANONICAL, all_of, any_of
from ontolive.sql.operations import EQUAL
from ontolive.sql.packing import merged
from ontolive.sql.terms import Case
from ontolive.sql.tree import Column, Op, Relation, Value
from ontolive.terms import Variable
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, variables_in
from ontolive.unfolding.options import Options

MAX_MERGED = 32
#: Past this many, only branches that compare one column to different constants are seen to exclude each other.
_MAX_REASONED = 8


def merge_equal_terms(plan: p.Plan, options: Options) -> p.Plan:
    """Where duplicates do not count."""
    if isinstance(plan, p.Conjunction):
        return plan.with_operands(map(_merged_as_set, plan.operands))
    return plan.with_blocks(_merged_as_set(plan.blocks)) if isinstance(plan, p.Distinct) else plan


def merge_exclusive(plan: p.Plan, options: Options) -> p.Plan:
    if isinstance(plan, p.Conjunction) and len(plan.parts) > 1:
        return plan.with_operands(map(_merged_exclusive, plan.operands, join_variables(plan.operands)))
    if isinstance(plan, p.Unary) and reads_whole_union(plan):
        return plan.with_blocks(_merged_exclusive(plan.blocks))
    return plan


def reads_whole_union(plan: p.Plan) -> bool:
    """Whether an operator reads the branches of its input together, so that nothing is lost if they are merged."""
    if isinstance(plan, p.Answer):
        return plan.form != "ASK"
    return isinstance(plan, p.Group) or (isinstance(plan, p.Slice) and bool(plan.order))


def _merged_exclusive(blocks: list[Block], fixed: Collection[Variable] = ()) -> list[Block]:
    """The branches that merge read the `fixed` variables alike, so that joins on these stay plain."""
    if len(blocks) < 2:
        return blocks
    groups: list[list[Block]] = []
    open_groups: dict[Hashable, list[Block]] = {}
    repeated = _read_again(blocks)
    for block in deadline.checking(blocks):
        if not block.is_one_table or block.sources[0].relation not in repeated:
            groups.append([block])
            continue
        placed = _placed(block)
        group = open_groups.setdefault((placed.sources, *map(placed.binding, fixed)), [])
        moved = _onto(block, group[0]) if group else block
        if len(group) < MAX_MERGED and all(_excludes(moved, other, len(group)) for other in group):
            groups += [] if group else [group]
            group.append(moved)
        else:
            groups.append([block])
    return list(map(merge, groups))


def _merged_as_set(blocks: list[Block]) -> list[Block]:
    if len(blocks) < 2:
        return blocks
    groups: dict[Hashable, list[Block]] = {}
    looks = [_look(block) for block in blocks]
    counts = Counter(looks)
    for place, block in deadline.checking(enumerate(blocks)):
        key: Hashable = place
        if counts[looks[place]] > 1 and block.is_one_table:
            placed = _placed(block)
            key = placed.sources, frozenset(placed.bindings.items())
        groups.setdefault(key, []).append(block)
    return [
        merge([_onto(block, group[0]) for block in group]) if len(group) > 1 else group[0] for group in groups.values()
    ]


def _look(block: Block) -> Hashable:
    """What is quick to see, and the same for blocks that read the same terms from one table."""
    shapes = frozenset([case.term.shape for binding in block.bindings.values() for case in binding.cases])
    return block.sources[0].relation if len(block.sources) == 1 else None, shapes


def _read_again(blocks: list[Block]) -> set[Relation]:
    counts = Counter(block.sources[0].relation for block in blocks if len(block.sources) == 1)
    return {relation for relation, count in counts.items() if count > 1}


def _placed(block: Block) -> Block:
    return block.renamed({block.sources[0].alias: 0})


def _onto(block: Block, other: Block) -> Block:
    return block.renamed({block.sources[0].alias: other.sources[0].alias})


def _excludes(block: Block, other: Block, size: int) -> bool:
    constants = constants_of(other)
    if any(value.text != constants.get(column, value).text for column, value in constants_of(block).items()):
        return True
    return size < _MAX_REASONED and Knowledge(block.sources).assume(other.conditions + block.conditions) is None


def constants_of(block: Block) -> dict[Column, Value]:
    """The columns that a block compares to constants, of types in which different texts are different values."""
    tests = (c.args for c in block.conditions if type(c) is Op and c.operation == EQUAL)
    return {a: b for a, b in tests if type(a) is Column and type(b) is Value and a.type in CANONICAL}


def merge(blocks: list[Block]) -> Block:
    """One block for some that have the same sources."""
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
