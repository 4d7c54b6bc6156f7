"""`/sparql`."""

from flask import Blueprint, Response, request

from ontolive.results.negotiation import negotiate
from ontolive.sparql.algebra import Dataset
from ontolive.terms import IRI
from ontolive.web.description import describe_service
from ontolive.web.problems import not_acceptable
from ontolive.web.protocol import parameters, required_query, single
from ontolive.web.sending import Sending, send
from ontolive.web.service import Service

_GRAPHS = ("default-graph-uri", "named-graph-uri")


def register(routes: Blueprint, service: Service) -> None:
    @routes.route("/sparql", methods=["GET", "POST"])
    def sparql() -> Response:
        service.require_reader()
        environ, found = request.environ, parameters()
        if "query" not in found and environ["REQUEST_METHOD"] != "POST" and found.keys() <= {"format", "output"}:
            return describe_service(service, found.get("format", []))
        text, entailment = required_query(found), single(found, "entailment") or None
        graphs = [tuple(map(IRI, filter(None, found.get(name, ())))) for name in _GRAPHS]
        dataset = Dataset(*graphs) if any(graphs) else None
        requested = [value for name in ("format", "output", "results") for value in found.get(name, ())]

        def respond(sending: Sending) -> Response:
            answer = sending.open(service.engine.queries.answer(service.snapshot(found), text, entailment, dataset))
            if (format := negotiate(answer.form, environ.get("HTTP_ACCEPT"), requested)) is None:
                raise not_acceptable(answer.form)
            return sending.response(answer.serialize(format), format.content_type)

        return send(service, respond)
