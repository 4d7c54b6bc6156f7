"""The W3C Direct Mapping of a catalog's tables: each table is a class, and each column and reference a property."""

from collections.abc import Iterator
from typing import NamedTuple

from ontolive.errors import Position
from ontolive.mapping.model import LogicalTable, Parent, TermMap, TripleMap, TriplesMap
from ontolive.sources.protocol import ROW, SourceCatalog
from ontolive.sql.lexical import escape_iri
from ontolive.sql.tree import ForeignKey, Table
from ontolive.terms import IRI, RDF_TYPE

DEFAULT_BASE = "http://example.org/"


class Link(NamedTuple):
    property: str
    key: ForeignKey


class DirectMapping:
    def __init__(self, catalog: SourceCatalog, base: str) -> None:
        self._catalog, self._base, self._quoted = catalog, base, catalog.dialect.quote_name
        self._primary_keys, self._references = catalog.primary_keys, catalog.references
        #: Each with its number.
        self.tables = {table: number for number, table in enumerate(catalog.base_tables, 1)}

    def class_of(self, table: Table) -> str:
        return self._base + escape_iri(table.name)

    def property_of(self, table: Table, column: str) -> str:
        return f"{self.class_of(table)}#{escape_iri(column)}"

    def links(self, table: Table) -> Iterator[Link]:
        for key in self._references.get(table, ()):
            if key.table in self.tables:
                yield Link(f"{self.class_of(table)}#ref-{';'.join(map(escape_iri, key.columns))}", key)

    def triples_maps(self) -> list[TriplesMap]:
        return [self._triples_map(table) for table in self.tables]

    def _triples_map(self, table: Table) -> TriplesMap:
        rows, subject = self._rows(table)
        triples = [TripleMap(subject, _constant(RDF_TYPE), _constant(self.class_of(table)))]
        for column in table.columns:
            value = TermMap("literal", columns=(self._quoted(column),))
            triples.append(TripleMap(subject, _constant(self.property_of(table, column)), value))
        for name, key in self.links(table):
            other, value = self._rows(key.table)
            joins = tuple(zip(map(self._quoted, key.columns), map(self._quoted, key.references), strict=True))
            triples.append(TripleMap(subject, _constant(name), value, parent=Parent(other, joins)))
        return TriplesMap(f"<#{escape_iri(table.name)}>", Position(), rows, tuple(triples))

    def _rows(self, table: Table) -> tuple[LogicalTable, TermMap]:
        """A row without a primary key is a blank node, told from its duplicates by where it is stored."""
        if not (key := self._primary_keys.get(table)):
            label = TermMap("blank", None, (ROW,), (f"table{self.tables[table]}-row", ""))
            return self._catalog.identified_rows(table), label
        first, *others = map(escape_iri, key)
        pieces = f"{self.class_of(table)}/{first}=", *(f";{name}=" for name in others), ""
        return LogicalTable(table.sql, False), TermMap("iri", None, tuple(map(self._quoted, key)), pieces)


def _constant(iri: str) -> TermMap:
    return TermMap("iri", IRI(iri))
