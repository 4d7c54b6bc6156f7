"""Recognises the syntax of a document by its content."""

import re
from collections.abc import Mapping

from ontolive.errors import InvalidInput, Position
from ontolive.files import decode
from ontolive.rdf.document import FAILED_DOWNLOAD, RdfDocument
from ontolive.rdf.jsonld import parse_jsonld
from ontolive.rdf.rdfxml import parse_rdfxml
from ontolive.rdf.turtle import parse_turtle

# Turtle can begin with `<` and `[` too, but an IRI holds no attribute and a predicate is no string or object.
_XML = re.compile(r"\s*<(?:[?!]|[\w.:-]+\s+[\w.:-]+\s*=)")
_JSON = re.compile(r"\s*(?:\{|\[\s*(?:\{|\]\s*$))")
_HTML = re.compile(
    r"(?:\s++|<\?xml[^>]*+>|<!--.*?-->)*+<(?:!doctype\s+html|html[\s>]|(?:head|body|title|h1)>(?=.*</))",
    re.IGNORECASE | re.DOTALL,
)
_STATUS = re.compile(r"\s*[45]\d\d:? [\w ]{1,60}\s*")
_POINTER = "version https://git-lfs.github.com/"


def as_text(data: bytes | str, name: str) -> str:
    return decode(data if isinstance(data, bytes) else b"\xef\xbb\xbf" + data.encode(errors="surrogatepass"), name)


def is_xml(text: str) -> bool:
    return _XML.match(text) is not None


def is_turtle(start: str) -> bool:
    return not any(syntax.match(start) for syntax in (_HTML, _XML, _JSON))


def refuse_stand_ins(text: str, name: str) -> None:
    """What a download gives in place of the file that was meant."""
    if _HTML.match(text):
        message, hint = "this is a web page, not RDF", "download the raw file, not the page that shows it"
    elif text.startswith(_POINTER):
        message, hint = "this is a pointer of Git LFS, not RDF", "fetch the file itself with `git lfs pull`"
    elif _STATUS.fullmatch(text):
        message, hint = f"this is not RDF: {text.strip()}", FAILED_DOWNLOAD
    else:
        return
    raise InvalidInput(message, code="syntax-error", hint=hint, position=Position(file=name))


def parse_rdf(
    data: bytes | str, *, name: str, base: str | None = None, prefixes: Mapping[str, str] | None = None
) -> RdfDocument:
    """Read RDF/XML, Turtle, N-Triples or JSON-LD.

    `name` stands for the document in errors. Without a `base`, a relative IRI is an error. Turtle may use `prefixes`
    without declaring them.
    """
    text = as_text(data, name)
    refuse_stand_ins(text, name)
    if is_xml(text):
        return parse_rdfxml(text, name, base)
    if _JSON.match(text):
        return parse_jsonld(text, name, base)
    return parse_turtle(text, name, base, dict(prefixes or {}))
