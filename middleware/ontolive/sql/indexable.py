"""Conditions on computed values, turned back into conditions on the columns that they are computed from.

Each gives a condition that is true in the same rows. Where it is not true it may be false in place of NULL, or the
reverse, so it is only for WHERE and ON. No row is added, dropped or repeated.
"""

import re
from collections.abc import Iterable, Iterator

from ontolive.sql import operations as ops
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.logic import all_of, any_of, cast, compare, compare_times, conjuncts, integer, op, word, word_of
from ontolive.sql.operators.values import to_double
from ontolive.sql.tree import INTEGERS, Column, Expr, Op, Slot, Value, columns_of

_SIGNS: dict[str, str] = {ops.EQUAL: "=", **{ops.COMPARISONS[sign]: sign for sign in ("=", "<", "<=", ">", ">=")}}
_MIRRORED = {"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_UNITS = ("year", "month", "day")
_MOMENTS = ("date", "timestamp", "timestamptz")
_NUMERALS = (*INTEGERS, "numeric", "float4", "float8", *_MOMENTS)
_START = re.compile("([1-9][0-9]{3})-(?:([0-9]{2})(?:-([0-9]{2}))?)?")


def indexable(conditions: Iterable[Expr], dialect: Dialect) -> list[Expr]:
    """For conditions that must all be true."""
    kept: list[Expr] = []
    fields: dict[Expr, dict[str, tuple[Expr, Expr]]] = {}
    for condition in conditions:
        if type(condition) is Op and condition.operation in (ops.AND, ops.OR):
            choices = condition.args if condition.operation == ops.OR else (condition,)
            kept.append(any_of(all_of(indexable(conjuncts(choice), dialect)) for choice in choices))
        elif not (found := _against_constant(condition)):
            kept += [*_written_period(condition, dialect), *_in_numeral(condition, dialect), condition]
        elif dialect.can(ops.PERIOD_START) and (field := _field(found[0])) and found[2].type in INTEGERS:
            (moment, unit), (_, sign, constant) = field, found
            kept += _period(moment, sign, constant) if unit == "year" else [condition]
            if sign == "=":
                fields.setdefault(moment, {}).setdefault(unit, (condition, constant))
        else:
            kept += _turned(*found, condition, dialect)
    for moment, known in fields.items():
        # Within the year's range, which stays, a month or day that does not exist gives an empty one.
        for units in (units for units in (_UNITS[:2], _UNITS) if set(units) <= known.keys()):
            kept.remove(known[units[-1]][0])
            kept += _period(moment, "=", *(known[unit][1] for unit in units))
    return kept


def _against_constant(condition: Expr) -> tuple[Op, str, Expr] | None:
    """A comparison of a computed value with one that is the same in all rows."""
    if type(condition) is not Op or (sign := _SIGNS.get(condition.operation)) is None:
        return None
    for (computed, constant), written in ((condition.args, sign), (condition.args[::-1], _MIRRORED[sign])):
        if type(computed) is Op and not any(columns_of(constant)) and constant.type not in ("raw", "word"):
            return computed, written, constant
    return None


def _written_period(condition: Expr, dialect: Dialect) -> Iterator[Expr]:
    """What follows if the text of a date or a timestamp starts with a year, a month or a day."""
    match condition:
        case Op(ops.STARTS_WITH, (Op(ops.LEXICAL_FORM, (Column() as moment,)), Value(str(text)))):
            if moment.type in _MOMENTS and dialect.can(ops.PERIOD_START) and (start := _START.match(text)):
                yield from _period(moment, "=", *(integer(int(field)) for field in start.groups() if field))


def _in_numeral(condition: Expr, dialect: Dialect) -> Iterator[Expr]:
    """A search for a word in all the values of a graph need not read its numbers and dates."""
    match condition:
        case Op(ops.CONTAINS | ops.STARTS_WITH | ops.ENDS_WITH, (searched, Slot() as part)):
            if type(searched) is Op and searched.operation in (ops.LOWER_CASE, ops.UPPER_CASE):
                searched = searched.args[0]
            value = searched.args[0] if type(searched) is Op and searched.operation == ops.LEXICAL_FORM else searched
            if value.type in _NUMERALS and dialect.can(ops.MAY_BE_IN_NUMERAL):
                yield op(ops.MAY_BE_IN_NUMERAL, "bool", part)


def _uncast(value: Expr) -> Expr:
    return value.args[0] if type(value) is Op and value.operation == ops.CAST else value


def _field(value: Op) -> tuple[Expr, str] | None:
    """The column of which a value is the year, month or day."""
    if type(field := _uncast(value)) is Op and field.operation == ops.EXTRACT and word_of(field) in _UNITS:
        column = _uncast(_uncast(field.args[0]))
        return (column, word_of(field)) if type(column) is Column else None
    return None


def _period(moment: Expr, sign: str, *fields: Expr) -> Iterator[Expr]:
    start, end = (op(bound, "timestamp", *fields) for bound in (ops.PERIOD_START, ops.PERIOD_END))
    return _between(moment, sign, start, end)


def _between(moment: Expr, sign: str, start: Expr, end: Expr) -> Iterator[Expr]:
    """How a moment compares with the period from a start up to an end."""
    if sign in ("=", ">=", ">"):
        yield compare_times(">=", moment, end if sign == ">" else start)
    if sign in ("=", "<=", "<"):
        yield compare_times("<", moment, start if sign == "<" else end)


def _turned(computed: Op, sign: str, constant: Expr, condition: Expr, dialect: Dialect) -> list[Expr]:
    source = computed.args[0] if computed.args else computed
    match computed.operation, computed.type:
        case ops.CAST, "date" if constant.type == "date" and dialect.can(ops.SHIFT):
            start = cast(constant, "timestamp")
            end = op(ops.SHIFT, "timestamp", start, Value("0", "numeric"), Value("86400", "numeric"))
            is_finite = type(constant) is not Value or "infinity" not in (constant.text or "")
            return [*_between(_uncast(source), sign, start, end)] if is_finite else [condition]
        case ops.TRUNCATE, _:
            ends = (op(ops.EXACT_ARITHMETIC, "numeric", cast(constant, "numeric"), word(1), word(s)) for s in "-+")
            return [*indexable(_around(source, sign, *ends), dialect), condition]
        case ops.AS_DECIMAL | ops.TO_DECIMAL, _ if source.type == "float8":
            return [*_around(source, sign, *[to_double(cast(constant, "numeric"))] * 2), condition]
        case ops.YEAR_FORM, _ if type(constant) is Value and (year := constant.text or "").isdecimal():
            return [
                *indexable(
                    [compare("=", source, Value(str(int(year)), "numeric" if len(year) > 9 else "int4"))], dialect
                ),
                condition,
            ]
    return [condition]


def _around(value: Expr, sign: str, least: Expr, greatest: Expr) -> Iterator[Expr]:
    """What follows for a value, if one that is near it compares so with a constant."""
    if sign in ("=", ">=", ">"):
        yield compare(">=", value, least)
    if sign in ("=", "<=", "<"):
        yield compare("<=", value, greatest)
