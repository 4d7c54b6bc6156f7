"""What binding a mapping needs to know of the database, and PostgreSQL's rules for names and statements."""

import re
from typing import Protocol

from ontolive.sql.tree import Table

_TOKEN = re.compile(
    r"""--[^\n]*|/\*.*?\*/|\s+|;|(?P<code>\b[eE]'(?:[^'\\]|\\.|'')*+'|'[^']*'|"[^"]*"|\$(\w*)\$.*?\$\2\$|\w+|.)""",
    re.DOTALL,
)
_LOWER = {code: code + 32 for code in range(ord("A"), ord("Z") + 1)}


class Catalog(Protocol):
    """Both methods raise InvalidInput with what is wrong."""

    #: A collation that knows the case of every Unicode letter, if the database has one.
    unicode_collation: str | None

    def table(self, name: str) -> Table:
        """The table or view with a name as SQL would write it."""

    def describe(self, query: str) -> Table:
        """A query as an opaque table."""


def identifier(name: str) -> str:
    """The name that an identifier stands for."""
    if len(name) > 2 and name[0] == name[-1] == '"':
        return name[1:-1].replace('""', '"')
    return name.translate(_LOWER)


def statement(query: str) -> str:
    """A query without the semicolons and comments that follow it."""
    end = max((token.end() for token in _TOKEN.finditer(query) if token["code"]), default=0)
    return query[:end].strip()
