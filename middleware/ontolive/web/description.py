"""The SPARQL 1.1 service description, and graphs as responses."""

from collections.abc import Iterable, Mapping

from flask import Response, request

from ontolive.results.formats import write_graph
from ontolive.results.negotiation import negotiate
from ontolive.terms import IRI, RDF_TYPE, STANDARD_PREFIXES, BlankNode, Triple
from ontolive.web.problems import Refusal, not_acceptable
from ontolive.web.service import Service

_SD = "http://www.w3.org/ns/sparql-service-description#"
_FORMATS = (
    "SPARQL_Results_JSON SPARQL_Results_XML SPARQL_Results_CSV "
    "SPARQL_Results_TSV Turtle N-Triples N-Quads RDF_XML JSON-LD"
)


def describe_service(service: Service, requested: list[str]) -> Response:
    reasons = service.settings.entailment != "none"
    pairs = [
        ("endpoint", request.base_url),
        ("supportedLanguage", _SD + "SPARQL11Query"),
        *(("resultFormat", f"http://www.w3.org/ns/formats/{name}") for name in _FORMATS.split()),
        ("defaultEntailmentRegime", f"http://www.w3.org/ns/entailment/{'OWL-Direct' if reasons else 'Simple'}"),
        *([("defaultSupportedEntailmentProfile", "http://www.w3.org/ns/owl-profile/QL")] if reasons else []),
        *([("feature", _SD + "BasicFederatedQuery")] if service.settings.service_allow else []),
    ]
    node = BlankNode("service")
    triples = [
        (node, IRI(RDF_TYPE), IRI(_SD + "Service")),
        *((node, IRI(_SD + name), IRI(value)) for name, value in pairs),
    ]
    if negotiate("CONSTRUCT", request.headers.get("Accept"), requested) is None:
        raise Refusal(400, "missing-query", "there is no query", "send it as the parameter query")
    return graph_response(triples, {"sd": _SD}, requested)


def graph_response(triples: Iterable[Triple], prefixes: Mapping[str, str], requested: list[str]) -> Response:
    if (format := negotiate("CONSTRUCT", request.headers.get("Accept"), requested)) is None:
        raise not_acceptable("CONSTRUCT")
    body = b"".join(write_graph(format, triples, {**STANDARD_PREFIXES, **prefixes}))
    return Response(body, content_type=format.content_type, headers={"Vary": "Accept"})
