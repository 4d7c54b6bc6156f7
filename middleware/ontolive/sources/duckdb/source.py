"""DuckDB as the source. It runs in this process, and follows the files as they change."""

import contextlib
import threading
from collections.abc import Generator, Iterator, Sequence
from decimal import Decimal

import duckdb

from ontolive.errors import InvalidInput, SourceError
from ontolive.runtime import deadline
from ontolive.runtime.background import renew_after_fork
from ontolive.runtime.deadline import Abandoned
from ontolive.settings import Settings
from ontolive.sources.duckdb.catalog import DuckDBCatalog
from ontolive.sources.duckdb.errors import error_of
from ontolive.sources.duckdb.files import DataFile
from ontolive.sources.duckdb.instance import Instance, files_of
from ontolive.sources.duckdb.views import View
from ontolive.sources.duckdb.watchdog import Watchdog
from ontolive.sources.protocol import Batches
from ontolive.sql.dialects.duckdb import DuckDB
from ontolive.sql.dialects.duckdb.constants import written
from ontolive.sql.printer import Statement

_BATCH_ROWS = 2048


class DuckDBSource:
    has_snapshots = has_cheap_fingerprint = True

    def __init__(self, settings: Settings) -> None:
        if settings.replicas:
            raise InvalidInput("DuckDB has no replicas", code="invalid-setting")
        self._settings, self._watchdog = settings, Watchdog(settings.statement_timeout)
        self._instance: Instance | None = None
        #: A child process need not examine the files again.
        self._views: dict[DataFile, View] = {}
        renew_after_fork(self)

    def renew(self) -> None:
        self._opening = threading.Lock()
        if self._instance:
            self._instance.abandon()
        self._instance = None

    def execute(self, statement: Statement, arguments: Sequence[str], abandoned: Abandoned | None = None) -> Batches:
        yield from _Reader(self._current(), self._watchdog).execute(statement, arguments, abandoned)

    def snapshot(self, *, primary: bool = False) -> contextlib.AbstractContextManager["_Reader"]:
        return contextlib.nullcontext(_Reader(self._current(), self._watchdog))

    @contextlib.contextmanager
    def catalog(self) -> Iterator[DuckDBCatalog]:
        instance = self._current()
        try:
            with instance.cursor() as cursor:
                yield DuckDBCatalog(instance, cursor, self._settings)
        except duckdb.Error as error:
            raise error_of(error) from None

    def fingerprint(self) -> str:
        return self._current().fingerprint

    def plan(self, statement: Statement, arguments: Sequence[str]) -> str:
        rows = _Reader(self._current(), self._watchdog).rows("EXPLAIN ", statement, arguments, deadline.client())
        return "\n".join(row[-1] for batch in rows for row in batch)

    def ping(self) -> None:
        self._current()

    def statistics(self) -> dict[str, int]:
        return {}

    def close(self) -> None:
        self._instance = None

    def _current(self) -> Instance:
        if (instance := self._instance) is None or instance.files != files_of(self._settings):
            with self._opening:
                files = files_of(self._settings)
                if (instance := self._instance) is None or instance.files != files:
                    instance = self._instance = Instance(self._settings, files, self._views)
                    self._views = instance.views
        return instance


class _Reader:
    """It reads one state of the files: a statement fails if a file that it reads is no longer in that state."""

    def __init__(self, instance: Instance, watchdog: Watchdog) -> None:
        self._instance, self._watchdog = instance, watchdog

    def snapshot(self, *, primary: bool = False) -> contextlib.AbstractContextManager["_Reader"]:
        return contextlib.nullcontext(self)

    def execute(self, statement: Statement, arguments: Sequence[str], abandoned: Abandoned | None = None) -> Batches:
        with contextlib.closing(self.rows("", statement, arguments, abandoned)) as batches:
            for batch in batches:
                yield [text.encode() for (text,) in batch]

    def rows(
        self, command: str, statement: Statement, arguments: Sequence[str], abandoned: Abandoned | None
    ) -> Generator[list[tuple[str, ...]], None, None]:
        if not statement.sql.endswith(self._instance.comment):
            raise _changed("the columns of the data")
        values = [_argument(*pair) for pair in zip(arguments, statement.types, strict=True)]
        with self._instance.cursor() as cursor:
            run = self._watchdog.run(cursor, abandoned)
            try:
                with self._watchdog.watching(run):
                    batch = cursor.execute(command + statement.sql, values).fetchmany(_BATCH_ROWS)
                while len(batch) == _BATCH_ROWS:
                    yield batch
                    with self._watchdog.watching(run):
                        batch = cursor.fetchmany(_BATCH_ROWS)
            except duckdb.Error as error:
                self._require_unchanged(statement)
                raise run.verdict or error_of(error) from None
        self._require_unchanged(statement)
        if batch:
            yield batch

    def _require_unchanged(self, statement: Statement) -> None:
        for file in self._instance.files:
            if file.has_changed and DuckDB.quote_name(file.table)[1:-1].lower() in statement.sql.lower():
                raise _changed(str(file.path))


def _changed(what: str) -> SourceError:
    return SourceError(f"{what} changed during the query", code="schema-changed", hint="try again")


def _argument(text: str, type_: str) -> str | Decimal | None:
    value = written(text, type_)
    return Decimal(value) if type_ == "numeric" and value is not None else value
