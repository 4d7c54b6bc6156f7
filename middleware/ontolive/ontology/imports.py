"""Finding what `owl:imports` names: through Protégé's catalog, among neighbouring files, or if allowed on the web."""

import contextlib
import http.client
import urllib.request
from collections.abc import Callable, Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit
from xml.parsers import expat

from ontolive.errors import InvalidInput, OntoliveError, Position
from ontolive.files import read_text
from ontolive.rdf.xml import parse_xml

CATALOG = "catalog-v001.xml"
_SUFFIXES = (".owl", ".ttl", ".rdf", ".owx", ".ofn", ".nt", ".jsonld")
_MAX_DOWNLOAD = 256 * 2**20
_ACCEPT = "text/turtle, application/rdf+xml, application/owl+xml;q=0.9, application/ld+json;q=0.8, */*;q=0.1"


def find_file(iri: str, folder: Path, names_of: Callable[[Path], list[str]]) -> Path | None:
    """The file for an import of an ontology in `folder`. `names_of` gives the IRIs that a file calls itself by."""
    located = _catalog(folder).get(iri, iri)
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


def _catalog(folder: Path) -> dict[str, str]:
    entries: dict[str, str] = {}

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == "uri" and "name" in attributes and "uri" in attributes:
            entries[attributes["name"]] = attributes["uri"]

    if (file := folder / CATALOG).is_file():
        parser = expat.ParserCreate()
        parser.StartElementHandler = start
        parse_xml(parser, read_text(file), str(file))
    return entries


def download(iri: str) -> bytes:
    opener = urllib.request.OpenerDirector()
    handlers = urllib.request.HTTPHandler, urllib.request.HTTPSHandler, urllib.request.HTTPRedirectHandler
    for handler in (*handlers, urllib.request.HTTPErrorProcessor, urllib.request.HTTPDefaultErrorHandler):
        opener.add_handler(handler())
    opener.add_handler(urllib.request.UnknownHandler())
    try:
        with opener.open(urllib.request.Request(iri, headers={"Accept": _ACCEPT}), timeout=30) as response:
            data: bytes = response.read(_MAX_DOWNLOAD + 1)
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise InvalidInput(f"cannot fetch this import: {error}", position=Position(file=iri)) from None
    if len(data) > _MAX_DOWNLOAD:
        raise InvalidInput("this import is too large to fetch", position=Position(file=iri))
    return data
