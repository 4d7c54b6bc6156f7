"""What binding a mapping needs to know of the database."""

from collections.abc import Collection
from typing import Protocol

from ontolive.files import suggest
from ontolive.mapping.model import bad_mapping
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.tree import Column, Table


class Catalog(Protocol):
    """What the database refuses raises InvalidInput, with its reason."""

    @property
    def dialect(self) -> Dialect: ...

    def table(self, name: str) -> Table:
        """The table or view with a name as SQL would write it."""

    def columns(self, query: str) -> list[Column]:
        """Those of a query, by position. Names may repeat."""

    def check(self, query: str) -> None:
        """Runs a query for no rows, which shows whether the role may read what it reads."""

    def view_sql(self, table: Table) -> str | None:
        """The query that defines a view."""

    def is_scalar(self, function: str) -> bool:
        """Whether every function of this name gives one value for a row, and the same one throughout a statement."""


def column_named(written: str, names: Collection[str], dialect: Dialect) -> str:
    if (name := find_name(written, names, dialect)) is not None:
        return name
    name = dialect.identifier(written)
    if written in names:
        raise bad_mapping(f"there is no column {name}", f'write "{written}" in double quotes, since it has capitals')
    raise bad_mapping(f"there is no column {written}", suggest(name, names) or f"there are {', '.join([*names][:12])}")


def find_name(written: str, names: Collection[str], dialect: Dialect) -> str | None:
    """The one of some names that an identifier stands for. Some engines ignore case even in quotes."""
    if (name := dialect.identifier(written)) in names:
        return name
    if dialect.identifier('"A"') == "A":
        return None
    return next((other for other in names if dialect.identifier(dialect.quote_name(other)) == name), None)
