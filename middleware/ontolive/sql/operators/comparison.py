"""Comparisons and effective boolean values.

Each gives outcomes: pairs of a condition and a truth value, of which at most one has a true condition and a value that
is not NULL. Where none has, the result is an error.
"""

import itertools
from collections.abc import Iterator
from typing import TypeAlias

from ontolive.sql import operations as ops
from ontolive.sql.equality import same_term
from ontolive.sql.logic import (
    FALSE,
    TRUE,
    all_of,
    any_of,
    compare,
    compare_times,
    equal,
    family,
    is_true,
    nan_side,
    op,
    word,
)
from ontolive.sql.operators import durations
from ontolive.sql.operators.numbers import promoted, wider
from ontolive.sql.operators.values import NUMERIC, STRINGS, TEMPORAL, Operand, operands
from ontolive.sql.packing import same_binding
from ontolive.sql.terms import Binding, holds, is_bound
from ontolive.sql.tree import Expr, Value, as_parameters

Outcomes: TypeAlias = list[tuple[Expr, Expr]]

_ORDERED = ("string", "boolean", "duration", *TEMPORAL)


def same(left: Binding, right: Binding, *, truth_only: bool) -> Outcomes:
    """With `truth_only`, here and below, false and an error need not be told apart."""
    match = same_binding(left, right)
    if not all(case.term.args for case in left.cases + right.cases):
        match = as_parameters(match)
    return [(TRUE, match)] if truth_only else [(all_of((is_bound(left), is_bound(right))), is_true(match))]


def equality(left: Binding, right: Binding, *, truth_only: bool) -> Outcomes:
    sides = operands(left), operands(right)
    if any(all(operand.kind in ("iri", "blank", "tagged") for operand in side) for side in sides):
        return same(left, right, truth_only=truth_only)
    return [outcome for pair in itertools.product(*sides) for outcome in _equal_pair(*pair, truth_only=truth_only)]


def _equal_pair(first: Operand, second: Operand, *, truth_only: bool) -> Iterator[tuple[Expr, Expr]]:
    kinds = {first.kind, second.kind}
    both = all_of((holds(first.case), holds(second.case)))
    if kinds == {"string"}:
        yield from same(Binding((first.case,)), Binding((second.case,)), truth_only=truth_only)
    elif not kinds.isdisjoint(("iri", "blank", "tagged")):
        yield both, is_true(same_term(first.case.term, second.case.term))
    elif "other" in kinds:
        yield all_of((both, same_term(first.case.term, second.case.term))), TRUE
    elif len(kinds) == 1 or kinds <= set(NUMERIC):
        yield all_of((first.when, second.when)), _compare("=", first, second, truth_only=truth_only)
        if first.is_parsed and second.is_parsed:  # an ill-typed literal still equals itself
            ill_typed = op(ops.IS_NULL, "bool", first.guarded)
            yield all_of((both, same_term(first.case.term, second.case.term), ill_typed)), TRUE
    else:
        yield all_of((first.exists, second.exists)), FALSE


def order(operator: str, left: Binding, right: Binding, *, truth_only: bool) -> Outcomes:
    return [
        (all_of((first.when, second.when)), _compare(operator, first, second, truth_only=truth_only))
        for first, second in itertools.product(
            operands(left, *NUMERIC, *_ORDERED), operands(right, *NUMERIC, *_ORDERED)
        )
        if first.kind == second.kind or (first.kind in NUMERIC and second.kind in NUMERIC)
    ]


def _compare(operator: str, first: Operand, second: Operand, *, truth_only: bool) -> Expr:
    left, right = first.value, second.value
    if first.kind == "string":
        return op(ops.COMPARE_TEXTS, "bool", left, right, word(operator))
    if first.kind == "duration":
        return durations.compared(operator, first, second)
    if first.kind in TEMPORAL:
        return compare_times(operator, left, right)
    if first.kind in NUMERIC and (kind := wider(first, second)) in ("float", "double"):
        left, right = promoted(left, kind), promoted(right, kind)
        greater = (left, right)[nan_side(operator, left)]
        if type(greater) is not Value or greater.text == "NaN":
            return op(ops.FLOATS_PASS if truth_only else ops.COMPARE_FLOATS, "bool", left, right, word(operator))
    elif operator == "=" and family(left.type) == family(right.type) in ("int8", "bool"):
        return equal(left, right)
    return compare(operator, left, right)


def effective_boolean(binding: Binding) -> Outcomes:
    outcomes: Outcomes = []
    for operand in operands(binding, "boolean", *NUMERIC, *STRINGS):
        if operand.kind == "boolean":
            truth = operand.value
        elif operand.kind in STRINGS:
            truth = op(ops.IS_NOT_EMPTY, "bool", operand.value)
        else:
            truth = op(ops.IS_NONZERO, "bool", operand.value)
        if operand.is_parsed or operand.when != operand.case.when:  # an ill-typed one is false
            outcomes.append((holds(operand.case), is_true(all_of((operand.when, truth)))))
        else:
            outcomes.append((operand.when, truth))
    return outcomes


def is_kind(binding: Binding, *kinds: str) -> Outcomes:
    return [(is_bound(binding), is_true(any_of(operand.exists for operand in operands(binding, *kinds))))]
