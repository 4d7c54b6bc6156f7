"""`/tbox`: the ontology, its history, and changes to it."""

import contextlib
import time
from collections.abc import Mapping
from typing import Any

from flask import Blueprint, Response, request

from ontolive.changes.comparison import compare_document, compare_versions
from ontolive.changes.proposals import Change, DataUpdate, Edit, Precondition, Proposal, Replacement, Rollback
from ontolive.errors import InvalidInput, StaleVersion
from ontolive.files import decode
from ontolive.ontology.writing import triples_of
from ontolive.snapshot import Snapshot
from ontolive.web.bodies import whole_body
from ontolive.web.deliveries import (
    OPTIONS,
    Delivery,
    Reader,
    precondition,
    proposal,
    require_parameters,
    signed_dry_run,
)
from ontolive.web.description import graph_response
from ontolive.web.problems import json_response
from ontolive.web.protocol import least_version, url_parameters, whole_number
from ontolive.web.service import Service

_LONGEST_HISTORY = 10_000


def register(routes: Blueprint, service: Service) -> None:
    engine = service.engine

    def newest() -> Snapshot:
        return engine.upkeep.newest(least_version(url_parameters()))

    def submit(read: Reader) -> Response:
        service.require_writer()
        if dry_run_ids := signed_dry_run():
            # Before anything can fail: a dry run that is refused must not be good for a change either.
            engine.upkeep.changes.bind_event_ids(Proposal(Edit(), event_ids=dry_run_ids, dry_run=True))
        proposed = proposal(read)
        engine.upkeep.start()
        started = time.perf_counter()
        # A change that has come whole is applied even if its sender leaves, so only a preview takes a turn.
        with service.turn() if proposed.queries else contextlib.nullcontext():
            receipt = engine.upkeep.changes.submit(proposed, engine.queries.preview)
        service.metrics.time("change", time.perf_counter() - started)
        return _versioned(json_response(receipt), receipt["version"])

    @routes.get("/tbox")
    def ontology() -> Response:
        service.require_reader()
        snapshot, wanted = newest(), _number("version")
        version = snapshot.version if wanted is None else wanted
        shown = snapshot.ontology if wanted is None else engine.upkeep.versions.ontology(wanted)
        condition = precondition()
        if not Precondition(among=condition.among).admits(version):
            raise StaleVersion(f"the ontology is at version {version}")
        if not condition.admits(version):
            return _versioned(Response(status=304, headers={"Vary": "Accept"}), version)
        return _versioned(
            graph_response(triples_of(shown.axioms), shown.prefixes, request.args.getlist("format")), version
        )

    @routes.put("/tbox")
    def replace() -> Response:
        return submit(lambda delivery: (Replacement(delivery.content), {}))

    @routes.get("/tbox/changes")
    def history() -> Response:
        service.require_reader()
        newest()
        limit = 100 if (asked := _number("limit")) is None else min(asked, _LONGEST_HISTORY)
        return json_response(engine.history(limit=limit, before=_number("before")))

    @routes.post("/tbox/changes")
    def change() -> Response:
        return submit(_edit)

    @routes.post("/tbox/rollback")
    def rollback() -> Response:
        return submit(_rollback)

    @routes.route("/tbox/diff", methods=["GET", "POST"])
    def diff() -> Response:
        service.require_reader()
        require_parameters(("from", "to", "query", "min_version"), repeatable="query")
        asked = {"from": _number("from"), "to": _number("to"), "queries": request.args.getlist("query")}
        kinds = {"from": int, "to": int, "ontology": str, "queries": list}
        body = Delivery(request.mimetype, whole_body(), None).fields(kinds) if request.method == "POST" else {}
        fields: dict[str, Any] = {name: value for name, value in asked.items() if value is not None} | body
        if "ontology" in fields:
            service.require_writer()  # reasoning with any document can cost as much as a change
            if "to" in fields:
                raise InvalidInput("give either to or ontology", code="invalid-parameter")
        elif "from" not in fields:
            raise InvalidInput("there is no version to compare", code="invalid-parameter", hint="name it with from")
        with service.turn():
            last = newest().version
            old, queries, preview = fields.get("from", last), fields["queries"], engine.queries.preview
            if "ontology" in fields:
                return json_response(compare_document(engine.upkeep, preview, old, fields["ontology"], queries))
            return json_response(compare_versions(engine.upkeep, preview, old, fields.get("to", last), queries))


def _edit(delivery: Delivery) -> tuple[Change, Mapping[str, Any]]:
    if delivery.media_type == "application/sparql-update":
        return DataUpdate(decode(delivery.content, "the request")), {}
    fields = delivery.fields({"add": str, "remove": str, **OPTIONS}, "application/json or application/sparql-update")
    return Edit(fields.get("add", ""), fields.get("remove", "")), fields


def _rollback(delivery: Delivery) -> tuple[Change, Mapping[str, Any]]:
    if "version" not in (fields := delivery.fields({"version": int, **OPTIONS})):
        raise InvalidInput("there is no version to go back to", hint='send {"version": N}')
    return Rollback(fields["version"]), fields


def _number(name: str) -> int | None:
    return whole_number(name, request.args.get(name))


def _versioned(response: Response, version: int) -> Response:
    response.headers["ETag"], response.headers["TBox-Version"] = f'"{version}"', str(version)
    return response
