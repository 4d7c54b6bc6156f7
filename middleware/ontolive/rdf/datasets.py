"""Files of RDF that may have named graphs, read by pyoxigraph, which is quick and keeps lexical forms."""

import gzip
import json
import re
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias, cast

import pyoxigraph as ox

from ontolive.errors import InvalidInput, Position
from ontolive.files import decode, read_bytes
from ontolive.rdf.document import Malformed, RdfDocument
from ontolive.rdf.jsonld import refuse_external_contexts, refuse_plain_json
from ontolive.rdf.rdfxml import parse_rdfxml
from ontolive.rdf.reading import is_turtle, is_xml, refuse_stand_ins
from ontolive.terms import IRI, BlankNode, Literal, RdfTerm, tagged

#: Without a graph, it is in the default graph.
Quad: TypeAlias = tuple[RdfTerm, IRI, RdfTerm, RdfTerm | None]

_FORMATS = {
    "turtle": ox.RdfFormat.TURTLE,
    "ntriples": ox.RdfFormat.N_TRIPLES,
    "nquads": ox.RdfFormat.N_QUADS,
    "trig": ox.RdfFormat.TRIG,
    "jsonld": ox.RdfFormat.JSON_LD,
}


def read_quads(path: Path, syntax: str | None = None, base: str | None = None) -> list[Quad]:
    """Distinct quads, whose blank nodes are numbered b1, b2… The content tells the `syntax`, unless that is given.

    Without a `base`, relative IRIs resolve against the file's own address. The file may be compressed with gzip.
    """
    name, base = str(path), base or path.resolve().as_uri()
    text = decode(_unpacked(read_bytes(path), name), name)
    refuse_stand_ins(text, name)
    if syntax == "rdfxml" or (syntax is None and is_xml(text)):
        return [(*triple, None) for triple in parse_rdfxml(text, name, base).triples]
    failures = []
    for candidate in [syntax] if syntax else _candidates(text, path):
        try:
            return _parsed(text, candidate, base)
        except SyntaxError as error:
            message = re.sub(r"^Parser error (at|between) [^:]*: ", "", error.msg)
            failures.append(
                InvalidInput(message, code="syntax-error", position=Position(error.lineno, error.offset, name))
            )
        except (Malformed, ValueError, RecursionError) as error:
            hint = getattr(error, "hint", None)
            failures.append(InvalidInput(str(error), code="syntax-error", hint=hint, position=Position(file=name)))
    raise failures[0]


def strict_turtle(text: str, base: str) -> RdfDocument | None:
    """None unless the text is flawless Turtle. It is quicker than `parse_rdf`, which says what is wrong."""
    try:
        quads = _distinct(parser := ox.parse(text, ox.RdfFormat.TURTLE, base_iri=base))
    except (SyntaxError, ValueError, Malformed):
        return None
    return RdfDocument([quad[:3] for quad in quads], parser.prefixes)


def _unpacked(data: bytes, name: str) -> bytes:
    try:
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InvalidInput(f"the archive is damaged: {error}", position=Position(file=name)) from None


def _candidates(text: str, path: Path) -> list[str]:
    """The likeliest first. TriG holds Turtle and N-Triples, and like JSON it may begin with a brace."""
    if not is_turtle(text):
        return ["trig"] if ".trig" in path.suffixes else ["jsonld", "trig"]
    return ["nquads", "trig"] if ".nq" in path.suffixes else ["trig", "nquads"]


def _parsed(text: str, syntax: str, base: str) -> list[Quad]:
    if syntax == "jsonld":
        refuse_external_contexts(document := json.loads(text))
    quads = _distinct(ox.parse(text, _FORMATS[syntax], base_iri=base))
    if syntax == "jsonld" and not quads:
        refuse_plain_json(document)
    return quads


def _distinct(parsed: Iterable[ox.Quad]) -> list[Quad]:
    terms: dict[object, RdfTerm] = {}

    def term(node: object) -> RdfTerm:
        if (known := terms.get(node)) is None:
            known = terms[node] = _term(node, len(terms) + 1)
        return known

    quads = []
    for subject, predicate, value, graph in dict.fromkeys(parsed):
        name = None if type(graph) is ox.DefaultGraph else term(graph)
        quads.append((term(subject), cast(IRI, term(predicate)), term(value), name))
    return quads


def _term(node: object, number: int) -> RdfTerm:
    if isinstance(node, ox.NamedNode):
        return IRI(node.value)
    if isinstance(node, ox.BlankNode):
        return BlankNode(f"b{number}")
    if not isinstance(node, ox.Literal) or node.direction:
        raise Malformed(f"{node} is a term of RDF 1.2, which is not read")
    return tagged(node.value, node.language) if node.language else Literal(node.value, node.datatype.value)
