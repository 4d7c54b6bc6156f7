"""PostgreSQL as the source: statements whose rows are streamed in constant memory."""

import contextlib
import itertools
import select
from collections.abc import Callable, Generator, Iterator, Sequence
from typing import Any

import psycopg
from psycopg.pq import DiagnosticField, ExecStatus
from psycopg.pq.abc import PGconn, PGresult

from ontolive.errors import DataError, OntoliveError, SourceError, TimedOut, Unsupported
from ontolive.settings import Settings
from ontolive.sources.postgres.pool import Connection, Pool, cause_of
from ontolive.sql.output import DATA_ERROR, NOT_REPRESENTABLE

_CHUNK_ROWS = 512
_MAX_PREPARED = 256
_PATIENCE_MILLISECONDS = 250
_ROWS = (ExecStatus.TUPLES_CHUNK, ExecStatus.SINGLE_TUPLE, ExecStatus.TUPLES_OK)
#: The server is going down, or a replica has cancelled the statement to keep up.
_WORTH_RETRYING = ("57P01", "57P02", "57P03", "40001")
#: A table, column, function or type is not what it was.
_SCHEMA_CHANGED = ("42P01", "42703", "42883", "42804", "3F000")

Abandoned = Callable[[], bool]


class _Lost(Exception):
    """The connection failed, and another may not."""


class PostgresSource:
    def __init__(self, settings: Settings) -> None:
        self._pool = Pool(
            [settings.db or "", *settings.replicas],
            size=settings.pool_size,
            wait=settings.pool_wait,
            timeout=settings.statement_timeout,
            keep_state=settings.prepared_statements,
        )
        self._names = itertools.count()
        self._attempts = (settings.pool_size + 1) * (1 + len(settings.replicas))
        self._is_chunked = psycopg.capabilities.has_stream_chunked()

    def batches(
        self, sql: bytes, arguments: Sequence[str], abandoned: Abandoned | None = None
    ) -> Generator[list[bytes], None, None]:
        """The first column of each row. Closing the generator, or `abandoned` coming true, cancels the statement."""
        values = [argument.encode() for argument in arguments]
        for attempt in range(self._attempts, 0, -1):
            connection, has_yielded = self._pool.take(), False
            try:
                for result in self._results(connection, sql, values, abandoned):
                    if count := result.ntuples:
                        has_yielded, value = True, result.get_value
                        yield [value(row, 0) for row in range(count)]  # type: ignore[misc]
                return
            except (_Lost, psycopg.OperationalError) as error:
                connection.driver.close()
                # A connection that died while it lay idle says nothing about the server now.
                if has_yielded or connection.is_new or attempt == 1:
                    cause = cause_of(error, connection.server.parameters)
                    raise SourceError(f"the connection to the database was lost: {cause}") from None
            finally:
                self._release(connection)

    @contextlib.contextmanager
    def session(self) -> Iterator[psycopg.Connection[Any]]:
        """A read-only transaction, for the catalog."""
        self.ping()
        connection = self._pool.take()
        try:
            connection.driver.execute(connection.begin or b"BEGIN READ ONLY")
            yield connection.driver
        except psycopg.Error as error:
            raise SourceError(f"cannot read the catalog: {cause_of(error, connection.server.parameters)}") from None
        finally:
            self._release(connection)

    def plan(self, sql: bytes, arguments: Sequence[str]) -> str:
        return b"\n".join(line for batch in self.batches(b"EXPLAIN " + sql, arguments) for line in batch).decode()

    def ping(self) -> None:
        list(self.batches(b"SELECT 1", ()))

    def statistics(self) -> dict[str, int]:
        return {"pool_size": self._pool.size, "pool_in_use": self._pool.in_use, "pool_waiting": self._pool.waiting}

    def close(self) -> None:
        self._pool.close()

    def _release(self, connection: Connection) -> None:
        status = connection.driver.pgconn.transaction_status
        try:
            if status == psycopg.pq.TransactionStatus.ACTIVE:
                # The pool closes it, so a request to cancel that comes late cannot hit another statement.
                connection.driver.cancel_safe(timeout=2)
            elif status in (psycopg.pq.TransactionStatus.INTRANS, psycopg.pq.TransactionStatus.INERROR):
                connection.driver.execute("ROLLBACK")
        except psycopg.Error:
            connection.driver.close()
        finally:
            self._pool.give(connection)

    def _results(
        self, connection: Connection, sql: bytes, values: list[bytes], abandoned: Abandoned | None
    ) -> Iterator[PGresult]:
        wire = connection.driver.pgconn
        if connection.begin:
            wire.send_query(connection.begin)
            list(_receive(wire, abandoned))
            wire.send_query_params(sql, values)
        else:
            wire.send_query_prepared(self._prepared(connection, sql, abandoned), values)
        if self._is_chunked:
            wire.set_chunked_rows_mode(_CHUNK_ROWS)
        else:
            wire.set_single_row_mode()
        return _receive(wire, abandoned)

    def _prepared(self, connection: Connection, sql: bytes, abandoned: Abandoned | None) -> bytes:
        wire, prepared = connection.driver.pgconn, connection.prepared
        if name := prepared.get(sql):
            prepared.move_to_end(sql)
            return name
        if len(prepared) >= _MAX_PREPARED:
            wire.send_query(b"DEALLOCATE " + prepared.popitem(last=False)[1])
            list(_receive(wire, abandoned))
        name = b"ontolive_%d" % next(self._names)
        wire.send_prepare(name, sql)
        list(_receive(wire, abandoned))
        prepared[sql] = name
        return name


