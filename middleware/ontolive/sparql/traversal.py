"""Walking the algebra, and the variables of a pattern."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

from ontolive.sparql.algebra import (
    BGP,
    Alternative,
    Call,
    Exists,
    Expression,
    Extend,
    Filter,
    Graph,
    Group,
    Inverse,
    Join,
    LeftJoin,
    Minus,
    OrderKey,
    Path,
    PathExpression,
    Pattern,
    Repeat,
    Select,
    Sequence,
    Service,
    Union,
    Values,
)
from ontolive.terms import Variable

Tree: TypeAlias = Pattern | Expression
_T = TypeVar("_T", bound=Tree)


def children(node: Tree) -> tuple[Tree, ...]:
    """The patterns directly below a node, then its expressions. Terms, BGP, Path and Values have none."""
    match node:
        case Call():
            return node.arguments
        case Join() | Union():
            return node.patterns
        case Filter():
            return node.pattern, node.condition
        case LeftJoin() if node.condition is not None:
            return node.left, node.right, node.condition
        case LeftJoin() | Minus():
            return node.left, node.right
        case Extend():
            return node.pattern, node.expression
        case Exists() | Graph() | Service():
            return (node.pattern,)
        case Group():
            return node.pattern, *(a.expression for _, a in node.aggregates if a.expression is not None)
        case Select():
            return node.pattern, *(key.expression for key in node.order)
    return ()


def map_children(node: _T, function: Callable[[Any], Any]) -> _T:
    """The node with `function` applied to each child, in order. It must keep patterns and expressions apart."""
    tree: Tree = node
    mapped: Any = node
    match tree:
        case Call():
            mapped = Call(tree.function, tuple(map(function, tree.arguments)))
        case Join() | Union():
            mapped = type(tree)(tuple(map(function, tree.patterns)))
        case Filter() | LeftJoin() | Minus() | Exists():
            mapped = type(tree)(*map(function, children(tree)))
        case Extend():
            mapped = Extend(function(tree.pattern), tree.variable, function(tree.expression))
        case Graph() | Service():
            mapped = replace(tree, pattern=function(tree.pattern))
        case Group():
            pattern = function(tree.pattern)
            aggregates = tuple(
                (variable, a if a.expression is None else replace(a, expression=function(a.expression)))
                for variable, a in tree.aggregates
            )
            mapped = Group(pattern, tree.keys, aggregates)
        case Select():
            pattern = function(tree.pattern)
            order = tuple(OrderKey(function(key.expression), key.descending) for key in tree.order)
            mapped = replace(tree, pattern=pattern, order=order)
    result: _T = mapped
    return result


def walk(node: Tree, below: Callable[[Tree], tuple[Tree, ...]] = children) -> Iterator[Tree]:
    """The node and all that `below` reaches from it, parents first, without recursion."""
    stack = [node]
    while stack:
        node = stack.pop()
        yield node
        stack += below(node)[::-1]


def own_variables(node: Tree) -> list[Variable]:
    """The variables that a node holds itself, not through its children."""
    terms: tuple[object, ...] | list[object]
    match node:
        case Variable():
            return [node]
        case BGP():
            terms = [term for t in node.triples for term in (t.subject, t.predicate, t.object)]
        case Path():
            terms = node.subject, node.object
        case Extend():
            return [node.variable]
        case Graph():
            terms = (node.name,)
        case Service():
            terms = (node.endpoint,)
        case Values() | Select():
            return list(node.variables)
        case Group():
            return [*node.keys, *(variable for variable, _ in node.aggregates)]
        case _:
            return []
    return [term for term in terms if isinstance(term, Variable)]


def mentioned(node: Tree) -> frozenset[Variable]:
    """Every variable that occurs, inside EXISTS too; of a Select, only those that it projects."""
    visible = walk(node, lambda parent: () if isinstance(parent, Select) else children(parent))
    return frozenset(variable for part in visible for variable in own_variables(part))


def in_scope(pattern: Pattern) -> tuple[Variable, ...]:
    """The variables that a solution may bind, hidden ones included, in the order in which they first appear."""
    found: dict[str, Variable] = {}
    stack: list[Pattern | Variable] = [pattern]
    while stack:
        match node := stack.pop():
            case Join() | Union():
                stack += node.patterns[::-1]
            case LeftJoin():
                stack += node.right, node.left
            case Minus():
                stack.append(node.left)
            case Filter() | Service():
                stack.append(node.pattern)
            case Extend():
                stack += node.variable, node.pattern
            case Graph():
                stack += node.pattern, *own_variables(node)
            case _:
                for variable in own_variables(node):
                    found[variable.name] = variable
    return tuple(found.values())


def certainly_bound(pattern: Pattern) -> frozenset[Variable]:
    """Variables that every solution binds. It errs on the side of leaving one out."""
    match pattern:
        case BGP() | Path():
            return frozenset(own_variables(pattern))
        case Join():
            return frozenset().union(*map(certainly_bound, pattern.patterns))
        case Union():
            branches = list(map(certainly_bound, pattern.patterns))
            return frozenset.intersection(*branches) if branches else frozenset()
        case LeftJoin() | Minus():
            return certainly_bound(pattern.left)
        case Filter():
            return certainly_bound(pattern.pattern)
        case Extend(inner, variable, expression):
            bound = certainly_bound(inner)
            may_fail = isinstance(expression, Call) or (isinstance(expression, Variable) and expression not in bound)
            return bound if may_fail else bound | {variable}
        case Graph():
            return certainly_bound(pattern.pattern).union(own_variables(pattern))
        case Values(variables, rows):
            return frozenset(v for i, v in enumerate(variables) if all(row[i] is not None for row in rows))
        case Service():
            return frozenset() if pattern.silent else certainly_bound(pattern.pattern)
        case Group():
            counts = (variable for variable, aggregate in pattern.aggregates if aggregate.function == "COUNT")
            return certainly_bound(pattern.pattern).intersection(pattern.keys).union(counts)
        case Select():
            return certainly_bound(pattern.pattern).intersection(pattern.variables)


def may_stay(path: PathExpression) -> bool:
    """Whether a path leads from every term to itself."""
    match path:
        case Repeat(inner, zero):
            return zero or may_stay(inner)
        case Inverse(inner):
            return may_stay(inner)
        case Alternative(parts) | Sequence(parts):
            return (all if isinstance(path, Sequence) else any)(map(may_stay, parts))
    return False
