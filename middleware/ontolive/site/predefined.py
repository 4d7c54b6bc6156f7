"""Ontop's predefined queries: CONSTRUCT queries by name, whose variables are filled from a URL's parameters."""

import json
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ontolive.errors import InvalidInput, OntoliveError, Position
from ontolive.files import read_text, read_toml, suggest
from ontolive.rdf.document import SCHEME
from ontolive.settings import Settings
from ontolive.site.entries import Entry
from ontolive.site.framing import Contexts, Frame
from ontolive.sparql.algebra import Query
from ontolive.sparql.iris import is_writable
from ontolive.sparql.parser import parse_query
from ontolive.sparql.substitution import substituted
from ontolive.sparql.traversal import mentioned
from ontolive.terms import IRI, XSD, Literal, Variable

_KEYS = ("queryType", "name", "description", "resultStreaming", "frame", "return404IfEmpty", "parameters")
_PARAMETER_KEYS = ("type", "required", "safeForRandomGeneration", "description")

_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str
    #: None for an IRI.
    datatype: str | None
    is_required: bool

    def term(self, text: str) -> IRI | Literal:
        if "\0" in text:
            raise InvalidInput(f"the parameter {self.name} holds the character U+0000", code="invalid-parameter")
        if self.datatype:
            return Literal(text, self.datatype)
        if not _is_iri(text):
            message, hint = f"the parameter {self.name} is not an IRI", "give it in full, without angle brackets"
            raise InvalidInput(message, code="invalid-parameter", hint=hint)
        return IRI(text)


@dataclass(frozen=True, slots=True)
class Predefined:
    query: Query
    parameters: tuple[Parameter, ...]
    frame: Frame | None
    is_missing_if_empty: bool

    def filled(self, given: Mapping[str, str]) -> Query:
        """The values become terms of the parsed query, so none is ever read as SPARQL."""
        values = {}
        for parameter in self.parameters:
            if parameter.name in given:
                values[Variable(parameter.name)] = parameter.term(given[parameter.name])
            elif parameter.is_required:
                raise InvalidInput(f"the parameter {parameter.name} is missing", code="invalid-parameter")
        return substituted(self.query, values)


def load_predefined(settings: Settings) -> dict[str, Predefined]:
    config, queries = settings.predefined_config, settings.predefined_queries
    if not config and not queries:
        return {}
    if not config or not queries:
        missing = "--predefined-queries" if config else "--predefined-config"
        position = Position(file=str(config or queries))
        raise InvalidInput("predefined queries need two files", hint=f"give {missing} too", position=position)
    texts, top = Entry(queries, "", read_toml(queries, code="syntax-error")), _object(config)
    top.allow(["queries"])
    entries = top.child("queries", 'write {"queries": {"ID": {…}}}')
    contexts = Contexts(_contexts(settings.contexts), may_fetch=settings.allow_network_imports)
    served = {}
    for name in entries.members:
        entry = entries.child(name)
        if name not in texts.members:
            hint = suggest(name, texts.members) or f'add [{name}] there, with query = "CONSTRUCT …"'
            raise entry.error(f"{queries.name} has no query of this name", hint)
        served[name] = _predefined(entry, _query(texts.child(name), settings.max_query_depth), contexts)
    for name in sorted(texts.members.keys() - served.keys()):
        _log.warning("%s: %s is not served, since %s has no entry for it", queries, name, config.name)
    return served


def _object(path: Path) -> Entry:
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        position = Position(error.lineno, error.colno, str(path))
        raise InvalidInput(f"not valid JSON: {error.msg}", code="syntax-error", position=position) from None
    if not isinstance(document, dict):
        raise Entry(path, "", {}).error("the file must hold one JSON object")
    return Entry(path, "", document)


def _contexts(path: Path | None) -> dict[str, object]:
    if path is None:
        return {}
    top = _object(path)
    for url in top.members:
        if "@context" not in (entry := top.child(url)).members:
            raise entry.error("@context is missing", 'write {"URL": {"@context": {…}}}')
    return dict(top.members)


def _query(entry: Entry, max_depth: int) -> Query:
    text = entry.need("query", str, 'write query = """CONSTRUCT …"""')
    try:
        query = parse_query(text, max_depth=max_depth)
    except OntoliveError as error:
        place = f"at {error.position} of the query: " if error.position else ""
        raise entry.error(place + error.message, error.hint) from None
    if query.form not in ("CONSTRUCT", "DESCRIBE"):
        raise entry.error(f"a predefined query must give a graph, and this is {query.form}", "write it as CONSTRUCT")
    return query


def _predefined(entry: Entry, query: Query, contexts: Contexts) -> Predefined:
    entry.allow(_KEYS)
    if (kind := entry.need("queryType", str, 'write "queryType": "graph"')).lower() != "graph":
        raise entry.error(f"the queryType {kind} is not served", 'write "graph", with a CONSTRUCT query')
    declared = entry.child("parameters", 'write "parameters": {} if there are none')
    terms = [*mentioned(query.select), *query.described, *(term for triple in query.template for term in triple)]
    variables = {term.name for term in terms if isinstance(term, Variable)}
    for name in sorted(declared.members.keys() - variables):  # Ontop serves such a query too
        _log.warning("%s", declared.error(f"the query has no variable ?{name}", suggest(name, variables)))
    parameters = tuple(_parameter(name, declared.child(name)) for name in declared.members)
    document = entry.get("frame", dict)
    try:
        frame = None if document is None else Frame(document, contexts)
    except OntoliveError as error:
        raise entry.error(error.message, error.hint) from None
    return Predefined(query, parameters, frame, bool(entry.get("return404IfEmpty", bool)))


def _parameter(name: str, entry: Entry) -> Parameter:
    entry.allow(_PARAMETER_KEYS)
    hint = "use iri, a name such as xsd:string, or a datatype's IRI"
    kind = entry.need("type", str, hint)
    datatype = None if kind.lower() == "iri" else XSD + kind.removeprefix("xsd:") if kind.startswith("xsd:") else kind
    if datatype is not None and not _is_iri(datatype):
        raise entry.error(f"there is no type {kind}", hint)
    return Parameter(name, datatype, bool(entry.get("required", bool)))


def _is_iri(text: str) -> bool:
    return bool(SCHEME.match(text)) and is_writable(text)
