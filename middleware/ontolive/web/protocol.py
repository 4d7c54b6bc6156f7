"""Reads a request of the SPARQL 1.1 Protocol."""

from urllib.parse import unquote_to_bytes

from flask import request

from ontolive.errors import InvalidInput, Unsupported
from ontolive.web.problems import Refusal

Parameters = dict[str, list[str]]

_FORM = "application/x-www-form-urlencoded"
_MAX_FIELDS = 10_000


def parameters(*, allow_json: bool = False) -> Parameters:
    """Those of the URL and of the body. A body that is a query counts as the parameter `query`."""
    environ = request.environ
    found = _fields(environ.get("QUERY_STRING", "").encode("latin-1"), {})
    if environ["REQUEST_METHOD"] == "POST":
        kind = request.mimetype
        if request.mimetype_params.get("charset", "utf-8").lower() not in ("utf-8", "utf8", "us-ascii"):
            raise Refusal(415, "unsupported-media-type", "a request must be in UTF-8")
        if kind == _FORM:
            _fields(request.get_data(), found)
        elif kind in ("application/sparql-query", "application/sparql-update"):
            found.setdefault(kind.rpartition("-")[2], []).append(_text(request.get_data()))
        elif kind == "application/json" and allow_json and isinstance(document := request.get_json(), dict):
            for name, value in document.items():
                items = value if isinstance(value, list) else [] if value is None else [value]
                found.setdefault(name, []).extend(
                    item if isinstance(item, str) else str(item).lower() for item in items
                )
        elif kind or request.get_data():
            raise Refusal(
                415,
                "unsupported-media-type",
                f"a query cannot be sent as {kind or 'an untyped body'}",
                f"use application/sparql-query or {_FORM}",
            )
    if "update" in found:
        hint = "change data in its source, and the ontology through /tbox/changes"
        raise Unsupported("this is a SPARQL update, and the data is read-only", code="update-refused", hint=hint)
    return found


def single(found: Parameters, name: str) -> str | None:
    values = found.get(name, ())
    if len(values) > 1:
        raise InvalidInput(f"the parameter {name} is given {len(values)} times", code="invalid-parameter")
    return values[0] if values else None


def required_query(found: Parameters) -> str:
    if (query := single(found, "query")) is None:
        raise InvalidInput("there is no query", code="missing-query", hint="send it as the parameter query")
    return query


def _fields(data: bytes, found: Parameters) -> Parameters:
    for field in filter(None, data.split(b"&", _MAX_FIELDS)):
        name, _, value = field.replace(b"+", b" ").partition(b"=")
        found.setdefault(_text(unquote_to_bytes(name)), []).append(_text(unquote_to_bytes(value)))
    return found


def _text(data: bytes) -> str:
    try:
        return data.decode().removeprefix("\ufeff")
    except UnicodeDecodeError:
        raise InvalidInput("the request is not valid UTF-8", code="bad-encoding") from None
