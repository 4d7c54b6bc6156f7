"""Recognises the syntax of a document by its content."""

import re
from collections.abc import Mapping

from ontolive.errors import InvalidInput, Position
from ontolive.files import decode
from ontolive.rdf.document import RdfDocument
from ontolive.rdf.jsonld import parse_jsonld
from ontolive.rdf.rdfxml import parse_rdfxml
from ontolive.rdf.turtle import parse_turtle

# Turtle can begin with `<` and `[` too, but an IRI holds no attribute and a predicate is no string or object.
_XML = re.compile(r"\s*<(?:[?!]|[\w.:-]+\s+[\w.:-]+\s*=)")
_JSON = re.compile(r"\s*(?:\{|\[\s*(?:\{|\]\s*$))")
_HTML = re.compile(r"\s*<(?:!doctype\s+html|html[\s>])", re.IGNORECASE)


def as_text(data: bytes | str, name: str) -> str:
    return decode(data if isinstance(data, bytes) else b"\xef\xbb\xbf" + data.encode(errors="surrogatepass"), name)


def is_xml(text: str) -> bool:
    return _XML.match(text) is not None


def is_turtle(start: str) -> bool:
    return not any(syntax.match(start) for syntax in (_HTML, _XML, _JSON))


def parse_rdf(
    data: bytes | str, *, name: str, base: str | None = None, prefixes: Mapping[str, str] | None = None
) -> RdfDocument:
    """Read RDF/XML, Turtle, N-Triples or JSON-LD.

    `name` stands for the document in errors. Without a `base`, a relative IRI is an error. Turtle may use `prefixes`
    without declaring them.
    """
    text = as_text(data, name)
    if _HTML.match(text):
        hint = "download the raw file, not the page that shows it"
        raise InvalidInput("this is a web page, not RDF", code="syntax-error", hint=hint, position=Position(file=name))
    if is_xml(text):
        return parse_rdfxml(text, name, base)
    if _JSON.match(text):
        return parse_jsonld(text, name, base)
    return parse_turtle(text, name, base, dict(prefixes or {}))
