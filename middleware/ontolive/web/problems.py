"""Errors as RFC 9457 problem documents: the one place where a kind of error gets its HTTP status."""

import dataclasses
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

import orjson
from flask import Response
from werkzeug.exceptions import HTTPException

from ontolive.errors import (
    Conflict,
    DataError,
    InvalidInput,
    LimitExceeded,
    OntoliveError,
    SourceError,
    StaleVersion,
    TimedOut,
    Unsupported,
)
from ontolive.results.negotiation import formats_for

_log = logging.getLogger(__name__)

# A subclass comes before its base.
_STATUSES = (
    (InvalidInput, 400),
    (Conflict, 409),
    (StaleVersion, 412),
    (LimitExceeded, 413),
    (Unsupported, 422),
    (DataError, 500),
    (TimedOut, 504),
    (SourceError, 503),
)
#: Failures of a source that trying again will not mend, so their status must not invite it.
_LASTING = ("upstream-misconfigured",)


class Refusal(OntoliveError):
    """A request that HTTP itself rules out: its credentials, media type or method."""

    def __init__(
        self, status: int, code: str, message: str, hint: str | None = None, headers: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(message, code=code, hint=hint)
        self.status = status
        self.headers = dict(headers or {})


def not_acceptable(form: str) -> Refusal:
    offered = ", ".join(format.media_type for format in formats_for(form))
    return Refusal(406, "not-acceptable", "no acceptable format can carry this answer", f"there are {offered}")


def json_response(document: object, status: int = 200, media_type: str = "application/json") -> Response:
    return Response(orjson.dumps(document, option=orjson.OPT_APPEND_NEWLINE), status, content_type=media_type)


def problem(error: Exception) -> Response:
    """The response to any error. Of a bug of ours, the log gets the traceback and the client nothing."""
    known = _known(error)
    status = _status(known)
    document: dict[str, Any] = {
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": known.code,
        "detail": known.message,
    }
    if known.hint:
        document["hint"] = known.hint
    if known.position:
        document["position"] = {key: value for key, value in dataclasses.asdict(known.position).items() if value}
    if isinstance(known, Conflict):
        document["violations"] = known.violations
    try:
        response = json_response(document, status, "application/problem+json")
    except orjson.JSONEncodeError:  # the message quotes input that holds a lone surrogate
        document |= {key: ascii(document[key])[1:-1] for key in ("detail", "hint") if key in document}
        response = json_response(document, status, "application/problem+json")
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    elif status == 503:
        response.headers["Retry-After"] = "1"
    if isinstance(known, Refusal):
        response.headers.update(known.headers)
    return response


def plain_problem(error: Exception) -> Response:
    """As `problem`, in plain text, which is how Ontop's routes tell of an error."""
    known = _known(error)
    response = problem(known)
    response.set_data(f"{known}\n".encode(errors="backslashreplace"))
    response.content_type = "text/plain; charset=utf-8"
    return response


def _known(error: Exception) -> OntoliveError:
    if isinstance(error, OntoliveError):
        return error
    if isinstance(error, HTTPException) and error.code:
        code = "limit-exceeded" if error.code == 413 else error.name.lower().replace(" ", "-")
        headers = {name: value for name, value in error.get_headers() if name != "Content-Type"}
        return Refusal(error.code, code, error.description or error.name, headers=headers)
    _log.error("internal error", exc_info=error)
    return Refusal(
        500, "internal-error", "Ontolive failed", "the server's log has the details, under this request's id"
    )


def _status(error: OntoliveError) -> int:
    if isinstance(error, Refusal):
        return error.status
    if error.code in _LASTING:
        return 500
    return next((status for kind, status in _STATUSES if isinstance(error, kind)), 500)
