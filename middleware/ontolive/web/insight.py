"""`/explain`, `/impact` and `/consistency`."""

import contextlib
from collections.abc import Iterator

from flask import Blueprint, Response

from ontolive.reports.consistency import SAMPLE, Checker
from ontolive.results.charts import impact_chart
from ontolive.rewriting.impact import impact
from ontolive.rewriting.programs import conjunctive_queries
from ontolive.runtime import deadline
from ontolive.web.problems import json_response
from ontolive.web.protocol import Parameters, parameters, required_query, single, truth, wanted_version, whole_number
from ontolive.web.service import Service

_LARGEST_SAMPLE = 1000
_REVEALING = ("sql", "readable_sql", "parameters", "plan")


def register(routes: Blueprint, service: Service) -> None:
    @contextlib.contextmanager
    def turn() -> Iterator[Parameters]:
        service.require_reader()
        found = parameters(allow_json=True)
        with service.turn():
            yield found

    @routes.route("/explain", methods=["GET", "POST"])
    def explain() -> Response:
        with turn() as found:
            service.current(found)
            is_trusted = service.may_see_sql()
            explanation = service.engine.explain(
                required_query(found),
                entailment=single(found, "entailment"),
                plan=is_trusted and bool(truth("plan", single(found, "plan"))),
                version=wanted_version(found),
            )
        if is_trusted:
            return json_response(explanation)
        shown = {key: value for key, value in explanation.items() if key not in _REVEALING}
        shown["mappings"] = [{**origin, "through": []} for origin in explanation["mappings"]]  # lenses are relations
        return json_response(shown | {"note": "the SQL is not shown; the setting show_sql allows it"})

    @routes.route("/impact", methods=["GET", "POST"])
    def impact_of_axioms() -> Response:
        """Without a query, on those in this worker's cache."""
        with turn() as found:
            snapshot = service.snapshot(found)
            mode = service.engine.queries.entailment(single(found, "entailment"))
            texts = [
                (service.engine.queries.checked(text), mode) for text in found.get("query", ())
            ] or snapshot.cached_queries()
            with deadline.within(service.settings.compile_timeout):
                queries = dict.fromkeys(
                    query for text, mode in texts for query in conjunctive_queries(snapshot.parse(text), mode)
                )
                report = impact(
                    list(queries), snapshot.reasoner, snapshot.options.max_rewriting_size, deadline.checking
                )
        if single(found, "format") == "svg":
            return Response(impact_chart(report), content_type="image/svg+xml")
        return json_response({"version": snapshot.version, **report})

    @routes.get("/consistency")
    def consistency() -> Response:
        with turn() as found:
            sample = min(max(whole_number("sample", single(found, "sample")) or SAMPLE, 1), _LARGEST_SAMPLE)
            return json_response(Checker(service.snapshot(found), service.engine.backend).report(sample=sample))
