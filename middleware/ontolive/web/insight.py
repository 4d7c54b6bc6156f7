"""`/explain`, `/impact` and `/consistency`."""

import contextlib
from collections.abc import Iterator

from flask import Blueprint, Response, request

from ontolive.web.exchanges import switch
from ontolive.web.problems import json_response
from ontolive.web.protocol import Parameters, parameters, required_query, single
from ontolive.web.service import Service

_REVEALING = ("sql", "parameters", "plan")


def register(routes: Blueprint, service: Service) -> None:
    @contextlib.contextmanager
    def turn() -> Iterator[Parameters]:
        service.require_reader()
        found = parameters(allow_json=True)
        service.enter()
        try:
            yield found
        finally:
            service.leave()

    @routes.route("/explain", methods=["GET", "POST"])
    def explain() -> Response:
        with turn() as found:
            is_trusted = service.may_see_sql()
            with_plan = is_trusted and (switch("plan") or single(found, "plan") == "true")
            explanation = service.engine.explain(required_query(found), entailment=single(found, "entailment"), plan=with_plan)
        if not is_trusted:
            explanation = {key: value for key, value in explanation.items() if key not in _REVEALING}
            explanation["note"] = "the SQL is not shown; the setting show_sql allows it"
        return json_response(explanation)
