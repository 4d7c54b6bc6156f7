"""The XSD constructor functions, by the casting table of XPath."""

from ontolive.sql import operations as ops
from ontolive.sql.lexical import lexical
from ontolive.sql.logic import TRUE, all_of, cast, concat, not_null, op, text
from ontolive.sql.operators.comparison import effective_boolean
from ontolive.sql.operators.dates import zone_of
from ontolive.sql.operators.durations import cast_to_duration
from ontolive.sql.operators.numbers import promoted
from ontolive.sql.operators.values import (
    DURATIONS,
    NUMERIC,
    TEMPORAL,
    Operand,
    first_of,
    in_range,
    literal,
    operands,
    parsed,
    text_of,
)
from ontolive.sql.packing import merged
from ontolive.sql.terms import Binding, Case, Term
from ontolive.sql.tree import INTEGERS, Expr, Value
from ontolive.terms import INTEGER_RANGES, XSD

CASTS = frozenset({*INTEGER_RANGES, *(XSD + name for name in ("string", "boolean", *NUMERIC, *TEMPORAL, *DURATIONS))})
_SPACES = " \t\n\r"


def cast_to(datatype: str, argument: Binding) -> Binding:
    name = datatype.removeprefix(XSD)
    if name in DURATIONS:
        return merged(cast_to_duration(name, argument))
    kind = "integer" if datatype in INTEGER_RANGES else name
    cases = []
    for operand in operands(argument):
        if kind == "date" and operand.is_native and operand.value.type == "timestamptz":
            day = literal(name, cast(cast(operand.value, "timestamp"), "date"))
            cases.append(Case(operand.when, Term(day.shape._replace(pieces=("", "Z")), day.args)))
        elif converted := _converted(operand, kind):
            when, value = converted
            cases.append(Case(all_of((operand.when, when, in_range(value, datatype))), literal(name, value)))
    return merged(cases)


def _converted(operand: Operand, kind: str) -> tuple[Expr, Expr] | None:
    source, value = operand.kind, operand.value
    if kind == "string":
        return _as_string(operand)
    if source == "string":
        trimmed = (
            value._replace(text=(value.text or "").strip(_SPACES))
            if type(value) is Value
            else op(ops.TRIM, "text", value)
        )
        return (not_null(parsed(kind, trimmed)), trimmed) if kind in TEMPORAL else (TRUE, parsed(kind, trimmed))
    if kind in TEMPORAL:
        return _between_dates(operand, kind) if source in TEMPORAL else None
    if source not in (*NUMERIC, "boolean"):
        return None
    if kind == "boolean":
        return not_null(value), first_of(effective_boolean(Binding((operand.case,))), "bool")
    if source == "boolean":
        value = cast(value, "int4")
    if kind in ("float", "double"):
        return TRUE, promoted(value, kind)
    if source in ("float", "double"):
        value = op(ops.TO_DECIMAL, "numeric", value)
    return TRUE, op(ops.TRUNCATE, "numeric", value) if kind == "integer" and value.type not in INTEGERS else value


def _as_string(operand: Operand) -> tuple[Expr, Expr] | None:
    value = operand.value
    if operand.kind == "blank":
        return None
    if operand.kind in ("duration", *TEMPORAL):
        return not_null(value), text_of(operand.case.term)
    if operand.kind in ("float", "double"):
        return TRUE, op(ops.FLOAT_AS_STRING, "text", value, lexical(value))
    return TRUE, lexical(value)


def _between_dates(operand: Operand, kind: str) -> tuple[Expr, Expr] | None:
    value, term = operand.value, operand.case.term
    if operand.kind == kind:
        return (TRUE, value) if operand.is_native else (not_null(value), text_of(term))
    if operand.is_native and (value.type, kind) in (("date", "dateTime"), ("timestamp", "date")):
        return TRUE, cast(value, "timestamp" if kind == "dateTime" else "date")
    if operand.kind == "time" or (operand.kind, kind) == ("date", "time"):
        return None
    if kind == "time":
        return not_null(value), op(ops.TIME_PART, "text", text_of(term))
    day = op(ops.DAY_PART, "text", text_of(term))
    return not_null(value), concat([day, text("T00:00:00" if kind == "dateTime" else ""), zone_of(operand)])
