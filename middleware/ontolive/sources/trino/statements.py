"""From a printed statement to what Trino runs: parameters become constants, and each recursion a table."""

import base64
import re
import secrets
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from ontolive.errors import Unsupported
from ontolive.sources.trino.client import Page
from ontolive.sql.dialects.trino import CLOSE, Trino
from ontolive.sql.dialects.trino.constants import table_of
from ontolive.sql.printer import Statement

# Strings, names and comments are matched only so that nothing in them is taken for a parameter or a mark.
_TOKEN = re.compile(r"""'[^']*+'|"[^"]*+"|--[^\n]*+|\$(?P<number>\d+)|/\*<(?P<label>[\w ]*)\*/|/\*.*?\*/""", re.DOTALL)
#: No statement could hold more rows than this.
_MAX_ROWS = 200_000

Row: TypeAlias = tuple[str | None, ...]


class Marked(NamedTuple):
    """A part of a statement between marks. The label of a recursion is its kind and its name."""

    label: str
    pieces: list["str | Marked"]


def with_constants(statement: Statement, arguments: Sequence[str]) -> Marked:
    dialect = Trino()
    constants = [dialect.quote_text(secrets.token_hex()), *map(dialect.literal, arguments, statement.types)]
    stack, sql, done = [Marked("", [])], statement.sql, 0
    for token in _TOKEN.finditer(sql):
        if token.lastgroup or token[0] == CLOSE:
            stack[-1].pieces.append(sql[done : token.start()])
            done = token.end()
        if token.lastgroup == "number":
            stack[-1].pieces.append(constants[int(token["number"])])
        elif token.lastgroup == "label":
            stack.append(Marked(token["label"], []))
            stack[-2].pieces.append(stack[-1])
        elif token[0] == CLOSE:
            stack.pop()
    stack[0].pieces.append(sql[done:])
    return stack[0]


def without_recursion(whole: Marked) -> str:
    """A statement that is only planned: each recursion is its base."""
    pieces = (p if isinstance(p, str) else f"SELECT * FROM {without_recursion(_parts(p)[0])}" for p in whole.pieces)
    return "".join(pieces)


def _parts(recursion: Marked) -> list[Marked]:
    """The base and the step."""
    return [piece for piece in recursion.pieces if isinstance(piece, Marked)]


class Recursions:
    """Runs the recursions of one statement, each round as a statement of its own, until a round finds nothing new."""

    def __init__(self, run: Callable[[str], Iterator[Page]]) -> None:
        self._run = run
        self._known: dict[tuple[str, tuple[str, ...]], str] = {}

    def resolved(self, part: Marked, tables: tuple[str, ...] = ()) -> str:
        """`tables` define the working tables of the recursions around the part."""
        return "".join(piece if isinstance(piece, str) else self._fixpoint(piece, tables) for piece in part.pieces)

    def _fixpoint(self, recursion: Marked, tables: tuple[str, ...]) -> str:
        (kind, name), (base, step), text = recursion.label.split(), _parts(recursion), repr(recursion)
        tables = tuple(table for table in tables if re.search(rf"\b{table.partition(' ')[0]}\b", text))
        if (text, tables) not in self._known:
            known: dict[Row, None] = {}
            types, new = self._round(base, tables, known)
            while new:
                working = table_of(list(known) if kind == "nonlinear" else new, types)
                _, new = self._round(step, (*tables, f"{name} AS ({working})"), known)
            self._known[text, tables] = table_of(list(known), types)
        return self._known[text, tables]

    def _round(self, part: Marked, tables: tuple[str, ...], known: dict[Row, None]) -> tuple[list[str], list[Row]]:
        """The types of the columns, and the rows that are new. Those are added to the known ones."""
        definitions = f"WITH {', '.join(tables)} " if tables else ""
        types: list[str] = []
        before = len(known)
        for page in self._run(f"{definitions}SELECT DISTINCT * FROM {self.resolved(part, tables)}"):
            types = [type_ for _, type_ in page.columns]
            known.update(dict.fromkeys(tuple(map(_text, row, types)) for row in page.rows))
            if len(known) > _MAX_ROWS:
                hint = "start the path from a constant, or from the solutions of a narrower pattern"
                raise Unsupported(f"on Trino a recursion may have {_MAX_ROWS:,} rows", code="too-complex", hint=hint)
        return types, list(known)[before:]


def _text(value: Any, type_name: str) -> str | None:
    """From the protocol's JSON to the text that `table_of` takes."""
    if value is None:
        return None
    return base64.b64decode(value).hex() if type_name == "varbinary" else str(value)
