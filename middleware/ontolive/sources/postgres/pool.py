"""A pool of read-only connections to a server and its replicas.

It connects in the thread that asks, so a server that is down fails a request at once, with the reason, and the next
server can be tried. It has no threads of its own, and so survives a fork.
"""

import itertools
import threading
import time
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from ontolive.errors import InvalidInput, SourceError
from ontolive.runtime.background import renew_after_fork

_OLDEST_SERVER = 140000
_REST_SECONDS = 2
# A host that vanishes is noticed in seconds, not in the hours that TCP takes by default.
_DEFAULTS = {"connect_timeout": 5, "keepalives_idle": 5, "keepalives_interval": 2, "keepalives_count": 3}
_SETTINGS = {
    "DateStyle": "ISO",
    "IntervalStyle": "iso_8601",
    "TimeZone": "UTC",
    "bytea_output": "hex",
    "extra_float_digits": "1",
    "standard_conforming_strings": "on",
    # Compiling a large union takes longer than running it.
    "jit": "off",
    "join_collapse_limit": "12",
    "from_collapse_limit": "12",
}


def connection_parameters(dsn: str, setting: str) -> dict[str, Any]:
    try:
        return _DEFAULTS | {"application_name": "ontolive"} | conninfo_to_dict(dsn) | {"client_encoding": "UTF8"}
    except psycopg.Error:
        # libpq's message quotes the string, password and all.
        hint = "in a URL, percent-encode the special characters of a password"
        raise InvalidInput(f"{setting} is not a valid connection string", code="invalid-setting", hint=hint) from None


def cause_of(error: Exception, parameters: dict[str, Any]) -> str:
    """The first line of a driver's error, without the password."""
    cause = str(error).strip().partition("\n")[0].removeprefix("connection failed: ")
    password = parameters.get("password")
    return (
        cause.replace(f'"{password}"', '"***"')
        if password and password not in (parameters.get("user"), parameters.get("dbname"))
        else cause
    )


@dataclass(eq=False, slots=True)
class Server:
    parameters: dict[str, Any] = field(repr=False)
    idle: list["Connection"] = field(default_factory=list)
    down_until: float = 0.0


@dataclass(eq=False, slots=True)
class Connection:
    driver: psycopg.Connection[Any]
    server: Server
    #: Behind a pooler nothing outlasts a transaction, so each one starts with this.
    begin: bytes | None
    #: The name of each prepared statement, the least recently used first.
    prepared: OrderedDict[bytes, bytes] = field(default_factory=OrderedDict)
    is_new: bool = True


class Pool:
    def __init__(self, dsns: Sequence[str], *, size: int, wait: float, timeout: float, keep_state: bool) -> None:
        self._parameters = [connection_parameters(dsn, "a replica" if i else "db") for i, dsn in enumerate(dsns)]
        self._settings = _SETTINGS | {"statement_timeout": str(min(round(timeout * 1000), 2**31 - 1))}
        self.size, self._wait, self._keeps_state = size, wait, keep_state
        self._turns = itertools.count()
        renew_after_fork(self)

    def renew(self) -> None:
        self._servers = [Server(parameters) for parameters in self._parameters]
        self._free = threading.Condition(threading.Lock())
        self.in_use = self.waiting = 0

    def take(self) -> Connection:
        with self._free:
            if self.in_use >= self.size:
                self.waiting += 1
                has_room = self._free.wait_for(lambda: self.in_use < self.size, self._wait or None)
                self.waiting -= 1
                if not has_room:
                    message = f"all {self.size} connections to the database stayed busy for {self._wait:g} seconds"
                    raise SourceError(message, code="busy", hint="try again, or raise pool_size")
            self.in_use += 1
        try:
            return self._connection()
        except BaseException:
            self._make_room()
            raise

    def give(self, connection: Connection) -> None:
        """Take a connection back. One that is not idle is closed."""
        connection.is_new = False
        if connection.driver.pgconn.transaction_status == psycopg.pq.TransactionStatus.IDLE:
            connection.server.idle.append(connection)
        else:
            connection.driver.close()
        self._make_room()

    def close(self) -> None:
        for server in self._servers:
            idle, server.idle = server.idle, []
            for connection in idle:
                connection.driver.close()

    def _make_room(self) -> None:
        with self._free:
            self.in_use -= 1
            self._free.notify()

    def _connection(self) -> Connection:
        servers = self._servers
        if len(servers) > 1:
            first, now = next(self._turns) % len(servers), time.monotonic()
            servers = sorted(servers[first:] + servers[:first], key=lambda server: server.down_until > now)
        causes = []
        for server in servers:
            try:
                return server.idle.pop()
            except IndexError:
                pass
            try:
                return self._connect(server)
            except psycopg.Error as error:
                server.down_until = time.monotonic() + _REST_SECONDS
                causes.append(cause_of(error, server.parameters))
        raise SourceError(f"cannot connect to the database: {'; '.join(causes)}")

    def _connect(self, server: Server) -> Connection:
        driver = psycopg.connect(autocommit=True, prepare_threshold=None, **server.parameters)
        try:
            if driver.info.server_version < _OLDEST_SERVER:
                raise SourceError(f"PostgreSQL {_OLDEST_SERVER // 10000} or later is needed", code="old-database")
            # A pooler greets its clients with a process id of its own making.
            is_direct = driver.execute("SELECT pg_backend_pid()").fetchall()[0][0] == driver.info.backend_pid
            scope = "SESSION" if is_direct and self._keeps_state else "LOCAL"
            settings = "; ".join(f"SET {scope} {name} = '{value}'" for name, value in self._settings.items())
            if scope == "LOCAL":
                return Connection(driver, server, f"BEGIN READ ONLY; {settings}".encode())
            driver.execute(f"{settings}; SET default_transaction_read_only = on".encode())
            return Connection(driver, server, None)
        except BaseException:
            driver.close()
            raise
