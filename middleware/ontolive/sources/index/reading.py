"""The triples of an RDF file, streamed if it is Turtle or N-Triples in UTF-8, compressed with gzip or not."""

import codecs
import gzip
import hashlib
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pyoxigraph as ox

from ontolive.errors import InvalidInput, Position, Unsupported
from ontolive.files import read_bytes
from ontolive.rdf import parse_rdf
from ontolive.rdf.reading import is_turtle
from ontolive.sources.index.tables import Kind
from ontolive.sparql.iris import is_writable
from ontolive.terms import IRI, RDF_TYPE, BlankNode, Literal, RdfTerm

#: Subject, predicate, object, and their kind.
Statement = tuple[str, str, str, Kind]

_TYPED = ("iri", RDF_TYPE)
_START_BYTES = 4096
_ANONYMOUS = re.compile("[0-9a-f]{24,32}")


def statements(path: Path) -> Iterator[Statement]:
    """Blank nodes get labels that follow from the file's content, so a file loaded twice adds nothing."""
    if not path.is_file():
        read_bytes(path)  # says why
    with path.open("rb") as raw:
        scope = hashlib.file_digest(raw, "sha256").hexdigest()[:12]
        raw.seek(0)
        try:
            file: IO[bytes] | gzip.GzipFile = gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw
            start = file.read(_START_BYTES)
            file.seek(len(codecs.BOM_UTF8) * start.startswith(codecs.BOM_UTF8))
            is_streamed = b"\0" not in start and is_turtle(start.decode(errors="ignore").lstrip("\ufeff"))
            yield from _streamed(file, path, scope) if is_streamed else _whole(file.read(), path, scope)
        except SyntaxError as error:
            message = re.sub(r"^Parser error (at|between) [^:]*: ", "", error.msg)
            raise InvalidInput(
                message, code="syntax-error", position=Position(error.lineno, error.offset, str(path))
            ) from None
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InvalidInput(f"the archive is damaged: {error}", position=Position(file=str(path))) from None


def _streamed(file: Any, path: Path, scope: str) -> Iterator[Statement]:
    anonymous: dict[str, int] = {}

    def label(node: ox.BlankNode) -> str:
        # The parser draws the labels of `[]` at random.
        return (
            f"{scope}-{anonymous.setdefault(node.value, len(anonymous))}"
            if _ANONYMOUS.fullmatch(node.value)
            else f"{scope}_{node.value}"
        )

    for quad in ox.parse(
        io.BufferedReader(file) if isinstance(file, gzip.GzipFile) else file,
        ox.RdfFormat.TURTLE,
        base_iri=path.resolve().as_uri(),
    ):
        subject, predicate, value = quad.subject, quad.predicate.value, quad.object
        start, name = ("blank", label(subject)) if type(subject) is ox.BlankNode else ("iri", subject.value)
        if type(value) is ox.NamedNode:
            yield name, predicate, value.value, (start, "class" if predicate == RDF_TYPE else "iri", "")
        elif type(value) is ox.Literal:
            language = value.language
            yield (
                name,
                predicate,
                value.value,
                (start, "tagged", language) if language else (start, "typed", value.datatype.value),
            )
        elif type(value) is ox.BlankNode:
            yield name, predicate, label(value), (start, "blank", "")
        else:
            raise Unsupported("a triple cannot be the object of another", position=Position(file=str(path)))


def _whole(data: bytes, path: Path, scope: str) -> Iterator[Statement]:
    def iri(text: str) -> str:
        if not is_writable(text):
            raise InvalidInput(f"{text!r} is not an IRI", code="syntax-error", position=Position(file=str(path)))
        return text

    def node(term: RdfTerm) -> tuple[str, str]:
        if isinstance(term, IRI):
            return "iri", iri(term.value)
        assert isinstance(term, BlankNode)
        return "blank", f"{scope}_{term.label if is_writable(term.label) else term.label.encode().hex() + '.'}"

    for subject, predicate, value in parse_rdf(data, name=str(path), base=path.resolve().as_uri()).triples:
        start, name = node(subject)
        if isinstance(value, Literal):
            kind = (start, "tagged", value.language) if value.language else (start, "typed", iri(value.datatype))
            yield name, iri(predicate.value), value.lexical, kind
        else:
            end, text = node(value)
            yield name, iri(predicate.value), text, (start, "class" if (end, predicate.value) == _TYPED else end, "")
