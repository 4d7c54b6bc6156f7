"""Ontologies from files, and axioms from the bodies of requests."""

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from ontolive.files import read_bytes
from ontolive.ontology.axioms import Axiom
from ontolive.ontology.extraction import Extracted, extract
from ontolive.ontology.imports import CATALOG, download, find_file
from ontolive.ontology.ontology import Ontology
from ontolive.ontology.syntaxes import parse_document
from ontolive.ontology.vocabulary import is_reserved
from ontolive.ontology.warnings import Finding
from ontolive.settings import Settings
from ontolive.terms import Triple


@dataclass(frozen=True, slots=True)
class Parsed:
    axioms: list[Axiom]
    prefixes: Mapping[str, str]
    #: The ontologies that it imports, which have not been read.
    imports: list[str]


def configured_ontology(settings: Settings, paths: Sequence[Path] | None = None) -> Ontology:
    """The ontology that the settings name, or some other files read as they say."""
    return load_ontology(
        settings.ontologies if paths is None else paths,
        profile=settings.profile,
        allow_network_imports=settings.allow_network_imports,
        xml_catalog=settings.xml_catalog,
    )


def load_ontology(
    paths: Sequence[Path],
    *,
    profile: str = "ql",
    allow_network_imports: bool = False,
    xml_catalog: Path | None = None,
    may_read: Callable[[Path], bool] = lambda path: True,
) -> Ontology:
    """The union of some files and all that they import. Of two uses of one prefix the first counts.

    An imported file that `may_read` refuses counts as not found.
    """
    if xml_catalog:
        read_bytes(xml_catalog)  # a catalog that is named must be there, even if nothing is imported

    @functools.cache
    def read(place: Path | str) -> tuple[Extracted, Mapping[str, str]]:
        data, base = (
            (download(place), place) if isinstance(place, str) else (read_bytes(place), place.resolve().as_uri())
        )
        document = parse_document(data, name=str(place), base=base)
        return extract(document.triples, str(place)), document.prefixes

    def names_of(path: Path) -> list[str]:
        return read(path)[0].names if may_read(path) else []

    places: list[Path | str] = [*dict.fromkeys(paths)]
    known = {name for place in places for name in read(place)[0].names}
    notes = []
    for place in places:
        if read(place)[0] == Extracted([], [], []):
            notes.append(
                Finding("empty-ontology", f"{place} is empty: it has no axiom, as after a failed download or save")
            )
        for iri in read(place)[0].imports:
            if iri in known or is_reserved(iri.rstrip("#") + "#"):
                continue
            known.add(iri)
            file = find_file(iri, place.parent, names_of, xml_catalog) if isinstance(place, Path) else None
            file = file if file and may_read(file) else None
            if found := file or (iri if allow_network_imports and iri.startswith(("http:", "https:")) else None):
                places += [] if found in places else [found]
            else:
                remedy = f"give its file as an ontology, list it in {CATALOG}, or set allow_network_imports"
                text = f"{place} imports <{iri}>, which was not found, so its axioms are not used: {remedy}"
                notes.append(Finding("missing-import", text))
    prefixes = {prefix: iri for place in reversed(places) for prefix, iri in read(place)[1].items()}
    axioms = (axiom for place in places for axiom in read(place)[0].axioms)
    return Ontology(profile, prefixes, tuple(notes)).changed(axioms, ())


def read_axioms(
    document: str | bytes,
    prefixes: Mapping[str, str],
    name: str = "the request",
    *,
    allow_network_imports: bool = False,
) -> Parsed:
    """A document that causes no file to be read. Turtle may use `prefixes` undeclared."""
    rdf = parse_document(document, name=name, prefixes=prefixes)
    parsed = axioms_of(rdf.triples, name, rdf.prefixes)
    fetched = []
    for iri in parsed.imports if allow_network_imports else ():
        if iri.startswith(("http:", "https:")):
            imported = axioms_of(parse_document(download(iri), name=iri, base=iri).triples, iri)
            parsed.axioms.extend(imported.axioms)
            parsed.imports.extend(other for other in imported.imports if other not in parsed.imports)
            fetched.append(iri)
    return Parsed(parsed.axioms, parsed.prefixes, [iri for iri in parsed.imports if iri not in fetched])


def axioms_of(
    triples: Iterable[Triple], name: str = "the request", prefixes: Mapping[str, str] | None = None
) -> Parsed:
    extracted = extract(triples, name)
    imports = [iri for iri in extracted.imports if not is_reserved(iri.rstrip("#") + "#")]
    return Parsed(extracted.axioms, prefixes or {}, imports)
