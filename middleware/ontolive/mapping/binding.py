"""Checks a mapping against the catalog, and turns it into mapping assertions."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence

from ontolive.errors import InvalidInput
from ontolive.files import suggest
from ontolive.mapping.assertions import Assertion, BoundMapping
from ontolive.mapping.catalog import Catalog, identifier, statement
from ontolive.mapping.model import (
    DEFAULT_GRAPH,
    LogicalTable,
    MappingFiles,
    TermMap,
    TripleMap,
    TriplesMap,
    bad_mapping,
    located,
)
from ontolive.mapping.views import View, see_through, whole
from ontolive.sparql.iris import is_writable
from ontolive.sql import logic
from ontolive.sql.lexical import matches, natural_datatype, term_text
from ontolive.sql.printer import print_statement
from ontolive.sql.terms import HOLE, Shape, Term, as_constant, constant, literal_shape
from ontolive.sql.tree import Column, Expr, Select, Source, Value
from ontolive.terms import IRI, XSD_STRING

SCHEME = "^[A-Za-z][A-Za-z0-9+.-]*:"

Keys = Mapping[str, Sequence[Sequence[str]]]


def bind(
    files: MappingFiles,
    catalog: Catalog,
    *,
    base_iri: str | None = None,
    keys: Keys | None = None,
    views: bool = True,
    problems: list[InvalidInput] | None = None,
) -> BoundMapping:
    """Raises the first problem, unless there is a list to put them all in. With `views`, SQL is seen through."""
    binder = _Binder(catalog, base_iri, views)
    for name, declared in (keys or {}).items():
        _declare_keys(catalog, name, declared)
    assertions: list[Assertion] = []
    for triples_map in files.maps:
        errors: dict[str, InvalidInput] = {}
        for part in (None, *triples_map.triples):
            try:
                assertions += binder.assertions(triples_map, part)
            except InvalidInput as error:
                errors[error.message] = located(error, triples_map.name, triples_map.position)
        if errors and problems is None:
            raise next(iter(errors.values()))
        if problems is not None:
            problems += errors.values()
    return BoundMapping(tuple(dict.fromkeys(assertions)), files.prefixes, catalog.unicode_collation)


def _declare_keys(catalog: Catalog, name: str, keys: Sequence[Sequence[str]]) -> None:
    try:
        table = catalog.table(name)
        columns = [tuple(_column_name(column, list(table.columns), lenient=True) for column in key) for key in keys]
    except InvalidInput as error:
        raise InvalidInput(f"in the setting keys: {error.message}", code="invalid-setting", hint=error.hint) from None
    table.keys = tuple(dict.fromkeys([*table.keys, *columns]))


def _column_name(written: str, names: list[str], *, lenient: bool) -> str:
    """As PostgreSQL resolves it. The columns of a query may also be named without the quotes that they need in it."""
    if (name := identifier(written)) in names:
        return name
    if lenient and written in names:
        return written
    if written in names:
        raise bad_mapping(f"there is no column {name}", f'write "{written}" in double quotes, since it has capitals')
    raise bad_mapping(f"there is no column {written}", suggest(name, names) or f"there are {', '.join(names[:12])}")


class _Binder:
    def __init__(self, catalog: Catalog, base_iri: str | None, see_through: bool) -> None:
        self._catalog = catalog
        self._base = base_iri
        self._sees_through = see_through
        self._views: dict[LogicalTable, list[View]] = {}

    def assertions(self, triples_map: TriplesMap, triple: TripleMap | None) -> Iterator[Assertion]:
        """Without a triple, the logical table and the idle term maps are only checked."""
        table = triples_map.table
        views = self._resolve(table)
        if triple is None:
            for term_map in triples_map.idle:
                self._term(term_map, views[0], table)
            return
        parent = triple.parent
        for view, other in itertools.product(views, self._resolve(parent.table) if parent else [None]):
            tables, conditions = view.tables, view.conditions
            if parent and other:
                other = other.shifted(len(tables))
                tables += other.tables
                pairs = [(_read(child, view, table), _read(key, other, parent.table)) for child, key in parent.joins]
                conditions += other.conditions + self._join(pairs, [Source(*item) for item in enumerate(tables)])
            subject, predicate = (self._term(term_map, view, table) for term_map in (triple.subject, triple.predicate))
            value = self._term(triple.object, other or view, parent.table if parent else table)
            graphs: list[Term | None] = [self._term(term_map, view, table) for term_map in triple.graphs]
            for graph in graphs or [None]:
                named = None if graph is None or as_constant(graph) == IRI(DEFAULT_GRAPH) else graph
                yield Assertion(tables, conditions, subject, predicate, value, named, triples_map.name)

    def _resolve(self, table: LogicalTable) -> list[View]:
        if table not in self._views:
            if not table.is_query:
                self._views[table] = [whole(self._catalog.table(table.text))]
            else:
                described = self._catalog.describe(query := statement(table.text))
                self._views[table] = (
                    see_through(query, described, self._catalog) if self._sees_through else [whole(described)]
                )
        return self._views[table]

    def _join(self, pairs: list[tuple[Expr, Expr]], sources: list[Source]) -> tuple[Expr, ...]:
        """R2RML joins by SQL's equality, which is not always that of the lexical forms."""
        conditions = []
        for pair in pairs:
            raw = [side.raw() if type(side) is Column else side for side in pair]
            if logic.family(raw[0].type) == logic.family(raw[1].type) != "raw":
                conditions.append(logic.equal(*pair))
            else:
                conditions.append(logic.op("({0} = {1} )", "bool", *raw))
                self._catalog.describe(print_statement(Select((logic.TRUE,), tuple(sources), (conditions[-1],))).sql)
        return tuple(conditions)

    def _term(self, term_map: TermMap, view: View, table: LogicalTable) -> Term:
        if term_map.constant is not None:
            return constant(term_map.constant)
        args = tuple(_read(name, view, table) for name in term_map.columns)
        pieces = term_map.pieces or HOLE
        if term_map.kind == "literal":
            natural = XSD_STRING if term_map.pieces else natural_datatype(args[0].type)
            return _folded(Term(literal_shape(term_map.datatype or natural, term_map.language, pieces), args))
        if term_map.kind == "blank":
            return _folded(Term(Shape("blank", pieces), args))
        if not is_writable("".join(pieces)):
            raise bad_mapping(
                f"no IRI can be made of {'{…}'.join(pieces)}", "an IRI has no spaces, quotes or angle brackets"
            )
        return self._absolute(_folded(Term(Shape("iri", pieces, escaped=bool(term_map.pieces and args)), args)))

    def _absolute(self, term: Term) -> Term:
        shape = term.shape
        if re.match(SCHEME, shape.pieces[0]):
            return term
        is_relative = (shape.escaped or not term.args) and not re.match(SCHEME, "a".join(shape.pieces))
        if self._base is None:
            if is_relative:
                hint = "set a base IRI, or give the term map rr:termType rr:Literal"
                raise bad_mapping(f"{'{…}'.join(shape.pieces)} makes relative IRIs", hint)
            return term
        if is_relative:
            return Term(shape._replace(pieces=(self._base + shape.pieces[0], *shape.pieces[1:])), term.args)
        written = term_text(term)
        resolved = logic.choose(
            [(matches(written, SCHEME), written)], "text", logic.concat([logic.text(self._base), written])
        )
        return Term(Shape("iri"), (resolved,))


def _read(name: str, view: View, table: LogicalTable) -> Expr:
    if (column := view.columns.get(identifier(name))) is not None:
        return column
    return view.columns[_column_name(name, list(view.columns), lenient=table.is_query)]


def _folded(term: Term) -> Term:
    """A term whose columns are all constants of a view is a constant."""
    if term.args and all(type(arg) is Value for arg in term.args):
        whole_text = term_text(term)
        if type(whole_text) is Value and whole_text.text is not None:
            return Term(term.shape._replace(pieces=(whole_text.text,), escaped=False))
    return term
