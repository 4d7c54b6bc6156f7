"""Narrowing a pattern to the terms that a selective neighbour gives.

PostgreSQL computes a DISTINCT subquery whole, however few rows are joined to it, and so it does a join that is a branch
of a union. With a semi-join inside, it can start from those few. Only solutions that would have found no partner go, so
the join's duplicates stay as they are.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Generic, TypeVar

from ontolive.rewriting.patterns import TYPE
from ontolive.sparql.algebra import BGP, Call, Extend, Filter, Join, LeftJoin, Minus, Pattern, TriplePattern, Values
from ontolive.sparql.traversal import certainly_bound, walk
from ontolive.sparql.usage import is_plain
from ontolive.sql.tree import size_of
from ontolive.terms import Variable
from ontolive.unfolding.blocks import Block, agreement, exists, may_be_compatible
from ontolive.unfolding.distinct import Narrowing

Graph = TypeVar("Graph", bound=Hashable)

_SELECTIVE = ("=", "IN", "SAMETERM")
#: In nodes of the SQL tree, and rows of constants.
_BUDGET = 10_000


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
        case Values(_, rows) if len(rows) < _BUDGET:
            yield pattern
        case Filter(BGP() as inner, test) if is_plain(pattern) and any(map(_is_selective, walk(test))):
            yield Filter(replace(inner, as_set=True), test)
        case Join(parts):
            yield from (found for part in parts for found in selective_parts(part))
        case Filter(inner) | Extend(inner) | LeftJoin(inner) | Minus(inner):
            yield from selective_parts(inner)


def _is_selective(node: object) -> bool:
    return isinstance(node, Call) and node.function in _SELECTIVE


def narrow_joins(branches: Sequence[Block], narrow: Narrowing) -> list[Block]:
    return [kept for block in branches for kept in (narrow([block]) if len(block.sources) > 1 else [block])]


class Narrower(Generic[Graph]):
    """For one statement. Each block that is narrowed gets a copy of its neighbour, so the copies have a budget."""

    def __init__(self, plan: Callable[[Pattern, Graph], list[Block]]) -> None:
        self._plan = cache(plan)
        self._budget = _BUDGET

    def narrowing(self, bgp: BGP, neighbours: Sequence[Pattern], graph: Graph) -> Narrowing | None:
        """By the first of the selective neighbours that shares variables with a pattern."""
        for neighbour in () if any(map(is_anchored, bgp.triples)) else neighbours:
            if shared := certainly_bound(neighbour) & certainly_bound(bgp):
                return partial(self._narrowed, neighbour, graph, shared)
        return None

    def _narrowed(
        self, neighbour: Pattern, graph: Graph, shared: frozenset[Variable], blocks: list[Block]
    ) -> list[Block]:
        partners = [
            partner.project(shared)
            for partner in self._plan(neighbour, graph)
            if any(may_be_compatible(block, partner) for block in blocks)
        ]
        selects = (partner.select(partner.columns(shared)) for partner in partners)
        cost = len(blocks) * size_of(selects, self._budget)
        if cost > self._budget:
            return blocks
        self._budget -= cost
        narrowed = (block.where(exists(partners, partial(agreement, block))) for block in blocks)
        return [block for block in narrowed if not block.is_empty]
