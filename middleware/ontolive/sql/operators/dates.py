"""Functions on dates and times. They read the time as it is written, in its own zone."""

from ontolive.sql.logic import all_of, cast, not_null, op, sharing, verbatim
from ontolive.sql.operators.values import TEMPORAL, ZONE, Operand, literals, operands, text_of
from ontolive.sql.terms import Binding
from ontolive.sql.tree import Expr

FIELDS = {"YEAR": "year", "MONTH": "month", "DAY": "day", "HOURS": "hour", "MINUTES": "minute", "SECONDS": "second"}
_ZONE = f"'{verbatim(ZONE)}$'"
_DURATION = (
    "CASE WHEN {0} IN ('Z', '+00:00', '-00:00') THEN 'PT0S' WHEN {0} "
    "<> '' THEN concat(NULLIF(left({0}, 1), '+'), 'PT', "
    "NULLIF(substr({0}, 2, 2)::int4, 0)::text || 'H', NULLIF(right({0}, 2)::int4, 0)::text || 'M') END"
)


def field(function: str, argument: Binding) -> Binding:
    kinds = ("dateTime", "date") if function in ("YEAR", "MONTH", "DAY") else ("dateTime", "time")
    kind, type_ = ("decimal", "numeric") if function == "SECONDS" else ("integer", "int4")
    form = f"extract({FIELDS[function]} FROM {{0}})"
    return literals((o.when, kind, cast(op(form, "numeric", _local(o)), type_)) for o in operands(argument, *kinds))


def _local(operand: Operand) -> Expr:
    term = operand.case.term
    if operand.value in term.args:
        return cast(operand.value, "timestamp")
    shift = "COALESCE(NULLIF(NULLIF({1}, ''), 'Z')::interval, '0')"
    return op(f"({{0}}::timestamp + {shift})", "timestamp", operand.value, zone_of(operand))


def zone_of(operand: Operand) -> Expr:
    """The zone as written, or ""."""
    return op(f"COALESCE(substring({{0}} FROM {_ZONE}), '')", "text", text_of(operand.case.term))


def zone(function: str, argument: Binding) -> Binding:
    found = [(all_of((o.when, not_null(o.value))), zone_of(o)) for o in operands(argument, *TEMPORAL)]
    if function == "TZ":
        return literals((when, "string", written) for when, written in found)
    return literals((when, "dayTimeDuration", sharing(_DURATION, "text", written)) for when, written in found)
