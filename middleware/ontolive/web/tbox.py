"""`/tbox`: the ontology, its history, and changes to it."""

import base64
import binascii
import re
import time
from typing import Any

import orjson
from flask import Blueprint, Response, request

from ontolive.changes.history import axioms_at
from ontolive.changes.proposals import Change, DataUpdate, Edit, Proposal, Replacement, Rollback
from ontolive.errors import InvalidInput, Position
from ontolive.files import decode, suggest
from ontolive.ontology.writing import triples_of
from ontolive.web.description import graph_response
from ontolive.web.exchanges import switch, whole_number
from ontolive.web.problems import Refusal, json_response
from ontolive.web.service import Service

_PARAMETERS = ("dry_run", "guard", "message")


def register(routes: Blueprint, service: Service) -> None:
    def submit(change: Change, message: str = "", event: str | None = None) -> Response:
        for name in request.args.keys() - set(_PARAMETERS):
            if hint := suggest(name.replace("-", "_"), _PARAMETERS):  # a mistyped dry run must not be applied
                raise InvalidInput(f"there is no parameter {name}", code="invalid-parameter", hint=hint)
        given = {
            "key": request.headers.get("Idempotency-Key"),
            "webhook": request.headers.get("webhook-id"),
            "event": event,
        }
        keys = tuple(value if kind == "key" else f"{kind} {value}" for kind, value in given.items() if value)
        proposal = Proposal(
            change, message or request.args.get("message", ""), _versions(), keys, switch("dry_run"), switch("guard")
        )
        service.engine.upkeep.current()
        started = time.perf_counter()
        receipt = service.engine.live.submit(proposal)
        service.metrics.time("change", time.perf_counter() - started)
        return _versioned(json_response(receipt), receipt["version"])

    @routes.get("/tbox")
    def ontology() -> Response:
        service.require_reader()
        snapshot = service.engine.upkeep.current(whole_number("min_version", request.args.get("min_version")))
        wanted = whole_number("version", request.args.get("version"))
        version = snapshot.version if wanted is None else wanted
        if request.if_none_match.contains_weak(str(version)):
            return _versioned(Response(status=304), version)
        axioms = snapshot.ontology.axioms if wanted is None else axioms_at(service.engine.live.store, wanted)
        return _versioned(
            graph_response(triples_of(axioms), snapshot.ontology.prefixes, request.args.getlist("format")), version
        )

    @routes.put("/tbox")
    def replace() -> Response:
        service.require_writer()
        return submit(Replacement(request.get_data()))

    @routes.get("/tbox/changes")
    def history() -> Response:
        service.require_reader()
        limit, before = (whole_number(name, request.args.get(name)) for name in ("limit", "before"))
        return json_response(service.engine.history(limit=min(100 if limit is None else limit, 10_000), before=before))

    @routes.post("/tbox/changes")
    def change() -> Response:
        service.require_writer()
        if request.mimetype == "application/sparql-update":
            return submit(DataUpdate(decode(request.get_data(), "the request")))
        document, event = _unwrapped(_json(request.get_data(), "application/json or application/sparql-update"))
        fields = _fields(document, add=str, remove=str, message=str)
        return submit(Edit(fields.get("add", ""), fields.get("remove", "")), fields.get("message", ""), event)

    @routes.post("/tbox/rollback")
    def rollback() -> Response:
        service.require_writer()
        fields = _fields(_json(request.get_data(), "application/json"), version=int, message=str)
        if "version" not in fields:
            raise InvalidInput("there is no version to go back to", hint='send {"version": N}')
        return submit(Rollback(fields["version"]), fields.get("message", ""))


def _versioned(response: Response, version: int) -> Response:
    response.headers["ETag"], response.headers["TBox-Version"] = f'"{version}"', str(version)
    return response


def _versions() -> frozenset[int] | None:
    header = request.headers.get("If-Match", "*").strip()
    tags = (re.fullmatch(r'(?:W/)?"?([0-9]{1,18})"?', tag.strip()) for tag in header.split(","))
    return None if header == "*" else frozenset(int(tag[1]) for tag in tags if tag)


def _json(body: bytes, expected: str) -> Any:
    kind = request.mimetype
    if kind != "application/json" and not kind.endswith("+json"):
        raise Refusal(
            415, "unsupported-media-type", f"this cannot be sent as {kind or 'an untyped body'}", f"use {expected}"
        )
    try:
        return orjson.loads(decode(body, "the request"))
    except orjson.JSONDecodeError as error:
        raise InvalidInput(
            f"not valid JSON: {error.msg}", code="syntax-error", position=Position(error.lineno, error.colno)
        ) from None


def _unwrapped(document: Any) -> tuple[Any, str | None]:
    """The data of a CloudEvent, structured or binary, and what identifies the event."""
    if not isinstance(document, dict) or "specversion" not in document:
        identifier = request.headers.get("ce-id")
        return document, identifier and f"{request.headers.get('ce-source', '')} {identifier}"
    if not isinstance(document.get("id"), str) or not document["id"]:
        raise InvalidInput("a CloudEvent needs an id")
    data = document.get("data")
    try:
        if isinstance(encoded := document.get("data_base64"), str):
            data = _json(base64.b64decode(encoded, validate=True), "JSON")
    except (binascii.Error, ValueError):
        raise InvalidInput("data_base64 is not base64") from None
    return data, f"{document.get('source', '')} {document['id']}"


def _fields(document: Any, **kinds: type) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InvalidInput(f"expected a JSON object with the keys {', '.join(kinds)}")
    for name, value in document.items():
        if name not in kinds:
            raise InvalidInput(f"unknown key {name}", hint=suggest(name, kinds) or f"there are {', '.join(kinds)}")
        if value is not None and type(value) is not kinds[name]:
            raise InvalidInput(f"{name} must be {'a string' if kinds[name] is str else 'a whole number'}")
    return {name: value for name, value in document.items() if value is not None}
