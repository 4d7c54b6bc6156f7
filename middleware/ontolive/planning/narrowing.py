"""Narrowing a pattern to the terms that a selective neighbour gives, before its duplicates are dropped.

PostgreSQL computes a DISTINCT subquery whole, however few rows are joined to it. With a semi-join inside, it can start
from those few. Only solutions that would have found no partner go, so the join's duplicates stay as they are.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ontolive.rewriting.patterns import TYPE
from ontolive.sparql.algebra import BGP, Call, Extend, Filter, Join, LeftJoin, Minus, Pattern, TriplePattern, Values
from ontolive.sparql.traversal import certainly_bound, walk
from ontolive.sparql.usage import is_plain
from ontolive.terms import Variable

_SELECTIVE = ("=", "IN", "SAMETERM")


def is_anchored(triple: TriplePattern) -> bool:
    """Whether a constant is likely to leave few matches."""
    return not isinstance(triple.subject, Variable) or (
        triple.predicate != TYPE and not isinstance(triple.object, Variable)
    )


def selective_parts(pattern: Pattern) -> Iterator[Pattern]:
    """Patterns that are likely to have few solutions, and that each solution of the given one agrees with."""
    match pattern:
        case BGP(triples) if any(map(is_anchored, triples)):
            yield replace(pattern, as_set=True)
        case Values():
            yield pattern
        case Filter(BGP() as inner, test) if is_plain(pattern) and any(map(_is_selective, walk(test))):
            yield Filter(replace(inner, as_set=True), test)
        case Join(parts):
            yield from (found for part in parts for found in selective_parts(part))
        case Filter(inner) | Extend(inner) | LeftJoin(inner) | Minus(inner):
            yield from selective_parts(inner)


def _is_selective(node: object) -> bool:
    return isinstance(node, Call) and node.function in _SELECTIVE


def narrower(bgp: BGP, neighbours: Sequence[Pattern]) -> tuple[Pattern, frozenset[Variable]] | None:
    """The first of the selective neighbours that shares variables with a pattern, and those variables."""
    for neighbour in () if any(map(is_anchored, bgp.triples)) else neighbours:
        if shared := certainly_bound(neighbour) & certainly_bound(bgp):
            return neighbour, shared
    return None
