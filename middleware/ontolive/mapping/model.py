"""A mapping as its files state it, whatever their syntax, before the database has been asked."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ontolive.errors import InvalidInput, Position
from ontolive.terms import RdfTerm

RR = "http://www.w3.org/ns/r2rml#"
OBDA = "https://w3id.org/obda/vocabulary#"
DEFAULT_GRAPH = RR + "defaultGraph"

_TEMPLATE_PART = re.compile(r"\\([\\{}])|\{((?:\\[\\{}]|[^{}])++|[^{}]++)\}|([{}])|([^\\{}]++|.)", re.DOTALL)
_LANGUAGE = re.compile(r"(?:[a-z]{2,3}|[ix](?=-))(?:-[a-z0-9]{1,8})*", re.IGNORECASE | re.ASCII)


class LogicalTable(NamedTuple):
    text: str
    is_query: bool
    #: R2RML forbids a result with two columns of one name, and `.obda` only forbids their use.
    may_repeat_names: bool = False


class TermMap(NamedTuple):
    """A constant, a template, or without `pieces` a column. `kind` is "iri", "blank" or "literal"."""

    kind: str
    constant: RdfTerm | None = None
    columns: tuple[str, ...] = ()
    pieces: tuple[str, ...] = ()
    datatype: str = ""
    language: str = ""


@dataclass(frozen=True, slots=True)
class Parent:
    """The other side of a referencing object map, whose columns the object reads."""

    table: LogicalTable
    joins: tuple[tuple[str, str], ...]


class TripleMap(NamedTuple):
    """One kind of triple. Without graphs it goes to the default graph."""

    subject: TermMap
    predicate: TermMap
    object: TermMap
    graphs: tuple[TermMap, ...] = ()
    parent: Parent | None = None


@dataclass(frozen=True, slots=True)
class TriplesMap:
    name: str
    position: Position
    table: LogicalTable
    triples: tuple[TripleMap, ...]
    #: Term maps that give no triple, and are checked all the same.
    idle: tuple[TermMap, ...] = ()
    #: Whether its columns hold terms that were read from RDF, to which the setting bad_terms does not apply.
    is_rdf: bool = False


class Remark(NamedTuple):
    """A warning. Those of one `kind` are counted together."""

    kind: str
    text: str


@dataclass(frozen=True, slots=True)
class MappingFiles:
    maps: tuple[TriplesMap, ...] = ()
    prefixes: Mapping[str, str] = field(default_factory=dict)
    remarks: tuple[Remark, ...] = ()


def bad_mapping(message: str, hint: str | None = None) -> InvalidInput:
    return InvalidInput(message, code="invalid-mapping", hint=hint)


def located(error: InvalidInput, name: str, position: Position) -> InvalidInput:
    """An error that has a place already, in a lens, keeps it."""
    message = (
        f"{error.message}; the triples map {name} reads it"
        if error.position
        else f"in the triples map {name}: {error.message}"
    )
    return InvalidInput(message, code=error.code, hint=error.hint, position=error.position or position)


def parse_template(template: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The pieces of text, and the columns between them."""
    if "{" not in template and "}" not in template and "\\" not in template:
        return (template,), ()
    pieces: list[list[str]] = [[]]
    columns = []
    for escaped, column, stray, plain in _TEMPLATE_PART.findall(template):
        if stray:
            raise bad_mapping(
                f"the template {template} has a stray {stray}", f"write \\{stray} for the character itself"
            )
        if column:
            columns.append(re.sub(r"\\([\\{}])", r"\1", column) if "\\" in column else column)
            pieces.append([])
        else:
            pieces[-1].append(escaped or plain)
    return tuple(map("".join, pieces)), tuple(columns)


def checked_language(tag: str) -> str:
    if not _LANGUAGE.fullmatch(tag):
        raise bad_mapping(f"{tag} is not a language tag", "write a BCP 47 tag, such as en or pt-BR")
    return tag.lower()
