"""The columns of the plainest queries, from those of their tables. Asking Trino takes a tenth of a second for each, and
a mapping may have thousands."""

from collections.abc import Callable

from ontolive.mapping.sql_outline import CLAUSES, JOINS, VALUE_WORDS, clauses
from ontolive.mapping.sql_tokens import Tokens, dotted_name, key_at, split, tokenize
from ontolive.sql.dialects.trino import Trino
from ontolive.sql.tree import INTEGERS, Column, Table

_SIGNS = ("=", "<>", "!=", "<", "<=", ">", ">=")
_NUMBERS = (*INTEGERS, "numeric", "float4", "float8")
#: The types of column that each kind of constant may be compared with.
_COMPARABLE = {"number": _NUMBERS, "string": ("text", "date", "timestamp", "timestamptz")}
_RESERVED = CLAUSES | JOINS | VALUE_WORDS | {"distinct", "all"}
_folded = Trino().identifier


class _NotPlain(Exception):
    pass


def plain_columns(query: str, table: Callable[[str], Table]) -> list[Column] | None:
    """None unless the query picks columns from an inner join of tables, under plain comparisons."""
    parts = clauses(tokenize(query))
    if [keyword for keyword, _ in parts] not in (["select", "from"], ["select", "from", "where"]):
        return None
    items, sources, *conditions = (tokens for _, tokens in parts)
    scope = _Scope()
    try:
        for joined in split(sources, (",", "join")):
            source, *on = split(joined[:-1] if key_at(joined, len(joined) - 1) == "inner" else joined, ("on",))
            name, alias = _aliased(source)
            scope.add(alias, table(".".join(part.text for part in name)))
            conditions += map(list, on)
        for condition in conditions:
            scope.check(condition)
        return [column for item in split(items, (",",)) for column in scope.selected(item)]
    except _NotPlain:
        return None


def _aliased(tokens: Tokens) -> tuple[Tokens, str]:
    """The parts of a name, and what it is known as."""
    name = dotted_name(tokens, 0)
    rest = tokens[2 * len(name) - 1 :]
    rest = rest[1:] if key_at(rest, 0) == "as" and rest[1:] else rest
    if not name or len(rest) > 1 or any(not token.is_name or token.key in _RESERVED for token in (*name, *rest)):
        raise _NotPlain
    return name, _folded((rest or name)[-1].text)


class _Scope:
    def __init__(self) -> None:
        self._tables: dict[str, Table] = {}

    def add(self, alias: str, table: Table) -> None:
        if alias in self._tables:
            raise _NotPlain
        self._tables[alias] = table

    def selected(self, item: Tokens) -> list[Column]:
        if [token.key for token in item] == ["*"]:
            return [column for table in self._tables.values() for column in table.columns.values()]
        name, alias = _aliased(item)
        return [self._column(name)._replace(name=alias)]

    def check(self, condition: Tokens) -> None:
        for test in split(condition, ("and", "or")):
            if [token.key for token in test] == ["("]:
                self.check(test[0].inner)
                continue
            name = dotted_name(test, 0)
            column, rest = self._column(name), test[2 * len(name) - 1 :]
            if [token.key for token in rest] not in (["is", "null"], ["is", "not", "null"]):
                self._compare(column, rest)

    def _compare(self, column: Column, rest: Tokens) -> None:
        if key_at(rest, 0) not in _SIGNS:
            raise _NotPlain
        if len(rest) == 2 and rest[1].kind in _COMPARABLE:
            types = _COMPARABLE[rest[1].kind] + (_NUMBERS if rest[1].text.strip("'").isdecimal() else ())
        elif len(rest) == 2 * len(name := dotted_name(rest, 1)):
            other = self._column(name)
            types = () if other.read else _NUMBERS if other.type in _NUMBERS else (other.type,)
        else:
            raise _NotPlain
        if column.read or column.type not in types:
            raise _NotPlain

    def _column(self, name: Tokens) -> Column:
        *qualifiers, own = [_folded(part.text) for part in name] or [""]
        tables = (table for alias, table in self._tables.items() if qualifiers in ([], [alias]))
        found = [table.columns[own] for table in tables if own in table.columns]
        if len(found) != 1:
            raise _NotPlain
        return found[0]
