"""The SQL tree. Its nodes are tuples, because planning hashes and compares them all the time.

A type is one of NATIVE_TYPES, whatever the engine calls it, or an array of one (`text[]`). A number in a name counts
bytes, and `numeric` is an exact decimal. Every source in a statement has a number as its alias.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from ontolive.sql.statistics import Statistics

INTEGERS = ("int2", "int4", "int8")
#: Types whose values are equal exactly when their lexical forms are. A column of any other type is read as text.
NATIVE_TYPES = frozenset(
    {*INTEGERS, "numeric", "float4", "float8", "text", "bool", "bytea", "uuid"}
    | {"date", "time", "timetz", "timestamp", "timestamptz"}
)


class Column(NamedTuple):
    """A column of a type that is not native is read as text: `read` is a format string for that, in the source's own
    SQL. `own` is then the dialect's name for the column's type, if it can do more with it than read it."""

    source: int
    name: str
    type: str
    read: str = ""
    own: str = ""

    def at(self, source: int) -> Column:
        return Column(source, self.name, self.type, self.read, self.own)

    def raw(self) -> Column:
        """The column with its own type and collation, for the mapping's own comparisons."""
        return Column(self.source, self.name, "raw") if self.read else self


class Value(NamedTuple):
    """A constant. What a query wrote is a `parameter`, and never part of the SQL text.

    Numbers and booleans are written as in SQL, with `NaN`, `Infinity` and `-Infinity`; bytes as `\\x` and hexadecimal;
    dates and times as in ISO 8601, with a `T` or a space, or with ` BC` after them, or as `infinity` or `-infinity`.
    """

    text: str | None
    type: str
    parameter: bool = False


class Slot(NamedTuple):
    """A parameter whose value is not known until the statement runs."""

    number: int
    type: str


class Operation(str):
    """The name of a computation, by its meaning: one of `operations`, or an extension's. A dialect spells it."""

    __slots__ = ()


class Verbatim(Operation):
    """A format string in the engine's own SQL, such as `abs({0})`: a dialect's, or what a mapping's author wrote."""

    __slots__ = ()


class Op(NamedTuple):
    operation: Operation
    args: tuple[Expr, ...]
    type: str


class Exists(NamedTuple):
    query: Query

    @property
    def type(self) -> str:
        return "bool"


Expr: TypeAlias = Column | Value | Slot | Op | Exists


class Geometry(NamedTuple):
    """The type of a spatial column. `srid` and `kind` are None and "" where its values may differ in them."""

    is_geography: bool
    srid: int | None
    kind: str


class ForeignKey(NamedTuple):
    columns: tuple[str, ...]
    table: Table
    references: tuple[str, ...]


@dataclass(eq=False, slots=True)
class Table:
    """A table, a view or an opaque query of the user's, with what is proven of it. There is one object for each.

    `sql` is a quoted name, or a query in parentheses. No two rows agree on a key whose columns are all non-null in
    them. A row whose foreign key columns are all non-null has its partner among the visible rows of the other table.
    """

    name: str
    sql: str
    columns: Mapping[str, Column]
    not_null: frozenset[str] = frozenset()
    keys: tuple[tuple[str, ...], ...] = ()
    foreign_keys: tuple[ForeignKey, ...] = field(default=(), repr=False)
    #: The engine's estimate.
    rows: float = 1000.0
    #: Functional dependencies: rows that agree on the first columns of a pair agree on the second.
    dependencies: tuple[tuple[tuple[str, ...], tuple[str, ...]], ...] = ()
    geometries: Mapping[str, Geometry] = field(default_factory=dict)
    statistics: Statistics = field(default=Statistics(), repr=False)


@dataclass(frozen=True, eq=False, slots=True)
class Rows:
    """A table of constants, with columns named c0, c1…"""

    types: tuple[str, ...]
    rows: tuple[tuple[str | None, ...], ...]
    distinct: bool = True
    parameter: bool = False


class Source(NamedTuple):
    """An item of FROM. With `on` it is left-joined to all the items before it. If `lateral`, it reads them."""

    alias: int
    relation: Relation
    on: Expr | None = None
    lateral: bool = False


class SortKey(NamedTuple):
    """NULL comes first when ascending, as an unbound value does. Only without NULL can an index give the order."""

    value: Expr
    descending: bool = False
    nullable: bool = True


@dataclass(frozen=True, eq=False, slots=True)
class Select:
    """Its columns are named c0, c1…"""

    columns: tuple[Expr, ...]
    sources: tuple[Source, ...] = ()
    conditions: tuple[Expr, ...] = ()
    distinct: bool = False
    group: tuple[Expr, ...] | None = None
    order: tuple[SortKey, ...] = ()
    offset: int | None = None
    limit: int | None = None


@dataclass(frozen=True, eq=False, slots=True)
class Union:
    selects: tuple[Select, ...]
    distinct: bool = False


@dataclass(frozen=True, eq=False, slots=True)
class Recursive:
    """The least set of rows of `width` columns that holds `base` and is closed under `step`.

    The step reads `Working(number)`: if the recursion is "direct", once and in its own FROM; if "linear", once in each
    branch. If it is "nonlinear", the step may read it at will, and then finds all the rows so far in it.
    """

    number: int
    base: Query
    step: Query
    width: int
    recursion: str = "direct"


