"""A first mapping and ontology for a schema, with the names of the W3C Direct Mapping."""

from collections.abc import Iterator

from ontolive.errors import InvalidInput, Position
from ontolive.mapping.model import LogicalTable, Parent, TermMap, TripleMap, TriplesMap
from ontolive.mapping.writing import write_r2rml
from ontolive.ontology import vocabulary as v
from ontolive.ontology.axioms import Axiom, Names
from ontolive.sources.protocol import SourceCatalog
from ontolive.sql.lexical import escape_iri, natural_datatype
from ontolive.sql.tree import Table
from ontolive.terms import IRI, RDF_TYPE, STANDARD_PREFIXES

_ROW = "ontolive_row"


def bootstrap(catalog: SourceCatalog, base: str) -> tuple[str, str]:
    """The texts of the mapping and of the ontology, for the tables on the search path."""
    if not catalog.base_tables:
        raise InvalidInput(
            "there are no tables on the search path", hint="add options=-csearch_path=SCHEMA to the connection string"
        )
    maker = _Maker(catalog, base)
    prefixes = {"": base, **STANDARD_PREFIXES}
    mapping = write_r2rml(map(maker.triples_map, catalog.base_tables), {"": base})
    spell = Names(prefixes).axiom
    sections = ["".join(f"{spell(axiom)} .\n" for axiom in maker.axioms(table)) for table in catalog.base_tables]
    return mapping, "\n".join(
        ["".join(f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in prefixes.items()), *sections]
    )


class _Maker:
    def __init__(self, catalog: SourceCatalog, base: str) -> None:
        self._catalog, self._base, self._quoted = catalog, base, catalog.dialect.quote_name

    def _class(self, table: Table) -> str:
        return self._base + escape_iri(table.name)

    def _attribute(self, table: Table, column: str) -> str:
        return f"{self._class(table)}#{escape_iri(column)}"

    def _references(self, table: Table) -> Iterator[tuple[str, Table, tuple[tuple[str, str], ...]]]:
        for key in self._catalog.references.get(table, ()):
            if key.table in self._catalog.base_tables:
                joins = tuple(zip(map(self._quoted, key.columns), map(self._quoted, key.references), strict=True))
                yield f"{self._class(table)}#ref-{';'.join(map(escape_iri, key.columns))}", key.table, joins

    def _rows(self, table: Table) -> tuple[LogicalTable, TermMap]:
        """A row without a primary key is a blank node, told from its duplicates by where it is stored."""
        if not (key := self._catalog.primary_keys.get(table)):
            query = self._catalog.identified_rows(table, _ROW)
            return LogicalTable(query, True), TermMap("blank", None, (_ROW,), ("row", ""))
        pieces = [
            f"{';' if place else self._class(table) + '/'}{escape_iri(column)}=" for place, column in enumerate(key)
        ]
        return LogicalTable(table.sql, False), TermMap("iri", None, tuple(map(self._quoted, key)), (*pieces, ""))

    def triples_map(self, table: Table) -> TriplesMap:
        rows, subject = self._rows(table)
        triples = [TripleMap(subject, TermMap("iri", IRI(RDF_TYPE)), TermMap("iri", IRI(self._class(table))))]
        for column in table.columns:
            triples.append(
                TripleMap(
                    subject,
                    TermMap("iri", IRI(self._attribute(table, column))),
                    TermMap("literal", columns=(self._quoted(column),)),
                )
            )
        for name, target, joins in self._references(table):
            other, value = self._rows(target)
            triples.append(TripleMap(subject, TermMap("iri", IRI(name)), value, parent=Parent(other, joins)))
        return TriplesMap(f"<#{escape_iri(table.name)}>", Position(), rows, tuple(triples))

    def axioms(self, table: Table) -> Iterator[Axiom]:
        yield Axiom(self._class(table), RDF_TYPE, v.CLASS)
        attributes = [
            (self._attribute(table, name), v.DATATYPE_PROPERTY, natural_datatype(column.type))
            for name, column in table.columns.items()
        ]
        links = [(name, v.OBJECT_PROPERTY, self._class(target)) for name, target, _ in self._references(table)]
        for name, kind, values in attributes + links:
            yield from (
                Axiom(name, RDF_TYPE, kind),
                Axiom(name, v.DOMAIN, self._class(table)),
                Axiom(name, v.RANGE, values),
            )
