"""IRIs in the syntax that SPARQL and Turtle share: relative, in angle brackets, or with a prefix."""

import re
from collections.abc import Mapping

from ontolive.sparql.lexer import IRI_CHARACTER

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*+:")
_PARTS = re.compile(rf"({_SCHEME.pattern})?(//[^/?#]*)?([^?#]*)(\?[^#]*)?(#.*)?", re.DOTALL)
_WRITABLE = re.compile(f"{IRI_CHARACTER}*+")
_PLAIN_NAME = re.compile(r"(?:[A-Za-z_][A-Za-z0-9_-]*+)?")


def is_writable(iri: str) -> bool:
    """Whether the IRI can stand between angle brackets."""
    return _WRITABLE.fullmatch(iri) is not None


def prefixes_by_namespace(prefixes: Mapping[str, str]) -> dict[str, str]:
    """The prefixes that every parser reads alike."""
    return {
        namespace: prefix
        for prefix, namespace in prefixes.items()
        if _PLAIN_NAME.fullmatch(prefix) and prefix[:1] != "_" and _SCHEME.match(namespace) and is_writable(namespace)
    }


def abbreviate(iri: str, namespaces: Mapping[str, str]) -> str | None:
    """The IRI as a prefixed name that needs no escapes, if it has one."""
    end = max(iri.rfind("#"), iri.rfind("/"), iri.rfind(":")) + 1
    prefix = namespaces.get(iri[:end])
    return f"{prefix}:{iri[end:]}" if prefix is not None and _PLAIN_NAME.fullmatch(iri, end) else None


def resolve(reference: str, base: str) -> str:
    """Section 5.2 of RFC 3986, except that an absolute IRI keeps its dot segments: RDF compares IRIs as strings."""
    if _SCHEME.match(reference):
        return reference
    _, authority, path, query, fragment = _PARTS.findall(reference)[0]
    scheme, base_authority, base_path, base_query, _ = _PARTS.findall(base)[0]
    if not authority and not path:
        return f"{scheme}{base_authority}{base_path}{query or base_query}{fragment}"
    if not authority and not path.startswith("/"):
        path = "/" + path if base_authority and not base_path else base_path[: base_path.rfind("/") + 1] + path
    return f"{scheme}{authority or base_authority}{_remove_dot_segments(path)}{query}{fragment}"


def _remove_dot_segments(path: str) -> str:
    root = "/" if path.startswith("/") else ""
    segments = path.removeprefix(root).split("/")
    kept: list[str] = []
    for segment in segments:
        if segment == "..":
            del kept[-1:]
        elif segment != ".":
            kept.append(segment)
    if segments[-1] in (".", ".."):
        kept.append("")
    return root + "/".join(kept)
