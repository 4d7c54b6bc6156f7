"""Finding what `owl:imports` names: through Protégé's catalog, among neighbouring files, or if allowed on the web."""

import contextlib
import http.client
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit
from xml.parsers import expat

from ontolive.errors import InvalidInput, OntoliveError, Position
from ontolive.files import read_text
from ontolive.rdf.xml import parse_xml

CATALOG = "catalog-v001.xml"
_SUFFIXES = (".owl", ".ttl", ".rdf", ".owx", ".ofn", ".nt", ".jsonld")
_MAX_DOWNLOAD = 256 * 2**20
_ACCEPT = "text/turtle, application/rdf+xml, application/owl+xml;q=0.9, application/ld+json;q=0.8, */*;q=0.1"


def find_file(
    iri: str, folder: Path, names_of: Callable[[Path], list[str]], catalog: Path | None = None
) -> Path | None:
    """The file for an import of an ontology in `folder`. `names_of` gives the IRIs that a file calls itself by.

    A `catalog` that is given comes before the one in the folder.
    """
    catalogs = [file for file in (catalog, folder / CATALOG) if file and file.is_file()]
    located = next(filter(None, (_located(iri, file) for file in catalogs)), iri)
    url = urlsplit(located)
    if url.scheme in ("file", ""):
        path = folder / urllib.request.url2pathname(url.path)
        return path if path.is_file() else None
    for path in _neighbours(folder, unquote(url.path).rstrip("/").rpartition("/")[2]):
        with contextlib.suppress(OntoliveError):  # a broken neighbour is not the one that is sought
            if iri.rstrip("#/") in [name.rstrip("#/") for name in names_of(path)]:
                return path
    return None


def _neighbours(folder: Path, likely: str) -> Iterator[Path]:
    files = [path for path in folder.glob("*") if path.suffix.lower() in _SUFFIXES and path.is_file()]
    yield from sorted(files, key=lambda path: (likely not in (path.name, path.stem), path.stat().st_size))


def _located(iri: str, catalog: Path) -> str | None:
    """Where an XML catalog says that an IRI is: by a `uri` entry, or else by the longest `rewriteURI`."""
    bases = [catalog.resolve().as_uri()]
    matches: list[tuple[bool, int, str]] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        bases.append(base := urljoin(bases[-1], attributes.get("xml:base", "")))
        match tag.rpartition(":")[2], attributes:
            case "uri", {"name": name, "uri": place} if name == iri:
                matches.append((True, 0, urljoin(base, place)))
            case "rewriteURI", {"uriStartString": head, "rewritePrefix": place} if iri.startswith(head):
                matches.append((False, len(head), urljoin(base, place) + iri.removeprefix(head)))

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: bases.pop()
    try:
        parse_xml(parser, read_text(catalog), str(catalog))
    except ValueError as error:
        raise InvalidInput(f"an entry is no URI: {error}", position=Position(file=str(catalog))) from None
    return max(matches, key=lambda match: match[:2])[2] if matches else None


def download(iri: str, accept: str = _ACCEPT) -> bytes:
    opener = urllib.request.OpenerDirector()
    handlers = urllib.request.HTTPHandler, urllib.request.HTTPSHandler, urllib.request.HTTPRedirectHandler
    for handler in (*handlers, urllib.request.HTTPErrorProcessor, urllib.request.HTTPDefaultErrorHandler):
        opener.add_handler(handler())
    opener.add_handler(urllib.request.UnknownHandler())
    try:
        with opener.open(urllib.request.Request(iri, headers={"Accept": accept}), timeout=30) as response:
            data: bytes = response.read(_MAX_DOWNLOAD + 1)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise InvalidInput(f"cannot fetch this import: {error}", position=Position(file=iri)) from None
    if len(data) > _MAX_DOWNLOAD:
        raise InvalidInput("this import is too large to fetch", position=Position(file=iri))
    return data
