"""PostgreSQL as the source: statements whose rows are streamed in constant memory."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any

import psycopg
from psycopg.pq import TransactionStatus

from ontolive.errors import SourceError
from ontolive.runtime import deadline
from ontolive.runtime.deadline import Abandoned
from ontolive.settings import Settings
from ontolive.sources.index.tables import SCHEMA, has_index
from ontolive.sources.postgres.addresses import cause_of
from ontolive.sources.postgres.catalog import PostgresCatalog
from ontolive.sources.postgres.connection import Connection, Request
from ontolive.sources.postgres.errors import Lost
from ontolive.sources.postgres.pool import Pool, Server
from ontolive.sources.postgres.statistics import Estimates
from ontolive.sources.postgres.structure import Structure
from ontolive.sources.protocol import Batches
from ontolive.sources.streams import Streams
from ontolive.sql.dialects.postgres.encodings import SOUGHT, Encoding
from ontolive.sql.printer import Statement

#: Reading the catalog waits no longer than this for a table that DDL has locked.
_LOCK_TIMEOUT = "5s"

_Begin = Callable[[list[Server]], AbstractContextManager[tuple[Server, Connection]]]


class PostgresSource:
    has_snapshots, has_cheap_fingerprint = True, False

    def __init__(self, settings: Settings) -> None:
        self._settings, self._streams = settings, Streams()
        self._pool = Pool(settings, self._streams.spill)
        self._estimates: Estimates | None = None
        self._encoding = Encoding("UTF8")

    def execute(self, statement: Statement, arguments: Sequence[str], abandoned: Abandoned | None = None) -> Batches:
        return self._streams.tracked(self._rows(self._request(statement, arguments), abandoned))

    def snapshot(self, *, primary: bool = False) -> AbstractContextManager["_Snapshot"]:
        servers = self._pool.servers[:1] if primary else self._pool.in_turn()
        return contextlib.closing(_Snapshot(self._pool, servers, self._transaction, self._request))

    @contextlib.contextmanager
    def catalog(self) -> Iterator[PostgresCatalog]:
        """That of the primary, since a replica may lag. Only while the primary is down is a replica's read."""
        with self._session(self._pool.in_turn(first=0)) as driver:
            catalog = PostgresCatalog(driver, semantic_index=self._settings.semantic_index)
            self._estimates, self._encoding = catalog.estimates, catalog.encoding
            yield catalog

    def fingerprint(self) -> str:
        with self._session(self._pool.servers[:1]) as driver:
            self._estimates = Estimates(driver)
            return Structure(driver).fingerprint

    def plan(self, statement: Statement, arguments: Sequence[str]) -> str:
        request = Request(b"EXPLAIN " + statement.encoded, self._request(statement, arguments).arguments, False)
        batches = self._rows(request, deadline.client())
        return b"\n".join(line for batch in batches for line in batch).decode()

    def ping(self) -> None:
        list(self._rows(Request(b"SELECT 1", (), True), None))

    def statistics(self) -> dict[str, int]:
        return {"pool_size": self._pool.size, "pool_in_use": self._pool.in_use, "pool_waiting": self._pool.waiting}

    def close(self) -> None:
        self._pool.close()

    def _request(self, statement: Statement, arguments: Sequence[str]) -> Request:
        if SOUGHT in statement.types:
            pairs = zip(arguments, statement.types, strict=True)
            arguments = [self._encoding.sought(text) if type_ == SOUGHT else text for text, type_ in pairs]
        # PostgreSQL soon gives a prepared statement one plan for all its arguments, however ill it suits some.
        keeps_plan = not statement.compared or (self._estimates and self._estimates.one_plan_suits(statement.compared))
        return Request(statement.encoded, arguments, bool(keeps_plan))

    def _rows(self, request: Request, abandoned: Abandoned | None) -> Batches:
        pool, may_read_replicas = self._pool, True
        retries = _Retries(pool)
        while True:
            servers, has_yielded = pool.in_turn() if may_read_replicas else pool.servers[:1], False
            server, connection = pool.take(servers)
            try:
                for batch in connection.rows(request, pool.watch(server, servers, abandoned)):
                    has_yielded = True
                    yield batch
                return
            except (Lost, psycopg.OperationalError) as error:
                connection.driver.close()
                if has_yielded or not retries.allow(connection, servers):
                    raise _lost(error, server) from None
            except SourceError as error:
                # The plan was made for the primary's schema, which a replica may not have reached.
                if error.code != "schema-changed" or server is pool.servers[0] or has_yielded:
                    raise
                may_read_replicas = False
            finally:
                pool.give(server, connection)

    @contextlib.contextmanager
    def _transaction(self, servers: list[Server]) -> Iterator[tuple[Server, Connection]]:
        pool, retries = self._pool, _Retries(self._pool)
        while True:
            server, connection = pool.take(servers)
            try:
                try:
                    connection.begin(pool.watch(server, servers, deadline.client()))
                except (Lost, psycopg.OperationalError) as error:
                    connection.driver.close()
                    if not retries.allow(connection, servers):
                        raise _lost(error, server) from None
                    servers = sorted(servers, key=lambda other: other.down_until)
                    continue
                yield server, connection
                return
            finally:
                pool.give(server, connection)

    @contextlib.contextmanager
    def _session(self, servers: list[Server]) -> Iterator[psycopg.Connection[Any]]:
        with self._transaction(servers) as (server, connection):
            driver, watch = connection.driver, self._pool.watch(server, servers, None)
            try:
                waits_for_index = self._settings.semantic_index and has_index(driver)
                if waits_for_index:
                    connection.run(b"ROLLBACK", watch)
                    connection.begin(watch)
                driver.execute(f"SET LOCAL lock_timeout = '{_LOCK_TIMEOUT}'")
                if waits_for_index:
                    # The snapshot is taken by the first query, and must not be older than a load that is committing.
                    driver.execute(f"LOCK {SCHEMA}.state IN ACCESS SHARE MODE")
                yield driver
            except (psycopg.Error, Lost) as error:
                raise SourceError(f"cannot read the catalog: {cause_of(error, server.parameters)}") from None


