"""The log in PostgreSQL, for several hosts.

Every lock and setting is local to a transaction and nothing is prepared, so that a pooler may stand between.
"""

import contextlib
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import psycopg

from ontolive.changes.storage import LOCK_SECONDS, Transaction, unavailable
from ontolive.errors import SourceError
from ontolive.runtime.background import renew_after_fork
from ontolive.sources.postgres.addresses import cause_of, connection_parameters

_CHANNEL = "ontolive_changes"
_LOCK = int.from_bytes(b"ontolive")
_LISTEN_AGAIN_SECONDS = 5
_DEFAULTS = {"application_name": "ontolive log", "tcp_user_timeout": 10_000}
_BEGIN_READING = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL lock_timeout = '2s'"
# READ COMMITTED, so that what follows the lock sees the commit of its last holder.
_BEGIN_WRITING = f"""
    BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE;
    SET LOCAL lock_timeout = '{LOCK_SECONDS}s';
    SET LOCAL statement_timeout = 0;
    SET LOCAL idle_in_transaction_session_timeout = '10min';
    SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
    SELECT pg_advisory_xact_lock({_LOCK});
    NOTIFY {_CHANNEL}"""


class PostgresStore:
    folder: Path | None = None

    def __init__(self, dsn: str) -> None:
        self._parameters: dict[str, Any] = connection_parameters(dsn, "state") | _DEFAULTS
        self.name = f"PostgreSQL database {self._parameters.get('dbname', '')}".strip()
        renew_after_fork(self)

    def renew(self) -> None:
        self._idle: list[psycopg.Connection[Any]] = []
        self._listener: psycopg.Connection[Any] | None = None
        self._listen_at = 0.0

    def is_empty(self) -> bool:
        with self.reading() as transaction:
            return transaction("SELECT to_regclass('ontolive_documents')")[0][0] is None

    def reading(self) -> contextlib.AbstractContextManager[Transaction]:
        return self._transaction(_BEGIN_READING)

    def writing(self) -> contextlib.AbstractContextManager[Transaction]:
        return self._transaction(_BEGIN_WRITING)

    def notified(self) -> bool:
        try:
            if self._listener is not None:
                return bool(list(self._listener.notifies(timeout=0)))
            if time.monotonic() > self._listen_at:
                self._listener = self._connect()
                self._listener.execute(f"LISTEN {_CHANNEL}")
        except psycopg.Error:
            # Polling finds the change, or reports the fault.
            self._stop_listening()
        return False

    def close(self) -> None:
        self._stop_listening()
        idle, self._idle = self._idle, []
        for connection in idle:
            connection.close()

    def _stop_listening(self) -> None:
        listener, self._listener = self._listener, None
        if listener is not None:
            listener.close()
        self._listen_at = time.monotonic() + _LISTEN_AGAIN_SECONDS

    def _connect(self) -> psycopg.Connection[Any]:
        return psycopg.connect(autocommit=True, prepare_threshold=None, **self._parameters)

    @contextlib.contextmanager
    def _transaction(self, begin: str) -> Iterator[Transaction]:
        connection = self._begin(begin)

        def execute(sql: str, arguments: Sequence[object] = ()) -> list[Any]:
            try:
                cursor = connection.execute(sql.replace("?", "%s"), arguments)
                return cursor.fetchall() if cursor.description else []
            except psycopg.Error as error:
                lost = sql == "COMMIT" and begin is _BEGIN_WRITING and connection.broken
                hint = "the change may have been written: send it again with the same idempotency key"
                raise self._unavailable(error, hint if lost else None) from None

        try:
            yield execute
            execute("COMMIT")
        finally:
            self._release(connection)

    def _begin(self, begin: str) -> psycopg.Connection[Any]:
        while True:
            connection, was_idle = None, False
            try:
                with contextlib.suppress(IndexError):
                    connection, was_idle = self._idle.pop(), True
                connection = connection or self._connect()
                connection.execute(begin)
                return connection
            except psycopg.Error as error:
                # A connection that died while it lay idle says nothing about the server now.
                stale = was_idle and connection is not None and connection.broken
                if connection is not None:
                    connection.close()
                if not stale:
                    raise self._unavailable(error) from None

    def _release(self, connection: psycopg.Connection[Any]) -> None:
        try:
            connection.rollback()
        except psycopg.Error:
            connection.close()
        else:
            self._idle.append(connection)

    def _unavailable(self, error: psycopg.Error, hint: str | None = None) -> SourceError:
        return unavailable(self.name, error.diag.message_primary or cause_of(error, self._parameters), hint)
