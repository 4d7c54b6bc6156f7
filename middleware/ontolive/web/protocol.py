"""Reads a request of the SPARQL 1.1 Protocol."""

import itertools
import re
from collections.abc import Iterator
from urllib.parse import unquote_to_bytes

import orjson
from flask import request
from werkzeug.http import parse_options_header

from ontolive.errors import InvalidInput, LimitExceeded, Position, Unsupported
from ontolive.files import decode
from ontolive.web.bodies import whole_body
from ontolive.web.problems import Refusal

Parameters = dict[str, list[str]]

_FORM = "application/x-www-form-urlencoded"
_MAX_FIELDS = 10_000
_SLICE_BYTES = 2**14
_JSON_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[,\[{]')
_MAX_JSON_TOKENS = 500_000


def parameters(*, allow_json: bool = False, refuse_update: bool = True) -> Parameters:
    """Those of the URL and of the body. A body that is a query counts as the parameter `query`."""
    found, environ = url_parameters(), request.environ
    if environ["REQUEST_METHOD"] == "POST":
        kind, options = parse_options_header(environ.get("CONTENT_TYPE", "").lower())
        if options.get("charset", "utf-8") not in ("utf-8", "utf8", "us-ascii"):
            raise Refusal(415, "unsupported-media-type", "a request must be in UTF-8")
        if kind == _FORM:
            _fields(whole_body(), found)
        elif kind in ("application/sparql-query", "application/sparql-update"):
            found.setdefault(kind.rpartition("-")[2], []).append(_text(whole_body()))
        elif kind == "application/json" and allow_json:
            _members(whole_body(), found)
        elif kind or whole_body():
            raise Refusal(
                415,
                "unsupported-media-type",
                f"a query cannot be sent as {kind or 'an untyped body'}",
                f"use application/sparql-query or {_FORM}",
            )
    if refuse_update and "update" in found:
        hint = "change data in its source, and the ontology through /tbox/changes"
        raise Unsupported("this is a SPARQL update, and the data is read-only", code="update-refused", hint=hint)
    return found


def url_parameters() -> Parameters:
    return _fields(text, {}) if (text := request.query_string) else {}


def single(found: Parameters, name: str) -> str | None:
    values = found.get(name, ())
    if len(values) > 1:
        raise InvalidInput(f"the parameter {name} is given {len(values)} times", code="invalid-parameter")
    return values[0] if values else None


def required_query(found: Parameters) -> str:
    if (query := single(found, "query")) is None:
        raise InvalidInput("there is no query", code="missing-query", hint="send it as the parameter query")
    return query


def whole_number(name: str, text: str | None) -> int | None:
    if text is not None and not re.fullmatch(r"[0-9]{1,18}", text):
        raise InvalidInput(f"{name} must be a whole number", code="invalid-parameter")
    return None if text is None else int(text)


def truth(name: str, text: str | None) -> bool | None:
    """Anything but true or false is refused, lest a mistyped dry run be taken for a change."""
    if text is not None and text.lower() not in ("true", "1", "yes", "", "false", "0", "no"):
        raise InvalidInput(f"{name} must be true or false", code="invalid-parameter")
    return None if text is None else text.lower() not in ("false", "0", "no")


def wanted_version(found: Parameters) -> int | None:
    return whole_number("version", single(found, "version") or None)


def least_version(found: Parameters) -> int | None:
    """The version of the ontology that the client has seen, and below which it wants no answer."""
    named = whole_number("min_version", single(found, "min_version") or None)
    headed = whole_number("TBox-Min-Version", request.environ.get("HTTP_TBOX_MIN_VERSION"))
    return named if headed is None else max(named or 0, headed)


def _fields(data: bytes, found: Parameters) -> Parameters:
    _require_few(data.count(b"&"))
    for field in filter(None, data.split(b"&")):
        name, _, value = field.partition(b"=")
        found.setdefault(_unquoted(name), []).append(_unquoted(value))
    return found


def parse_json(body: bytes) -> object:
    text = decode(body, "the request")
    # Each value becomes an object of many times its bytes, so they are counted first.
    if len(text) > _MAX_JSON_TOKENS and any(itertools.islice(_JSON_TOKEN.finditer(text), _MAX_JSON_TOKENS, None)):
        raise LimitExceeded("the JSON of the request has too many values")
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError as error:
        position = Position(error.lineno, error.colno)
        raise InvalidInput(f"not valid JSON: {error.msg}", code="syntax-error", position=position) from None


def _members(body: bytes, found: Parameters) -> None:
    if not isinstance(document := parse_json(body), dict):
        raise InvalidInput("the body must be a JSON object", hint='send {"query": "…"}')
    _require_few(sum(len(value) if isinstance(value, list) else 1 for value in document.values()))
    for name, value in document.items():
        items = value if isinstance(value, list) else [] if value is None else [value]
        found.setdefault(name, []).extend(item if isinstance(item, str) else str(item).lower() for item in items)


def _require_few(count: int) -> None:
    if count > _MAX_FIELDS:
        raise LimitExceeded(f"the request has more than {_MAX_FIELDS} parameters")


def _unquoted(data: bytes) -> str:
    data = data.replace(b"+", b" ")
    return _text(b"".join(map(unquote_to_bytes, _slices(data))) if b"%" in data else data)


def _slices(data: bytes) -> Iterator[bytes]:
    """Pieces that each hold whole escapes. Unquoting makes objects for every escape, many times the text's size."""
    start = 0
    while start < len(data):
        end = start + _SLICE_BYTES
        if (escape := data.find(b"%", end - 2, end)) >= 0:
            end = escape
        yield data[start:end]
        start = end


def _text(data: bytes) -> str:
    try:
        return data.decode().removeprefix("\ufeff")
    except UnicodeDecodeError:
        raise InvalidInput("the request is not valid UTF-8", code="bad-encoding") from None
