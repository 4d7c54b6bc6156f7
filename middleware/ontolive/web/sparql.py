"""`/sparql`."""

import itertools
import logging
import socket
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from flask import Blueprint, Response, request

from ontolive.answers import Answer
from ontolive.errors import OntoliveError, SourceError
from ontolive.results.negotiation import formats_for, negotiate
from ontolive.sparql.algebra import Dataset
from ontolive.terms import IRI
from ontolive.web.description import describe_service
from ontolive.web.exchanges import whole_number
from ontolive.web.problems import Refusal
from ontolive.web.protocol import parameters, required_query, single
from ontolive.web.service import Service

#: An answer up to this size is whole before its status is sent, so any fault in it gets a problem document.
_BUFFERED_BYTES = 256 * 1024
_SMALLEST_COMPRESSED = 1024

_log = logging.getLogger(__name__)


def register(routes: Blueprint, service: Service) -> None:
    @routes.route("/sparql", methods=["GET", "POST"])
    def sparql() -> Response:
        service.require_reader()
        environ, found = request.environ, parameters()
        if "query" not in found and environ["REQUEST_METHOD"] != "POST" and found.keys() <= {"format", "output"}:
            return describe_service(service, found.get("format", []))
        text = required_query(found)
        least = whole_number("min_version", single(found, "min_version") or environ.get("HTTP_TBOX_MIN_VERSION"))
        graphs = [
            tuple(IRI(name) for name in found.get(f"{kind}-graph-uri", ()) if name) for kind in ("default", "named")
        ]
        requested = [value for name in ("format", "output", "results") for value in found.get(name, ())]
        may_compress = "gzip" in environ.get("HTTP_ACCEPT_ENCODING", "") and request.accept_encodings["gzip"] > 0

        def respond() -> Response:
            answer = service.engine.queries.answer(
                service.engine.upkeep.current(least),
                text,
                single(found, "entailment") or None,
                Dataset(*graphs) if any(graphs) else None,
            )
            delivery.answer, answer.abandoned = answer, _watch(environ)
            delivery.lap("compile")
            service.metrics.count("cache_lookups", "hit" if answer.was_cached else "miss")
            if (format := negotiate(answer.form, environ.get("HTTP_ACCEPT"), requested)) is None:
                offered = ", ".join(format.media_type for format in formats_for(answer.form))
                raise Refusal(
                    406, "not-acceptable", "no acceptable format can carry this answer", f"there are {offered}"
                )
            headers = [
                ("Content-Type", format.content_type),
                ("TBox-Version", str(answer.version)),
                ("Vary", "Accept, Accept-Encoding"),
            ]
            return delivery.response(answer.serialize(format), headers, may_compress)

        delivery = _Delivery(service)
        try:
            try:
                return respond()
            except SourceError as error:
                if error.code != "schema-changed":
                    raise
                return respond()  # the engine has read the schema again
        except BaseException:
            delivery.close()
            raise


class _Delivery:
    """A query's turn, from admission until the last byte is sent or the client leaves."""

    def __init__(self, service: Service) -> None:
        self._service, self._since = service, time.perf_counter()
        self.answer: Answer | None = None
        self._rest: Iterator[bytes] | None = None
        service.enter()
        self._is_open = True
        self.lap("queue")

    def lap(self, stage: str) -> None:
        before, self._since = self._since, time.perf_counter()
        self._service.metrics.time(stage, self._since - before)

    def response(self, chunks: Iterator[bytes], headers: list[tuple[str, str]], may_compress: bool) -> Response:
        start, size = [], 0
        for chunk in chunks:
            start.append(chunk)
            if (size := size + len(chunk)) > _BUFFERED_BYTES:
                break
        self.lap("execute")
        body: Iterable[bytes] = itertools.chain(start, chunks)
        if may_compress and size >= _SMALLEST_COMPRESSED:
            body = _gzipped(body)
            headers.append(("Content-Encoding", "gzip"))
        if size <= _BUFFERED_BYTES:
            self.close()
            return Response(b"".join(body), headers=headers)
        self._rest = iter(body)
        return Response(self, headers=headers)

    def __iter__(self) -> Iterator[bytes]:
        try:
            yield from self._rest or ()
        except OntoliveError as error:
            self._service.metrics.count("cut_answers", "client" if error.code == "abandoned" else "source")
            _log.warning("an answer was cut short: %s", error)
            self._rest = None
            # The server then drops the connection without the last chunk, and the client can tell.
            raise ConnectionAbortedError(error.message) from None
        self._rest = None
        self.lap("send")

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            try:
                if self._rest is not None:
                    self._service.metrics.count("cut_answers", "client")
                if self.answer is not None:
                    self.answer.close()
            finally:
                self._service.leave()


def _gzipped(chunks: Iterable[bytes]) -> Iterator[bytes]:
    compressor = zlib.compressobj(1, wbits=31)
    yield from filter(None, map(compressor.compress, chunks))
    yield compressor.flush()


def _watch(environ: dict[str, Any]) -> Callable[[], bool] | None:
    """A test of whether the client has hung up, where the server lets us see that."""
    if (connection := environ.get("gunicorn.socket")) is None:
        gone: Callable[[], bool] | None = environ.get("waitress.client_disconnected")
        return gone

    def has_hung_up() -> bool:
        try:
            return not connection.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)
        except (BlockingIOError, ValueError):
            return False
        except OSError:
            return True

    return has_hung_up
