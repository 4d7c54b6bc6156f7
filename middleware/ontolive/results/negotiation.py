"""Which format a client wants."""

import functools
import re
from collections.abc import Iterable

from ontolive.results.formats import FORMATS, Format

# What else clients call the formats. `xml` and `json` mean one thing for solutions and another for graphs.
_ALIASES = {
    "json": ("srj", "application/json"),
    "xml": ("srx", "application/xml", "text/xml"),
    "turtle": ("ttl", "n3", "application/turtle", "application/x-turtle", "text/n3", "text/rdf+n3", "application/n3"),
    "ntriples": ("nt", "n-triples", "text/plain"),
    "nquads": ("nq", "n-quads", "text/x-nquads"),
    "rdfxml": ("xml", "rdf", "rdf+xml", "application/xml", "text/xml"),
    "jsonld": ("json", "json-ld", "application/json", "application/x-json+ld"),
}
_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*+"?')
_QUALITY = re.compile(r";\s*q\s*=\s*([01]?\.[0-9]*[0-9]|[01])")


def formats_for(form: str) -> list[Format]:
    """The formats that can carry the answer to a query of this form, the default first."""
    kind = "solutions" if form in ("SELECT", "ASK") else "graph"
    return [format for format in FORMATS.values() if format.kind == kind]


def negotiate(form: str, accept: str | None = None, requested: Iterable[str] = ()) -> Format | None:
    """The format for an answer, or None if none is acceptable.

    `requested` holds the values of the `format`, `output` and `results` parameters, which beat the Accept header.
    SPARQLWrapper sends its one setting with every query, so a format meant for another query form is passed over.
    """
    # A plus sign that the client did not encode arrives as a space.
    names = [name.partition(";")[0].strip().lower().replace(" ", "+") for name in requested if name.strip()]
    for name in names:
        for format in formats_for(form):
            if name in _names(format):
                return format
    if names and not any(name in _names(format) for name in names for format in FORMATS.values()):
        return None
    return _most_acceptable(form, (accept or "").strip() or "*/*")


def _names(format: Format) -> tuple[str, ...]:
    return format.name, format.media_type, *_ALIASES.get(format.name, ())


@functools.lru_cache(maxsize=256)
def _most_acceptable(form: str, accept: str) -> Format | None:
    """The highest quality wins, then the most specific range, then the one that the client lists first."""
    ranges: dict[str, tuple[float, int]] = {}
    for index, item in enumerate(_QUOTED.sub("", accept.lower()).split(",")):
        quality = _QUALITY.search(item)
        ranges.setdefault(item.partition(";")[0].strip(), (float(quality[1]) if quality else 1.0, -index))

    def rank(format: Format) -> tuple[float, int, int]:
        aliases = [alias for alias in _ALIASES.get(format.name, ()) if "/" in alias]
        family = format.media_type.partition("/")[0] + "/*"
        for vagueness, names in enumerate([[format.media_type], aliases, [family], ["*/*", "*"]]):
            if matches := [ranges[name] for name in names if name in ranges]:
                quality, order = max(matches)
                return quality, -vagueness, order
        return 0, 0, 0

    best = max(formats_for(form), key=rank)
    return best if rank(best)[0] > 0 else None
