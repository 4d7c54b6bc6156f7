"""The values of terms: what an operator sees of each case of a binding."""

import math
import re
import struct
from collections.abc import Iterable
from typing import NamedTuple

from ontolive.sql import operations as ops
from ontolive.sql.lexical import DURATION, MAX_DIGITS, SYNTAX, ZONE, duration_value, matches, parse, term_text
from ontolive.sql.logic import TRUE, all_of, cast, choose, coalesce, compare, negate, not_null, null, op, word
from ontolive.sql.packing import merged, narrowest
from ontolive.sql.terms import COMPUTED, HOLE, Binding, Case, Shape, Term
from ontolive.sql.tree import INTEGERS, Expr, Op, Value
from ontolive.terms import INTEGER_RANGES, XSD

#: In the order of promotion.
NUMERIC = ("integer", "decimal", "float", "double")
TEMPORAL = ("dateTime", "date", "time")
STRINGS = ("string", "tagged")
#: The datatypes of the kind "duration": with months, with seconds, and with both.
DURATIONS = ("yearMonthDuration", "dayTimeDuration", "duration")

_KINDS = {
    **dict.fromkeys(INTEGER_RANGES, "integer"),
    **{XSD + kind: kind for kind in ("string", "boolean", *NUMERIC, *TEMPORAL)},
    XSD + "dateTimeStamp": "dateTime",
    **{XSD + name: "duration" for name in DURATIONS},
}
_TYPES = {"integer": "numeric", "decimal": "numeric", "float": "float4", "double": "float8", "boolean": "bool"}
_MONTH_SECONDS = 2629746
_ERA = re.compile("(-?[0-9]{4,5}-..-..)(.*)", re.DOTALL)
_NATIVE = {"boolean": ("bool",), "dateTime": ("timestamp", "timestamptz"), "date": ("date",)}


class Operand(NamedTuple):
    """A case's value, where `when` is true and the value is not NULL. Elsewhere the case does not hold or is ill-typed.

    The kind is "iri", "blank", "string", "tagged", "boolean", "duration", one of NUMERIC or TEMPORAL, or "other".
    The value of a duration is its length in seconds, with months of the average length.
    """

    kind: str
    when: Expr
    value: Expr
    case: Case
    #: Whether the value is read from text, so that a term may have none.
    is_parsed: bool = False

    @property
    def exists(self) -> Expr:
        return all_of((self.when, not_null(self.value)))

    @property
    def is_native(self) -> bool:
        """Whether the term is just the value, in its canonical form."""
        return self.case.term.shape.pieces == HOLE and self.case.term.args == (self.value,)

    @property
    def guarded(self) -> Expr:
        """The value, or NULL."""
        return choose([(self.when, self.value)], self.value.type)


def operands(binding: Binding, *kinds: str) -> list[Operand]:
    """Of the given kinds, or of all."""
    return [operand(case) for case in binding.cases if not kinds or kind_of(case.term.shape) in kinds]


def kind_of(shape: Shape) -> str:
    if shape.kind != "literal":
        return shape.kind
    return "tagged" if shape.language else _KINDS.get(shape.datatype, "other")


def operand(case: Case) -> Operand:
    term, shape = case.term, case.term.shape
    kind = kind_of(shape)
    if kind == "duration":
        months, seconds = duration_parts(text_of(term), shape.datatype.removeprefix(XSD))
        length = op(ops.EXACT_ARITHMETIC, "numeric", months, word(_MONTH_SECONDS), word("*"))
        is_short = type(months) is Value and months.text == "0"
        value = seconds if is_short else op(ops.EXACT_ARITHMETIC, "numeric", length, seconds, word("+"))
        return Operand(kind, case.when, value, case, not all(type(p) is Value and p.text for p in (months, seconds)))
    if kind not in _TYPES and kind not in TEMPORAL:
        when = (
            all_of((case.when, not_null(term.args[-1]))) if COMPUTED in (shape.datatype, shape.language) else case.when
        )
        return Operand(kind, when, text_of(term), case)
    is_bare = shape.pieces == HOLE or (kind, shape.pieces) == ("date", ("", "Z"))
    if term.args and is_bare and (native := _native(kind, term.args[0])):
        value, valid = native
        checks = () if shape.checked else (valid, in_range(value, shape.datatype))
        return Operand(kind, all_of((case.when, *checks)), value, case)
    value = parsed(kind, text_of(term))
    is_sure = type(value) is Value and value.text is not None
    return Operand(kind, all_of((case.when, in_range(value, shape.datatype))), value, case, not is_sure)


def text_of(term: Term) -> Expr:
    """The text of a term. That of a constant travels as a parameter."""
    return term_text(term) if term.holes else Value(term.shape.pieces[0], "text", parameter=True)


