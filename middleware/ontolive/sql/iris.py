"""IRIs that come whole from the data, which may be invalid: their test, their repair, and look-ups through it."""

import itertools
import re
from urllib.parse import unquote

from ontolive.sql import operations as ops
from ontolive.sql.lexical import IRI_CHARACTERS, IRI_HOST, VALID_IRI, matches, percent_encoded, term_text
from ontolive.sql.logic import TRUE, any_of, equal, op, truth
from ontolive.sql.terms import HOLE, Shape, Term
from ontolive.sql.tree import Expr, Op, Value

SCHEME = "^[A-Za-z][A-Za-z0-9+.-]*:"

_START = re.compile(SCHEME + IRI_HOST)
_INVALID = re.compile(f"(?!%[0-9A-Fa-f]{{2}})[^{IRI_CHARACTERS}]")
#: An escape that a repair may have written: of one character in UTF-8, in upper case.
_ESCAPE = re.compile("(%[0-7][0-9A-F]|%[C-F][0-9A-F](?:%[89AB][0-9A-F])+)")
_MOST_ESCAPES = 8


def is_unchecked(term: Term) -> bool:
    """Whether it is an IRI that the data can make invalid. A template with a scheme escapes its values."""
    shape = term.shape
    is_safe = shape.checked or shape.domain is not None or (shape.escaped and ":" in shape.pieces[0])
    return shape.kind == "iri" and bool(term.args) and not is_safe


def may_be_any_iri(shape: Shape) -> bool:
    """Whether nothing is known of how its IRIs begin."""
    return shape.kind == "iri" and len(shape.pieces) > 1 and not shape.pieces[0] and shape.domain is None


def repaired(term: Term) -> Term:
    """The term with what is invalid in an absolute IRI percent-encoded. Other terms stay as they are.

    Two texts may have one repair, so the column is then no key. One that is declared safe stays bare.
    """
    if not is_unchecked(term) or term.shape.escaped or term.shape.safe:
        return term
    value = term_text(term)
    if type(value) is Value:
        value = value._replace(text=value.text and repair(value.text))
    else:
        value = op(ops.REPAIR_IRI, "text", value)
    return Term(term.shape._replace(pieces=HOLE), (value,))


def unrepaired(value: Expr) -> Expr | None:
    """The text of which a value is the repair, if it is one."""
    return value.args[0] if type(value) is Op and value.operation == ops.REPAIR_IRI else None


def only_valid(term: Term) -> tuple[Term, Expr]:
    """The term for the rows in which it is valid, and the condition that those meet."""
    if term.shape.kind == "iri" and not term.args:
        return term, truth(re.fullmatch(VALID_IRI, term.shape.pieces[0]) is not None)
    if not is_unchecked(term):
        return term, TRUE
    return Term(term.shape._replace(checked=True), term.args), matches(term_text(term), VALID_IRI)


def repair(iri: str) -> str:
    """What REPAIR_IRI computes."""
    if not (start := _START.match(iri)):
        return iri
    parts = iri[start.end() :].split("#", 1)
    return start[0] + "#".join(_INVALID.sub(lambda invalid: percent_encoded(invalid[0]), part) for part in parts)


def repairs_to(value: Expr, iri: str) -> Expr:
    """Whether the repair of a value is a given IRI: as a list of the values for which it is, if there are few."""
    spellings = []
    for part in _ESCAPE.split(iri):
        plain = unquote(part) if _ESCAPE.fullmatch(part) else part
        spellings.append({part, plain} if _INVALID.fullmatch(plain) and plain != "\0" else {part})
    if sum(len(choices) > 1 for choices in spellings) > _MOST_ESCAPES:
        return equal(op(ops.REPAIR_IRI, "text", value), Value(iri, "text"))
    candidates = sorted(map("".join, itertools.product(*spellings)))
    return any_of(equal(value, Value(candidate, "text")) for candidate in candidates if repair(candidate) == iri)
