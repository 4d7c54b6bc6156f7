"""Views: the rows of a logical table as a selection from a product of tables, with a value for each column."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from ontolive.mapping.geometries import geometries_of
from ontolive.sql import logic
from ontolive.sql.tree import Column, Expr, Table, replace_columns

_Value = TypeVar("_Value")


class Field(NamedTuple):
    value: Expr
    #: Computing it may fail on a row that the view leaves out.
    may_fail: bool = False
    #: A lens says that it needs no percent-encoding.
    is_iri_safe: bool = False
    #: A union or a DISTINCT may have changed its collation or its scale, so it is good only for its lexical form.
    is_merged: bool = False

    @property
    def is_converted(self) -> bool:
        """Whether it is a column of some other type that is read as text."""
        return type(self.value) is Column and bool(self.value.read)


@dataclass(frozen=True, slots=True)
class View:
    """A column's source is the position of its table."""

    tables: tuple[Table, ...]
    conditions: tuple[Expr, ...]
    fields: Mapping[str, Field]
    #: Its one condition may fail on a row that another would leave out.
    condition_may_fail: bool = False
    #: A table of it is a query or a view of the database that leaves rows out, by conditions that are not known here.
    hides_conditions: bool = False

    def shifted(self, by: int) -> View:
        def shift(expr: Expr) -> Expr:
            return replace_columns(expr, lambda column: column.at(column.source + by))

        if not by:
            return self
        fields = {name: field._replace(value=shift(field.value)) for name, field in self.fields.items()}
        return replace(self, conditions=tuple(map(shift, self.conditions)), fields=fields)

    def can_guard(self, name: str) -> bool:
        """A column that is converted to text must stay a column, so that its own type can still be read."""
        field = self.fields[name]
        return not field.may_fail or not (self.hides_conditions or (self.conditions and field.is_converted))

    def guarded(self, name: str) -> Expr:
        """The value of a column, computed only where the conditions hold if it may fail elsewhere."""
        field = self.fields[name]
        if not field.may_fail:
            return field.value
        return logic.choose([(logic.all_of(self.conditions), field.value)], field.value.type)


class Relation(NamedTuple):
    """A table, a lens or a query, as the union of some views. `sql` is an item of FROM that needs only an alias."""

    sql: str
    #: By position. A name may be repeated, and is then not among the fields of the views.
    columns: tuple[Column, ...]
    views: tuple[View, ...]

    @property
    def table(self) -> Table | None:
        """The table that it is, if it is no more than one."""
        tables = self.views[0].tables
        return tables[0] if len(self.views) == len(tables) == 1 and tables[0].sql == self.sql else None

    @property
    def failing(self) -> set[str]:
        return {name for view in self.views for name, field in view.fields.items() if field.may_fail}

    @property
    def filters_rows(self) -> bool:
        return any(view.conditions or view.hides_conditions for view in self.views)


def by_name(columns: Sequence[Column], values: Iterable[_Value]) -> dict[str, _Value]:
    """Values by the names of their columns, without those that no name can tell apart."""
    named = dict(zip((column.name for column in columns), values, strict=True))
    if len(named) == len(columns):
        return named
    counts = Counter(column.name for column in columns)
    return {name: value for name, value in named.items() if counts[name] == 1}


def query_table(name: str, sql: str, columns: Sequence[Column]) -> Table:
    """A query in parentheses as a table, of which nothing is known but its columns."""
    named = by_name(columns, columns)
    return Table(name, sql, named, geometries=geometries_of(named.values()))


def whole(table: Table, failing: Collection[str] = (), *, hides_conditions: bool = False) -> View:
    fields = {name: Field(column, name in failing) for name, column in table.columns.items()}
    return View((table,), (), fields, hides_conditions=hides_conditions)
