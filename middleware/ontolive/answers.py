"""The answer to a query. It is fetched as it is read, once."""

import abc
from collections.abc import Callable, Generator, Iterator
from typing import Any, Self, TypedDict

from ontolive.errors import InvalidInput
from ontolive.files import suggest
from ontolive.results.formats import FORMATS, Format, Row, write_boolean, write_graph, write_solutions
from ontolive.results.negotiation import formats_for, negotiate
from ontolive.runtime import deadline
from ontolive.snapshot import Compiled


class Description(TypedDict, total=False):
    """What a source is asked: SQL with its parameters and perhaps the database's plan, or SPARQL."""

    sql: str
    parameters: list[str]
    plan: str
    note: str
    sparql: str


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
        self.abandoned = deadline.client()
        #: Called when the source turns out to have changed under the plan, before the error is raised.
        self.on_schema_change: Callable[[], None] | None = None
        #: Gives hints on terms of the query that neither the mapping nor the ontology has.
        self.find_warnings: Callable[[], list[str]] = list
        self.was_cached = compiled.was_cached
        self._open: list[Generator[Any, None, None]] = []
        self._truth: bool | None = None

    @property
    def warnings(self) -> list[str]:
        return self.find_warnings()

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
