"""GROUP BY, on native columns."""

from collections.abc import Callable, Sequence

from ontolive.sql import operations as ops
from ontolive.sql.logic import TRUE, compare, op
from ontolive.sql.operators.aggregates import Groups, aggregate
from ontolive.sql.packing import Packing
from ontolive.sql.terms import Binding, always, constant
from ontolive.sql.tree import Column, Expr, Select, Source, column_name
from ontolive.terms import IRI, Variable
from ontolive.unfolding.blocks import Block, Row, new_alias, subquery, union
from ontolive.unfolding.plan import Group

#: From a grouping and the branches of the union that it reads, another way to the same rows.
Regrouping = Callable[[Select, Sequence[Select]], Select]

_ANYTHING = always(constant(IRI("urn:anything")))


def grouped(group: Group, blocks: Sequence[Block], regroup: Regrouping | None = None) -> Block:
    """Over the union of some blocks. If an aggregate must see each value once, there is just one."""
    keys, calls, unique = group.keys, group.calls, group.unique
    needed = dict.fromkeys([*keys, *(variable for _, _, variables in calls for variable in variables)])
    told_apart = {*keys, *(variable for variables in unique for variable in variables)}
    row = Row({v: Packing([block.binding(v) for block in blocks], canonical=v in told_apart) for v in needed})

    def columns_for(variables: Sequence[Variable]) -> list[Expr]:
        return [column for variable in variables for column in row.packings[variable].pack(blocks[0].binding(variable))]

    firsts = {
        variables: op(ops.IS_FIRST, "bool", *columns_for([*keys, *variables])) for variables in sorted(unique, key=str)
    }
    branches = [block.select([*row.pack(block), *firsts.values()]) for block in blocks]
    rows, columns = subquery(union(branches), [*row.types, *["bool"] * len(firsts)])
    bindings, flags = row.unpack(columns), dict(zip(firsts, columns[len(row.types) :], strict=True))

    key_row = Row({key: row.packings[key] for key in keys})
    key_columns = columns[: len(key_row.types)]
    alias = new_alias()
    outputs: dict[Expr, Expr] = {}

    def output(expr: Expr) -> Expr:
        return outputs.setdefault(expr, Column(alias, column_name(len(outputs)), expr.type))

    results: dict[Variable, Binding] = key_row.unpack(list(map(output, key_columns)))
    for variable, call, variables in calls:
        include = flags.get(variables, TRUE) if call.distinct else TRUE
        argument = _ANYTHING if call.expression is None else bindings[variables[0]]
        results[variable] = aggregate(call, argument, Groups(output, include, not keys, group.skips_unbound))
    # Keys that are constants have no columns, and yet make no group of no rows.
    conditions = [compare(">", output(op(ops.COUNT, "int8")), 0)] if keys and not key_columns else []
    select = Select(tuple(outputs), (rows,), group=tuple(key_columns))
    select = regroup(select, branches) if regroup else select
    is_keyed = all(results[key].total for key in keys)
    return Block((Source(alias, select),), tuple(conditions), results, ((alias, frozenset(keys)),) * is_keyed)
