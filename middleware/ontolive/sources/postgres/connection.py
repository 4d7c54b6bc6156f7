"""One connection to PostgreSQL, driven through libpq so that rows stream and no wait is blind."""

import itertools
import select
from collections import OrderedDict
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import psycopg
from psycopg.pq import ExecStatus, TransactionStatus
from psycopg.pq.abc import PGresult

from ontolive.errors import Unsupported
from ontolive.sources.postgres.errors import error_of

#: Called again and again while the server is silent, with the seconds so far. It ends the wait by raising.
Watch = Callable[[float], None]

_CHUNK_ROWS = 512
_MAX_PREPARED = 256
_PATIENCE_SECONDS = 0.25
_CANCEL_SECONDS = 2
_ROWS = (ExecStatus.TUPLES_CHUNK, ExecStatus.SINGLE_TUPLE, ExecStatus.TUPLES_OK)
_IS_CHUNKED = psycopg.capabilities.has_stream_chunked()


class Request(NamedTuple):
    sql: bytes
    arguments: Sequence[str]
    is_worth_preparing: bool


class Connection:
    def __init__(self, driver: psycopg.Connection[Any], prepared_bytes: int) -> None:
        self.driver = driver
        #: Behind a pooler nothing outlasts a transaction, so each one starts with these settings.
        self.local_settings = b""
        self.is_new = True
        #: The name of each prepared statement, the least recently used first.
        self._prepared: OrderedDict[bytes, bytes] = OrderedDict()
        self._room = self._most_bytes = prepared_bytes
        self._names = itertools.count()

    @property
    def status(self) -> int:
        return self.driver.pgconn.transaction_status

    def run(self, sql: bytes, watch: Watch) -> list[PGresult]:
        """Run commands that have no parameters and few rows."""
        self.driver.pgconn.send_query(sql)
        return list(self._results(watch))

    def begin(self, watch: Watch) -> None:
        self.run(b"BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; " + self.local_settings, watch)

    def rows(self, request: Request, watch: Watch) -> Iterator[list[bytes]]:
        """The first column of each row."""
        sql, arguments, prepare = request
        wire, values = self.driver.pgconn, [argument.encode() for argument in arguments]
        if any(b"\0" in value for value in values):  # libpq would cut the text there
            raise Unsupported("PostgreSQL cannot hold the character U+0000")
        if self.local_settings and self.status == TransactionStatus.IDLE:
            self.begin(watch)
        if prepare and not self.local_settings and len(sql) <= self._most_bytes:
            wire.send_query_prepared(self._name_of(sql, watch), values)
        else:
            wire.send_query_params(sql, values)
        if _IS_CHUNKED:
            wire.set_chunked_rows_mode(_CHUNK_ROWS)
        else:
            wire.set_single_row_mode()
        for result in self._results(watch):
            if count := result.ntuples:
                value = result.get_value
                yield [value(row, 0) for row in range(count)]  # type: ignore[misc]

    def cancel(self) -> None:
        self.driver.cancel_safe(timeout=_CANCEL_SECONDS)

    def drain(self, watch: Watch) -> None:
        """Throw away what is left of a statement's results."""
        while self._next_result(watch) is not None:
            pass

    def _name_of(self, sql: bytes, watch: Watch) -> bytes:
        if name := self._prepared.get(sql):
            self._prepared.move_to_end(sql)
            return name
        while len(self._prepared) >= _MAX_PREPARED or self._room < len(sql):
            oldest, name = self._prepared.popitem(last=False)
            self._room += len(oldest)
            self.run(b"DEALLOCATE " + name, watch)
        name = b"ontolive_%d" % next(self._names)
        self.driver.pgconn.send_prepare(name, sql)
        list(self._results(watch))
        self._prepared[sql] = name
        self._room -= len(sql)
        return name

    def _results(self, watch: Watch) -> Iterator[PGresult]:
        wire = self.driver.pgconn
        while wire.flush():
            _wait(wire.socket, watch, writing=True)
            wire.consume_input()
        failure = None
        while (result := self._next_result(watch)) is not None:
            if result.status in _ROWS:
                yield result
            elif result.status == ExecStatus.FATAL_ERROR:
                failure = failure or error_of(result)
        if failure:
            raise failure

    def _next_result(self, watch: Watch) -> PGresult | None:
        wire = self.driver.pgconn
        while wire.is_busy():
            _wait(wire.socket, watch, writing=False)
            wire.consume_input()
        return wire.get_result()


def _wait(socket: int, watch: Watch, *, writing: bool) -> None:
    silence = 0.0
    while not _is_ready(socket, writing):
        silence += _PATIENCE_SECONDS
        watch(silence)


def _is_ready(socket: int, writing: bool) -> bool:
    if not hasattr(select, "poll"):
        return any(select.select([socket], [socket] * writing, [], _PATIENCE_SECONDS))
    poll = select.poll()
    poll.register(socket, select.POLLIN | (select.POLLOUT * writing))
    return bool(poll.poll(_PATIENCE_SECONDS * 1000))
