"""The order of ORDER BY: unbound, blank nodes, IRIs, then literals. Text goes by code point."""

from collections.abc import Iterable

from ontolive.sql import operations as ops
from ontolive.sql.logic import choose, integer, op
from ontolive.sql.operators.numbers import promoted
from ontolive.sql.operators.values import NUMERIC, TEMPORAL, Operand, first_of, operands
from ontolive.sql.terms import Binding, holds
from ontolive.sql.tree import Expr, Op, SortKey, Value

_RANKS = {"blank": 1, "iri": 2, **dict.fromkeys(NUMERIC, 3), "dateTime": 4, "date": 5, "time": 6, "boolean": 7}
_RANKS["duration"] = 8
_TEXT_RANK = 9


def sort_keys(binding: Binding) -> list[Expr]:
    """All are NULL where the binding is unbound, and NULL is to come first."""
    found = operands(binding)
    if len(found) == 1 and not found[0].is_parsed:
        value = found[0].value if binding.total else choose([(found[0].case.when, found[0].value)], found[0].value.type)
        return [] if binding.total and not found[0].case.term.args else [by_code_point(value)]
    keys = [choose([(holds(o.case), integer(_RANKS.get(o.kind, _TEXT_RANK))) for o in found], "int4")]
    numbers = [operand for operand in found if operand.kind in NUMERIC]
    exact = [operand for operand in numbers if operand.kind in ("integer", "decimal")]
    if len(exact) < len(numbers):
        keys.append(
            first_of([(_has_place(operand), promoted(operand.value, "double")) for operand in numbers], "float8")
        )
    groups: list[tuple[list[Operand], str]] = [
        (exact + [operand for operand in found if operand.kind == "duration"], "numeric"),
        ([operand for operand in found if operand.kind in TEMPORAL], "timestamptz"),
        ([operand for operand in found if operand.kind == "boolean"], "bool"),
        ([operand for operand in found if operand.value.type == "text"], "text"),
    ]
    return keys + [
        by_code_point(first_of([(_has_place(o), o.value) for o in group], type_)) for group, type_ in groups if group
    ]


def _has_place(operand: Operand) -> Expr:
    """An ill-typed value of a column, such as an infinite date, sorts where the column alone would put it."""
    return operand.when if operand.is_parsed or operand.kind not in (*NUMERIC, *TEMPORAL) else operand.case.when


def by_code_point(value: Expr) -> Expr:
    return op(ops.CODE_POINT_ORDER, "text", value) if value.type == "text" else value


def uncollated(key: Expr) -> Expr:
    """The value of which a key is `by_code_point`."""
    return key.args[0] if type(key) is Op and key.operation == ops.CODE_POINT_ORDER else key


def row_number(order: Iterable[SortKey]) -> Expr:
    keys = (key for key in order if type(key.value) is not Value)
    return op(
        ops.ROW_NUMBER,
        "int8",
        *(op(ops.DESCENDING if k.descending else ops.ASCENDING, k.value.type, k.value) for k in keys),
    )
