"""Where the log is kept: transactions, of which one at a time may write, in SQLite or in memory."""

import contextlib
import os
import sqlite3
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, Protocol

from ontolive.errors import SourceError
from ontolive.runtime.background import renew_after_fork

FILE_NAME = "log.sqlite"
LOCK_SECONDS = 60


class Transaction(Protocol):
    def __call__(self, sql: str, arguments: Sequence[object] = (), /) -> list[Any]:
        """Run a statement whose parameters are written `?`, and return its rows."""


class Store(Protocol):
    name: str
    """For messages, so without a password."""

    folder: Path | None
    """Where only this host can reach the store; None if any host can, or only this process."""

    def is_empty(self) -> bool:
        """Whether the log's tables are yet to be made."""

    def reading(self) -> contextlib.AbstractContextManager[Transaction]:
        """A transaction that sees one state throughout, and waits for no writer."""

    def writing(self) -> contextlib.AbstractContextManager[Transaction]:
        """A transaction that excludes all other writers, and is durable once the block ends without an error."""

    def notified(self) -> bool:
        """Whether news of another writer's commit has come since the last call. News can be lost."""

    def close(self) -> None:
        """Close idle connections. The store opens others if it is used again."""


def unavailable(name: str, cause: object, hint: str | None = None) -> SourceError:
    return SourceError(f"the state store ({name}) is not usable: {cause}", code="state-unavailable", hint=hint)


def open_store(state: str | Path | None) -> Store:
    if state is None:
        return MemoryStore()
    if isinstance(state, Path):
        return SqliteStore(state)
    from ontolive.changes.postgres import PostgresStore

    return PostgresStore(state)


@contextlib.contextmanager
def _transaction(connection: sqlite3.Connection, begin: str) -> Iterator[Transaction]:
    connection.execute(begin)
    try:
        yield lambda sql, arguments=(): connection.execute(sql, arguments).fetchall()
        connection.execute("COMMIT")
    finally:
        if connection.in_transaction:
            connection.execute("ROLLBACK")


def _has_no_log(store: Store) -> bool:
    with store.reading() as transaction:
        return not transaction("SELECT 1 FROM sqlite_master WHERE name = 'ontolive_documents'")


class SqliteStore:
    folder: Path | None

    def __init__(self, folder: Path) -> None:
        self.name = str(folder)
        self.folder = folder.absolute()
        self._file = self.folder / FILE_NAME
        self._inode: int | None = None
        renew_after_fork(self)

    def renew(self) -> None:
        self._idle: list[sqlite3.Connection] = []

    def is_empty(self) -> bool:
        return not os.path.isfile(self._file) or _has_no_log(self)

    def reading(self) -> contextlib.AbstractContextManager[Transaction]:
        return self._begin("BEGIN")

    def writing(self) -> contextlib.AbstractContextManager[Transaction]:
        return self._begin("BEGIN IMMEDIATE")

    def notified(self) -> bool:
        return False

    def close(self) -> None:
        idle, self._idle = self._idle, []
        for connection in idle:
            connection.close()

    @contextlib.contextmanager
    def _begin(self, begin: str) -> Iterator[Transaction]:
        connection = None
        try:
            self._check_file()
            try:
                connection = self._idle.pop()
            except IndexError:
                connection = self._connect()
            with _transaction(connection, begin) as transaction:
                yield transaction
        except sqlite3.Error as error:
            raise unavailable(self.name, error) from None
        finally:
            if connection is not None and not connection.in_transaction:
                self._idle.append(connection)

    def _check_file(self) -> None:
        """Make the file, the first time. An open connection would go on writing to one that is deleted."""
        try:
            if self._inode is None and not self._file.exists():
                self._file.parent.mkdir(parents=True, exist_ok=True)
                self._file.touch(0o600)
            inode = self._file.stat().st_ino
        except OSError as error:
            cause = "it is a file, not a folder" if isinstance(error, FileExistsError) else error.strerror
            raise unavailable(self.name, cause) from None
        self._inode = self._inode or inode
        if inode != self._inode:
            raise unavailable(self.name, "its file was replaced while in use", "restart")

    def _connect(self) -> sqlite3.Connection:
        connection = sqlite3.connect(self._file, LOCK_SECONDS, isolation_level=None, check_same_thread=False)
        try:
            # The mode stays with the file. Of two that set it at once, SQLite fails one without waiting.
            with contextlib.suppress(sqlite3.OperationalError):
                connection.execute("PRAGMA journal_mode = WAL")
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA fullfsync = ON")
        except sqlite3.Error:
            connection.close()
            raise
        return connection


class MemoryStore:
    """A log that ends with its process. Its one connection makes a reader wait for a writer."""

    name = "in memory"
    folder: Path | None = None

    def __init__(self) -> None:
        self._connection = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
        renew_after_fork(self)

    def __del__(self) -> None:
        self._connection.close()

    def renew(self) -> None:
        self._lock = threading.Lock()

    def is_empty(self) -> bool:
        return _has_no_log(self)

    @contextlib.contextmanager
    def reading(self) -> Iterator[Transaction]:
        with self._lock, _transaction(self._connection, "BEGIN") as transaction:
            yield transaction

    writing = reading

    def notified(self) -> bool:
        return False

    def close(self) -> None:
        """Closing the connection would lose the log."""
