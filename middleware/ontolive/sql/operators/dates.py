"""Functions on dates and times. They read the time as it is written, in its own zone."""

from ontolive.sql import operations as ops
from ontolive.sql.lexical import lexical
from ontolive.sql.logic import all_of, cast, concat, not_null, op, word
from ontolive.sql.operators.values import TEMPORAL, Operand, literals, operands, text_of
from ontolive.sql.terms import Binding
from ontolive.sql.tree import Expr

FIELDS = {"YEAR": "year", "MONTH": "month", "DAY": "day", "HOURS": "hour", "MINUTES": "minute", "SECONDS": "second"}


def field(function: str, argument: Binding) -> Binding:
    kinds = ("dateTime", "date") if function in ("YEAR", "MONTH", "DAY") else ("dateTime", "time")
    kind, type_ = ("decimal", "numeric") if function == "SECONDS" else ("integer", "int4")
    unit = word(FIELDS[function])
    return literals(
        (o.when, kind, cast(op(ops.EXTRACT, "numeric", local(o), unit), type_)) for o in operands(argument, *kinds)
    )


def local(operand: Operand) -> Expr:
    """The timestamp that is written."""
    if operand.value in operand.case.term.args or operand.value.type != "timestamptz":
        return cast(operand.value, "timestamp")
    return op(ops.LOCAL_TIME, "timestamp", operand.value, zone_of(operand))


def in_zone_of(operand: Operand, timestamp: Expr) -> Expr:
    """A local time as a value or lexical form of the operand's kind, in its zone or without one."""
    if (
        operand.value.type != "timestamptz"
        and operand.kind != "time"
        and (operand.is_native or not operand.case.term.args)
    ):
        return cast(timestamp, operand.value.type)
    if operand.is_native:
        return cast(timestamp, "timestamptz")
    part = cast(timestamp, "timestamp" if operand.kind == "dateTime" else operand.kind)
    return concat([lexical(part), zone_of(operand)])


def zone_of(operand: Operand) -> Expr:
    """The zone as written, or ""."""
    return op(ops.ZONE_PART, "text", text_of(operand.case.term))


def zone(function: str, argument: Binding) -> Binding:
    found = [(all_of((o.when, not_null(o.value))), zone_of(o)) for o in operands(argument, *TEMPORAL)]
    if function == "TZ":
        return literals((when, "string", written) for when, written in found)
    return literals((when, "dayTimeDuration", op(ops.ZONE_DURATION, "text", written)) for when, written in found)
