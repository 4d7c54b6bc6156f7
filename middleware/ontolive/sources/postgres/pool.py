"""A pool of read-only connections to a server and its replicas.

It connects in the thread that asks, so a server that is down fails a request at once, with the reason, and the next
server can be tried. It has no threads of its own, and so survives a fork.
"""

import contextlib
import itertools
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import psycopg
from psycopg.pq import TransactionStatus

from ontolive.errors import SourceError
from ontolive.runtime.background import renew_after_fork
from ontolive.runtime.deadline import Abandoned, client_gone
from ontolive.runtime.memory import shares_of
from ontolive.settings import Settings
from ontolive.sources.postgres.addresses import cause_of, connection_parameters
from ontolive.sources.postgres.connection import Connection, Watch
from ontolive.sources.postgres.errors import Lost
from ontolive.sources.postgres.programs import OLDEST_VERSION

#: A server that fails is left alone for this long, or for ten times as long as it took to fail.
_REST_SECONDS = 2
#: A server that is silent for this long is asked, on a new connection, whether it answers at all.
_SUSPICIOUS_SECONDS = 1
#: How long a server may take over a trivial command, where there is another to turn to.
_PROBE_SECONDS = 3
#: These only bear on speed, so `init_sql` may set them otherwise.
_TUNING = {
    # Compiling a large union takes longer than running it.
    "jit": "off",
    "join_collapse_limit": "12",
    "from_collapse_limit": "12",
}
#: The generated SQL relies on these.
_SETTINGS = {
    "client_encoding": "UTF8",
    "array_nulls": "on",
    "bytea_output": "hex",
    "extra_float_digits": "1",
    "standard_conforming_strings": "on",
}


@dataclass(eq=False, slots=True)
class Server:
    parameters: dict[str, Any] = field(repr=False)
    idle: list[Connection] = field(default_factory=list)
    down_until: float = 0.0
    #: Until then it is not probed again.
    alive_until: float = 0.0
    #: When a probe last found it frozen. Whoever was waiting for it by then gives up too.
    frozen_at: float = 0.0

    def rest(self, wasted: float) -> None:
        self.down_until = time.monotonic() + max(_REST_SECONDS, 10 * wasted)
        self.close()

    def close(self) -> None:
        with contextlib.suppress(IndexError):
            while True:
                self.idle.pop().driver.close()


