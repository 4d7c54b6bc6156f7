"""Blocks as products of parts that no condition connects."""

from collections.abc import Iterable

from ontolive.rewriting.reachability import reach
from ontolive.sql.tree import Rows, columns_of
from ontolive.unfolding.blocks import Block


def connected(block: Block, aliases: Iterable[int]) -> set[int]:
    """The sources of a block that its conditions join to some, directly or not. With an outer join, that is all."""
    own = {source.alias for source in block.sources}
    if any(source.on is not None or source.lateral for source in block.sources):
        return own
    reads = [{column.source for column in columns_of(condition)} for condition in block.conditions]
    return own & reach(aliases, lambda alias: [other for read in reads if alias in read for other in read])


def divided(block: Block, aliases: set[int]) -> tuple[Block, Block]:
    """The part of a block over some sources that are joined to no others, and the rest, which has the keys."""
    inside = {c for c in block.conditions if any(column.source in aliases for column in columns_of(c))}
    variables = {v for v in block.bindings if any(column.source in aliases for column in block.columns([v]))}
    first, second = (
        Block(
            tuple(source for source in block.sources if (source.alias in aliases) == is_first),
            tuple(condition for condition in block.conditions if (condition in inside) == is_first),
            {v: binding for v, binding in block.bindings.items() if (v in variables) == is_first},
            () if is_first else block.keys,
        )
        for is_first in (True, False)
    )
    return first, second


def constants_and_data(block: Block) -> tuple[Block, Block]:
    """The tables of constants that only multiply the rows of a block, such as the classes above one, and the rest."""
    if not (listed := {source.alias for source in block.sources if type(source.relation) is Rows}):
        return Block(), block
    apart = listed - connected(block, (source.alias for source in block.sources if source.alias not in listed))
    reads = ({column.source for column in block.columns([variable])} for variable in block.bindings)
    tests = ({column.source for column in columns_of(condition)} for condition in block.conditions)
    if not apart or any(read & apart and read - apart for read in (*reads, *tests)):
        return Block(), block
    return divided(block, apart)
