"""Files of facts as mapping assertions over tables of constants, so that all else takes them for mapped triples."""

from collections.abc import Iterator, Sequence

from ontolive.errors import InvalidInput, OntoliveError, Position
from ontolive.mapping.assertions import Assertion
from ontolive.mapping.loading import FactsFile
from ontolive.mapping.templates import IriTemplates
from ontolive.rdf.datasets import Quad
from ontolive.sql import logic
from ontolive.sql.dialects.base import Dialect
from ontolive.sql.printer import print_statement
from ontolive.sql.tree import Column, Rows, Select, Source, Table, column_name
from ontolive.terms import RDF_TYPE, BlankNode, RdfTerm

#: So many classes, and so many properties, get tables of their own. The rarer ones share one, and stand in a column.
_MOST_TABLES = 200


def fact_assertions(files: Sequence[FactsFile], mapped: Sequence[Assertion], dialect: Dialect) -> Iterator[Assertion]:
    """An IRI that a template of the `mapped` assertions makes is held as that template's values."""
    templates = IriTemplates(mapped if files else ())
    for number, file in enumerate(files):
        name = file.origin
        for group in _groups(file.quads):
            rows = ([_scoped(term, number) for term in quad if term is not None] for quad in group)
            for constants, (subject, predicate, value, *graph) in templates.tables(rows):
                try:
                    table = _table(name, constants, dialect)
                except OntoliveError as error:
                    raise InvalidInput(error.message, hint=error.hint, position=Position(file=file.name)) from None
                yield Assertion((table,), (), subject, predicate, value, graph[0] if graph else None, name)


def _groups(quads: Sequence[Quad]) -> Iterator[list[Quad]]:
    for is_typing in (True, False):
        headings: dict[RdfTerm, list[Quad]] = {}
        for quad in quads:
            if (quad[1].value == RDF_TYPE) == is_typing:
                headings.setdefault(quad[2] if is_typing else quad[1], []).append(quad)
        groups = sorted(headings.values(), key=len, reverse=True)
        yield from groups[:_MOST_TABLES]
        yield [quad for group in groups[_MOST_TABLES:] for quad in group]


def _scoped(term: RdfTerm, file: int) -> RdfTerm:
    """The blank nodes of a file are its own."""
    return BlankNode(f"facts-file-{file}-{term.label}") if isinstance(term, BlankNode) else term


def _table(name: str, rows: Rows, dialect: Dialect) -> Table:
    columns = {column_name(place): Column(0, column_name(place), type_) for place, type_ in enumerate(rows.types)}
    select = Select(tuple(columns.values()), (Source(0, rows),)) if columns else Select((logic.TRUE,))
    sql = f"({print_statement(select, dialect).sql})"
    return Table(name, sql, columns, frozenset(columns), (tuple(columns),), rows=max(1, len(rows.rows)))
