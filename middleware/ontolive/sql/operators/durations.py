"""Arithmetic on dates, times and durations, as in XPath, and the order of durations."""

import itertools
from typing import NamedTuple

from ontolive.sql import operations as ops
from ontolive.sql.lexical import lexical
from ontolive.sql.logic import all_of, any_of, cast, choose, compare, negate, not_null, op, text, word
from ontolive.sql.operators.dates import in_zone_of, local
from ontolive.sql.operators.values import (
    DURATIONS,
    NUMERIC,
    TEMPORAL,
    Operand,
    duration_parts,
    literal,
    operands,
    text_of,
)
from ontolive.sql.terms import Binding, Case
from ontolive.sql.tree import Expr, Value
from ontolive.terms import XSD

_ZERO = Value("0", "numeric")
#: XML Schema orders durations by adding them to these days, from which months have their extreme lengths.
_STARTS = [Value(f"{month}-01 00:00:00", "timestamp") for month in ("1696-09", "1697-02", "1903-03", "1903-07")]


class Duration(NamedTuple):
    """Two numerics, which do not differ in sign."""

    months: Expr
    seconds: Expr


def duration_of(operand: Operand) -> Duration:
    return Duration(*duration_parts(text_of(operand.case.term), _datatype(operand)))


def _datatype(operand: Operand) -> str:
    return operand.case.term.shape.datatype.removeprefix(XSD)


def written(duration: Duration, name: str) -> Expr:
    """The canonical form under one of DURATIONS, without the part that this does not have."""
    months = _ZERO if name == "dayTimeDuration" else duration.months
    form = op(ops.DURATION_FORM, "text", months, _ZERO if name == "yearMonthDuration" else duration.seconds)
    return choose([(compare("=", months, 0), text("P0M"))], "text", form) if name == "yearMonthDuration" else form


def compared(sign: str, first: Operand, second: Operand) -> Expr:
    """NULL where the order depends on the lengths of months, as that of P1M and P30D does."""
    one, other = duration_of(first), duration_of(second)
    if sign == "=":
        both = all_of((not_null(first.value), not_null(second.value)))
        return choose([(both, all_of(compare("=", *parts) for parts in zip(one, other, strict=True)))], "bool")
    if one.months == other.months or one.seconds == other.seconds:
        return compare(sign, first.value, second.value)
    tests = [compare(sign, *(op(ops.SHIFT, "timestamp", start, *side) for side in (one, other))) for start in _STARTS]
    return choose([(any_of((all_of(tests), negate(any_of(tests)))), tests[0])], "bool")


def arithmetic(sign: str, left: Binding, right: Binding) -> list[Case]:
    """The cases in which an argument is a date, a time or a duration."""
    cases = []
    for first, second in itertools.product(
        *(operands(side, "duration", *TEMPORAL, *NUMERIC) for side in (left, right))
    ):
        if second.kind in TEMPORAL if sign == "+" else sign == "*" and second.kind == "duration":
            first, second = second, first
        if result := _computed(sign, first, second):
            cases.append(Case(all_of((first.when, second.when)), literal(*result)))
    return cases


def _computed(sign: str, first: Operand, second: Operand) -> tuple[str, Expr] | None:
    if first.kind in TEMPORAL and second.kind == "duration" and sign in "+-":
        return _shifted(first, sign, second)
    if first.kind in TEMPORAL and (sign, second.kind) == ("-", first.kind):
        return "dayTimeDuration", written(Duration(_ZERO, seconds_between(second, first)), "dayTimeDuration")
    if first.kind != "duration":
        return None
    name, duration = _datatype(first), duration_of(first)
    if second.kind == "duration" and sign in "+-":
        name = name if name == _datatype(second) else "duration"
        return name, written(Duration(*map(_exact, duration, sign * 2, duration_of(second))), name)
    if name == "duration":
        return None
    place = DURATIONS.index(name)
    if (sign, _datatype(second)) == ("/", name):
        return "decimal", _exact(duration[place], sign, duration_of(second)[place])
    if second.kind in NUMERIC and sign in "*/":
        is_float = second.kind in ("float", "double")
        factor = op(ops.TO_DECIMAL, "numeric", second.value) if is_float else cast(second.value, "numeric")
        scaled = _exact(duration[place], sign, factor)
        return name, written(Duration(op(ops.ROUND, "numeric", scaled), scaled), name)
    return None


def _exact(left: Expr, sign: str, right: Expr) -> Expr:
    if sign == "/":
        return op(ops.DIVIDE, "numeric", left, right)
    return op(ops.EXACT_ARITHMETIC, "numeric", left, right, word(sign))


def seconds_between(earlier: Operand, later: Operand) -> Expr:
    since, until = (op(ops.EPOCH, "numeric", cast(end.value, "timestamptz")) for end in (earlier, later))
    return _exact(until, "-", since)


def _shifted(moment: Operand, sign: str, by: Operand) -> tuple[str, Expr] | None:
    if (moment.kind, _datatype(by)) == ("time", "yearMonthDuration"):
        return None
    parts = [op(ops.NEGATE, "numeric", part) if sign == "-" and part != _ZERO else part for part in duration_of(by)]
    shifted = op(ops.SHIFT, "timestamp", local(moment), *parts)
    return moment.kind, in_zone_of(moment, shifted)


def cast_to_duration(name: str, argument: Binding) -> list[Case]:
    cases = []
    for operand in operands(argument, "duration", "string"):
        if operand.kind == "string":
            duration = Duration(*duration_parts(op(ops.TRIM, "text", lexical(operand.value)), name))
        else:
            duration = duration_of(operand)
        exists = all_of((operand.when, *map(not_null, duration)))
        cases.append(Case(exists, literal(name, written(duration, name))))
    return cases
