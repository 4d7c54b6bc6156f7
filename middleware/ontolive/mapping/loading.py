"""Mappings from files, in either syntax."""

from collections.abc import Sequence
from pathlib import Path

from ontolive.errors import InvalidInput, Position
from ontolive.files import read_text
from ontolive.mapping.model import RR, MappingFiles, TriplesMap
from ontolive.mapping.obda import is_obda, read_obda
from ontolive.mapping.r2rml import read_r2rml
from ontolive.rdf import parse_rdf
from ontolive.terms import STANDARD_PREFIXES, Triple


def read_mappings(paths: Sequence[Path], problems: list[InvalidInput] | None = None) -> MappingFiles:
    """Raises the first problem, unless there is a list to put them all in."""
    found = [] if problems is None else problems
    maps: list[TriplesMap] = []
    prefixes: dict[str, str] = {}
    documents: list[tuple[str, list[Triple]]] = []
    for path in dict.fromkeys(paths):
        try:
            text = read_text(path)
            if is_obda(text):
                files = read_obda(text, str(path), found)
                maps += files.maps
                prefixes = {**files.prefixes, **prefixes}
                continue
            document = parse_rdf(text, name=str(path), base=path.resolve().as_uri(), prefixes=STANDARD_PREFIXES)
            if not any(predicate.value.startswith(RR) for _, predicate, _ in document.triples):
                hint = f"a mapping is R2RML, whose namespace is {RR}, or in the .obda syntax"
                raise InvalidInput(
                    "there is no triples map", code="invalid-mapping", hint=hint, position=Position(file=str(path))
                )
            documents.append((str(path), document.triples))
            prefixes = {**document.prefixes, **prefixes}
        except InvalidInput as error:
            found.append(error)
    maps += read_r2rml(documents, found)
    if found and problems is None:
        raise found[0]
    return MappingFiles(tuple(maps), prefixes)
