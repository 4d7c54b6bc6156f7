"""Whether the text of a template starts with a constant, decided by its pieces and its columns."""

from ontolive.sql import operations as ops
from ontolive.sql.equality import can_hold, same_term
from ontolive.sql.lexical import escape_iri, term_text
from ontolive.sql.logic import FALSE, TRUE, all_of, op
from ontolive.sql.terms import Shape, Term
from ontolive.sql.tree import Expr, Value, as_parameters


def starts_with(term: Term, prefix: str) -> Expr:
    """It holds only for the rows in which no hole is NULL."""
    shape, holes = term.shape, term.holes
    first, *others = shape.pieces
    if first.startswith(prefix):
        return TRUE
    if not holes or not prefix.startswith(first):
        return FALSE
    prefix, hole, following = prefix.removeprefix(first), holes[0], others[0][:1]
    is_delimited = bool(following) and not can_hold(hole.type, following, escaped=shape.escaped)
    alone = Term(Shape("blank", escaped=shape.escaped), (hole,))
    if is_delimited and following in prefix:
        end = prefix.index(following)
        rest = Term(Shape("blank", tuple(others), escaped=shape.escaped), holes[1:])
        whole = as_parameters(same_term(alone, Term(Shape("blank", (prefix[:end],)))))
        return all_of((whole, starts_with(rest, prefix[end:])))
    if is_delimited or others == [""]:
        # Escaping changes nothing in a start that has only safe characters.
        value = hole if hole.type == "text" and escape_iri(prefix) == prefix else term_text(alone)
    else:
        value = term_text(Term(Shape("blank", ("", *others), escaped=shape.escaped), holes))
    return op(ops.STARTS_WITH, "bool", value, Value(prefix, "text", parameter=True))
