"""The tables, lenses and queries that a mapping reads, each resolved once."""

import contextlib
import functools
from collections.abc import Callable, Iterator, Sequence

from ontolive.errors import InvalidInput
from ontolive.mapping.catalog import Catalog
from ontolive.mapping.failures import failing_columns, filters_rows
from ontolive.mapping.seeing_through import see_through
from ontolive.mapping.sql_outline import relation_names
from ontolive.mapping.sql_tokens import Tokens, dotted_name, tokenize
from ontolive.mapping.views import Relation, View, by_name, query_table, whole
from ontolive.sql.tree import Column, Table


class Relations:
    """Of the database alone. With `sees_through`, a query becomes the tables that it reads where that is certain."""

    def __init__(self, catalog: Catalog, *, sees_through: bool) -> None:
        self.catalog, self.sees_through = catalog, sees_through
        self._is_scalar = functools.cache(catalog.is_scalar)
        #: The tables and views of the database that have been read.
        self.stored: dict[Table, Relation] = {}
        self._queries: dict[str, Relation] = {}
        self._fences: dict[str, View] = {}

    def named(self, parts: Sequence[str]) -> Relation:
        """The relation whose name has these identifiers."""
        return self._in_database(parts)

    def written(self, name: str) -> Relation:
        """The relation with a name as SQL would write it."""
        tokens = tokenize(name)
        parts = dotted_name(tokens, 0)
        if len(tokens) == 2 * len(parts) - 1:
            return self.named([part.text for part in parts])
        return self._stored(self.catalog.table(name))

    def query(self, sql: str) -> Relation:
        if (relation := self._queries.get(sql)) is None:
            tokens = tokenize(sql)
            text = self.expanded(sql, tokens)
            columns = self._star(tokens) or tuple(self._columns(sql, text))
            views = see_through(sql, tokens, columns, self) if self.sees_through else None
            if views is None:
                views = (self._opaque(query_table("a query", f"({text})", columns), tokens, self.named),)
            relation = self._queries[sql] = Relation(f"({text})", columns, views)
        return relation

    def columns(self, sql: str) -> Sequence[Column]:
        return self.catalog.columns(self.expanded(sql, tokenize(sql)))

    def is_scalar(self, function: str) -> bool:
        return self._is_scalar(function)

    def expanded(self, sql: str, tokens: Tokens) -> str:
        """A query as the database can run it."""
        return sql

    def fenced(self, relation: Relation) -> View:
        """A view of a relation in which no column is computed for a row that the relation leaves out."""
        if relation.sql not in self._fences:
            self._fences[relation.sql] = whole(query_table("a query", self._fence(relation), relation.columns))
        return self._fences[relation.sql]

    def of_table(self, view: View) -> Relation:
        """The relation of a whole table. Keys join only the readings of one table, so with them all are fenced."""
        (table,) = view.tables
        relation = Relation(table.sql, tuple(table.columns.values()), (view,))
        if view.hides_conditions and relation.failing and (table.keys or table.dependencies):
            table.sql = self._fence(relation)
            return Relation(table.sql, relation.columns, (whole(table, hides_conditions=True),))
        return relation

    def _star(self, tokens: Tokens) -> tuple[Column, ...] | None:
        """The columns of `SELECT * FROM name`, the commonest query, are known without asking the database."""
        parts = dotted_name(tokens, 3)
        if [token.key for token in tokens[:3]] == ["select", "*", "from"] and len(tokens) == 2 + 2 * len(parts):
            with contextlib.suppress(InvalidInput):
                return self.named([part.text for part in parts]).columns
        return None

    def _columns(self, sql: str, expanded: str) -> Sequence[Column]:
        """A refusal quotes the start of a query, which should be the one that was written."""
        try:
            return self.catalog.columns(expanded)
        except InvalidInput as error:
            shown, written = (" ".join(text.split())[:200] for text in (expanded, sql))
            raise InvalidInput(error.message.replace(shown, written), code=error.code, hint=error.hint) from None

    def _fence(self, relation: Relation) -> str:
        """No engine moves a condition on a volatile column into its subquery, while those on the others still go in."""
        columns, failing = by_name(relation.columns, relation.columns), relation.failing
        items = (
            f"CASE WHEN random() >= 0 THEN {quoted} END AS {quoted}" if name in failing else quoted
            for name, quoted in zip(columns, map(self.catalog.dialect.quote_name, columns), strict=True)
        )
        return f"(SELECT {', '.join(items)} FROM {relation.sql} AS guarded)"

    def _in_database(self, parts: Sequence[str]) -> Relation:
        return self._stored(self.catalog.table(".".join(parts)))

    def _stored(self, table: Table) -> Relation:
        if table not in self.stored:
            # It is noted before its definition is read, since views may name each other in a circle.
            self.stored[table] = self.of_table(whole(table))
            if definition := self.catalog.view_sql(table):
                self.stored[table] = self.of_table(self._opaque(table, tokenize(definition), self._in_database))
        return self.stored[table]

    def _opaque(self, table: Table, definition: Tokens, named: Callable[[Sequence[str]], Relation]) -> View:
        dialect = self.catalog.dialect
        folded = {dialect.identifier(dialect.quote_name(name)): name for name in table.columns}
        try:
            read = list(self._read_by(definition, named))
            inherited = {dialect.identifier(dialect.quote_name(name)) for other in read for name in other.failing}
            failing = failing_columns(definition, folded, inherited, dialect.identifier)
        except RecursionError:
            return whole(table, table.columns, hides_conditions=True)
        hides_conditions = filters_rows(definition) or any(other.filters_rows for other in read)
        return whole(table, {folded[name] for name in failing}, hides_conditions=hides_conditions)

    def _read_by(self, query: Tokens, named: Callable[[Sequence[str]], Relation]) -> Iterator[Relation]:
        for name in relation_names(query, self.catalog.dialect.identifier):
            # The database has accepted the query, so what is not found is no table, or is beyond the role's sight.
            with contextlib.suppress(InvalidInput):
                yield named([part.text for part in name.parts])
