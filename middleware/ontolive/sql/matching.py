"""When a term matches a constant of a triple pattern under entailment: a literal does by its value.

Integers and decimals share their values. Floats, doubles and each kind of date or time have their own.
"""

from ontolive.sql.equality import form_of, may_meet, same_term
from ontolive.sql.logic import (
    FALSE,
    TRUE,
    all_of,
    compare,
    compare_times,
    equal,
    family,
    integer,
    is_null_constant,
    never,
)
from ontolive.sql.operators import durations
from ontolive.sql.operators.values import NUMERIC, TEMPORAL, kind_of, operand
from ontolive.sql.terms import Case, Shape, Term
from ontolive.sql.tree import Expr, Value

_SPACES = {**{kind: kind for kind in ("boolean", "duration", *NUMERIC, *TEMPORAL)}, "integer": "decimal"}


def value_space(shape: Shape) -> str | None:
    """The same for two shapes if their terms can have a value in common. None if they match only as terms."""
    return _SPACES.get(kind_of(shape))


def may_match(term: Term, constant: Term, *, by_value: bool) -> bool:
    """A quick look at the shapes alone."""
    if by_value and (space := value_space(constant.shape)):
        return value_space(term.shape) == space
    return may_meet(form_of(term), form_of(constant))


def same_value(term: Term, constant: Term) -> Expr:
    """True where the term exists and has the value of the constant; false or NULL elsewhere."""
    if (space := value_space(constant.shape)) is None:
        return same_term(term, constant)
    if value_space(term.shape) != space:
        return FALSE
    wanted = operand(Case(TRUE, constant))
    if is_null_constant(wanted.value) or wanted.is_parsed or never(wanted.when):
        return same_term(term, constant)
    # A term that has a well-formed constant's value and datatype is well formed too.
    is_alike = term.shape.datatype == constant.shape.datatype
    found = operand(Case(TRUE, Term(term.shape._replace(checked=is_alike or term.shape.checked), term.args)))
    value = _whole(wanted.value)
    if space == "duration":
        test = durations.compared("=", found, wanted)
    elif family(found.value.type) == family(value.type):
        test = equal(found.value, value)
    else:
        test = (compare_times if space in TEMPORAL else compare)("=", found.value, value)
    return all_of((test, found.when, TRUE if is_alike else wanted.when))


def _whole(value: Expr) -> Expr:
    """A decimal such as 5.0 as an integer, which the index of an integer column can look up."""
    if type(value) is not Value or value.type != "numeric":
        return value
    whole, _, fraction = (value.text or "").partition(".")
    if fraction.strip("0") or not whole.lstrip("+-") or len(whole) > 18:
        return value
    return integer(int(whole))._replace(parameter=True)
