"""Checks triples maps against the relations that they read, and turns them into mapping assertions."""

import itertools
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from ontolive.mapping.assertions import Assertion
from ontolive.mapping.catalog import column_named, find_name
from ontolive.mapping.geometries import in_notation
from ontolive.mapping.model import DEFAULT_GRAPH, LogicalTable, TermMap, TripleMap, TriplesMap, bad_mapping
from ontolive.mapping.relations import Relations
from ontolive.mapping.sql_tokens import statement
from ontolive.mapping.views import Relation, View
from ontolive.sparql.iris import is_writable
from ontolive.sql import logic
from ontolive.sql.datatypes import stated_literal
from ontolive.sql.iris import SCHEME, only_valid, repaired
from ontolive.sql.lexical import matches, natural_datatype, term_text
from ontolive.sql.printer import print_statement
from ontolive.sql.terms import HOLE, Shape, Term, as_constant, constant, literal_shape
from ontolive.sql.tree import Column, Expr, Select, Source, Table, Value
from ontolive.terms import IRI, XSD_STRING

_ABSOLUTE = re.compile(SCHEME)
_DEFAULT_GRAPH = IRI(DEFAULT_GRAPH)


class _Rows(NamedTuple):
    """A view of a logical table, and its name for each column that term maps name."""

    view: View
    names: Mapping[str, str]
    #: Those that have been made, since a subject map serves many triples.
    terms: dict[tuple[TermMap, bool], Term]


