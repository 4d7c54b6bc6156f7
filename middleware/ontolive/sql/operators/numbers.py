"""Arithmetic, with XPath's type promotion, and IEEE 754's results where PostgreSQL would raise an error."""

import itertools

from ontolive.sql.logic import all_of, cast, op, sharing
from ontolive.sql.operators.values import NUMERIC, Operand, literals, operands, to_double, to_float
from ontolive.sql.terms import Binding
from ontolive.sql.tree import INTEGERS, Expr, Op

_ORDINARY = "abs({0}) BETWEEN 1e-150 AND 1e150 AND abs({1}) BETWEEN 1e-150 AND 1e150"
_ROUNDINGS = {"ABS": "abs({0})", "CEIL": "ceil({0})", "FLOOR": "floor({0})", "ROUND": "floor({0} + 0.5)"}
# Adding a half to a large or nearly half double would round before the floor does.
_ROUND_DOUBLE = "CASE WHEN {0} - floor({0}) >= 0.5 THEN floor({0}) + 1 ELSE floor({0}) END"


def promoted(value: Expr, kind: str) -> Expr:
    """A number as one of a kind that is not narrower than its own."""
    return to_double(value) if kind == "double" else to_float(value) if kind == "float" else value


def wider(first: Operand, second: Operand) -> str:
    return max(first.kind, second.kind, key=NUMERIC.index)


def arithmetic(operator: str, left: Binding, right: Binding) -> Binding:
    results = []
    for first, second in itertools.product(operands(left, *NUMERIC), operands(right, *NUMERIC)):
        kind = wider(first, second)
        value = compute(operator, kind, promoted(first.value, kind), promoted(second.value, kind))
        results.append(
            (all_of((first.when, second.when)), "decimal" if (operator, kind) == ("/", "integer") else kind, value)
        )
    return literals(results)


def compute(operator: str, kind: str, left: Expr, right: Expr) -> Expr:
    if kind == "float":
        return to_float(compute(operator, "double", cast(left, "float8"), cast(right, "float8")))
    if kind == "double":
        exact = to_double(op(f"({{0}}::text::numeric {operator} {{1}}::text::numeric)", "numeric", *_HOLES))
        by_zero = "WHEN {1} = 0 THEN {0} * 'Infinity' " if operator == "/" else ""
        form = f"CASE WHEN {_ORDINARY} THEN {{0}} {operator} {{1}} {by_zero}ELSE {_inlined(exact)} END"
        return sharing(form, "float8", left, right)
    if operator == "/":
        return op("({0} / NULLIF({1}, 0))", "numeric", cast(left, "numeric"), cast(right, "numeric"))
    type_ = "int8" if {left.type, right.type} <= {"int2", "int4"} else "numeric"
    return op(f"({{0}} {operator} {{1}})", type_, cast(left, type_), cast(right, type_))


_HOLES = (op("{{0}}", "float8"), op("{{1}}", "float8"))


def _inlined(expr: Expr) -> str:
    """An expression over _HOLES, as a form."""
    return expr.form.format(*map(_inlined, expr.args)) if isinstance(expr, Op) else ""


def unary(function: str, argument: Binding) -> Binding:
    results = []
    for kind, when, value, _, _ in operands(argument, *NUMERIC):
        if function != "+" and (kind != "integer" or function in ("-", "ABS")):
            value = cast(value, "numeric") if value.type in INTEGERS else value
            if function == "ROUND" and value.type != "numeric":
                value = cast(sharing(_ROUND_DOUBLE, "float8", cast(value, "float8")), value.type)
            else:
                value = op(f"({_ROUNDINGS.get(function, '-{0}')})::{value.type}", value.type, value)
        results.append((when, kind, value))
    return literals(results)