class _Snapshot:
    """One transaction, begun for its first statement. A statement that begins while another is being read spills it."""

    def __init__(
        self, pool: Pool, servers: list[Server], begin: _Begin, request: Callable[[Statement, Sequence[str]], Request]
    ) -> None:
        self._pool, self._servers, self._begin, self._request = pool, servers, begin, request
        self._streams, self._stack, self._is_open = Streams(), contextlib.ExitStack(), True
        self._held: tuple[Server, Connection] | None = None

    def execute(self, statement: Statement, arguments: Sequence[str], abandoned: Abandoned | None = None) -> Batches:
        return self._streams.tracked(self._rows(statement, arguments, abandoned))

    def snapshot(self, *, primary: bool = False) -> AbstractContextManager["_Snapshot"]:
        return contextlib.nullcontext(self)

    def close(self) -> None:
        self._is_open = False
        with self._stack:
            self._streams.close()

    def _rows(self, statement: Statement, arguments: Sequence[str], abandoned: Abandoned | None) -> Batches:
        assert self._is_open, "the connection has gone back to the pool"
        self._streams.spill()
        is_first = self._held is None
        server, connection = self._held = self._held or self._stack.enter_context(self._begin(self._servers))
        watch = self._pool.watch(server, self._servers, abandoned)
        try:
            # The savepoint lets the transaction outlive a statement that failed, or that was not read to its end.
            if is_first:
                connection.run(b"SAVEPOINT ontolive", watch)
            if connection.status == TransactionStatus.ACTIVE:
                connection.cancel()
                connection.drain(watch)
            if connection.status == TransactionStatus.INERROR:
                connection.run(b"ROLLBACK TO ontolive", watch)
            yield from connection.rows(self._request(statement, arguments), watch)
        except (Lost, psycopg.OperationalError) as error:
            connection.driver.close()
            raise _lost(error, server) from None


class _Retries:
    """Each server gets one new connection. One that died while it lay idle says nothing about its server now."""

    def __init__(self, pool: Pool) -> None:
        self._old, self._new = pool.size * len(pool.servers), 0

    def allow(self, lost: Connection, servers: list[Server]) -> bool:
        self._old, self._new = self._old - (not lost.is_new), self._new + lost.is_new
        return self._old >= 0 and self._new < len(servers)


def _lost(error: Exception, server: Server) -> SourceError:
    return SourceError(f"the connection to the database was lost: {cause_of(error, server.parameters)}")
