"""The answer to a query. It is fetched as it is read, once."""

import abc
import contextlib
from collections.abc import Callable, Generator, Iterator
from typing import Any, Self

import orjson

from ontolive.errors import InvalidInput, OntoliveError, SourceError
from ontolive.files import suggest
from ontolive.results.formats import FORMATS, Format, Row, write_boolean, write_graph, write_solutions
from ontolive.results.layouts import LAYOUTS, frame
from ontolive.results.negotiation import formats_for, negotiate
from ontolive.snapshot import Compiled
from ontolive.sources.postgres.source import PostgresSource
from ontolive.terms import IRI, XSD_STRING, BlankNode, Literal, RdfTerm, tagged
from ontolive.unfolding.plans import SqlPlan


class Answer(abc.ABC):
    """Iterating gives rdflib's rows for SELECT, its triples for CONSTRUCT and DESCRIBE, and one boolean for ASK."""

    def __init__(self, compiled: Compiled, version: int) -> None:
        self._compiled = compiled
        #: SELECT, ASK, CONSTRUCT or DESCRIBE.
        self.form = compiled.plan.form
        #: The names of the columns of a SELECT.
        self.variables = [variable.name for variable in compiled.plan.variables] if self.form == "SELECT" else []
        #: The version of the ontology that answers.
        self.version = version
        #: Polled while the source is silent. If it gives true, the work is cancelled.
        self.abandoned: Callable[[], bool] | None = None
        #: Called when the source turns out to have changed under the plan, before the error is raised.
        self.on_schema_change: Callable[[], None] | None = None
        self.was_cached = compiled.was_cached
        self._open: list[Generator[Any, None, None]] = []
        self._truth: bool | None = None

    @abc.abstractmethod
    def terms(self) -> Iterator[Row]:
        """The rows in Ontolive's own terms."""

    @abc.abstractmethod
    def _ask(self) -> bool: ...

    def __bool__(self) -> bool:
        if self.form == "ASK" and self._truth is None:
            self._truth = self._ask()
        return self._truth is not False

    def __iter__(self) -> Iterator[Any]:
        from rdflib import Variable
        from rdflib.query import ResultRow

        from ontolive.rdf import to_rdflib

        if self.form == "ASK":
            yield bool(self)
            return
        labels = {name: place for place, name in enumerate(map(str, map(Variable, self.variables)))}
        try:
            for row in self.terms():
                terms = [None if term is None else to_rdflib(term) for term in row]
                if self.form == "SELECT":
                    result = tuple.__new__(ResultRow, terms)
                    result.labels = labels
                    yield result
                else:
                    yield tuple(terms)
        finally:
            self.close()

    def serialize(self, format: str | Format | None = None) -> Iterator[bytes]:
        """The answer as a document, in pieces. The format is a name such as `json` or `turtle`, or a media type."""
        chosen = format if isinstance(format, Format) else negotiate(self.form, None, [format or ""])
        if chosen is None or (
            isinstance(format, str) and format in FORMATS and format not in ("json", "xml", chosen.name)
        ):
            names = [known.name for known in formats_for(self.form)]
            hint = suggest(str(format), names) or f"use {', '.join(names)}"
            raise InvalidInput(
                f"the answer to {self.form} cannot be written as {format}", code="unknown-format", hint=hint
            )
        return iter([write_boolean(chosen, bool(self))]) if self.form == "ASK" else self._document(chosen)

    def _document(self, format: Format) -> Iterator[bytes]:
        if format.kind == "graph":
            return write_graph(format, self.terms(), self._compiled.query.prefixes)
        return write_solutions(format, self.variables, self.terms())

    def close(self) -> None:
        """Stop fetching, and give the connection back."""
        while self._open:
            self._open.pop().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class SqlAnswer(Answer):
    def __init__(self, compiled: Compiled, version: int, source: PostgresSource) -> None:
        super().__init__(compiled, version)
        assert isinstance(compiled.plan, SqlPlan)
        self._plan, self._source = compiled.plan, source

    def _batches(self, layout: str) -> Iterator[list[bytes]]:
        statement = self._plan.statement(layout)
        self._open.append(
            self._source.batches(statement.encoded, statement.arguments(self._compiled.slots), self.abandoned)
        )
        try:
            yield from self._open[-1]
        except SourceError as error:
            if error.code == "schema-changed" and self.on_schema_change:
                with contextlib.suppress(
                    OntoliveError
                ):  # then the old snapshot stays, and this error is the one to tell
                    self.on_schema_change()
            raise

    def _ask(self) -> bool:
        return list(self._batches("json")) == [[b"true"]]

    def terms(self) -> Iterator[Row]:
        names = [variable.name for variable in self._plan.variables]
        for batch in self._batches("json"):
            for row in orjson.loads(b"[%b]" % b",".join(batch)):
                yield [_term(row[name]) if name in row else None for name in names]

    def _document(self, format: Format) -> Iterator[bytes]:
        layout = "nquads" if format.name == "ntriples" else format.name
        return (
            frame(LAYOUTS[layout], self.variables, self._batches(layout))
            if layout in LAYOUTS
            else super()._document(format)
        )


def _term(cell: dict[str, str]) -> RdfTerm:
    value = cell["value"]
    if cell["type"] == "literal":
        return (
            tagged(value, cell["xml:lang"]) if "xml:lang" in cell else Literal(value, cell.get("datatype", XSD_STRING))
        )
    return IRI(value) if cell["type"] == "uri" else BlankNode(value)