def _native(kind: str, arg: Expr) -> tuple[Expr, Expr] | None:
    """The value and a test of its validity, if they can be had without going through text."""
    if arg.type in _NATIVE.get(kind, ()):
        return arg, TRUE if kind == "boolean" else op(ops.IS_FINITE, "bool", arg)
    if kind in ("float", "double") and arg.type in (*INTEGERS, "numeric", "float4", "float8"):
        if arg.type == _TYPES[kind]:
            return arg, TRUE
        # The term has the shortest decimal form of a real, which is not the real itself.
        double = op(ops.WIDEN_FLOAT, "float8", arg) if arg.type == "float4" else to_double(arg)
        return to_float(double) if kind == "float" else double, TRUE
    if kind in ("integer", "decimal") and arg.type in INTEGERS:
        return arg, TRUE
    if kind in ("integer", "decimal") and arg.type == "numeric":
        return arg, op(ops.IS_WHOLE if kind == "integer" else ops.IS_FINITE, "bool", arg)
    return None


def in_range(value: Expr, datatype: str) -> Expr:
    least, greatest = INTEGER_RANGES.get(datatype, (None, None))
    bounds = [(">=", least), ("<=", greatest)]
    return all_of(compare(sign, value, bound) for sign, bound in bounds if bound is not None)


def parsed(kind: str, form: Expr) -> Expr:
    """The value of a lexical form, or NULL."""
    if type(form) is Value:
        return _parsed_constant(kind, form.text or "")
    if kind == "float":
        return to_float(parsed("double", form))
    return op(ops.PARSE[kind], _TYPES.get(kind, "timestamptz"), form)


def _parsed_constant(kind: str, form: str) -> Expr:
    type_ = _TYPES.get(kind, "")
    if kind == "boolean":
        return Value({"true": "true", "1": "true", "false": "false", "0": "false"}.get(form), "bool")
    if kind in TEMPORAL:
        return _moment(kind, form)
    is_special = kind in ("float", "double") and form in ("NaN", "INF", "+INF", "-INF")
    if not is_special and (
        len(form) > MAX_DIGITS or not re.fullmatch(SYNTAX["double" if kind == "float" else kind], form)
    ):
        return null(type_)
    if kind == "integer" and len(form) < 19:
        return narrowest(form, "int8")._replace(parameter=True)
    if kind in ("float", "double"):
        value = float(form)
        if kind == "float":
            value = struct.unpack("f", struct.pack("f", value))[0] if abs(value) < 3.40282356e38 else value * math.inf
        form = {"nan": "NaN", "inf": "Infinity", "-inf": "-Infinity"}.get(repr(value), repr(value))
    return Value(form, type_, parameter=True)


def _moment(kind: str, form: str) -> Expr:
    """A constant without a zone has a type without one."""
    written = _ERA.fullmatch(f"2000-01-01T{form}" if kind == "time" else form)
    day = written and parse(written[1], "date")
    if (
        not written
        or not day
        or not re.fullmatch(SYNTAX["date" if kind == "date" else "dateTime"], f"2000-01-01{written[2]}")
    ):
        return null("timestamptz")
    if kind == "date" and not written[2]:
        return Value(day, "date", parameter=True)
    day, space, era = day.partition(" ")
    clock = f"T00:00:00{written[2]}" if kind == "date" else written[2]
    return Value(
        day + clock + space + era, "timestamptz" if re.search(f"{ZONE}$", clock) else "timestamp", parameter=True
    )


def duration_parts(form: Expr, name: str) -> tuple[Expr, Expr]:
    """The months and seconds of a lexical form under one of DURATIONS. If it is ill-typed, one of them is NULL."""
    foreign = {"yearMonthDuration": "[DT]", "dayTimeDuration": "^[^T]*[YM]"}.get(name)
    if type(form) is Value:
        written = form.text or ""
        if not re.fullmatch(DURATION, written) or (foreign and re.search(foreign, written)):
            return null("numeric"), null("numeric")
        months, seconds = (Value(part, "numeric", parameter=part != "0") for part in duration_value(written))
        return months, seconds
    zero = Value("0", "numeric")
    if type(form) is Op and form.operation == ops.DURATION_FORM and zero in form.args:
        return form.args[0], form.args[1]
    form = choose([(negate(matches(form, foreign)), form)], "text") if foreign else form
    return (
        zero if name == "dayTimeDuration" else op(ops.DURATION_MONTHS, "numeric", form),
        zero if name == "yearMonthDuration" else op(ops.DURATION_SECONDS, "numeric", form),
    )


def to_double(value: Expr) -> Expr:
    """Beyond the range of doubles it is zero or an infinity, as in IEEE 754."""
    if value.type != "numeric":
        return cast(value, "float8")
    if type(value) is Value and value.text is not None:
        return _parsed_constant("double", value.text)
    return op(ops.TO_DOUBLE, "float8", value)


def to_float(value: Expr) -> Expr:
    if value.type in (*INTEGERS, "float4"):
        return cast(value, "float4")
    return op(ops.TO_FLOAT, "float4", to_double(value))


def literal(kind: str, value: Expr) -> Term:
    """A well-formed literal of the XSD type with this local name."""
    return Term(Shape("literal", HOLE, XSD + kind, checked=value.type != "text"), (value,))


def literals(results: Iterable[tuple[Expr, str, Expr]]) -> Binding:
    """The binding whose cases are each a condition, a kind and a value."""
    return merged(Case(when, literal(kind, value)) for when, kind, value in results)


def first_of(results: Iterable[tuple[Expr, Expr]], type_: str) -> Expr:
    """Of some values that each count under a condition, the one that is not NULL."""
    return coalesce((choose([(when, cast(value, type_))], type_) for when, value in results), type_)
