"""Relative IRIs, resolved as in section 5.2 of RFC 3986."""

import re

_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*+:")
_PARTS = re.compile(rf"({_SCHEME.pattern})?(//[^/?#]*)?([^?#]*)(\?[^#]*)?(#.*)?", re.DOTALL)


def is_absolute(iri: str) -> bool:
    return _SCHEME.match(iri) is not None


def resolve(reference: str, base: str) -> str:
    """An absolute IRI comes back untouched, dot segments and all: RDF compares IRIs as strings."""
    if is_absolute(reference):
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
