"""What a parser yields, and the light sink that rdflib's parsers fill in place of an indexed graph."""

import re
from dataclasses import dataclass
from typing import Any

import rdflib

from ontolive.rdf.conversion import from_rdflib
from ontolive.terms import IRI, BlankNode, Literal, RdfTerm, Triple

SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
FAILED_DOWNLOAD = "is it the error message of a failed download?"
_REFERENCE = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*:)?(//[^/?#]*)?([^?#]*)(\?[^#]*)?(#.*)?", re.DOTALL)


@dataclass(frozen=True, slots=True)
class RdfDocument:
    """Distinct triples in the order written. Blank nodes are numbered b1, b2, … afresh in each document."""

    triples: list[Triple]
    prefixes: dict[str, str]


class Malformed(Exception):
    """A fault in a document, raised where its position is not known. The reader of each syntax adds that."""

    def __init__(self, message: str, hint: str | None = None) -> None:
        super().__init__(message)
        self.hint = hint


def resolve(reference: str, base: str | None) -> str:
    """An absolute IRI, by RFC 3986. urllib does not resolve against unknown schemes, and drops an empty fragment."""
    if SCHEME.match(reference):
        return reference
    if not base:
        raise Malformed(f"<{reference}> is a relative IRI and there is no base", "declare a base or write it in full")
    scheme, base_authority, base_path, base_query, _ = _parts(base)
    _, authority, path, query, fragment = _parts(reference)
    if not authority and not path:
        return scheme + base_authority + base_path + (query or base_query) + fragment
    if not authority and not path.startswith("/"):
        path = (base_path[: base_path.rfind("/") + 1] or ("/" if base_authority else "")) + path
    segments: list[str] = []
    for segment in path.split("/"):
        if segment not in (".", ".."):
            segments.append(segment)
        elif segment == ".." and segments not in ([], [""]):
            segments.pop()
    if path.endswith(("/.", "/..")):
        segments.append("")
    return scheme + (authority or base_authority) + "/".join(segments) + query + fragment


def _parts(reference: str) -> tuple[str, ...]:
    match = _REFERENCE.match(reference)
    assert match, "every part is optional"
    return match.groups("")


class Sink:
    """Stands in for a graph. It takes rdflib's terms, and our literals, whose lexical forms nothing rewrites."""

    context_aware = False

    def __init__(self) -> None:
        self._triples: list[Triple] = []
        self._prefixes: dict[str, str] = {}
        self._iris: dict[str, IRI] = {}
        self._blank_nodes: dict[str, BlankNode] = {}

    def add(self, triple: tuple[Any, Any, Any]) -> None:
        subject, predicate, value = map(self._term, triple)
        if isinstance(subject, Literal):
            raise Malformed(f"the literal {subject} cannot be a subject", "is a '.' or ';' misplaced?")
        if not isinstance(predicate, IRI):
            raise Malformed(f"{predicate} cannot be a predicate", "is a ',' or ';' misplaced?")
        self._triples.append((subject, predicate, value))

    def bind(self, prefix: str | None, namespace: str, override: bool = False) -> None:
        if namespace:
            self._prefixes.setdefault(prefix or "", str(namespace))

    def document(self) -> RdfDocument:
        return RdfDocument(list(dict.fromkeys(self._triples)), self._prefixes)

    def _term(self, node: Any) -> RdfTerm:
        kind = type(node)
        if kind is rdflib.URIRef:
            text = str(node)
            return self._iris.get(text) or self._iris.setdefault(text, IRI(text))
        if kind is rdflib.BNode:
            known = self._blank_nodes
            return known.get(str(node)) or known.setdefault(str(node), BlankNode(f"b{len(known) + 1}"))
        return node if kind is Literal else from_rdflib(node)
