"""`/sparql`."""

import itertools
import logging
import time
import zlib
from collections.abc import Iterable, Iterator

from flask import Blueprint, Response, request

from ontolive.answers import Answer
from ontolive.errors import OntoliveError, SourceError
from ontolive.results.negotiation import formats_for, negotiate
from ontolive.runtime import deadline
from ontolive.sparql.algebra import Dataset
from ontolive.terms import IRI
from ontolive.web.departures import departure
from ontolive.web.description import describe_service
from ontolive.web.problems import Refusal
from ontolive.web.protocol import parameters, required_query, single
from ontolive.web.service import Service

#: An answer up to this size is whole before its status is sent, so any fault in it gets a problem document.
_BUFFERED_BYTES = 256 * 1024
_SMALLEST_COMPRESSED = 1024
#: Ends an answer that fails on its way, in case a server or proxy closes the stream as if it were whole. The open quote
#: is no CSV, TSV or RDF, and the last byte is no UTF-8.
_CUT = b"\n\"ERROR: this answer is not whole; the server's log has the cause \xff"

_log = logging.getLogger(__name__)


def register(routes: Blueprint, service: Service) -> None:
    @routes.route("/sparql", methods=["GET", "POST"])
    def sparql() -> Response:
        service.require_reader()
        environ, found = request.environ, parameters()
        if "query" not in found and environ["REQUEST_METHOD"] != "POST" and found.keys() <= {"format", "output"}:
            return describe_service(service, found.get("format", []))
        text = required_query(found)
        graphs = [
            tuple(IRI(name) for name in found.get(f"{kind}-graph-uri", ()) if name) for kind in ("default", "named")
        ]
        requested = [value for name in ("format", "output", "results") for value in found.get(name, ())]
        may_compress = "gzip" in environ.get("HTTP_ACCEPT_ENCODING", "") and request.accept_encodings["gzip"] > 0

        def respond() -> Response:
            answer = service.engine.queries.answer(
                service.snapshot(found),
                text,
                single(found, "entailment") or None,
                Dataset(*graphs) if any(graphs) else None,
            )
            delivery.answer = answer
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

        with deadline.for_client(departure(environ)):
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
        except Exception as error:
            is_known = isinstance(error, OntoliveError)
            has_left = isinstance(error, OntoliveError) and error.code == "abandoned"
            self._service.metrics.count("cut_answers", "client" if has_left else "source")
            _log.warning("an answer was cut short: %s", error, exc_info=not is_known)
            self._rest = None
            yield _CUT
            # The server then drops the connection without the last chunk, and the client can tell.
            raise ConnectionAbortedError("the answer was cut short") from None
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
