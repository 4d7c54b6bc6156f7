"""What the rest of a query asks of each basic graph pattern: which variables, and whether duplicates count."""

from dataclasses import replace

from ontolive.runtime import deadline
from ontolive.sparql.algebra import (
    BGP,
    Call,
    Exists,
    Expression,
    Extend,
    Filter,
    Graph,
    Group,
    Join,
    LeftJoin,
    Minus,
    OrderKey,
    Pattern,
    Query,
    Select,
    Union,
)
from ontolive.sparql.traversal import Tree, certainly_bound, in_scope, map_children, mentioned, own_variables, walk
from ontolive.terms import BlankNode, Variable

Used = frozenset[Variable]

_VOLATILE = ("RAND", "UUID", "STRUUID", "BNODE")
#: Their results do not depend on how often a value occurs.
IDEMPOTENT = ("MIN", "MAX", "SAMPLE")


def annotate(query: Query) -> Query:
    has_fresh_nodes = any(isinstance(term, BlankNode) for triple in query.template for term in triple)
    select = query.select
    if query.form == "ASK" and select.limit != 0:
        select = replace(select, limit=None)
    return replace(query, select=_select(select, as_set=query.form != "SELECT" and not has_fresh_nodes))


def is_volatile(node: Tree) -> bool:
    return any(isinstance(part, Call) and part.function in _VOLATILE for part in walk(node))


def is_movable(condition: Expression) -> bool:
    """Whether a condition depends on nothing but the values of its variables."""
    return not is_volatile(condition) and not any(isinstance(part, Exists) for part in walk(condition))


def is_plain(pattern: Pattern, *, needs_graph: bool = False) -> bool:
    """Whether a pattern is joins and unions of triples, with filters that see only what these bind.

    With `needs_graph`, whether each of its solutions rests on a triple, and so belongs to a graph, and nothing else in
    it reads the graph. It may then have OPTIONAL and BIND too.
    """
    match pattern:
        case BGP(triples):
            return bool(triples) or not needs_graph
        case Join(parts) | Union(parts):
            return all(is_plain(part, needs_graph=needs_graph) for part in parts)
        case Filter(inner, test):
            is_local = needs_graph or mentioned(test) <= certainly_bound(inner)
            return is_local and is_movable(test) and is_plain(inner, needs_graph=needs_graph)
        case LeftJoin(left, right, condition) if needs_graph:
            sides = is_plain(left, needs_graph=True) and is_plain(right, needs_graph=True)
            return sides and (condition is None or is_movable(condition))
        case Extend(inner, _, expression) if needs_graph:
            return is_movable(expression) and is_plain(inner, needs_graph=True)
    return False


def _bindable(pattern: Pattern) -> Used:
    """What it can share with its neighbours. Not the variables that are local to its EXISTS and MINUS."""
    return frozenset(in_scope(pattern))


def _select(select: Select, *, as_set: bool) -> Select:
    keys = [key.expression for key in select.order]
    as_set = select.distinct or (as_set and not select.offset and select.limit is None)
    pattern = _pattern(select.pattern, frozenset(select.variables).union(*map(mentioned, keys)), as_set)
    order = tuple(OrderKey(_expression(key.expression, _bindable(pattern)), key.descending) for key in select.order)
    return replace(select, pattern=pattern, order=order)


def _expression(expression: Expression, visible: Used) -> Expression:
    if isinstance(expression, Exists):
        return Exists(_pattern(expression.pattern, visible, True, visible))
    return map_children(expression, lambda argument: _expression(argument, visible))


def _pattern(pattern: Pattern, used: Used, as_set: bool, outer: Used = frozenset()) -> Pattern:
    """Inside EXISTS, `outer` has the variables of the solution that is tested."""
    deadline.check()
    match pattern:
        case BGP():
            return BGP(pattern.triples, used.intersection(own_variables(pattern)), as_set)
        case Join(parts):
            seen: set[Variable] = set()
            for variables in map(_bindable, parts):
                used |= variables & seen
                seen |= variables
            return Join(tuple(_pattern(part, used, as_set, outer) for part in parts))
        case Union(parts):
            return Union(tuple(_pattern(part, used, as_set, outer) for part in parts))
        case Minus(left, right):
            kept = _pattern(left, used | _bindable(right), as_set, outer)
            return Minus(kept, _pattern(right, outer | _bindable(left), True, outer))
        case LeftJoin(left, right, condition):
            sides = _bindable(left), _bindable(right)
            if condition is not None:
                used |= mentioned(condition)
                condition = _expression(condition, outer.union(*sides))
            required = _pattern(left, used | sides[1], as_set, outer)
            return LeftJoin(required, _pattern(right, used | sides[0], as_set, outer), condition)
        case Filter(inner, expression) | Extend(inner, _, expression):
            below = _pattern(inner, used | mentioned(expression), as_set and not is_volatile(expression), outer)
            expression = _expression(expression, outer | _bindable(inner))
            return (
                Filter(below, expression)
                if isinstance(pattern, Filter)
                else Extend(below, pattern.variable, expression)
            )
        case Graph(name, inner):
            return Graph(name, _pattern(inner, used.union(own_variables(pattern)), as_set, outer))
        case Group():
            return _group(pattern)
        case Select():
            return _select(pattern, as_set=as_set)
    return pattern


def _group(group: Group) -> Group:
    used = set(group.keys)
    aggregates = []
    for variable, aggregate in group.aggregates:
        if aggregate.expression is None:
            used.update(variable for variable in in_scope(group.pattern) if not variable.hidden)
        else:
            used |= mentioned(aggregate.expression)
            aggregate = replace(aggregate, expression=_expression(aggregate.expression, _bindable(group.pattern)))
        aggregates.append((variable, aggregate))
    as_set = all(
        (a.distinct or a.function in IDEMPOTENT) and not (a.expression and is_volatile(a.expression))
        for _, a in aggregates
    )
    return Group(_pattern(group.pattern, frozenset(used), as_set), group.keys, tuple(aggregates))
