"""A query with some of its variables given in advance."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ontolive.sparql.algebra import BGP, Exists, Path, Query, Select, Values
from ontolive.sparql.constructors import join
from ontolive.sparql.traversal import map_children
from ontolive.terms import RdfTerm, Variable


def bound(query: Query, values: Mapping[Variable, RdfTerm]) -> Query:
    """Every pattern of triples starts from the given solution, so filters and OPTIONALs see it too."""
    given = Values(tuple(values), (tuple(values.values()),))

    def visit(node: Any) -> Any:
        if isinstance(node, BGP | Path):
            return join([given, node])
        return node if isinstance(node, Select | Exists) else map_children(node, visit)

    return replace(query, select=replace(query.select, pattern=visit(query.select.pattern)))
