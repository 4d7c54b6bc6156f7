"""`/why`."""

from flask import Blueprint, Response

from ontolive.errors import InvalidInput
from ontolive.reports.why.report import why
from ontolive.web.problems import json_response
from ontolive.web.protocol import parameters, single
from ontolive.web.service import Service


def register(routes: Blueprint, service: Service) -> None:
    @routes.get("/why")
    def why_a_triple_holds() -> Response:
        service.require_reader()
        found, queries = parameters(), service.engine.queries
        if (triple := single(found, "triple")) is None:
            raise InvalidInput("there is no triple", code="invalid-parameter", hint="send it as the parameter triple")
        entailment = queries.entailment(single(found, "entailment") or None)
        with service.turn():
            snapshot, backend = service.snapshot(found), service.engine.backend
            report = why(snapshot, backend, queries.checked(triple), entailment, with_rows=service.may_see_sql())
        response = json_response(report)
        response.headers["TBox-Version"] = str(snapshot.version)
        return response
