"""`/schema`, as JSON or as a graph."""

from collections.abc import Iterable, Iterator
from urllib.parse import urlencode

from flask import Blueprint, Response, request

from ontolive.errors import InvalidInput
from ontolive.files import suggest
from ontolive.ontology import vocabulary as v
from ontolive.reports.schema import Entry, Page, Selection, schema_of
from ontolive.results.negotiation import formats_for
from ontolive.terms import IRI, RDF, RDF_TYPE, RDFS, XSD_BOOLEAN, Literal, RdfTerm, Triple, tagged
from ontolive.web.description import graph_response
from ontolive.web.problems import json_response
from ontolive.web.protocol import Parameters, single, truth, url_parameters, whole_number
from ontolive.web.service import Service

_OWN = "urn:ontolive:schema:"
_TEXTS = ("kind", "iri", "search", "starts", "parent", "domain")
_SWITCHES = ("top", "mapped", "populated")
_PARAMETERS = (*_TEXTS, *_SWITCHES, "offset", "limit", "format", "version", "min_version")
_TYPES = {"object": v.OBJECT_PROPERTY, "data": v.DATATYPE_PROPERTY, "annotation": v.ANNOTATION_PROPERTY}
_SYNTAXES = [format.media_type for format in formats_for("CONSTRUCT")]


def register(routes: Blueprint, service: Service) -> None:
    @routes.get("/schema")
    def schema() -> Response:
        service.require_reader()
        found = url_parameters()
        selection, format = _selection(found), single(found, "format")
        with service.turn():
            snapshot = service.snapshot(found)
            page = schema_of(snapshot).page(selection)
            if format == "json" or not (format or _wants_graph()):
                response = json_response({"version": snapshot.version, **page})
            else:
                prefixes = {"ontolive": _OWN, **page["prefixes"]}
                response = graph_response(_triples(page), prefixes, found.get("format", []))
        response.headers.update({"TBox-Version": str(snapshot.version), "Vary": "Accept"})
        if selection.limit and (end := selection.offset + selection.limit) < max(page["total"].values()):
            # The next page is of the same version, so that a change cannot shift the list under its reader.
            following = found | {"offset": [str(end)], "version": [str(snapshot.version)]}
            response.headers["Link"] = f'<?{urlencode(following, doseq=True)}>; rel="next"'
        return response


def _wants_graph() -> bool:
    return request.accept_mimetypes.best_match(["application/json", *_SYNTAXES]) in _SYNTAXES


def _selection(found: Parameters) -> Selection:
    for name in found.keys() - set(_PARAMETERS):
        hint = suggest(name, _PARAMETERS) or f"there are {', '.join(_PARAMETERS)}"
        raise InvalidInput(f"there is no parameter {name}", code="invalid-parameter", hint=hint)
    kind, iri, search, starts, parent, domain = (single(found, name) for name in _TEXTS)
    if kind not in (None, "class", "property"):
        raise InvalidInput("kind must be class or property", code="invalid-parameter")
    top, mapped, populated = (truth(name, single(found, name)) for name in _SWITCHES)
    offset, limit = (whole_number(name, single(found, name)) for name in ("offset", "limit"))
    return Selection(kind, iri, search or "", starts or "", parent, top, mapped, populated, domain, offset or 0, limit)


def _triples(page: Page) -> Iterator[Triple]:
    for entry in page["classes"]:
        yield from _described(entry, v.CLASS, {v.SUBCLASS_OF: entry["parents"]})
    for each in page["properties"]:
        links = {v.DOMAIN: each["domains"], v.RANGE: each["ranges"], v.INVERSE_OF: each["inverses"]}
        kind = _TYPES.get(each["kind"] or "", RDF + "Property")
        yield from _described(each, kind, {v.SUBPROPERTY_OF: each["parents"], **links})


def _described(entry: Entry, kind: str, links: dict[str, list[str]]) -> Iterator[Triple]:
    labels = [tagged(text, language) if language else Literal(text) for language, text in entry["labels"].items()]
    values: dict[str, Iterable[RdfTerm]] = {
        RDF_TYPE: [IRI(kind)],
        RDFS + "label": labels,
        RDFS + "comment": map(Literal, filter(None, [entry["comment"]])),
        **{predicate: map(IRI, names) for predicate, names in links.items()},
        _OWN + "mapped": [Literal(str(entry["mapped"]).lower(), XSD_BOOLEAN)],
        _OWN + "populated": [Literal(str(entry["populated"]).lower(), XSD_BOOLEAN)],
        _OWN + "triplesMap": map(Literal, entry["triples_maps"]),
        _OWN + "template": map(Literal, entry["templates"]),
    }
    return ((IRI(entry["iri"]), IRI(predicate), value) for predicate, terms in values.items() for value in terms)