@dataclass(frozen=True, slots=True)
class Working:
    """The rows that the last round of a Recursive added."""

    number: int


@dataclass(frozen=True, eq=False, slots=True)
class Shared:
    """A query that refers to nothing outside itself, and is computed once however often the statement reads it."""

    query: Query


Query: TypeAlias = Select | Union | Recursive
Relation: TypeAlias = Table | Rows | Query | Working | Shared


def column_name(position: int) -> str:
    return f"c{position}"


def replace_columns(expr: Expr, replace: Callable[[Column], Expr]) -> Expr:
    """Rewrite every column, also inside subqueries."""
    if type(expr) is Column:
        return replace(expr)
    if type(expr) is Op:
        return Op(expr.operation, tuple([replace_columns(arg, replace) for arg in expr.args]), expr.type)
    if type(expr) is Exists:
        return Exists(_replace_in_query(expr.query, replace))
    return expr


def replace_in_source(source: Source, replace: Callable[[Column], Expr]) -> Source:
    """Rewrite the columns that a source reads from the sources beside it."""
    relation = source.relation
    if source.lateral and isinstance(relation, Select | Union | Recursive):
        relation = _replace_in_query(relation, replace)
    on = None if source.on is None else replace_columns(source.on, replace)
    return Source(source.alias, relation, on, source.lateral)


def _replace_in_query(query: Query, replace: Callable[[Column], Expr]) -> Query:
    match query:
        case Select():
            return _replace_in_select(query, replace)
        case Union():
            return Union(tuple(_replace_in_select(select, replace) for select in query.selects), query.distinct)
        case Recursive():
            base, step = (_replace_in_query(part, replace) for part in (query.base, query.step))
            return Recursive(query.number, base, step, query.width, query.recursion)


def _replace_in_select(select: Select, outer: Callable[[Column], Expr]) -> Select:
    own = {source.alias for source in select.sources}

    def replace(column: Column) -> Expr:
        return column if column.source in own else outer(column)

    def each(exprs: tuple[Expr, ...]) -> tuple[Expr, ...]:
        return tuple(replace_columns(expr, replace) for expr in exprs)

    return Select(
        each(select.columns),
        tuple(replace_in_source(s._replace(lateral=True), replace)._replace(lateral=s.lateral) for s in select.sources),
        each(select.conditions),
        select.distinct,
        None if select.group is None else each(select.group),
        tuple(key._replace(value=replace_columns(key.value, replace)) for key in select.order),
        select.offset,
        select.limit,
    )


def columns_of(expr: Expr) -> Iterator[Column]:
    """The columns that an expression reads from the sources around it."""
    if type(expr) is Column:
        yield expr
    elif type(expr) is Op:
        for arg in expr.args:
            yield from columns_of(arg)
    elif type(expr) is Exists:
        found: list[Column] = []

        def note(column: Column) -> Expr:
            found.append(column)
            return column

        replace_columns(expr, note)
        yield from found


def has_subquery(expr: Expr) -> bool:
    return type(expr) is Exists or (type(expr) is Op and any(map(has_subquery, expr.args)))


def nodes_of(query: Query) -> Iterator[Expr | Relation]:
    """A query, and its subqueries, relations, columns and conditions with their parts. `Shared` is not entered."""
    pending: list[Expr | Relation] = [query]
    while pending:
        yield (node := pending.pop())
        match node:
            case Op(_, parts) | Union(parts):
                pending += parts
            case Exists(inner):
                pending.append(inner)
            case Select(columns, sources, conditions):
                pending += (*columns, *conditions, *(part for s in sources for part in (s.relation, s.on) if part))
            case Recursive(_, base, step):
                pending += base, step


def is_self_contained(query: Query) -> bool:
    """Whether it reads neither the columns of a query around it nor the working table of a recursion around it."""
    nodes = list(nodes_of(query))
    aliases = {source.alias for node in nodes if type(node) is Select for source in node.sources}
    recursions = {node.number for node in nodes if type(node) is Recursive}
    return all(node.source in aliases for node in nodes if type(node) is Column) and all(
        node.number in recursions for node in nodes if type(node) is Working
    )


def size_of(queries: Iterable[Query], limit: int) -> int:
    """The number of nodes and rows of constants, counted until it is past a limit."""
    pending: list[Expr | Relation | None] = [*queries]
    size = 0
    while pending and size <= limit:
        size += 1
        match pending.pop():
            case Op(_, parts) | Union(parts):
                pending += parts
            case Exists(query) | Shared(query):
                pending.append(query)
            case Select(columns, sources, conditions):
                pending += (*columns, *conditions, *(part for s in sources for part in (s.relation, s.on)))
            case Recursive(_, base, step):
                pending += base, step
            case Rows(_, rows):
                size += len(rows)
    return size


def as_parameters(expr: Expr) -> Expr:
    """The expression with its constants as parameters, for those that come from a query."""
    if type(expr) is Op:
        return Op(expr.operation, tuple([as_parameters(arg) for arg in expr.args]), expr.type)
    return Value(expr.text, expr.type, parameter=True) if type(expr) is Value and expr.type == "text" else expr