class Binder:
    def __init__(self, relations: Relations, base_iri: str | None, bad_terms: str) -> None:
        self._relations, self._catalog = relations, relations.catalog
        self._base, self._bad_terms = base_iri, bad_terms
        self._resolved: dict[LogicalTable, tuple[Relation, dict[str, str], list[_Rows]]] = {}

    def check_alone(self, triples_map: TriplesMap) -> None:
        """Its logical table, and the term maps that give no triple."""
        rows, *_ = self._rows(triples_map.table, [name for idle in triples_map.idle for name in idle.columns])
        for term_map in triples_map.idle:
            self._term(term_map, rows)

    def assertions(self, triples_map: TriplesMap, triple: TripleMap) -> Iterator[Assertion]:
        parent, policy = triple.parent, "error" if triples_map.is_rdf else self._bad_terms
        term = partial(self._term, repairs=policy == "repair")
        read = [name for own in (triple.subject, triple.predicate, *triple.graphs) for name in own.columns]
        read += [child for child, _ in parent.joins] if parent else triple.object.columns
        others: Sequence[_Rows | None] = [None]
        if parent:
            others = self._rows(parent.table, [*triple.object.columns, *(key for _, key in parent.joins)])
        for rows, other in itertools.product(self._rows(triples_map.table, read), others):
            tables, conditions = rows.view.tables, rows.view.conditions
            if parent and other:
                first, tables = len(tables), tables + other.view.tables
                other = _Rows(replace(other.view.shifted(first), tables=tables), other.names, {})
                pairs = [(_value(child, rows), _value(key, other)) for child, key in parent.joins]
                conditions += other.view.conditions + self._join(pairs, tables)
            terms = term(triple.subject, rows), term(triple.predicate, rows), term(triple.object, other or rows)
            graphs: list[Term | None] = [term(term_map, rows) for term_map in triple.graphs]
            for graph in graphs or [None]:
                is_default = graph is None or as_constant(graph) == _DEFAULT_GRAPH
                assertion = Assertion(tables, conditions, *terms, None if is_default else graph, triples_map.name)
                yield _with_valid_terms(assertion) if policy == "skip" else assertion

    def check_access(self, assertions: Sequence[Assertion]) -> None:
        """The database plans a query that the role may not run, so only running one shows a missing grant."""
        read: dict[tuple[tuple[Table, ...], tuple[Expr, ...]], dict[Expr, None]] = {}
        for assertion in assertions:
            args = (arg for term in assertion.terms for arg in term.args)
            read.setdefault((assertion.tables, assertion.conditions), {}).update(dict.fromkeys(args))
        for (tables, conditions), values in read.items():
            self._catalog.check(self._printed(tuple(values), tables, conditions))

    def _printed(self, values: tuple[Expr, ...], tables: Sequence[Table], conditions: tuple[Expr, ...]) -> str:
        select = Select(values or (logic.TRUE,), tuple(map(Source, range(len(tables)), tables)), conditions)
        return print_statement(select, self._catalog.dialect).sql

    def _rows(self, table: LogicalTable, written: Collection[str]) -> list[_Rows]:
        if (resolved := self._resolved.get(table)) is None:
            relation, names = self._relation(table), dict[str, str]()
            resolved = self._resolved[table] = relation, names, [_Rows(view, names, {}) for view in relation.views]
        relation, names, rows = resolved
        for name in written:
            if name not in names:
                names[name] = self._column_name(name, relation, is_query=table.is_query)
        if all(view.can_guard(names[name]) for view in relation.views for name in written):
            return rows
        return [_Rows(self._relations.fenced(relation), names, {})]

    def _relation(self, table: LogicalTable) -> Relation:
        if "\0" in table.text:
            raise bad_mapping("the SQL holds the character U+0000", "is the file damaged?")
        if not table.is_query:
            return self._relations.written(table.text)
        relation = self._relations.query(statement(table.text))
        for column in () if table.may_repeat_names else relation.columns:
            _check_unique(column.name, relation)
        return relation

    def _column_name(self, written: str, relation: Relation, *, is_query: bool) -> str:
        """As the database resolves it. Quotes may be left out in a query, or where the name can mean nothing else."""
        dialect, fields = self._catalog.dialect, relation.views[0].fields
        if name := find_name(written, fields, dialect):
            return name
        names = [column.name for column in relation.columns]
        name = find_name(written, names, dialect)
        if not name and (is_query or not written.isidentifier()):
            name = find_name(dialect.quote_name(written), names, dialect)
        return _check_unique(name or column_named(written, names, dialect), relation)

    def _join(self, pairs: list[tuple[Expr, Expr]], tables: Sequence[Table]) -> tuple[Expr, ...]:
        """R2RML joins by SQL's equality, which is not always that of the lexical forms."""
        conditions = []
        for pair in pairs:
            left, right = (side.raw() if type(side) is Column else side for side in pair)
            if logic.family(left.type) == logic.family(right.type) != "raw":
                conditions.append(logic.equal(*pair))
            else:
                conditions.append(logic.compare("=", left, right))
                self._catalog.columns(self._printed((), tables, (conditions[-1],)))
        return tuple(conditions)

    def _term(self, term_map: TermMap, rows: _Rows, *, repairs: bool = False) -> Term:
        if (term := rows.terms.get((term_map, repairs))) is None:
            term = rows.terms[term_map, repairs] = self._made(term_map, rows, repairs=repairs)
        return term

    def _made(self, term_map: TermMap, rows: _Rows, *, repairs: bool) -> Term:
        if term_map.constant is not None:
            return constant(term_map.constant)
        args = tuple([_value(name, rows) for name in term_map.columns])
        pieces = term_map.pieces or HOLE
        if term_map.kind == "literal" and term_map.datatype and pieces == HOLE:
            stated = stated_literal(args[0], term_map.datatype, self._catalog.dialect)
            return in_notation(_folded(stated), rows.view.tables)
        if term_map.kind == "literal":
            natural = XSD_STRING if term_map.pieces else natural_datatype(args[0].type)
            shape = literal_shape(term_map.datatype or natural, term_map.language, pieces)
            return in_notation(_folded(Term(shape, args)), rows.view.tables)
        if term_map.kind == "blank":
            return _folded(Term(Shape("blank", pieces), args))
        if not is_writable("".join(pieces)):
            raise bad_mapping(
                f"no IRI can be made of {'{…}'.join(pieces)}", "an IRI has no spaces, quotes or angle brackets"
            )
        shape = Shape("iri", pieces, escaped=bool(term_map.pieces and args))
        safe = [hole for hole, name in enumerate(term_map.columns) if rows.view.fields[rows.names[name]].is_iri_safe]
        term = Term(shape._replace(safe=frozenset(safe)) if safe else shape, args)
        return self._absolute(_folded(repaired(term) if repairs else term))

    def _absolute(self, term: Term) -> Term:
        shape = term.shape
        if _ABSOLUTE.match(shape.pieces[0]):
            return term
        is_relative = (shape.escaped or not term.args) and not _ABSOLUTE.match("a".join(shape.pieces))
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


def _with_valid_terms(assertion: Assertion) -> Assertion:
    """Without the rows that give an invalid IRI."""
    (subject, predicate, value, *graph), tests = zip(*map(only_valid, assertion.terms), strict=True)
    conditions = assertion.conditions + logic.conjuncts(logic.all_of(tests))
    named = graph[0] if graph else None
    return Assertion(assertion.tables, conditions, subject, predicate, value, named, assertion.triples_map)


def _value(written: str, rows: _Rows) -> Expr:
    return rows.view.guarded(rows.names[written])


def _check_unique(name: str, relation: Relation) -> str:
    if name not in relation.views[0].fields:
        raise bad_mapping(f"the SQL query has two columns named {name}", "rename one with AS")
    return name


def _folded(term: Term) -> Term:
    """A term whose columns are all constants of a view is a constant."""
    if term.args and all(type(arg) is Value for arg in term.args):
        whole_text = term_text(term)
        if type(whole_text) is Value and whole_text.text is not None:
            return Term(term.shape._replace(pieces=(whole_text.text,), escaped=False, safe=frozenset()))
    return term
