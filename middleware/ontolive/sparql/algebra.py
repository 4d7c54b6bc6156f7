"""The SPARQL algebra, in the words of section 18 of the standard."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

from ontolive.terms import IRI, BlankNode, Literal, RdfTerm, Variable

Node: TypeAlias = IRI | Literal | Variable


@dataclass(frozen=True, slots=True)
class Call:
    """An operator (`||`, `&&`, `!`, `=`, `+`, `IN`, `NOT IN`…), a built-in in upper case, or a function's IRI.

    `||` and `&&` take two or more arguments; `+` and `-` take one or two. `IN` has the tested value first. Synonyms
    have one name (`IRI`, `ISIRI`), and `IRI` has the query's base, if there is one, as a second argument.
    """

    function: str | IRI
    arguments: tuple[Expression, ...]


@dataclass(frozen=True, slots=True)
class Exists:
    """`NOT EXISTS` is `!` applied to this."""

    pattern: Pattern


Expression: TypeAlias = IRI | Literal | Variable | Call | Exists


AGG = "http://jena.apache.org/ARQ/function/aggregate#"
#: The aggregates that are named by an IRI. Only the name tells such a call from that of a function.
STATISTICS = frozenset(
    IRI(AGG + name) for name in ("stdev", "stdev_samp", "stdev_pop", "variance", "var_samp", "var_pop")
)


@dataclass(frozen=True, slots=True)
class Aggregate:
    """A set function in upper case, or a custom one's IRI. `COUNT(*)` has no expression."""

    function: str | IRI
    expression: Expression | None
    distinct: bool = False
    separator: str = " "


@dataclass(frozen=True, slots=True)
class Inverse:
    path: PathExpression


@dataclass(frozen=True, slots=True)
class Sequence:
    steps: tuple[PathExpression, ...]


@dataclass(frozen=True, slots=True)
class Alternative:
    choices: tuple[PathExpression, ...]


@dataclass(frozen=True, slots=True)
class Repeat:
    """`?` is (zero, not more), `*` is (zero, more) and `+` is (not zero, more)."""

    path: PathExpression
    zero: bool
    more: bool


@dataclass(frozen=True, slots=True)
class NegatedSet:
    """One step forwards by any other property. Inverse members are split off with Inverse and Alternative."""

    properties: tuple[IRI, ...]


PathExpression: TypeAlias = IRI | Inverse | Sequence | Alternative | Repeat | NegatedSet


@dataclass(frozen=True, slots=True)
class TriplePattern:
    subject: Node
    predicate: IRI | Variable
    object: Node


@dataclass(frozen=True, slots=True)
class BGP:
    """Without triples it has one empty solution. Top-level sequences and inverses of paths are already triples.

    `usage.annotate` fills in the variables that something outside uses, and whether duplicates are of no account.
    """

    triples: tuple[TriplePattern, ...] = ()
    used: frozenset[Variable] | None = None
    as_set: bool = False


@dataclass(frozen=True, slots=True)
class Path:
    subject: Node
    path: PathExpression
    object: Node


@dataclass(frozen=True, slots=True)
class Join:
    patterns: tuple[Pattern, ...]


@dataclass(frozen=True, slots=True)
class LeftJoin:
    left: Pattern
    right: Pattern
    condition: Expression | None = None


@dataclass(frozen=True, slots=True)
class Union:
    patterns: tuple[Pattern, ...]


@dataclass(frozen=True, slots=True)
class Minus:
    left: Pattern
    right: Pattern


@dataclass(frozen=True, slots=True)
class Filter:
    pattern: Pattern
    condition: Expression


@dataclass(frozen=True, slots=True)
class Extend:
    pattern: Pattern
    variable: Variable
    expression: Expression


@dataclass(frozen=True, slots=True)
class Graph:
    name: IRI | Variable
    pattern: Pattern


@dataclass(frozen=True, slots=True)
class Values:
    """UNDEF is None. Blank nodes come only from the answer of a SERVICE."""

    variables: tuple[Variable, ...]
    rows: tuple[tuple[RdfTerm | None, ...], ...]


@dataclass(frozen=True, slots=True)
class Service:
    endpoint: IRI | Variable
    pattern: Pattern
    silent: bool = False


@dataclass(frozen=True, slots=True)
class Group:
    """Binds the keys and one hidden variable for each aggregate. A key that is an expression is an Extend below."""

    pattern: Pattern
    keys: tuple[Variable, ...]
    aggregates: tuple[tuple[Variable, Aggregate], ...]


@dataclass(frozen=True, slots=True)
class OrderKey:
    expression: Expression
    descending: bool = False


@dataclass(frozen=True, slots=True)
class Select:
    """The solution modifiers, in the order in which they apply. `*` is spelt out, and REDUCED changes nothing."""

    pattern: Pattern
    variables: tuple[Variable, ...]
    order: tuple[OrderKey, ...] = ()
    distinct: bool = False
    offset: int = 0
    limit: int | None = None


Pattern: TypeAlias = (
    BGP | Path | Join | LeftJoin | Union | Minus | Filter | Extend | Graph | Values | Service | Group | Select
)


@dataclass(frozen=True, slots=True)
class Dataset:
    """FROM and FROM NAMED."""

    default: tuple[IRI, ...] = ()
    named: tuple[IRI, ...] = ()


TemplateTriple: TypeAlias = tuple[Node | BlankNode, IRI | Variable, Node | BlankNode]


@dataclass(frozen=True, slots=True)
class Query:
    """`form` is SELECT, ASK, CONSTRUCT or DESCRIBE. `select` projects what the form needs: nothing, for ASK."""

    form: str
    select: Select
    dataset: Dataset | None = None
    template: tuple[TemplateTriple, ...] = ()
    described: tuple[IRI | Variable, ...] = ()
    prefixes: Mapping[str, str] = field(default_factory=dict, compare=False)


@dataclass(frozen=True, slots=True)
class InsertRule:
    """`INSERT {…} WHERE {…}`. Each triple of the template has its graph, which is None for the default one.

    WITH is already applied to both parts, and `dataset` is USING and USING NAMED.
    """

    template: tuple[tuple[IRI | Variable | None, TemplateTriple], ...]
    pattern: Pattern
    dataset: Dataset | None = None
    prefixes: Mapping[str, str] = field(default_factory=dict, compare=False)
