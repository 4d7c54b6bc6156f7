"""Arithmetic, with XPath's type promotion."""

import itertools

from ontolive.sql import operations as ops
from ontolive.sql.logic import all_of, cast, op, word
from ontolive.sql.operators.values import NUMERIC, Operand, literals, operands, to_double, to_float
from ontolive.sql.terms import Binding
from ontolive.sql.tree import INTEGERS, Expr

_UNARY = {"-": ops.NEGATE, "ABS": ops.ABSOLUTE, "CEIL": ops.CEILING, "FLOOR": ops.FLOOR, "ROUND": ops.ROUND}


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
        return op(ops.FLOAT_ARITHMETIC, "float8", left, right, word(operator))
    if operator == "/":
        return op(ops.DIVIDE, "numeric", cast(left, "numeric"), cast(right, "numeric"))
    type_ = "int8" if {left.type, right.type} <= {"int2", "int4"} else "numeric"
    return op(ops.EXACT_ARITHMETIC, type_, cast(left, type_), cast(right, type_), word(operator))


def unary(function: str, argument: Binding) -> Binding:
    results = []
    for kind, when, value, _, _ in operands(argument, *NUMERIC):
        if function != "+" and (kind != "integer" or function in ("-", "ABS")):
            value = cast(value, "numeric") if value.type in INTEGERS else value
            if function == "ROUND" and value.type != "numeric":
                value = cast(op(ops.ROUND, "float8", cast(value, "float8")), value.type)
            else:
                value = op(_UNARY[function], value.type, value)
        results.append((when, kind, value))
    return literals(results)
