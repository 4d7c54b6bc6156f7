"""Joining two blocks, less the sources and conditions that turn out to be needless.

These rules run while a join is built, and not as passes over a finished one. What is left of a join after them is how
other passes tell that one branch contains another, or that a union can be spread over a join without reading more
tables. Building every join first would build a number of them that is exponential in the length of the query.
"""

from ontolive.optimiser.foreign_keys import referring_row
from ontolive.optimiser.knowledge import REASONED, Knowledge
from ontolive.optimiser.self_joins import same_row
from ontolive.runtime import deadline
from ontolive.sql.logic import FALSE
from ontolive.sql.operations import NOT_NULL
from ontolive.sql.tree import Op, Source, Table
from ontolive.unfolding.alternatives import Alternative
from ontolive.unfolding.blocks import Block
from ontolive.unfolding.joining import addition
from ontolive.unfolding.options import Options

_NOTHING = Block()


def remainder(block: Block, other: Block, options: Options, *, as_set: bool) -> Block | None:
    """What must be put beside a block to join it with another, or None if the join is plainly empty."""
    if not (block.sources or block.conditions or block.bindings) and _is_plain(other):
        return other
    rest = addition(block, other)
    while not rest.is_empty:
        deadline.check()
        known = Knowledge(block.sources + rest.sources)
        conditions = None if known.assume(block.conditions) is None else known.assume(rest.conditions)
        if conditions is None:
            return None if options.on("contradictions") else rest
        if not options.on("null-checks"):
            conditions += [
                c for c in rest.conditions if type(c) is Op and c.operation == NOT_NULL and c not in conditions
            ]
        rest = Block(rest.sources, tuple(conditions), rest.bindings, rest.keys)
        if (smaller := _without_a_source(block, rest, known, options, as_set)) is None:
            return rest
        rest = smaller
    return None if options.on("contradictions") else rest.where(FALSE)


def _is_plain(block: Block) -> bool:
    """Whether it has too little for any rule to apply. A wide mapping has thousands of such blocks."""
    tests = block.conditions
    is_opaque = not tests or (len(tests) == 1 and type(tests[0]) is Op and tests[0].operation not in REASONED)
    return is_opaque and len(block.sources) < 2


def join(block: Block, other: Block, options: Options, *, as_set: bool) -> Block | None:
    rest = remainder(block, other, options, as_set=as_set)
    return None if rest is None else block.beside(rest)


def simplified(block: Block, options: Options, *, as_set: bool) -> Block | None:
    return remainder(_NOTHING, block, options, as_set=as_set)


def simplified_assertion(assertion: Alternative, options: Options) -> Alternative | None:
    relations = assertion.relations
    conditions = Knowledge(map(Source, range(len(relations)), relations)).assume(assertion.conditions)
    if conditions is None:
        return None
    return assertion._replace(conditions=tuple(conditions)) if options.on("null-checks") else assertion


def is_nothing(rest: Block | None) -> bool:
    """Whether a remainder asks for nothing."""
    return rest is not None and not rest.sources and not rest.conditions


def _without_a_source(block: Block, rest: Block, known: Knowledge, options: Options, as_set: bool) -> Block | None:
    tables = [source for source in block.sources + rest.sources if source.on is None and type(source.relation) is Table]
    for source in reversed(rest.sources) if len(tables) > 1 else ():
        table = source.relation
        if source.on is None and type(table) is Table:
            others = [other for other in tables if other is not source]
            substitution = (
                same_row(table, source.alias, others, rest, known, as_set=as_set) if options.on("self-joins") else None
            )
            if substitution is None and options.on("foreign-keys"):
                substitution = referring_row(table, source.alias, others, rest, known)
            if substitution is not None:
                sources = tuple(other for other in rest.sources if other is not source)
                return Block(sources, rest.conditions, rest.bindings, rest.keys).substitute(substitution)
    return None
