"""The formats of answers, and writers that stream them in constant memory."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from ontolive.results import graphs
from ontolive.results.escaping import ESCAPES, blank_label, checked_iri
from ontolive.results.layouts import LAYOUTS, XML_PROLOGUE, Layout, frame
from ontolive.terms import IRI, Literal, RdfTerm

Row: TypeAlias = Sequence[RdfTerm | None]

CHUNK_BYTES = 64 * 1024


@dataclass(frozen=True, slots=True)
class Format:
    """`kind` is "solutions" (for SELECT and ASK) or "graph" (for CONSTRUCT and DESCRIBE)."""

    name: str
    media_type: str
    kind: str
    named_graphs: bool = False

    @property
    def content_type(self) -> str:
        """Clients take `text/` types for Latin-1 unless told otherwise."""
        return f"{self.media_type}; charset=utf-8" if self.media_type.startswith("text/") else self.media_type


# The first of each kind is its default.
FORMATS = {
    format.name: format
    for format in (
        Format("json", "application/sparql-results+json", "solutions"),
        Format("xml", "application/sparql-results+xml", "solutions"),
        Format("csv", "text/csv", "solutions"),
        Format("tsv", "text/tab-separated-values", "solutions"),
        Format("turtle", "text/turtle", "graph"),
        Format("ntriples", "application/n-triples", "graph"),
        Format("nquads", "application/n-quads", "graph", named_graphs=True),
        Format("rdfxml", "application/rdf+xml", "graph"),
        Format("jsonld", "application/ld+json", "graph", named_graphs=True),
        Format("trig", "application/trig", "graph", named_graphs=True),
    )
}

_GRAPH_WRITERS: dict[str, graphs.Writer] = {
    "turtle": graphs.turtle,
    "trig": graphs.turtle,
    "ntriples": graphs.nquads,
    "nquads": graphs.nquads,
    "rdfxml": graphs.rdfxml,
    "jsonld": graphs.jsonld,
}
# The standard gives CSV and TSV no form for a boolean; a bare word is the easiest to use in a script.
_BOOLEANS = {
    "json": '{"head":{},"boolean":%s}\n',
    "xml": XML_PROLOGUE + "<head/>\n<boolean>%s</boolean>\n</sparql>\n",
    "csv": "%s\r\n",
    "tsv": "%s\n",
}


def write_solutions(format: Format, variables: Sequence[str], rows: Iterable[Row]) -> Iterator[bytes]:
    layout = LAYOUTS[format.name]
    return frame(layout, variables, _batches(_rows(layout, variables, rows)))


def write_boolean(format: Format, value: bool) -> bytes:
    return (_BOOLEANS[format.name] % ("true" if value else "false")).encode()


def write_graph(format: Format, rows: Iterable[Row], prefixes: Mapping[str, str] | None = None) -> Iterator[bytes]:
    """A row is a triple, or a quad whose last term is None in the default graph."""
    pieces = _GRAPH_WRITERS[format.name](graphs.statements(rows, named_graphs=format.named_graphs), prefixes or {})
    for batch in _batches(pieces):
        yield b"".join(batch)


def _batches(pieces: Iterable[str]) -> Iterator[list[bytes]]:
    batch, size = [], 0
    for piece in pieces:
        batch.append(piece.encode())
        size += len(piece)
        if size >= CHUNK_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _rows(layout: Layout, variables: Sequence[str], rows: Iterable[Row]) -> Iterator[str]:
    escape = ESCAPES[layout.escape]
    # Turtle's syntax has no escape for what an IRI may not hold.
    iri = checked_iri if layout.escape == "turtle" else escape
    around = functools.lru_cache(maxsize=256)(layout.cell)  # it lasts for one answer
    for row in rows:
        cells = []
        for variable, term in zip(variables, row, strict=True):
            if isinstance(term, IRI):
                before, after = around(variable, "iri", "", "")
                cells.append(f"{before}{iri(term.value)}{after}")
            elif isinstance(term, Literal):
                before, after = around(variable, "literal", term.datatype, term.language)
                cells.append(f"{before}{escape(term.lexical)}{after}")
            elif term is not None:
                before, after = around(variable, "blank", "", "")
                cells.append(f"{before}{blank_label(term.label)}{after}")
            elif not layout.skips_unbound:
                cells.append("")
        yield f"{layout.row_open}{layout.cell_separator.join(cells)}{layout.row_close}"
