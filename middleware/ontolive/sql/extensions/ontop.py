"""Ontop's functions on dates and times."""

import itertools
from functools import partial

from ontolive.errors import Unsupported
from ontolive.sql import operations as ops
from ontolive.sql.extensions import Function
from ontolive.sql.logic import all_of, cast, op, word
from ontolive.sql.operators.dates import in_zone_of, local
from ontolive.sql.operators.durations import seconds_between
from ontolive.sql.operators.values import Operand, literals, operands
from ontolive.sql.terms import Binding
from ontolive.sql.tree import Expr, Value

_OFN = "http://www.ontotext.com/sparql/functions/"
_OBDAF = "https://w3id.org/obda/functions#"
_SECONDS = {"weeks": 604800, "days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}
_CALENDAR = ("week", "quarter", "decade", "century", "millennium")
_UNITS = ("microseconds", "milliseconds", "second", "minute", "hour", "day", "month", "year", *_CALENDAR)


def _times(value: Expr, factor: int) -> Expr:
    return op(ops.EXACT_ARITHMETIC, "numeric", value, word(factor), word("*"))


def _elapsed(unit: str, earlier: Operand, later: Operand) -> Expr:
    seconds = seconds_between(earlier, later)
    if unit == "millis":
        return op(ops.CEILING, "numeric", _times(seconds, 1000))
    return op(ops.TRUNCATE, "numeric", op(ops.DIVIDE, "numeric", seconds, Value(str(_SECONDS[unit]), "numeric")))


def _between(unit: str, first: Binding, second: Binding) -> Binding:
    kinds = ("dateTime", "date") if unit in ("weeks", "days") else ("dateTime",)
    pairs = itertools.product(operands(first, *kinds), operands(second, *kinds))
    return literals((all_of((a.when, b.when)), "long", cast(_elapsed(unit, a, b), "int8")) for a, b in pairs)


def _calendar_field(unit: str, argument: Binding) -> Binding:
    moments = operands(argument, "dateTime")
    return literals((m.when, "integer", op(ops.CALENDAR_FIELD, "int4", local(m), word(unit))) for m in moments)


def _seconds(factor: int, kind: str, argument: Binding) -> Binding:
    return literals(
        (moment.when, kind, _times(op(ops.EXTRACT, "numeric", local(moment), word("second")), factor))
        for moment in operands(argument, "dateTime")
    )


def _truncated(argument: Binding, unit: Binding) -> Binding:
    results = []
    for name in operands(unit, "string"):
        written = (name.value.text or "").lower() if type(name.value) is Value else ""
        if written not in _UNITS:
            raise Unsupported(f"the unit of dateTrunc must be a constant: one of {', '.join(_UNITS)}")
        for moment in operands(argument, "dateTime"):
            start = op(ops.START_OF, "timestamp", local(moment), word(written))
            results.append((all_of((moment.when, name.when)), "dateTime", in_zone_of(moment, start)))
    return literals(results)


FUNCTIONS = {
    **{f"{_OFN}{unit}Between": Function((2,), partial(_between, unit)) for unit in (*_SECONDS, "millis")},
    **{f"{_OBDAF}{unit}-from-dateTime": Function((1,), partial(_calendar_field, unit)) for unit in _CALENDAR},
    _OBDAF + "milliseconds-from-dateTime": Function((1,), partial(_seconds, 1000, "decimal")),
    _OBDAF + "microseconds-from-dateTime": Function((1,), partial(_seconds, 1000000, "integer")),
    _OBDAF + "dateTrunc": Function((2,), _truncated),
}
