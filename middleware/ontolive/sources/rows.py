"""The answer of a database, which is read from the rows of a statement."""

import contextlib
import itertools
import math
import time
from collections.abc import Iterator

import orjson

from ontolive.answers import Answer
from ontolive.errors import OntoliveError, SourceError
from ontolive.mapping.assertions import BoundMapping
from ontolive.results.formats import Format, Row
from ontolive.results.layouts import LAYOUTS, frame
from ontolive.snapshot import Compiled
from ontolive.sources.invalid_iris import with_triples_map
from ontolive.sources.protocol import Reader
from ontolive.sql.output import InvalidIri
from ontolive.terms import IRI, XSD_STRING, BlankNode, Literal, RdfTerm, tagged
from ontolive.unfolding.statements import DOUBTED, SqlPlan

#: An attempt that gave too few rows is passed over for so long, and then tried again, since the data may have grown.
_RETRY_SECONDS = 10.0


def sql_plan(compiled: Compiled) -> SqlPlan:
    assert isinstance(compiled.plan, SqlPlan)
    return compiled.plan


class SqlAnswer(Answer):
    def __init__(self, compiled: Compiled, version: int, source: Reader, mapping: BoundMapping | None) -> None:
        super().__init__(compiled, version)
        self._source, self._mapping = source, mapping

    def _batches(self, layout: str) -> Iterator[list[bytes]]:
        compiled = self._compiled
        while True:
            plan = sql_plan(compiled)
            if compiled.wider and time.monotonic() < plan.shortfall.get(compiled.slots, -math.inf) + _RETRY_SECONDS:
                compiled = compiled.wider()
                continue
            batches = self._run(compiled, layout)
            if compiled.cautious is not None:
                if (first := list(itertools.islice(batches, 1))) == [[DOUBTED.encode()]]:
                    list(batches)  # its end, so that the connection is free again
                    compiled = compiled.cautious()
                    continue
                batches = itertools.chain(first, batches)
            if compiled.wider is None:
                yield from batches
                return
            # A plan over a part of the mapping is the whole answer if it fills the LIMIT, which is then a small one.
            rows = [row for batch in batches for row in batch]
            if plan.is_enough(rows):
                yield from [rows] if rows else []
                return
            plan.shortfall.clear()
            plan.shortfall[compiled.slots] = time.monotonic()
            compiled = compiled.wider()

    def _run(self, compiled: Compiled, layout: str) -> Iterator[list[bytes]]:
        statement = sql_plan(compiled).statement(layout)
        self._open.append(self._source.execute(statement, statement.arguments(compiled.slots), self.abandoned))
        try:
            yield from self._open[-1]
        except InvalidIri as error:
            raise (with_triples_map(error, self._mapping, self._source) if self._mapping else error) from None
        except SourceError as error:
            if error.code == "schema-changed" and self.on_schema_change:
                # If that fails too, the old snapshot stays, and this error is the one to tell.
                with contextlib.suppress(OntoliveError):
                    self.on_schema_change()
            raise

    def _ask(self) -> bool:
        return list(self._batches("json")) == [[b"true"]]

    def terms(self) -> Iterator[Row]:
        names = [variable.name for variable in self._compiled.plan.variables]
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
