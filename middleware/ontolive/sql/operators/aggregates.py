"""Set functions. As in the standard, one error among the values is an error, except to COUNT, SAMPLE and MAX."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ontolive.errors import Unsupported
from ontolive.sparql.algebra import AGG, Aggregate
from ontolive.sql import operations as ops
from ontolive.sql.logic import TRUE, all_of, any_of, cast, coalesce, compare, integer, negate, op, text, word
from ontolive.sql.operators.constructors import string_of
from ontolive.sql.operators.numbers import compute, promoted
from ontolive.sql.operators.ordering import by_code_point, sort_keys
from ontolive.sql.operators.values import NUMERIC, Operand, first_of, literal, literals, operands
from ontolive.sql.packing import Packing, merged
from ontolive.sql.terms import HOLE, Binding, Case, Term, always, holds, is_bound
from ontolive.sql.tree import Expr, Op, Operation, Value
from ontolive.terms import IRI

_STATISTICS = {"stdev": "stddev_samp", "stdev_samp": "stddev_samp", "stdev_pop": "stddev_pop"}
_STATISTICS |= {"variance": "var_samp", "var_samp": "var_samp", "var_pop": "var_pop"}
#: The aggregate that makes the whole of the results for some parts.
_COMBINED_BY: dict[str, Operation] = {ops.COUNT: ops.SUM, ops.SUM: ops.SUM, ops.MIN: ops.MIN, ops.MAX: ops.MAX}


@dataclass(frozen=True, slots=True)
class Groups:
    """The rows that an aggregate sees. `column` adds a call to the grouping query, and gives its result.

    With `skips_unbound`, it does not see the rows in which its argument is unbound.
    """

    column: Callable[[Expr], Expr]
    include: Expr
    may_be_empty: bool
    skips_unbound: bool = False

    def call(self, operation: Operation, type_: str, *args: Expr, where: Expr = TRUE) -> Expr:
        where, call = all_of((self.include, where)), op(operation, type_, *args)
        return self.column(call if where == TRUE else op(ops.FILTERED, type_, call, where))

    def count(self, where: Expr = TRUE) -> Expr:
        return self.call(ops.COUNT, "int8", where=where)

    def all(self, condition: Expr) -> Expr:
        return TRUE if condition == TRUE else compare("=", self.count(), self.count(condition))


def combiner(call: Expr) -> Callable[[Expr], Expr] | None:
    """If an aggregate can be computed in parts, what makes the whole from a column of their results."""
    if type(call) is not Op:
        return None
    if call.operation == ops.FILTERED:
        return combiner(call.args[0])
    if (whole := _COMBINED_BY.get(call.operation)) is None:
        return None
    return lambda parts: op(ops.CAST, parts.type, op(whole, parts.type, by_code_point(parts)))


def aggregate(function: Aggregate, argument: Binding, groups: Groups) -> Binding:
    """The argument of COUNT(*) is anything that is always bound."""
    if groups.skips_unbound and not argument.total and function.function not in ("COUNT", "MAX", "SAMPLE"):
        groups = replace(groups, include=all_of((groups.include, is_bound(argument))), may_be_empty=True)
    match function.function:
        case "COUNT":
            return always(literal("integer", groups.count(is_bound(argument))))
        case "SUM" | "AVG":
            return _of_numbers(str(function.function), argument, groups)
        case IRI(name) if name.removeprefix(AGG) in _STATISTICS:
            return _of_numbers(_STATISTICS[name.removeprefix(AGG)], argument, groups)
        case "MIN" | "MAX" | "SAMPLE":
            return _extreme(str(function.function), argument, groups)
        case "GROUP_CONCAT":
            strings = string_of(argument)
            value = first_of([(o.when, o.value) for o in operands(strings)], "text")
            joined = groups.call(ops.JOIN_ALL, "text", value, Value(function.separator, "text", parameter=True))
            return literals([(groups.all(is_bound(strings)), "string", coalesce([joined, text("")], "text"))])
    raise Unsupported(f"the aggregate {function.function} is not known", code="unknown-function")


def _of_numbers(function: str, argument: Binding, groups: Groups) -> Binding:
    """The result has the widest kind among the values of its group."""
    numbers = operands(argument, *NUMERIC)
    is_sure = (
        argument.total
        and len(numbers) == len(argument.cases)
        and all(o.when == o.case.when and not o.is_parsed for o in numbers)
    )
    remaining = TRUE if is_sure else groups.all(any_of(number.exists for number in numbers))
    kinds = [kind for kind in reversed(NUMERIC) if any(number.kind == kind for number in numbers)]
    results = []
    for kind in kinds:
        own = [number for number in numbers if NUMERIC.index(number.kind) <= NUMERIC.index(kind)]
        if function not in ("SUM", "AVG"):
            total = _statistic(function, own, kind, groups)
        elif function == "AVG":
            total = compute("/", kind, _sum(own, kind, groups), promoted(groups.count(), kind))
        else:
            total = _sum(own, kind, groups)
        occurs = (
            TRUE
            if kind == kinds[-1]
            else compare(">", groups.count(any_of(n.exists for n in numbers if n.kind == kind)), 0)
        )
        results.append(
            (all_of((remaining, occurs)), "decimal" if function != "SUM" and kind == "integer" else kind, total)
        )
        remaining = all_of((remaining, negate(occurs)))
    if groups.may_be_empty:
        results.append((compare("=", groups.count(), 0), "integer", cast(integer(0), "numeric")))
    return literals(results)


def _doubles(numbers: list[Operand]) -> Expr:
    return first_of([(number.when, promoted(number.value, "double")) for number in numbers], "float8")


def _exact(numbers: list[Operand]) -> Expr:
    return first_of([(n.when, n.value) for n in numbers], numbers[0].value.type if len(numbers) == 1 else "numeric")


def _sum(numbers: list[Operand], kind: str, groups: Groups) -> Expr:
    if kind not in ("float", "double"):
        value = _exact(numbers)
        return cast(groups.call(ops.SUM, "int8" if value.type in ("int2", "int4") else "numeric", value), "numeric")
    value = _doubles(numbers)
    # Some engines fail when a sum of doubles overflows.
    is_huge = op(ops.IS_HUGE, "bool", value)
    small = groups.call(ops.SUM, "float8", value, where=negate(is_huge))
    huge = groups.call(ops.SUM, "numeric", op(ops.TO_HUGE, "numeric", value), where=is_huge)
    return promoted(coalesce([op(ops.ADD_TO_HUGE, "float8", huge, small), small], "float8"), kind)


def _statistic(name: str, numbers: list[Operand], kind: str, groups: Groups) -> Expr:
    values = _doubles(numbers) if kind in ("float", "double") else _exact(numbers)
    return promoted(groups.call(ops.STATISTIC, "numeric", values, word(name)), kind)


def _extreme(function: str, argument: Binding, groups: Groups) -> Binding:
    bound = is_bound(argument)
    complete = groups.all(bound) if function == "MIN" else TRUE
    extreme = ops.MAX if function == "MAX" else ops.MIN
    if len(argument.cases) == 1 and (only := operands(argument)[0]).case.term.shape.pieces == HOLE:
        term = only.case.term
        if term.args == (only.value,) and only.value.type != "bool":
            value = groups.call(extreme, only.value.type, by_code_point(only.value), where=only.case.when)
            value = op(ops.DEFAULT_ORDER, "text", value) if value.type == "text" else value
            return merged(
                [Case(complete, Term(term.shape, (value,)))], total=argument.total and not groups.may_be_empty
            )
    packing = Packing([argument], canonical=False, total=False)
    columns = packing.pack(argument)
    # The columns themselves break ties, so that all come from one row.
    keys = [key for key in ([] if function == "SAMPLE" else sort_keys(argument)) + columns if type(key) is not Value]
    keys = [op(ops.DESCENDING, key.type, key) for key in keys] if function == "MAX" else keys
    arrays = [groups.call(ops.COLLECT, f"{column.type}[]", column, *keys, where=bound) for column in columns]
    first = packing.unpack(
        [op(ops.FIRST_ELEMENT, column.type, array) for column, array in zip(columns, arrays, strict=True)]
    )
    return merged(Case(all_of((complete, holds(case))), case.term) for case in first.cases)
