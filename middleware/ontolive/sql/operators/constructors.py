"""Functions that take terms apart or make them."""

import itertools
import re
from collections.abc import Callable

from ontolive.sparql.iris import resolve
from ontolive.sql import operations as ops
from ontolive.sql.equality import same_term
from ontolive.sql.iris import SCHEME
from ontolive.sql.lexical import WRITABLE_IRI, matches, term_text
from ontolive.sql.logic import TRUE, all_of, any_of, choose, concat, equal, negate, op, text
from ontolive.sql.operators.strings import language_of, tagged
from ontolive.sql.operators.values import literal, operands
from ontolive.sql.packing import merged
from ontolive.sql.terms import COMPUTED, Binding, Case, Shape, Term, always, constant, holds, literal_shape
from ontolive.sql.tree import Expr, Value
from ontolive.terms import IRI, KNOWN_DATATYPES, RDF_LANG_STRING, XSD_STRING, Literal

_LANGUAGE = "^[A-Za-z]+(-[A-Za-z0-9]+)*$"
_IRI = Shape("iri", checked=True)
#: What gives another value each time. Planning computes each call once for a solution.
VOLATILE = {
    "RAND": always(literal("double", op(ops.RANDOM, "float8"))),
    "UUID": always(Term(Shape("iri", ("urn:uuid:", "")), (op(ops.NEW_UUID, "uuid"),))),
    "STRUUID": always(Term(literal_shape(XSD_STRING), (op(ops.NEW_UUID, "uuid"),))),
    "BNODE": always(Term(Shape("blank", ("new-", "")), (op(ops.NEW_UUID, "uuid"),))),
}
NOW = always(literal("dateTime", op(ops.NOW, "timestamptz")))


def string_of(argument: Binding) -> Binding:
    """The template stays, so that a comparison with a constant can still be one of columns."""
    cases = [case for case in argument.cases if case.term.shape.kind != "blank"]
    strings = (
        Case(
            case.when, Term(case.term.shape._replace(kind="literal", datatype=XSD_STRING, language=""), case.term.holes)
        )
        for case in (Case(holds(c), c.term) if c.term.holes != c.term.args else c for c in cases)
    )
    return merged(strings, total=argument.total and len(cases) == len(argument.cases))


def language(argument: Binding) -> Binding:
    def tag(term: Term) -> Term:
        return (
            literal("string", language_of(term))
            if term.shape.language == COMPUTED
            else constant(Literal(term.shape.language))
        )

    return _of_literals(argument, tag)


def datatype(argument: Binding) -> Binding:
    def name(term: Term) -> Term:
        return Term(_IRI, term.args[-1:]) if term.shape.datatype == COMPUTED else constant(IRI(term.shape.datatype))

    return _of_literals(argument, name)


def _of_literals(argument: Binding, function: Callable[[Term], Term]) -> Binding:
    cases = [case for case in argument.cases if case.term.shape.kind == "literal"]
    is_total = argument.total and len(cases) == len(argument.cases)
    return merged(
        (Case(TRUE if argument.total and len(argument.cases) == 1 else holds(c), function(c.term)) for c in cases),
        total=is_total,
    )


def iri(argument: Binding, base: str | None) -> Binding:
    cases = [case for case in argument.cases if case.term.shape.kind == "iri"]
    for operand in operands(argument, "string"):
        if type(operand.value) is Value:
            written = resolve(operand.value.text or "", base) if base else operand.value.text or ""
            cases += [Case(operand.when, constant(IRI(written)))] if re.match(WRITABLE_IRI, written) else []
        else:
            value = _resolved(operand.value, base) if base else operand.value
            cases.append(Case(all_of((operand.when, matches(value, WRITABLE_IRI))), Term(_IRI, (value,))))
    return merged(cases)


def _resolved(reference: Expr, base: str) -> Expr:
    root = resolve("/", base)[:-1]
    folder = resolve("x", base)[len(root) : -1]
    path = choose([(matches(reference, "^/"), reference)], "text", concat([text(folder), reference]))
    starts = {
        SCHEME: "",
        "^//": base.partition(":")[0] + ":",
        "^(#|$)": resolve("", base),
        r"^\?": resolve("?", base)[:-1],
    }
    branches = [(matches(reference, start), concat([text(prefix), reference])) for start, prefix in starts.items()]
    return choose(branches, "text", concat([text(root), op(ops.REMOVE_DOT_SEGMENTS, "text", path)]))


def blank_node(label: Binding, solution: Binding) -> Binding:
    """One node for each label in each solution, which has a blank node of its own."""
    identity = solution.cases[0].term.args[0]
    return merged(
        Case(s.when, Term(Shape("blank", ("new-", "-", "")), (identity, s.value))) for s in operands(label, "string")
    )


def with_language(form: Binding, tag: Binding) -> Binding:
    cases = []
    for first, second in itertools.product(operands(form, "string"), operands(tag, "string")):
        when = all_of((first.when, second.when))
        if type(second.value) is not Value:
            lowered = op(ops.ASCII_LOWER_CASE, "text", second.value)
            cases.append(Case(all_of((when, matches(second.value, _LANGUAGE))), tagged(first.value, lowered)))
        elif re.fullmatch(_LANGUAGE, second.value.text or ""):
            cases.append(Case(when, tagged(first.value, text((second.value.text or "").lower()))))
    return merged(cases)


def with_datatype(form: Binding, name: Binding) -> Binding:
    cases = []
    for first, second in itertools.product(operands(form, "string"), operands(name, "iri")):
        when, term, chosen = all_of((first.when, second.when)), first.case.term, second.case.term
        known = {
            d: same_term(chosen, constant(IRI(d))) for d in (KNOWN_DATATYPES if chosen.args else chosen.shape.pieces)
        }
        for datatype_iri, is_it in known.items():
            if datatype_iri != RDF_LANG_STRING:
                cases.append(
                    Case(
                        all_of((when, is_it)),
                        Term(term.shape._replace(datatype=datatype_iri, checked=False), term.args),
                    )
                )
        if chosen.args:
            other = negate(any_of(equal(term_text(chosen), text(datatype_iri)) for datatype_iri in known))
            cases.append(Case(all_of((when, other)), Term(literal_shape(COMPUTED), (first.value, term_text(chosen)))))
    return merged(cases)
