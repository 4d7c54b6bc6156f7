"""Sending an answer. It holds a turn to its last byte, is streamed if long, and never looks whole if cut."""

import itertools
import json
import logging
import time
import zlib
from collections.abc import Callable, Iterable, Iterator

from flask import Response, request

from ontolive.answers import Answer
from ontolive.errors import OntoliveError, SourceError
from ontolive.runtime import deadline
from ontolive.web.departures import departure
from ontolive.web.service import Service

#: An answer up to this size is whole before its status is sent, so any fault in it gets a problem document.
_BUFFERED_BYTES = 256 * 1024
_SMALLEST_COMPRESSED = 1024
#: A proxy refuses a response whose headers pass some kilobytes.
_MOST_WARNINGS, _WARNING_LENGTH = 5, 400
#: Ends an answer that fails on its way, in case a server or proxy closes the stream as if it were whole. The open quote
#: is no CSV, TSV or RDF, and the last byte is no UTF-8.
_CUT = b"\n\"ERROR: this answer is not whole; the server's log has the cause \xff"

_log = logging.getLogger(__name__)


def send(service: Service, respond: "Callable[[Sending], Response]") -> Response:
    """`respond` passes an answer to `Sending.open`, and returns `Sending.response`."""
    with deadline.for_client(departure(request.environ)):
        sending = Sending(service)
        try:
            try:
                return respond(sending)
            except SourceError as error:
                if error.code != "schema-changed":
                    raise
                return respond(sending)  # the engine has read the schema again
        except BaseException:
            sending.close()
            raise


class Sending:
    """A query's turn, from admission until the last byte is sent or the client leaves."""

    def __init__(self, service: Service) -> None:
        self._service, self._since = service, time.perf_counter()
        self._answer: Answer | None = None
        self._rest: Iterator[bytes] | None = None
        service.turns.enter()
        self._is_open = True
        self._lap("queue")

    def _lap(self, stage: str) -> None:
        before, self._since = self._since, time.perf_counter()
        self._service.metrics.time(stage, self._since - before)

    def open(self, answer: Answer) -> Answer:
        self._answer = answer
        self._lap("compile")
        self._service.metrics.count("cache_lookups", "hit" if answer.was_cached else "miss")
        return answer

    def response(self, chunks: Iterator[bytes], content_type: str) -> Response:
        """The open answer, written as these chunks."""
        assert self._answer is not None
        headers = [
            ("Content-Type", content_type),
            ("TBox-Version", str(self._answer.version)),
            ("Vary", "Accept, Accept-Encoding"),
        ]
        headers += [("Query-Warning", _quoted(warning)) for warning in self._answer.warnings[:_MOST_WARNINGS]]
        if cache_control := self._service.settings.cache_control:
            headers.append(("Cache-Control", cache_control))
        start, size = [], 0
        for chunk in chunks:
            start.append(chunk)
            if (size := size + len(chunk)) > _BUFFERED_BYTES:
                break
        self._lap("execute")
        body: Iterable[bytes] = itertools.chain(start, chunks)
        if size >= _SMALLEST_COMPRESSED and request.accept_encodings["gzip"] > 0:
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
        self._lap("send")

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            try:
                if self._rest is not None:
                    self._service.metrics.count("cut_answers", "client")
                if self._answer is not None:
                    self._answer.close()
            finally:
                self._service.turns.leave()


def _quoted(warning: str) -> str:
    """As a JSON string in ASCII, which can neither end the header nor be misread."""
    while len(quoted := json.dumps(warning)) > _WARNING_LENGTH:
        warning = warning[: min(len(warning) // 2, _WARNING_LENGTH)] + "…"
    return quoted


def _gzipped(chunks: Iterable[bytes]) -> Iterator[bytes]:
    compressor = zlib.compressobj(1, wbits=31)
    yield from filter(None, map(compressor.compress, chunks))
    yield compressor.flush()
