"""A statement printed for a person: a line for each column and condition, and constants in their places."""

from collections.abc import Sequence

from ontolive.sql.dialects.base import Dialect
from ontolive.sql.printer import Printer
from ontolive.sql.tree import Query

_WIDTH = 100


def print_readable(query: Query, dialect: Dialect, names: Sequence[str], slots: Sequence[str]) -> str:
    """`names` are for the query's columns. It gives the same rows as the statement with those values in its slots."""
    return _Readable(dialect, names, slots).statement(query)


class _Readable(Printer):
    def __init__(self, dialect: Dialect, names: Sequence[str], slots: Sequence[str]) -> None:
        super().__init__(dialect)
        self._names, self._slots = names, slots

    def parameter(self, value: str | int, type_: str) -> str:
        return self.dialect.literal(self._slots[value] if isinstance(value, int) else value, type_)

    def columns(self, values: Sequence[str], line: str) -> str:
        if line == "\n":  # the outermost query
            named = [f"{v} AS {self.dialect.quote_name(name)}" for v, name in zip(values, self._names, strict=True)]
        else:
            named = self.numbered(values)
        return ", ".join(named) if sum(map(len, named)) < _WIDTH else f",{line}  ".join(named)

    def conjunction(self, conditions: Sequence[str], line: str) -> str:
        return f"{line}  AND ".join(conditions)
