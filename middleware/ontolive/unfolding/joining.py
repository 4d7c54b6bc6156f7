"""Join, OPTIONAL and MINUS of blocks."""

from collections.abc import Callable, Sequence
from functools import partial

from ontolive.sql.logic import TRUE, all_of, any_of, negate, never
from ontolive.sql.terms import Binding, is_bound
from ontolive.sql.tree import Expr
from ontolive.unfolding.blocks import Block, compatible, exists, gains, seal, seal_flat
from ontolive.unfolding.plan import LeftJoin

#: The right side of MINUS is copied into at most so many blocks.
_MANY_BLOCKS = 16


def addition(block: Block, other: Block) -> Block:
    """What must be put beside a block to join it with another."""
    joined = other.where(compatible(block.bindings, other.bindings))
    return Block(joined.sources, joined.conditions, gains(block.bindings, other.bindings), other.keys)


def join(block: Block, other: Block) -> Block:
    return block.beside(addition(block, other))


def condition_of(optional: LeftJoin) -> Callable[[Block], Expr]:
    """The condition of an OPTIONAL, for the merged solution."""
    return partial(optional.context.condition, optional.condition) if optional.condition else lambda block: TRUE


def left_join(block: Block, right: Sequence[Block], test: Callable[[Block], Expr]) -> Block:
    if not right:
        return block
    sealed = seal(right, total=False) if len(right) == 1 else seal_flat(right, total=False)
    matched = {v: Binding(b.cases, all(other.binding(v).total for other in right)) for v, b in sealed.bindings.items()}
    merged = block.bind(gains(block.bindings, matched))
    on = all_of((*sealed.conditions, compatible(block.bindings, matched), test(merged)))
    if never(on):
        return block
    return block.beside(Block((sealed.sources[0]._replace(on=on),), (), gains(block.bindings, sealed.bindings)))


def minus(left: Sequence[Block], right: Sequence[Block]) -> list[Block]:
    def kept(block: Block) -> Block:
        def removes(other: Block) -> Expr:
            shared = (
                all_of((is_bound(block.binding(v)), is_bound(b))) for v, b in other.bindings.items() if not v.hidden
            )
            return all_of((any_of(shared), compatible(block.bindings, other.bindings)))

        return block.where(negate(exists([other.project(block.bindings) for other in right], removes)))

    return [kept(block) for block in ([seal(left)] if len(left) > _MANY_BLOCKS else left)]
