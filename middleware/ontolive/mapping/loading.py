"""Reads the files that define the mapped graph: mappings in either syntax, lenses, constraints, facts and rules."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ontolive.errors import InvalidInput, Position
from ontolive.files import decode, read_bytes
from ontolive.mapping.constraints import Declaration, read_constraints
from ontolive.mapping.lenses import Lens, read_lenses
from ontolive.mapping.model import RR, MappingFiles, Remark, TriplesMap
from ontolive.mapping.obda import is_obda, read_obda
from ontolive.mapping.r2rml import read_r2rml
from ontolive.mapping.rules import Rules, read_rules
from ontolive.rdf import RdfDocument, parse_rdf
from ontolive.rdf.datasets import Quad, read_quads, strict_turtle
from ontolive.settings import Settings
from ontolive.terms import STANDARD_PREFIXES, Triple

_LONE_RETURN = re.compile(rb"\r(?!\n)")
#: Turtle's long strings, IRIs and comments, which may hold quotes, and then its short strings.
_STRING = re.compile(
    rb'''"""(?:\\.|"(?!"")|[^"\\])*+"""|<[^\s<>]*+>|#[^\r\n]*+|("(?:\\.|[^"\\\n])*+"|'(?:\\.|[^'\\\n])*+')''', re.DOTALL
)


class FactsFile(NamedTuple):
    name: str
    quads: list[Quad]

    @property
    def origin(self) -> str:
        """What its assertions have in place of a triples map's name."""
        return f"the facts in {self.name}"


@dataclass(frozen=True, eq=False, slots=True)
class Inputs(MappingFiles):
    """All the files that define the mapped graph."""

    lenses: tuple[Lens, ...] = ()
    constraints: tuple[Declaration, ...] = ()
    facts: tuple[FactsFile, ...] = ()
    rules: Rules = field(default_factory=Rules)


def read_inputs(settings: Settings, problems: list[InvalidInput] | None = None) -> Inputs:
    """Raises the first problem, unless there is a list to put them all in."""
    found = [] if problems is None else problems
    files = read_mappings(settings.mappings, found)
    remarks = list(files.remarks)
    lenses = tuple(read_lenses(settings.lenses, found, remarks))
    constraints = tuple(read_constraints(settings.constraints, found, remarks))
    facts = []
    for path in dict.fromkeys(settings.facts):
        try:
            facts.append(FactsFile(str(path), read_quads(path, settings.facts_format, settings.facts_base_iri)))
        except InvalidInput as error:
            found.append(error)
    remarks += (Remark("empty-facts", f"{name}: the file has no triples") for name, quads in facts if not quads)
    rules = read_rules(settings.rules, allow_cycles=settings.profile == "horn", problems=found)
    if found and problems is None:
        raise found[0]
    return Inputs(files.maps, files.prefixes, tuple(remarks), lenses, constraints, tuple(facts), rules)


def read_mappings(paths: Sequence[Path], problems: list[InvalidInput] | None = None) -> MappingFiles:
    """Raises the first problem, unless there is a list to put them all in."""
    found = [] if problems is None else problems
    maps: list[TriplesMap] = []
    prefixes: dict[str, str] = {}
    remarks: list[Remark] = []
    documents: list[tuple[str, list[Triple]]] = []
    for path in dict.fromkeys(paths):
        try:
            text = decode(data := read_bytes(path), str(path))
            if is_obda(text):
                files = read_obda(text, str(path), found)
                maps += files.maps
                remarks += files.remarks
                prefixes = {**files.prefixes, **prefixes}
            else:
                document = _r2rml_document(data, text, path, remarks)
                documents.append((str(path), document.triples))
                prefixes = {**STANDARD_PREFIXES, **document.prefixes, **prefixes}
        except InvalidInput as error:
            found.append(error)
    maps += read_r2rml(documents, found, remarks)
    if found and problems is None:
        raise found[0]
    return MappingFiles(tuple(maps), prefixes, tuple(remarks))


def _r2rml_document(data: bytes, text: str, path: Path, remarks: list[Remark]) -> RdfDocument:
    """Two slips that Turtle forbids have only one meaning, and other products accept them."""
    if b"\n" in data and b"\0" not in data and _LONE_RETURN.search(data):
        escaped = _STRING.sub(lambda token: token[1].replace(b"\r", rb"\r") if token[1] else token[0], data)
        if escaped != data and not text.lstrip().startswith(("<?", "<rdf:")):
            text = decode(escaped, str(path))
            remarks.append(Remark("loose-syntax", f"{path}: a string holds a bare carriage return; write it as \\r"))
    base, prefixes = path.resolve().as_uri(), STANDARD_PREFIXES | {"rr": RR}
    document = strict_turtle(text, base) or parse_rdf(text, name=str(path), base=base, prefixes=prefixes)
    if not any(predicate.value.startswith(RR) for _, predicate, _ in document.triples):
        hint = f"a mapping is R2RML, whose namespace is {RR}, or in the .obda syntax"
        raise InvalidInput(
            "there is no triples map", code="invalid-mapping", hint=hint, position=Position(file=str(path))
        )
    if RR.rstrip("#") not in text.replace("\\/", "/"):
        remarks.append(Remark("loose-syntax", f"{path}: the prefix rr: is not declared, and is read as <{RR}>"))
    return document
