"""Ontop's routes: predefined queries, the ontology, the portal's file, and two for development."""

import itertools

import orjson
from flask import Blueprint, Response, request

from ontolive.errors import Unsupported
from ontolive.files import suggest
from ontolive.ontology.writing import triples_of
from ontolive.results.formats import FORMATS, Format, write_graph
from ontolive.results.negotiation import negotiate
from ontolive.web.description import graph_response
from ontolive.web.problems import Refusal, not_acceptable, plain_problem
from ontolive.web.protocol import parameters, required_query, single, url_parameters
from ontolive.web.sending import Sending, send
from ontolive.web.service import Service

_JSON_LD = FORMATS["jsonld"]


def register(routes: Blueprint, service: Service) -> None:
    @routes.route("/predefined/<id>", methods=["GET", "POST"])
    def predefined(id: str) -> Response:
        try:
            service.require_reader()
            return _answer(service, id)
        except Unsupported as error:  # the query is the server's own, so the client is not at fault
            return plain_problem(Refusal(500, error.code, error.message, error.hint))
        except Exception as error:
            return plain_problem(error)

    @routes.get("/ontology")
    def ontology_download() -> Response:
        service.require_reader()
        snapshot = service.snapshot()
        if not service.settings.ontologies and not snapshot.ontology.axioms:
            raise Refusal(404, "not-found", "the server has no ontology", "start it with --ontology")
        requested = url_parameters().get("format", [])
        response = graph_response(triples_of(snapshot.ontology.axioms), snapshot.ontology.prefixes, requested)
        response.headers["TBox-Version"] = str(snapshot.version)
        return response

    @routes.get("/ontop/portalConfig")
    def portal() -> Response:
        service.require_reader()
        return Response(orjson.dumps(service.site().portal.document, default=str), content_type="application/json")

    @routes.route("/ontop/reformulate", methods=["GET", "POST"])
    def reformulate() -> Response:
        _require_development(service)
        if not service.may_see_sql():
            raise Refusal(403, "forbidden", "the SQL is not shown", "the setting show_sql allows it")
        query = required_query(parameters())
        with service.turn():
            told = service.engine.explain(query)
        values = [f"-- ${place} = {value!r}" for place, value in enumerate(told.get("parameters", ()), 1)]
        text = told.get("sql") or told.get("sparql") or told.get("note", "")
        return Response("\n".join([text, *values, ""]), mimetype="text/plain")

    @routes.post("/ontop/restart")
    def restart() -> Response:
        _require_development(service)
        with service.turn():
            service.reload()  # here first, so that the client hears of a fault in the files
        service.reload_workers()
        return Response(status=204)


def _require_development(service: Service) -> None:
    if not service.settings.dev:
        raise Refusal(404, "not-found", "this route is for development", "start the server with --dev")
    service.require_reader()


def _answer(service: Service, name: str) -> Response:
    served = service.site().predefined
    if (entry := served.get(name)) is None:
        raise Refusal(404, "not-found", f"there is no predefined query {name}", suggest(name, served))
    found = parameters(refuse_update=False)
    given = {each.name: text for each in entry.parameters if (text := single(found, each.name)) is not None}
    query, format = entry.filled(given), _format()

    def respond(sending: Sending) -> Response:
        # Every parameter of the URL may be the query's own, so only the header can demand a version.
        triples = sending.open(service.engine.queries.answer_parsed(service.current({}), query)).terms()
        first = list(itertools.islice(triples, 1))
        if entry.is_missing_if_empty and not first:
            raise Refusal(404, "not-found", "nothing matches")
        whole = itertools.chain(first, triples)
        if entry.frame and format is _JSON_LD:
            return sending.response(iter([entry.frame.write(whole)]), format.content_type)
        return sending.response(write_graph(format, whole, query.prefixes), format.content_type)

    return send(service, respond)


def _format() -> Format:
    """JSON-LD, unless another syntax is asked for by name. Browsers ask for application/xml, so it does not count."""
    ranges = sorted(request.accept_mimetypes, key=lambda item: -item[1]) or [("*/*", 1)]
    for item, quality in ranges:
        kind = item.partition(";")[0].strip().lower()
        if not quality or kind == "application/xml":
            continue
        if kind in ("*/*", "application/*") or ("json" in kind and kind != "application/rdf+json"):
            return _JSON_LD
        if format := negotiate("CONSTRUCT", kind):
            return format
    raise not_acceptable("CONSTRUCT")
