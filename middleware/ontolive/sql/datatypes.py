"""The literal that a mapping makes of a typed value under a stated datatype: it is converted as by XPath's cast.

Text keeps its spelling. So does a value for which there is no such cast, in its natural lexical form.
"""

from ontolive.sql import operations as ops
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.lexical import lexical
from ontolive.sql.logic import cast, coalesce, op
from ontolive.sql.operators.durations import Duration, written
from ontolive.sql.operators.values import DURATIONS, NUMERIC, kind_of, to_double, to_float
from ontolive.sql.terms import Term, literal_shape
from ontolive.sql.tree import INTEGERS, Column, Expr, Value
from ontolive.terms import XSD

_FLOATS = ("float4", "float8")
_NUMBERS = (*INTEGERS, "numeric", *_FLOATS)
#: How each part of a day is written, given the day's year, month and day of the month.
_PARTS_OF_A_DAY = {"gYear": "$1", "gYearMonth": "$1-$2", "gMonth": "--$2", "gMonthDay": "--$2-$3", "gDay": "---$3"}


def stated_literal(value: Expr, datatype: str, dialect: Dialect) -> Term:
    shape = literal_shape(datatype)
    name, kind = datatype.removeprefix(XSD), kind_of(shape)
    own = dialect.own_type(value) if type(value) is Column else ""
    if type(value) is Column and own == "interval" and name in DURATIONS:
        months, seconds = (op(part, "numeric", value.raw()) for part in (ops.INTERVAL_MONTHS, ops.INTERVAL_SECONDS))
        # An interval whose months and days have different signs is no duration, and stays an ill-typed literal.
        return Term(shape, (coalesce([written(Duration(months, seconds), name), value], "text"),))
    if type(value) is Column and own == "money" and kind in NUMERIC:
        value = op(ops.MONEY_AMOUNT, "numeric", value.raw())
    elif own == "char" and datatype.startswith(XSD) and name not in ("string", "normalizedString"):
        value = op(ops.TRIM, "text", value)
    if value.type == "timestamptz" and name in ("date", "time", *_PARTS_OF_A_DAY):
        value, shape = cast(value, "timestamp"), shape._replace(pieces=("", "Z"))
    if kind in NUMERIC or kind == "boolean":
        value = _number(value, kind, dialect)
    elif value.type in ("date", "timestamp"):
        value = _moment(value, name)
    elif name == "gYear" and value.type in _NUMBERS:
        value = op(ops.YEAR_FORM, "text", _number(value, "integer", dialect))
    elif name == "base64Binary" and value.type == "bytea":
        value = op(ops.BASE64, "text", value)
    return Term(shape, (value,))


def _number(value: Expr, kind: str, dialect: Dialect) -> Expr:
    if kind == "boolean":
        return op(ops.IS_NONZERO, "bool", value) if value.type in _NUMBERS else value
    value = cast(value, "int4") if value.type == "bool" else value
    if value.type not in _NUMBERS:
        return value
    if kind in ("float", "double"):
        # The shortest decimal form of a real is the value of its literal, as a float and as a double.
        return value if value.type == "float4" else to_float(value) if kind == "float" else to_double(value)
    if value.type in _FLOATS:
        value = op(ops.AS_DECIMAL if dialect.can(ops.AS_DECIMAL) else ops.TO_DECIMAL, "numeric", value)
    return op(ops.TRUNCATE, "numeric", value) if kind == "integer" and value.type == "numeric" else value


def _moment(value: Expr, name: str) -> Expr:
    if name in _PARTS_OF_A_DAY:
        constants = (Value(constant, "regex") for constant in ("^(-?[0-9]+)-(..)-(..)$", "", _PARTS_OF_A_DAY[name]))
        return op(ops.REGEX_REPLACE, "text", lexical(cast(value, "date")), *constants)
    if name == "time" and value.type == "timestamp":
        return cast(value, "time")
    return cast(value, {"date": "date", "dateTime": "timestamp", "dateTimeStamp": "timestamptz"}.get(name, value.type))
