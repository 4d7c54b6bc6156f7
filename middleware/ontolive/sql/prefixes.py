"""How the texts of templates start: whether with a constant, decided by pieces and columns, and what they share."""

import re
from collections.abc import Iterable

from ontolive.sql import operations as ops
from ontolive.sql.equality import can_hold, same_term
from ontolive.sql.lexical import escape_iri, term_text
from ontolive.sql.logic import FALSE, TRUE, all_of, op
from ontolive.sql.terms import Shape, Term
from ontolive.sql.tree import Expr, Value, as_parameters

_FEW_STARTS = 8
#: The scheme of an IRI with its whole host, or with the name space of a URN.
_ORIGIN = re.compile(r"[^:/%]+:(//[^/%]*/|[^:/%]+:)")


def namespace_of(iri: str) -> str:
    return iri[: max(map(iri.rfind, "#/:")) + 1]


def few_starts(texts: Iterable[str]) -> tuple[str, ...]:
    """Texts without escapes, of which one begins each of the given IRIs that have a whole host. None is shorter."""
    origins = {text.partition("%")[0]: origin.end() for text in texts if (origin := _ORIGIN.match(text))}
    starts: list[str] = []
    for length in range(max(map(len, origins), default=0), 0, -1):
        starts.clear()
        for start in sorted({text[: max(length, least)] for text, least in origins.items()}):
            if not starts or not start.startswith(starts[-1]):
                starts.append(start)
        if len(starts) <= _FEW_STARTS:
            break
    return tuple(starts)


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
