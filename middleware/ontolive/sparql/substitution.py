"""A query in which constants stand for some variables, wherever those occur.

`binding` starts a query from a solution instead, which subqueries and filters outside its scope do not see.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ontolive.sparql.algebra import (
    BGP,
    Call,
    Extend,
    Filter,
    Graph,
    Group,
    Path,
    Query,
    Select,
    Service,
    TriplePattern,
    Values,
)
from ontolive.sparql.traversal import map_children
from ontolive.terms import IRI, XSD_BOOLEAN, Literal, Variable

_NO_SOLUTION = Values((), ())


def substituted(query: Query, values: Mapping[Variable, IRI | Literal]) -> Query:
    """What would bind such a variable, as BIND and VALUES do, keeps the solutions that agree with the constant."""

    def term(node: Any) -> Any:
        return values.get(node, node)

    def visit(node: Any) -> Any:
        match node:
            case Variable():
                return term(node)
            case Call("BOUND", (variable,)) if variable in values:
                return Literal("true", XSD_BOOLEAN)
            case BGP():
                if any(isinstance(term(triple.predicate), Literal) for triple in node.triples):
                    return _NO_SOLUTION
                return BGP(tuple(TriplePattern(*map(term, (t.subject, t.predicate, t.object))) for t in node.triples))
            case Path():
                return Path(term(node.subject), node.path, term(node.object))
            case Values():
                return _agreeing(node, values)
        match node := map_children(node, visit):
            case Graph(name) | Service(name) if isinstance(term(name), Literal):
                return _NO_SOLUTION
            case Graph():
                return replace(node, name=term(node.name))
            case Service():
                return replace(node, endpoint=term(node.endpoint))
            case Extend() if node.variable in values:
                return Filter(node.pattern, Call("SAMETERM", (node.expression, values[node.variable])))
            case Group():
                # The key stays: without keys, no solutions would make one group instead of none.
                for key in values.keys() & node.keys:
                    node = replace(node, pattern=Extend(node.pattern, key, values[key]))
            case Select():
                return replace(node, variables=tuple(variable for variable in node.variables if variable not in values))
        return node

    template = [(term(subject), term(predicate), term(value)) for subject, predicate, value in query.template]
    return replace(
        query,
        select=visit(query.select),
        template=tuple(t for t in template if not isinstance(t[0], Literal) and not isinstance(t[1], Literal)),
        described=tuple(node for node in map(term, query.described) if not isinstance(node, Literal)),
    )


def _agreeing(table: Values, values: Mapping[Variable, IRI | Literal]) -> Values:
    kept = [place for place, variable in enumerate(table.variables) if variable not in values]
    rows = (
        tuple(row[place] for place in kept)
        for row in table.rows
        if all(cell is None or cell == values.get(name, cell) for name, cell in zip(table.variables, row, strict=True))
    )
    return Values(tuple(table.variables[place] for place in kept), tuple(rows))
