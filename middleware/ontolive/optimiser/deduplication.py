"""Under DISTINCT, dropping a table's duplicates before anything multiplies them. Only the set of solutions is kept.

Where a large table gives a few values of one column, as the range of a property does, they are found by skipping
through an index from each value to the next, and the table is not read.
"""

import math
from collections.abc import Mapping

from ontolive.optimiser.distinct import is_set, told_by
from ontolive.optimiser.estimates import distinct_values, passes_most
from ontolive.optimiser.knowledge import Knowledge
from ontolive.optimiser.products import Factors, factors_of, is_open
from ontolive.optimiser.projection import join_variables
from ontolive.sql.logic import all_of, any_of, compare, equal, exactly, is_true, negate
from ontolive.sql.tree import (
    INTEGERS,
    Column,
    Exists,
    Expr,
    Recursive,
    Relation,
    Select,
    SortKey,
    Source,
    Table,
    Working,
    column_name,
    replace_columns,
)
from ontolive.unfolding import plan as p
from ontolive.unfolding.blocks import Block, new_alias, seal, subquery
from ontolive.unfolding.options import Options

#: A step to the next value costs about as much as reading so many rows.
ROWS_PER_STEP = 50
#: So many steps take a few milliseconds, which is little to lose where a join would have looked up only a few rows.
_FEW_STEPS = 1000
_ORDERED = frozenset({*INTEGERS, "text", "uuid", "date", "timestamp", "timestamptz"})


def deduplicate_early(plan: p.Plan, options: Options) -> p.Plan:
    if not isinstance(plan, p.Distinct) or plan.narrow:
        return plan
    over: dict[Relation, list[Block]] = {}
    for block in plan.blocks:
        if block.is_one_table:
            over.setdefault(block.sources[0].relation, []).append(block)
    return plan.with_blocks([_from_parent(block, over) or _deduplicated(block) for block in plan.blocks])


def skip_in_open_atoms(plan: p.Plan, options: Options) -> p.Plan:
    """For the atoms of a join whose class or property is a variable. Any other may yet turn out to be implied."""
    if not isinstance(plan, p.Conjunction) or len(plan.parts) < 2:
        return plan
    return plan.with_operands(
        with_skipping(atom) if is_open(atom, joined) else atom
        for atom, joined in zip(plan.operands, join_variables(plan.operands), strict=True)
    )


def with_skipping(atom: list[Block]) -> list[Block]:
    """The same set of solutions, for a join, without reading a large table for the few values of one column."""
    return [_skipped(block) for block in atom]


def _skipped(block: Block) -> Block:
    if not any(type(s.relation) is Table and s.relation.rows >= _FEW_STEPS * ROWS_PER_STEP for s in block.sources):
        return block
    factors = factors_of(block)
    return _times(factors, few, block) if (few := _skipping(factors.data, _FEW_STEPS)) else block


def _large_table(block: Block) -> Table | None:
    """The one table that a block reads, if it has rows enough to skip any."""
    match block.sources:
        case (Source(_, Table() as table),) if table.rows >= ROWS_PER_STEP:
            return table if block.is_one_table and not block.is_correlated else None
    return None


def _are_not_null(block: Block, columns: set[Column]) -> bool:
    known = Knowledge(block.sources)
    return known.assume(block.conditions) is not None and all(map(known.is_not_null, columns))


def _from_parent(block: Block, over: Mapping[Relation, list[Block]]) -> Block | None:
    """If a block gives the rows of a small table that a large one refers to, and other blocks give some of that
    table's rows already, only the remaining ones are looked for in the large table."""
    if (table := _large_table(block)) is None:
        return None
    read, alias = set(block.columns(block.bindings)), new_alias()
    if not _are_not_null(block, read):  # a row with a NULL gives a solution too, and refers to no row
        return None
    for key in table.foreign_keys:
        if key.table not in over or key.table.rows * ROWS_PER_STEP > table.rows:
            continue
        pairs = zip(key.columns, key.references, strict=True)
        parents = {table.columns[a].at(block.sources[0].alias): key.table.columns[b].at(alias) for a, b in pairs}
        if read != parents.keys() or any(own.type != other.type for own, other in parents.items()):
            continue
        bindings = Block(bindings=block.bindings).substitute(parents.__getitem__).bindings
        siblings = (other.renamed({other.sources[0].alias: alias}) for other in over[key.table] if other is not block)
        if given := [all_of(other.conditions) for other in siblings if other.bindings == bindings]:
            referring = block.where(*(equal(*pair) for pair in parents.items()))
            rows = Block((Source(alias, key.table),), (), bindings)
            return rows.where(negate(is_true(any_of(given))), Exists(referring.select(())))
    return None


def _deduplicated(block: Block) -> Block:
    constants, data, _ = factors = factors_of(block)
    if (few := _skipping(data)) is None and constants.sources and data.sources and not is_set(data):
        few = seal([data], distinct=True)
    return block if few is None else _times(factors, few, block)


def _times(factors: Factors, data: Block, like: Block) -> Block:
    return factors.times(data).project(like.bindings)


def _skipping(block: Block, most: float = math.inf) -> Block | None:
    """The same set of solutions from a loose index scan, if the statistics promise few values."""
    if (table := _large_table(block)) is None or len(read := set(block.columns(block.bindings))) != 1:
        return None
    (column,) = read
    if column.read or column.type not in _ORDERED:
        return None
    if not any(index[0] == column.name for index in table.statistics.indexes):
        return None
    if (values := distinct_values(table, column.name)) is None or values > min(most, table.rows / ROWS_PER_STEP):
        return None
    if not _are_not_null(block, read):
        return None
    # A step reads on until a row passes, so the conditions must pass most rows.
    if not all(passes_most(table, condition) for condition in block.conditions):
        return None
    number, previous = new_alias(), new_alias()

    def first(*beyond: Expr) -> Select:
        alias = new_alias()
        own = column.at(alias)
        tests = (replace_columns(c, lambda other: other.at(alias)) for c in block.conditions)
        return Select(
            (exactly(own, own.type),),
            (Source(alias, table),),
            (*tests, *(compare(">", own, value) for value in beyond)),
            order=(SortKey(own, nullable=False),),
            limit=1,
        )

    following, columns = subquery(first(Column(previous, column_name(0), column.type)), [column.type])
    step = Select(tuple(columns), (Source(previous, Working(number)), following._replace(lateral=True)))
    found, (value,) = subquery(Recursive(number, first(), step, 1), [column.type])
    skipping = Block((found,), (), block.bindings).substitute(lambda other: value)
    is_keyed = any(column in told_by(binding) for binding in block.bindings.values())
    return Block(skipping.sources, (), skipping.bindings, ((found.alias, frozenset(block.bindings)),) * is_keyed)
