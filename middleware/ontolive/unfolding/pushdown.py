"""Moving each condition of a filter down to a pattern that binds all its variables, and making one basic graph pattern
of those that are joined, where their variables are all named or their duplicates do not count.
Duplicates stay as they are."""

from typing import Any

from ontolive.sparql.algebra import BGP, Call, Expression, Extend, Filter, Join, LeftJoin, Minus, Pattern, Union
from ontolive.sparql.constructors import filtered, join
from ontolive.sparql.traversal import certainly_bound, map_children, mentioned
from ontolive.sparql.usage import is_movable
from ontolive.terms import Variable


def conditions_of(expression: Expression) -> tuple[Expression, ...]:
    return expression.arguments if isinstance(expression, Call) and expression.function == "&&" else (expression,)


def push_filters(node: Any, *, all_named: bool) -> Any:
    node = map_children(node, lambda child: push_filters(child, all_named=all_named))
    if isinstance(node, Join):
        basic = [
            part
            for part in node.patterns
            if isinstance(part, BGP) and (all_named or part.as_set or part.used == mentioned(part))
        ]
        if len(basic) > 1:
            used = frozenset[Variable]().union(*(part.used or () for part in basic))
            whole = BGP(tuple(triple for part in basic for triple in part.triples), used, basic[0].as_set)
            return join([whole, *(part for part in node.patterns if part not in basic)])
    if not isinstance(node, Filter):
        return node
    conditions = conditions_of(node.condition)
    pattern = _pushed(node.pattern, [condition for condition in conditions if is_movable(condition)])
    return filtered(pattern, [condition for condition in conditions if not is_movable(condition)])


def _pushed(pattern: Pattern, conditions: list[Expression]) -> Pattern:
    def into(part: Pattern) -> Pattern:
        bound = certainly_bound(part) if conditions else frozenset()
        taken = [condition for condition in conditions if mentioned(condition) <= bound]
        conditions[:] = [condition for condition in conditions if condition not in taken]
        return _pushed(part, taken)

    if not conditions:
        return pattern
    match pattern:
        case Union(branches):
            return Union(tuple(_pushed(branch, list(conditions)) for branch in branches))
        case Filter(inner, condition) if all(map(is_movable, conditions_of(condition))):
            return _pushed(inner, [*conditions_of(condition), *conditions])
        case Join(parts):
            pattern = Join(tuple(map(into, parts)))
        case LeftJoin(left, right, condition):
            pattern = LeftJoin(into(left), right, condition)
        case Minus(left, right):
            pattern = Minus(into(left), right)
        case Extend(inner, variable, expression):
            pattern = Extend(into(inner), variable, expression)
    return filtered(pattern, conditions)
