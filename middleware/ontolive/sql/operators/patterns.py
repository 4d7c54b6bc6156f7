"""REGEX and REPLACE. Their patterns are translated for the engine, and so must be known before the query runs."""

import itertools
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from ontolive.errors import Unsupported
from ontolive.runtime import deadline
from ontolive.sql import operations as ops
from ontolive.sql import regex
from ontolive.sql.folding import NotConstant, folded
from ontolive.sql.logic import all_of, equal, negate, not_null, op
from ontolive.sql.operators.comparison import Outcomes
from ontolive.sql.operators.strings import like
from ontolive.sql.operators.values import STRINGS, operands
from ontolive.sql.packing import merged
from ontolive.sql.terms import Binding, Scope
from ontolive.sql.tree import Column, Expr, Operation, Rows, Source, Value, columns_of, replace_columns

#: Conditions, each with the strings that some arguments are where it holds.
Choices: TypeAlias = Sequence[tuple[Expr, list[str]]]


def constant_strings(function: str, arguments: Sequence[Binding], scope: Scope, sources: Sequence[Source]) -> Choices:
    """The arguments are computed here, for each combination of the values that their columns are known to have."""
    found: list[tuple[Expr, list[str]]] = []
    try:
        for strings in itertools.product(*(operands(argument, "string") for argument in arguments)):
            columns = dict.fromkeys(column for string in strings for column in columns_of(string.value))
            for values in deadline.checking(_combinations(list(columns), scope, sources)):
                texts = [folded(replace_columns(string.value, values.__getitem__)) for string in strings]
                if None not in texts:
                    tests = (_has(column, value) for column, value in values.items())
                    found.append((all_of((*(string.when for string in strings), *tests)), list(map(str, texts))))
    except NotConstant:
        message = (
            f"the pattern, flags and replacement of {function} must be constants, or computed from them and VALUES"
        )
        raise Unsupported(message) from None
    return found


def _has(column: Column, value: Value) -> Expr:
    return negate(not_null(column)) if value.text is None else equal(column, value)


def _combinations(columns: list[Column], scope: Scope, sources: Sequence[Source]) -> Iterator[dict[Column, Value]]:
    """The columns of one table of constants vary together, and a column with a domain by itself."""
    listed: list[list[dict[Column, Value]]] = []
    for alias, table, on, _ in sources:
        if isinstance(table, Rows) and (own := [column for column in columns if column.source == alias]):
            places = [int(column.name[1:]) for column in own]
            rows = [[row[place] for place in places] for row in table.rows] + [[None] * len(own)] * (on is not None)
            listed.append([_row(own, row) for row in dict.fromkeys(map(tuple, rows))])
            columns = [column for column in columns if column not in own]
    cases = (case for binding in scope.values() for case in binding.cases if case.term.shape.domain is not None)
    domains: dict[Expr, set[str]] = {}
    for case in cases:
        domains.setdefault(case.term.args[0], set()).update(case.term.shape.domain or ())
    for column in columns:
        if column not in domains:
            raise NotConstant
        listed.append([_row([column], [text]) for text in (*sorted(domains[column]), None)])
    for parts in itertools.product(*listed):
        yield {column: value for part in parts for column, value in part.items()}


def _row(columns: Sequence[Column], texts: Sequence[str | None]) -> dict[Column, Value]:
    return {column: Value(text, column.type, parameter=True) for column, text in zip(columns, texts, strict=True)}


def matches(source: Binding, choices: Choices) -> Outcomes:
    return [
        (all_of((operand.when, when)), _regular(ops.REGEX, "bool", operand.value, pattern, "".join(flags)))
        for when, (pattern, *flags) in choices
        if regex.translate(pattern, "".join(flags))
        for operand in operands(source, *STRINGS)
    ]


def replace(source: Binding, choices: Choices) -> Binding:
    return merged(
        like(operand, _regular(ops.REGEX_REPLACE, "text", operand.value, pattern, "".join(flags), template), when)
        for when, (pattern, template, *flags) in choices
        if regex.can_replace(pattern, "".join(flags), template)
        for operand in operands(source, *STRINGS)
    )


def _regular(operation: Operation, type_: str, value: Expr, *constants: str) -> Expr:
    return op(operation, type_, value, *(Value(constant, "regex") for constant in constants))
