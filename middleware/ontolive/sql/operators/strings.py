"""Functions on strings."""

import itertools
from collections.abc import Iterator, Sequence

from ontolive.sql import operations as ops
from ontolive.sql.lexical import iri_safe
from ontolive.sql.logic import (
    TRUE,
    all_of,
    any_of,
    choose,
    concat,
    equal,
    is_true,
    negate,
    not_null,
    op,
    text,
    word,
)
from ontolive.sql.operators.comparison import Outcomes
from ontolive.sql.operators.values import NUMERIC, STRINGS, Operand, first_of, literal, literals, operands
from ontolive.sql.packing import merged
from ontolive.sql.prefixes import starts_with
from ontolive.sql.terms import COMPUTED, HOLE, Binding, Case, Term, literal_shape
from ontolive.sql.tree import Expr, Value
from ontolive.terms import RDF_LANG_STRING

TESTS = {"CONTAINS": ops.CONTAINS, "STRSTARTS": ops.STARTS_WITH, "STRENDS": ops.ENDS_WITH}
PARTS = {"STRBEFORE": (ops.BEFORE, ops.BEFORE_OR_EMPTY), "STRAFTER": (ops.AFTER, ops.AFTER_OR_EMPTY)}


def language_of(term: Term) -> Expr:
    return term.args[-1] if term.shape.language == COMPUTED else text(term.shape.language)


def tagged(value: Expr, language: Expr) -> Term:
    """A string with a language, or if that is the constant "" without."""
    if type(language) is not Value:
        return Term(literal_shape(RDF_LANG_STRING, COMPUTED), (value, language))
    return Term(literal_shape(RDF_LANG_STRING, language.text), (value,)) if language.text else literal("string", value)


def like(operand: Operand, value: Expr, *conditions: Expr) -> Case:
    """A string with the language of another."""
    return Case(all_of((operand.when, *conditions)), tagged(value, language_of(operand.case.term)))


def _compatible(left: Binding, right: Binding) -> Iterator[tuple[Operand, Operand, Expr]]:
    for first, second in itertools.product(operands(left, *STRINGS), operands(right, *STRINGS)):
        agree = TRUE if second.kind == "string" else equal(language_of(first.case.term), language_of(second.case.term))
        yield first, second, all_of((first.when, second.when, agree))


def test(function: str, left: Binding, right: Binding) -> Outcomes:
    outcomes = []
    for whole, part, when in _compatible(left, right):
        term = whole.case.term
        if function == "STRSTARTS" and type(part.value) is Value and term.shape.pieces != HOLE:
            outcomes.append((all_of((when, *map(not_null, term.holes))), starts_with(term, part.value.text or "")))
        else:
            outcomes.append((when, op(TESTS[function], "bool", whole.value, part.value)))
    return outcomes


def part(function: str, left: Binding, right: Binding) -> Binding:
    cases = []
    where_found, or_empty = PARTS[function]
    for first, second, when in _compatible(left, right):
        found = op(ops.CONTAINS, "bool", first.value, second.value)
        if first.kind == "string":
            cases.append(like(first, op(or_empty, "text", first.value, second.value), when))
        else:
            cases.append(like(first, op(where_found, "text", first.value, second.value), when, found))
            cases.append(Case(all_of((when, negate(found))), literal("string", text(""))))
    return merged(cases)


def length(argument: Binding) -> Binding:
    return literals((o.when, "integer", op(ops.LENGTH, "int4", o.value)) for o in operands(argument, *STRINGS))


def encode_for_uri(argument: Binding) -> Binding:
    """Unlike in an IRI, what is not ASCII is escaped too."""
    return literals(
        (o.when, "string", op(ops.ESCAPE_NON_ASCII, "text", iri_safe(o.value))) for o in operands(argument, *STRINGS)
    )


def digest(function: str, argument: Binding) -> Binding:
    return literals((o.when, "string", op(ops.HASHES[function], "text", o.value)) for o in operands(argument, "string"))


def change_case(function: str, argument: Binding) -> Binding:
    change = ops.UPPER_CASE if function == "UCASE" else ops.LOWER_CASE
    return merged(like(o, op(change, "text", o.value)) for o in operands(argument, *STRINGS))


def substring(source: Binding, *bounds: Binding) -> Binding:
    start, *count = (
        op(
            ops.ROUND_POSITION,
            "numeric",
            first_of([(o.when, o.value) for o in operands(bound, *NUMERIC)], "numeric"),
        )
        for bound in bounds
    )
    positions = start, *(op(ops.EXACT_ARITHMETIC, "numeric", start, n, word("+")) for n in count)
    ends = [op(ops.CLAMP_POSITION, "int4", position) for position in positions]
    return merged(like(o, op(ops.SUBSTRING, "text", o.value, *ends)) for o in operands(source, *STRINGS))


def concatenate(arguments: Sequence[Binding]) -> Binding:
    found = [operands(argument, *STRINGS) for argument in arguments]
    value = concat(first_of([(o.when, o.value) for o in choices], "text") for choices in found)
    tags = [[(o.exists, language_of(o.case.term)) for o in choices if o.kind == "tagged"] for choices in found]
    if not tags or not all(tags):
        return literals([(TRUE, "string", value)])
    first, *others = (choose(choices, "text") for choices in tags)
    cases = [
        Case(all_of((when, *(equal(first, other) for other in others))), tagged(value, tag)) for when, tag in tags[0]
    ]
    return merged([*cases, Case(negate(is_true(any_of(case.when for case in cases))), literal("string", value))])


def language_matches(tag: Binding, language_range: Binding) -> Outcomes:
    pairs = itertools.product(operands(tag, "string"), operands(language_range, "string"))
    return [(all_of((a.when, b.when)), op(ops.LANGUAGE_MATCHES, "bool", a.value, b.value)) for a, b in pairs]
