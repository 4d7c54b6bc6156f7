"""Queries as trees, and their text. The reference parses nothing, so it cannot share a parser's mistakes."""

from dataclasses import dataclass, fields, is_dataclass

from pyoxigraph import Variable


@dataclass(frozen=True)
class Step:
    """A property path: one of `^ / | * + ? !` over properties and other Steps."""

    operator: str
    parts: tuple


@dataclass(frozen=True)
class Expression:
    """Text with a `{}` for each argument: a term, a variable, an Expression or, after EXISTS, a pattern."""

    template: str
    arguments: tuple = ()


@dataclass(frozen=True)
class Triples:
    """A block of triple patterns. A predicate may be a Step, and a blank node stands for a variable."""

    triples: tuple


@dataclass(frozen=True)
class Join:
    left: object
    right: object


@dataclass(frozen=True)
class Union:
    left: object
    right: object


@dataclass(frozen=True)
class Minus:
    left: object
    right: object


@dataclass(frozen=True)
class Optional:
    left: object
    right: object
    condition: Expression | None = None


@dataclass(frozen=True)
class Filter:
    pattern: object
    condition: Expression


@dataclass(frozen=True)
class Bind:
    pattern: object
    expression: Expression
    variable: Variable


@dataclass(frozen=True)
class Values:
    variables: tuple
    rows: tuple


@dataclass(frozen=True)
class InGraph:
    name: object
    pattern: object


@dataclass(frozen=True)
class Select:
    """`variables` is None for `*`. `aggregates` are (Expression, variable), and `order` is (variable, descending).

    With aggregates, the variables are the keys of the groups.
    """

    pattern: object
    variables: tuple | None = None
    aggregates: tuple = ()
    having: Expression | None = None
    distinct: bool = False
    order: tuple = ()
    offset: int = 0
    limit: int | None = None


@dataclass(frozen=True)
class Query:
    """A SELECT, or an ASK or CONSTRUCT over `select`'s pattern. `default` and `named` are FROM and FROM NAMED."""

    form: str
    select: Select
    template: tuple = ()
    default: tuple = ()
    named: tuple = ()


def mentioned(node):
    """The variables by which a part of a query can meet the rest, in order."""
    if isinstance(node, Variable):
        return (node,)
    if isinstance(node, Select):
        return in_scope(node)
    if is_dataclass(node):
        node = tuple(getattr(node, field.name) for field in fields(node))
    return tuple(dict.fromkeys(v for part in node for v in mentioned(part))) if isinstance(node, tuple) else ()


def in_scope(pattern):
    """The variables that a pattern may bind, in order."""
    match pattern:
        case Join(left, right) | Union(left, right) | Optional(left, right):
            return mentioned(in_scope(left) + in_scope(right))
        case Minus(inner, _) | Filter(inner, _) | Select(inner, None):
            return in_scope(inner)
        case Bind(inner, _, other) | InGraph(other, inner):
            return mentioned((in_scope(inner), other))
        case Select(_, variables, aggregates):
            return (*variables, *(variable for _, variable in aggregates))
    return mentioned(pattern)


def text(node):
    """SPARQL in which every pattern is a group of its own, so that the text has the shape of the tree."""
    match node:
        case Step("/" | "|" as operator, parts):
            return f"({operator.join(map(text, parts))})"
        case Step("!", parts):
            return f"(!({'|'.join(f'^{part.parts[0]}' if isinstance(part, Step) else str(part) for part in parts)}))"
        case Step("^", (part,)):
            return f"(^{text(part)})"
        case Step(operator, (part,)):
            return f"({text(part)}{operator})"
        case Expression(template, arguments):
            return template.format(*map(text, arguments))
        case Triples(triples):
            return f"{{ {' . '.join(' '.join(map(text, triple)) for triple in triples)} }}"
        case Join(left, right):
            return f"{{ {text(left)} {text(right)} }}"
        case Union(left, right) | Minus(left, right):
            return f"{{ {text(left)} {type(node).__name__.upper()} {text(right)} }}"
        case Optional(left, right, condition):
            return (
                f"{{ {text(left)} OPTIONAL {text(Filter(right, condition)) if condition else f'{{ {text(right)} }}'} }}"
            )
        case Filter(pattern, condition):
            return f"{{ {text(pattern)} FILTER({text(condition)}) }}"
        case Bind(pattern, expression, variable):
            return f"{{ {text(pattern)} BIND({text(expression)} AS {variable}) }}"
        case Values(variables, rows):
            data = " ".join(f"({' '.join('UNDEF' if term is None else str(term) for term in row)})" for row in rows)
            return f"{{ VALUES ({' '.join(map(str, variables))}) {{ {data} }} }}"
        case InGraph(name, pattern):
            return f"{{ GRAPH {name} {text(pattern)} }}"
        case Select():
            return f"{{ {_projection(node)} WHERE {_body(node)} }}"
        case Query(form, select, template, default, named):
            head = {"SELECT": _projection(select), "ASK": "ASK", "CONSTRUCT": f"CONSTRUCT {text(Triples(template))}"}
            dataset = [f"FROM {name}" for name in default] + [f"FROM NAMED {name}" for name in named]
            return " ".join([head[form], *dataset, "WHERE", _body(select)])
    return str(node)


def _projection(select):
    items = ["*"] if select.variables is None else [str(variable) for variable in select.variables]
    items += [f"({text(expression)} AS {variable})" for expression, variable in select.aggregates]
    return f"SELECT {'DISTINCT ' * select.distinct}{' '.join(items)}"


def _body(select):
    parts = [text(select.pattern)]
    if select.aggregates and select.variables:
        parts += ["GROUP BY", *map(str, select.variables)]
    if select.having:
        parts.append(f"HAVING({text(select.having)})")
    if select.order:
        parts += ["ORDER BY", *(f"DESC({key})" if descending else str(key) for key, descending in select.order)]
    if select.offset:
        parts.append(f"OFFSET {select.offset}")
    if select.limit is not None:
        parts.append(f"LIMIT {select.limit}")
    return " ".join(parts)
