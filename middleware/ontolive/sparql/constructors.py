"""Constructors that simplify, so that no pass has to sweep up nested or empty joins."""

from collections.abc import Iterable

from ontolive.sparql.algebra import BGP, Call, Expression, Filter, Join, Pattern, Union


def join(patterns: Iterable[Pattern]) -> Pattern:
    """Basic graph patterns are not merged: under entailment, two of them do not mean the same as one."""
    parts: list[Pattern] = []
    for pattern in patterns:
        if isinstance(pattern, Join):
            parts += pattern.patterns
        elif not isinstance(pattern, BGP) or pattern.triples:
            parts.append(pattern)
    if len(parts) > 1:
        return Join(tuple(parts))
    return parts[0] if parts else BGP()


def union(patterns: Iterable[Pattern]) -> Pattern:
    parts: list[Pattern] = []
    for pattern in patterns:
        parts += pattern.patterns if isinstance(pattern, Union) else (pattern,)
    return parts[0] if len(parts) == 1 else Union(tuple(parts))


def connect(connective: str, operands: Iterable[Expression]) -> Expression:
    """One or more operands under `&&` or `||`."""
    parts: list[Expression] = []
    for operand in operands:
        parts += operand.arguments if isinstance(operand, Call) and operand.function == connective else (operand,)
    return parts[0] if len(parts) == 1 else Call(connective, tuple(parts))


def filtered(pattern: Pattern, conditions: list[Expression]) -> Pattern:
    return Filter(pattern, connect("&&", conditions)) if conditions else pattern