def _receive(wire: PGconn, abandoned: Abandoned | None) -> Iterator[PGresult]:
    while wire.flush():
        _wait(wire.socket, abandoned, writing=True)
        wire.consume_input()
    failure = None
    while True:
        while wire.is_busy():
            _wait(wire.socket, abandoned, writing=False)
            wire.consume_input()
        if (result := wire.get_result()) is None:
            break
        if result.status in _ROWS:
            yield result
        elif result.status == ExecStatus.FATAL_ERROR:
            failure = failure or _error(result)
    if failure:
        raise failure


def _wait(socket: int, abandoned: Abandoned | None, *, writing: bool) -> None:
    while not _is_ready(socket, writing):
        if abandoned and abandoned():
            raise SourceError("the client has gone", code="abandoned")


def _is_ready(socket: int, writing: bool) -> bool:
    if not hasattr(select, "poll"):
        return any(select.select([socket], [socket] * writing, [], _PATIENCE_MILLISECONDS / 1000))
    poll = select.poll()
    poll.register(socket, select.POLLIN | (select.POLLOUT * writing))
    return bool(poll.poll(_PATIENCE_MILLISECONDS))


def _error(result: PGresult) -> OntoliveError | _Lost:
    state = (result.error_field(DiagnosticField.SQLSTATE) or b"").decode()
    message = (result.error_field(DiagnosticField.MESSAGE_PRIMARY) or result.error_message).decode(errors="replace")
    if not state or state in _WORTH_RETRYING:
        return _Lost(message)
    if DATA_ERROR in message:
        hint = "mend the data or the mapping; a relative IRI needs a base IRI"
        return DataError(f"the data gives an invalid IRI: {message.partition(DATA_ERROR)[2][:-1][:200]}", hint=hint)
    if NOT_REPRESENTABLE in message:
        return Unsupported(
            "the answer holds a character that XML cannot carry",
            code="not-representable",
            hint="ask for another format",
        )
    if state == "57014":
        return TimedOut(f"the database gave up: {message}", hint="narrow the query, or raise statement_timeout")
    if state.startswith("54") or state == "2201B":
        return Unsupported(f"the query is too much for PostgreSQL: {message}", code="too-complex")
    if state.startswith(("22", "21", "P0")):
        return DataError(f"the database failed on the data: {message}", hint="look at the SQL of the mapping")
    if state in _SCHEMA_CHANGED:
        return SourceError(
            f"the schema has changed: {message}", code="schema-changed", hint="try again, or mend the mapping"
        )
    return SourceError(f"the database refused the query: {message}")
