"""What a dialect is. Its methods give standard SQL, and an engine overrides those in which it differs."""

import copy
import string
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar, NamedTuple, Self, TypeAlias

from ontolive.errors import Unsupported
from ontolive.sql.dialects import standard
from ontolive.sql.dialects.spelling import Refused, Spellings
from ontolive.sql.operations import AND, CONCAT, OR
from ontolive.sql.tree import Column, Expr, Op, Operation, Query, Rows, Select, Value, Verbatim, column_name

#: Its text, or the number of the slot that gives it; and its type.
Parameter: TypeAlias = tuple[str | int, str]

#: Every engine writes these between their arguments.
INFIX = frozenset({AND, OR, CONCAT})
_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


class Recursion(NamedTuple):
    """A `tree.Recursive`, printed. The base and the step are in parentheses, and the step reads the table `name`."""

    name: str
    columns: str
    base: str
    step: str
    kind: str


class Dialect:
    """How one engine writes operations, types, constants and statements, and what it cannot do.

    `line` is always a line break with the indentation of the query that is being printed.
    """

    #: The engine, as messages name it.
    name: ClassVar[str]
    #: The engine's name for each type of the tree. A type that is left out is refused.
    types: ClassVar[Mapping[str, str]]
    #: Format strings over a column, for an item of FROM with each of its elements and that one's place from 1: by
    #: "json", "jsonb", or the number of an array's dimensions, of which it loses the first.
    flattenings: ClassVar[Mapping[str | int, str]] = {}
    #: Whether the steps of a recursion, like the rest of a statement, can read the items of its WITH.
    recursion_reads_with: ClassVar[bool] = True
    #: An operation that is left out is refused.
    spellings: Spellings = standard.SPELLINGS

    def extended(self, spellings: Spellings) -> Self:
        """The dialect of a database that has more operations, or fewer: that of an extension, for one."""
        extended = copy.copy(self)
        extended.spellings = {**self.spellings, **spellings}
        return extended

    def can(self, operation: Operation) -> bool:
        return not isinstance(self.spellings.get(operation, Refused("")), Refused)

    def spell(self, op: Op) -> tuple[str, tuple[Expr, ...], str]:
        """The format string of an operation, its arguments and its type."""
        while (spelling := self.spellings.get(op.operation)) is not None:
            if isinstance(spelling, Refused):
                raise Unsupported(spelling.reason, hint=spelling.hint)
            spelt = spelling if isinstance(spelling, str) else spelling(op)
            if isinstance(spelt, str):
                return spelt, op.args, op.type
            if type(spelt) is not Op:
                return "{0}", (spelt,), op.type
            op = spelt
        if type(op.operation) is not Verbatim and op.operation not in INFIX:
            raise Unsupported(f"the query needs the operation {op.operation}, which {self.name} does not have")
        return op

    def type_name(self, type_: str) -> str:
        if (name := self.types.get(type_)) is None:
            raise Unsupported(f"the query needs the type {type_}, which {self.name} does not have")
        return name

    def own_type(self, column: Column) -> str:
        """For a column that is read as text: "interval", "money" or "char" (which is padded), if it is one of those."""
        return column.own

    def identifier(self, written: str) -> str:
        """The name that an identifier stands for."""
        if len(written) > 2 and written[0] == written[-1] == '"':
            return written[1:-1].replace('""', '"')
        return written.translate(_LOWER)

    @staticmethod
    def quote_name(name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    @staticmethod
    def quote_text(text: str) -> str:
        return "'" + text.replace("'", "''") + "'"

    def literal(self, text: str | None, type_: str) -> str:
        """A constant in the syntax of `tree.Value`, or NULL."""
        return self.typed("NULL" if text is None else self.quote_text(text), type_)

    def parameter(self, number: int, type_: str) -> str:
        """Parameters count from 1, may stand several times and in any order, and are sent as text."""
        return self.typed(f"${number}", type_)

    def typed(self, sql: str, type_: str) -> str:
        return f"CAST({sql} AS {self.type_name(type_)})"

    def let(self, body: Callable[[Mapping[int, str]], str], places: Sequence[int]) -> str:
        """A format string that computes the arguments at some places once. `body` takes a name for each place."""
        values = ", ".join(f"{{{place}}} AS a{place}" for place in places)
        return f"(SELECT {body({place: f'let.a{place}' for place in places})} FROM {self.let_row(values)} AS let)"

    def let_row(self, values: str) -> str:
        return f"(SELECT {values})"

    def prepared(self, query: Query) -> Query:
        """A query with the same rows. It is for what needs the whole tree, and comes before anything is printed."""
        return query

    def arranged(self, select: Select) -> Select:
        """A select with the same rows, in the form that the engine needs or plans best."""
        return select

    def branch(self, select: Select) -> Select:
        """As `arranged`, and before it, for a branch of a union."""
        return select

    def slice(self, offset: int | None, limit: int | None) -> list[str]:
        return [f"{keyword} {count}" for keyword, count in (("LIMIT", limit), ("OFFSET", offset)) if count is not None]

    def one_row(self) -> str:
        """An item of FROM with one row, to which the first source of a select can be left-joined."""
        return "(SELECT 1)"

    def constants(self, table: Rows, alias: str, printed: Callable[[Expr], str]) -> str:
        """An item of FROM. The table may have no rows, or no columns."""
        types = table.types or ("bool",)
        rows = [row or (None,) for row in table.rows] or [(None,) * len(types)]
        cells = (map(printed, map(Value, row, types, [table.parameter] * len(types))) for row in rows)
        values = "VALUES " + ", ".join(f"({', '.join(row)})" for row in cells)
        values = values if table.rows else f"SELECT * FROM ({values}) AS nothing WHERE false"
        return f"({values}) AS {alias}({', '.join(map(column_name, range(len(types))))})"

    def zipped(self, lists: Sequence[str], alias: str) -> str:
        """An item of FROM with a column for each list of expressions, which may read the items before it."""
        names = ", ".join(map(column_name, range(len(lists))))
        return f"unnest({', '.join(f'ARRAY[{values}]' for values in lists)}) AS {alias}({names})"

    def shared(self, name: str, query: str) -> str:
        """An item of WITH that is computed only once."""
        return f"{name} AS MATERIALIZED {query}"

    def recursive(self, recursion: Recursion, line: str) -> str:
        name, _, base, step, kind = recursion
        if kind != "direct":
            raise Unsupported(f"the query needs {kind} recursion, which {self.name} does not have")
        return f"WITH RECURSIVE {name} AS ({base}{line}UNION {step}){line}SELECT * FROM {name}"

    def finished(self, sql: str, parameters: list[Parameter]) -> tuple[str, list[Parameter]]:
        """The statement as the driver takes it. This is the place to refuse what is past the engine's limits."""
        return sql, parameters
