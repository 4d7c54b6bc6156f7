"""Join, OPTIONAL and MINUS of bags of solutions."""

from collections.abc import Callable, Sequence

from ontolive.sql.logic import all_of, any_of, negate, never
from ontolive.sql.terms import Binding, is_bound
from ontolive.sql.tree import Expr, Rows, Table
from ontolive.unfolding.blocks import Block, compatible, exists, gains, may_be_compatible, seal, seal_flat
from ontolive.unfolding.branches import merge_variants
from ontolive.unfolding.options import Options
from ontolive.unfolding.same_row import on_the_same_row
from ontolive.unfolding.simplify import join

_MAX_BRANCHES = 16


def _is_light(blocks: Sequence[Block]) -> bool:
    """Whether it costs little to repeat them in each branch of a union."""
    return all(isinstance(source.relation, Table | Rows) for block in blocks for source in block.sources)


def inner_join(left: Sequence[Block], right: Sequence[Block], options: Options) -> list[Block]:
    pairs = [(a, b) for a in left for b in right if not options.on("shapes") or may_be_compatible(a, b)]
    sides = [list({id(pair[side]): pair[side] for pair in pairs}.values()) for side in (0, 1)]
    repeats_little = all(len(side) == len(pairs) or _is_light(side) for side in sides)
    is_lookup = not any(block.sources for block in sides[0]) or not any(block.sources for block in sides[1])
    if len(pairs) > 1 and not (
        options.on("union-of-joins")
        and repeats_little
        and (len(pairs) <= _MAX_BRANCHES or (is_lookup and 1 in map(len, sides)))
    ):
        sides = [merge_variants(side, options) for side in sides]
        one, other = (side[0] if len(side) == 1 else seal_flat(side) for side in sides)
        pairs = [(one, other)]
    return [joined for a, b in pairs if (joined := join(a, b, options, as_set=False)) is not None]


def left_join(
    left: Sequence[Block], right: Sequence[Block], test: Callable[[Block], Expr], options: Options
) -> list[Block]:
    """`test` gives the condition of the OPTIONAL, for the merged solution."""
    if len(left) > _MAX_BRANCHES or (len(left) > 1 and not _is_light(right)):
        left = [seal(left)]
    return [
        _left_join(block, [other for other in right if may_be_compatible(block, other)], test, options)
        for block in left
    ]


def _left_join(block: Block, right: Sequence[Block], test: Callable[[Block], Expr], options: Options) -> Block:
    if not right:
        return block
    if len(right) == 1 and options.on("same-row") and (read := on_the_same_row(block, right[0], test, options)):
        return read
    right = merge_variants(right, options)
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

    return [kept(block) for block in ([seal(left)] if len(left) > _MAX_BRANCHES else left)]
