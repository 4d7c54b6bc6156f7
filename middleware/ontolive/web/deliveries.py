"""Reads a request for a change. Every route that changes the ontology gets its options and its identity here."""

import base64
import difflib
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote

import orjson
from flask import request

from ontolive.changes.proposals import Change, Precondition, Proposal
from ontolive.errors import InvalidInput
from ontolive.web.bodies import whole_body
from ontolive.web.problems import Refusal
from ontolive.web.protocol import parse_json, truth, whole_number

_PARAMETERS = ("dry_run", "guard", "max_removed", "message", "query")
#: A signature covers only the body, so the options may stand in a JSON body as well as in the URL.
OPTIONS: Mapping[str, type] = {"message": str, "dry_run": bool, "guard": bool, "max_removed": int, "queries": list}
_KINDS = {str: "a string", bool: "true or false", int: "a whole number", list: "a list of strings"}
_ENTITY_TAG = re.compile(r'(W/)?("?)(0|[1-9][0-9]{0,17})\2')


@dataclass(frozen=True, slots=True)
class Delivery:
    """The content of a request, out of its envelope if it is a CloudEvent."""

    media_type: str
    content: bytes
    event: str | None

    def fields(self, kinds: Mapping[str, type], expected: str = "application/json") -> dict[str, Any]:
        """The members of a JSON object that are not null, each checked to be of its kind."""
        if not _is_json(self.media_type):
            message = f"this cannot be sent as {self.media_type or 'an untyped body'}"
            raise Refusal(415, "unsupported-media-type", message, f"use {expected}")
        if not isinstance(document := parse_json(self.content), dict):
            raise InvalidInput(f"expected a JSON object with the keys {', '.join(kinds)}")
        for name, value in document.items():
            if name not in kinds:
                raise InvalidInput(f"unknown key {name}", hint=_nearest(name, kinds))
            items = value if isinstance(value, list) else ()
            if value is not None and (type(value) is not kinds[name] or not all(type(item) is str for item in items)):
                raise InvalidInput(f"{name} must be {_KINDS[kinds[name]]}")
        return {name: value for name, value in document.items() if value is not None}


#: Gives the change that a route takes from a delivery, and the members of its JSON body, if it has one.
Reader = Callable[[Delivery], tuple[Change, Mapping[str, Any]]]


def proposal(read: Reader) -> Proposal:
    """Where the URL and the body both give a condition, the stricter one counts."""
    require_parameters(_PARAMETERS, repeatable="query")
    delivery = _delivery()
    change, fields = read(delivery)
    limits = [fields.get("max_removed"), whole_number("max_removed", request.args.get("max_removed"))]
    return Proposal(
        change,
        fields.get("message") or request.args.get("message", ""),
        precondition(),
        request.headers.get("Idempotency-Key"),
        event_ids=_event_ids(delivery.event),
        dry_run=_switch("dry_run") or fields.get("dry_run", False),
        guard=_switch("guard") or fields.get("guard", False),
        max_removed=min((limit for limit in limits if limit is not None), default=None),
        queries=(*fields.get("queries", ()), *request.args.getlist("query")),
    )


def signed_dry_run() -> tuple[str, ...]:
    """The webhook's id, if the URL asks for a dry run or may be a mistyped one, whatever else is wrong with it."""
    texts, is_mistyped = request.args.getlist("dry_run"), not request.args.keys() <= set(_PARAMETERS)
    return _event_ids(None) if is_mistyped or any(text.lower() not in ("false", "0", "no") for text in texts) else ()


def require_parameters(known: Collection[str], *, repeatable: str | None = None) -> None:
    """Nothing in the URL is ignored: a mistyped dry run must not be applied."""
    for name, values in request.args.lists():
        if name not in known:
            raise InvalidInput(f"there is no parameter {name}", code="invalid-parameter", hint=_nearest(name, known))
        if len(values) > 1 and name != repeatable:
            raise InvalidInput(f"the parameter {name} is given {len(values)} times", code="invalid-parameter")


def precondition() -> Precondition:
    """As RFC 9110 has it, If-Match compares entity tags strongly and If-None-Match weakly."""
    headers = request.headers
    return Precondition(
        _versions(headers.get("If-Match", "*"), weak=False), _versions(headers.get("If-None-Match", ""), weak=True)
    )


def _switch(name: str) -> bool:
    return bool(truth(name, request.args.get(name)))


def _event_ids(event: str | None) -> tuple[str, ...]:
    ids = {"webhook": request.headers.get("webhook-id"), "event": event}
    return tuple(f"{kind} {value}" for kind, value in ids.items() if value)


def _versions(header: str, *, weak: bool) -> frozenset[int] | None:
    tags = (_ENTITY_TAG.fullmatch(tag.strip()) for tag in header.split(","))
    return None if header.strip() == "*" else frozenset(int(tag[3]) for tag in tags if tag and (weak or not tag[1]))


def _nearest(name: str, known: Collection[str]) -> str:
    nearest = difflib.get_close_matches(name.lower().replace("-", "_"), known, n=1, cutoff=0)
    return f"did you mean {nearest[0]}? There are {', '.join(known)}" if nearest else "this takes none"


def _is_json(media_type: str) -> bool:
    return media_type == "application/json" or media_type.endswith("+json")


def _delivery() -> Delivery:
    """A CloudEvent has its attributes in headers, in the binary mode, or in a JSON object around its data."""
    media_type, body, headers = request.mimetype, whole_body(), request.headers
    if media_type == "application/cloudevents+json" or (_is_json(media_type) and b'"specversion"' in body):
        document = parse_json(body)
        if isinstance(document, dict) and "specversion" in document:
            return _unwrapped(document)
    identifier = headers.get("ce-id")
    return Delivery(media_type, body, identifier and unquote(f"{headers.get('ce-source', '')} {identifier}"))


def _unwrapped(event: Mapping[str, object]) -> Delivery:
    if not isinstance(event.get("id"), str) or not event["id"]:
        raise InvalidInput("a CloudEvent needs an id")
    media_type = str(event.get("datacontenttype") or "application/json").partition(";")[0].strip().lower()
    if isinstance(encoded := event.get("data_base64"), str):
        try:
            content = base64.b64decode(encoded, validate=True)
        except ValueError:
            raise InvalidInput("data_base64 is not base64") from None
    elif isinstance(data := event.get("data"), str):
        content = data.encode()
    elif data is None:
        raise InvalidInput("the CloudEvent has no data")
    else:
        media_type, content = "application/json", orjson.dumps(data)
    return Delivery(media_type, content, f"{event.get('source', '')} {event['id']}")
