"""The one place that reads a request's body, and decides that it is whole.

Werkzeug alone does not. If the WSGI server ends the stream itself, as gunicorn does, Werkzeug takes an early end for
the true one and cuts a chunked body silently at the limit. If the server cannot read chunks, it gives an empty body.
"""

from flask import Request, request
from werkzeug.exceptions import RequestEntityTooLarge
from werkzeug.wsgi import LimitedStream, get_content_length

from ontolive.errors import InvalidInput, LimitExceeded
from ontolive.web.problems import Refusal

_LIMIT = "ontolive.max_request_bytes"


def limit_body(current: Request, limit: int) -> None:
    current.environ[_LIMIT] = limit
    # One byte more is read, to tell a body that ends at the limit from one that goes on.
    current.max_content_length = limit + 1


def whole_body() -> bytes:
    """All that the client meant to send, or an error."""
    current: Request = request._get_current_object()  # type: ignore[attr-defined]
    environ = current.environ
    length = get_content_length(environ)
    limit, is_chunked = environ[_LIMIT], "HTTP_TRANSFER_ENCODING" in environ
    if (coding := environ.get("HTTP_CONTENT_ENCODING", "identity")).lower() not in ("identity", "", "utf-8"):
        message = f"a body cannot be sent in the encoding {coding}"
        raise Refusal(415, "unsupported-media-type", message, "send it as it is", {"Accept-Encoding": "identity"})
    if length is not None and length > limit:
        raise _too_large(limit)
    if length is None and is_chunked and "wsgi.input_terminated" not in environ:
        raise _unframed()
    body = _read(current, limit)
    if length is None:
        # The stream has a lower limit than ours if a hook of the host application has opened it.
        if len(body) > limit or (isinstance(stream := current.stream, LimitedStream) and stream.is_exhausted):
            raise _too_large(limit)
        if not body and not is_chunked and current.method == "PUT":
            raise _unframed()
    elif len(body) != length:
        raise _incomplete(f"the body has {len(body)} of its {length} bytes")
    return body


def _read(current: Request, limit: int) -> bytes:
    try:
        return current.get_data()
    except RequestEntityTooLarge:
        raise _too_large(limit) from None
    except MemoryError:
        raise
    except Exception as error:  # each WSGI server has errors of its own for a broken chunk
        if isinstance(error, TimeoutError) or isinstance(error.__context__, TimeoutError):
            raise Refusal(408, "request-timeout", "the body stopped coming", "send the request again") from None
        raise _incomplete("the body is cut short, or its chunks are malformed") from None


def _too_large(limit: int) -> LimitExceeded:
    return LimitExceeded(f"the body is over the limit of {limit} bytes", hint="split it, or raise max_request_bytes")


def _incomplete(message: str) -> InvalidInput:
    return InvalidInput(message, code="incomplete-body", hint="nothing was done with it, so send it again")


def _unframed() -> Refusal:
    return Refusal(411, "length-required", "the end of the body cannot be told", "send Content-Length")
