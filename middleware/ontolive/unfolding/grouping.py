"""GROUP BY, on native columns."""

from collections.abc import Collection, Sequence

from ontolive.sparql.algebra import Aggregate
from ontolive.sparql.usage import IDEMPOTENT
from ontolive.sql.logic import TRUE, op, placeholders
from ontolive.sql.operators.aggregates import Groups, aggregate
from ontolive.sql.packing import Packing
from ontolive.sql.terms import Binding, always, constant
from ontolive.sql.tree import Column, Expr, Select, Source, column_name
from ontolive.terms import IRI, Variable
from ontolive.unfolding.blocks import Block, Row, as_one, new_alias, subquery, union
from ontolive.unfolding.branches import merge_branches
from ontolive.unfolding.distinct import distinct
from ontolive.unfolding.options import Options
from ontolive.unfolding.partial_aggregates import are_apart, in_two_steps, is_worth_reducing

#: The variable that an aggregate binds, the aggregate, and the variables that are its argument.
Call = tuple[Variable, Aggregate, Sequence[Variable]]

_ANYTHING = always(constant(IRI("urn:anything")))


def group(blocks: Sequence[Block], keys: Sequence[Variable], calls: Sequence[Call], options: Options) -> list[Block]:
    if keys and not blocks:
        return []
    arguments = [variable for _, _, variables in calls for variable in variables]
    blocks = [block.project([*keys, *arguments]) for block in blocks]
    unique = {tuple(variables) for _, call, variables in calls if call.distinct and call.function not in IDEMPOTENT}
    if len(unique) == 1 and all(
        (call.distinct or call.function in IDEMPOTENT) and tuple(variables) in unique for _, call, variables in calls
    ):
        blocks, unique = distinct(blocks, options), set()
    blocks = merge_branches(blocks, options)
    if options.on("aggregate-pushdown") and are_apart(blocks, keys):
        return [_grouped([block], keys, calls, unique, options) for block in blocks]
    return [_grouped(blocks, keys, calls, unique, options)]


def _grouped(
    blocks: Sequence[Block],
    keys: Sequence[Variable],
    calls: Sequence[Call],
    unique: Collection[tuple[Variable, ...]],
    options: Options,
) -> Block:
    """`unique` has the arguments of the aggregates that must still see each value once."""
    reduces = options.on("aggregate-pushdown") and not unique and is_worth_reducing(blocks, keys)
    blocks = blocks if reduces else [as_one(blocks)]
    needed = dict.fromkeys([*keys, *(variable for _, _, variables in calls for variable in variables)])
    told_apart = {*keys, *(variable for variables in unique for variable in variables)}
    row = Row({v: Packing([block.binding(v) for block in blocks], canonical=v in told_apart) for v in needed})

    def columns_for(variables: Sequence[Variable]) -> list[Expr]:
        return [column for variable in variables for column in row.packings[variable].pack(blocks[0].binding(variable))]

    firsts = {variables: _is_first(columns_for([*keys, *variables])) for variables in sorted(unique, key=str)}
    branches = [block.select([*row.pack(block), *firsts.values()]) for block in blocks]
    rows, columns = subquery(union(branches), [*row.types, *["bool"] * len(firsts)])
    bindings, flags = row.unpack(columns), dict(zip(firsts, columns[len(row.types) :], strict=True))

    key_row = Row({key: row.packings[key] for key in keys})
    grouped = columns[: len(key_row.types)]
    alias = new_alias()
    outputs: dict[Expr, Expr] = {}

    def output(expr: Expr) -> Expr:
        return outputs.setdefault(expr, Column(alias, column_name(len(outputs)), expr.type))

    results: dict[Variable, Binding] = key_row.unpack(list(map(output, grouped)))
    for variable, call, variables in calls:
        include = flags.get(tuple(variables), TRUE) if call.distinct else TRUE
        argument = _ANYTHING if call.expression is None else bindings[variables[0]]
        results[variable] = aggregate(call, argument, Groups(output, include, may_be_empty=not keys))
    # Keys that are constants have no columns, and yet make no group of no rows.
    conditions = [op("({0} > 0)", "bool", output(op("count(*)", "int8")))] if keys and not grouped else []
    select = Select(tuple(outputs), (rows,), group=tuple(grouped))
    select = (reduces and in_two_steps(select, branches)) or select
    is_keyed = all(results[key].total for key in keys)
    return Block((Source(alias, select),), tuple(conditions), results, ((alias, frozenset(keys)),) * is_keyed)


def _is_first(columns: list[Expr]) -> Expr:
    partition = f"PARTITION BY {placeholders(len(columns))}" if columns else ""
    return op(f"(row_number() OVER ({partition}) = 1)", "bool", *columns)