class Pool:
    def __init__(self, settings: Settings, free_one: Callable[[], bool]) -> None:
        """`free_one` makes the calling thread give back a connection, if it holds one that it can do without."""
        dsns = [settings.db or "", *settings.replicas]
        self._parameters = [connection_parameters(dsn, "a replica" if i else "db") for i, dsn in enumerate(dsns)]
        self._settings, self._free_one, self.size = settings, free_one, settings.pool_size
        self._turns = itertools.count()
        renew_after_fork(self)

    def renew(self) -> None:
        self.servers = [Server(parameters) for parameters in self._parameters]
        self._free = threading.Condition(threading.Lock())
        self.in_use = self.waiting = 0

    def in_turn(self, *, first: int | None = None) -> list[Server]:
        """The servers in the order in which to try them, with those that are resting last."""
        servers = self.servers
        if len(servers) == 1:
            return servers
        first, now = next(self._turns) % len(servers) if first is None else first, time.monotonic()
        return sorted(servers[first:] + servers[:first], key=lambda server: server.down_until > now)

    def take(self, servers: list[Server]) -> tuple[Server, Connection]:
        """A connection to the first of the servers that gives one."""
        while not self._reserve(wait=False):
            if not self._free_one():
                self._reserve(wait=True)
                break
        try:
            return self._connection(servers)
        except BaseException:
            self._make_room()
            raise

    def give(self, server: Server, connection: Connection) -> None:
        """Take a connection back, and end what it was doing."""
        connection.is_new = False
        try:
            if connection.status == TransactionStatus.ACTIVE:
                # It is closed below, so a request to cancel that comes late cannot hit another statement.
                connection.cancel()
            elif connection.status in (TransactionStatus.INTRANS, TransactionStatus.INERROR):
                connection.run(b"ROLLBACK", _limit(_PROBE_SECONDS))
        except (psycopg.Error, Lost, SourceError):
            connection.driver.close()
        finally:
            if connection.status == TransactionStatus.IDLE:
                server.idle.append(connection)
            else:
                connection.driver.close()
            self._make_room()

    def watch(self, server: Server, servers: list[Server], abandoned: Abandoned | None) -> Watch:
        """Ends a wait when the client has gone, or when the server is frozen and another of `servers` may not be."""
        began = time.monotonic()

        def watching(silence: float) -> None:
            if abandoned and abandoned():
                raise client_gone()
            now = time.monotonic()
            has_choice = any(other is not server and other.down_until < now for other in servers)
            if silence >= _SUSPICIOUS_SECONDS and has_choice and (server.frozen_at > began or self._is_frozen(server)):
                raise Lost("the server does not answer")

        return watching

    def close(self) -> None:
        for server in self.servers:
            server.close()

    def _reserve(self, *, wait: bool) -> bool:
        with self._free:
            if self.in_use >= self.size:
                if not wait:
                    return False
                seconds = self._settings.pool_wait
                self.waiting += 1
                has_room = self._free.wait_for(lambda: self.in_use < self.size, seconds or None)
                self.waiting -= 1
                if not has_room:
                    message = f"all {self.size} connections to the database stayed busy for {seconds:g} seconds"
                    raise SourceError(message, code="busy", hint="try again, or raise pool_size")
            self.in_use += 1
            return True

    def _make_room(self) -> None:
        with self._free:
            self.in_use -= 1
            self._free.notify()

    def _is_frozen(self, server: Server) -> bool:
        """Only silence counts: a server that refuses one more connection is alive."""
        if (started := time.monotonic()) < server.alive_until:
            return False
        server.alive_until = started + 2 * _PROBE_SECONDS
        try:
            parameters: dict[str, Any] = {**server.parameters, "connect_timeout": _PROBE_SECONDS}
            with contextlib.closing(psycopg.connect(autocommit=True, **parameters)) as driver:
                Connection(driver, 0).run(b"SELECT 1", _limit(_PROBE_SECONDS))
        except (psycopg.errors.ConnectionTimeout, Lost):
            server.alive_until, server.frozen_at = 0.0, time.monotonic()
            server.rest(time.monotonic() - started)
            return True
        except (psycopg.Error, SourceError):
            pass
        server.alive_until = time.monotonic() + 2 * _SUSPICIOUS_SECONDS
        return False

    def _connection(self, servers: list[Server]) -> tuple[Server, Connection]:
        causes = []
        for server in servers:
            with contextlib.suppress(IndexError):
                return server, server.idle.pop()
            started = time.monotonic()
            if server.down_until:  # the others go on passing it over while this thread finds out
                server.down_until = started + 2 * _PROBE_SECONDS
            try:
                connection = self._connect(server)
            except (psycopg.Error, Lost) as error:
                server.rest(time.monotonic() - started)
                causes.append(cause_of(error, server.parameters))
            else:
                server.down_until = 0.0
                return server, connection
        raise SourceError(f"cannot connect to the database: {'; '.join(causes)}")

    def _connect(self, server: Server) -> Connection:
        settings = self._settings
        driver = psycopg.connect(autocommit=True, prepare_threshold=None, **server.parameters)
        connection = Connection(driver, shares_of(settings.cache_bytes).statements // (self.size * len(self.servers)))
        # A pooler may accept a client, and then keep it waiting for a server.
        watch = _limit(_PROBE_SECONDS if len(self.servers) > 1 else settings.pool_wait)
        try:
            if driver.info.server_version < OLDEST_VERSION * 10000:
                raise SourceError(f"PostgreSQL {OLDEST_VERSION} or later is needed", code="old-database")
            # A pooler greets its clients with a process id of its own making.
            process = connection.run(b"SELECT pg_backend_pid()", watch)[0].get_value(0, 0)
            keeps_state = int(process or 0) == driver.info.backend_pid and settings.prepared_statements
            self._configure(connection, watch, keeps_state=keeps_state)
        except BaseException:
            driver.close()
            raise
        return connection

    def _configure(self, connection: Connection, watch: Watch, *, keeps_state: bool) -> None:
        scope, settings = "SESSION" if keeps_state else "LOCAL", self._settings
        timeout = {"statement_timeout": str(min(round(settings.statement_timeout * 1000), 2**31 - 1))}
        before, after = (
            "; ".join(f"SET {scope} {name} = '{value}'" for name, value in values.items())
            for values in (_TUNING | timeout, _SETTINGS)
        )
        commands = f"{before}; {settings.init_sql or ''}\n; {after}".encode()
        try:
            if keeps_state:
                connection.run(commands + b"; SET default_transaction_read_only = on", watch)
            else:
                connection.local_settings = commands
                connection.begin(watch)
                connection.run(b"ROLLBACK", watch)
        except SourceError as error:
            if not settings.init_sql:
                raise
            raise SourceError(f"init_sql fails: {error.message.partition(': ')[2]}") from None


def _limit(seconds: float) -> Watch:
    def watching(silence: float) -> None:
        if 0 < seconds <= silence:
            raise Lost(f"the server did not answer within {seconds:g} seconds")

    return watching
