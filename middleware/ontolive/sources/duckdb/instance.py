"""A DuckDB in memory that is set up for one state of the given files, and can read no others."""

import ctypes
import hashlib
import os
from collections.abc import Mapping
from pathlib import Path

import duckdb
from duckdb import DuckDBPyConnection

from ontolive.errors import InvalidInput, Position, SourceError
from ontolive.settings import Settings
from ontolive.sources.duckdb.errors import reason_of
from ontolive.sources.duckdb.files import DataFile, Scratch, data_files, stamp_of
from ontolive.sources.duckdb.views import View, unglobbed, view_of
from ontolive.sources.protocol import ROW
from ontolive.sql.dialects.duckdb import DuckDB

#: The schema that has each table again, with one more column that numbers its rows.
NUMBERED = "ontolive_numbered"
_CONFIG = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "allow_persistent_secrets": False,
    "python_enable_replacements": False,
    # The system caches files already, and this cache would grow with them.
    "enable_external_file_cache": False,
}


def files_of(settings: Settings) -> tuple[DataFile, ...]:
    if settings.data:
        return data_files(settings.data)
    path = Path((settings.db or "").removeprefix("duckdb:"))
    parts = (os.path.realpath(path), os.path.realpath(path) + ".wal")
    return (DataFile(path, "", "duckdb", parts, stamp_of(parts)),)


class Instance:
    def __init__(self, settings: Settings, files: tuple[DataFile, ...], known: Mapping[DataFile, View]) -> None:
        """`known` are the views of files that were examined before."""
        self.files, self._scratch = files, Scratch()
        self.views: dict[DataFile, View] = {}
        #: Why a file is no table, by the table's name in lower case. It is an error only for a mapping that reads it.
        self.problems: dict[str, InvalidInput] = {}
        self._start = "SET TimeZone = 'UTC'; SET max_expression_depth = 10000"
        connection = duckdb.connect(":memory:", config={**_CONFIG, "temp_directory": str(self._scratch.path)})
        self._connection = connection.execute(f"{self._start}; CREATE SCHEMA {NUMBERED}")
        for file in files:
            if file.format == "duckdb":
                self._attach(file)
                continue
            try:
                self._add(file, known.get(file) or view_of(connection, file, settings.csv_formats))
            except InvalidInput as error:
                self.problems[file.table.lower()] = error
        paths = [spelt for view in self.views.values() for path in view.paths for spelt in (path, unglobbed(path))]
        connection.execute("SET allowed_paths = $1", [paths])
        connection.execute("SET enable_external_access = false")
        self._start += f"; {settings.init_sql or ''}\n; SET TimeZone = 'UTC'"
        try:
            self.cursor().close()
        except duckdb.Error as error:
            raise SourceError(f"init_sql fails: {reason_of(error)}") from None
        tables = [(file.table, view.structure) for file, view in self.views.items()]
        structure = (tables, sorted(self.problems)) if settings.data else files[0].stamp
        self.fingerprint = hashlib.sha256(repr(structure).encode()).hexdigest()[:16]
        self.comment = f"\n/* schema {self.fingerprint} */"

    def cursor(self) -> DuckDBPyConnection:
        """A connection of its own, for one thread."""
        return self._connection.cursor().execute(self._start)

    def abandon(self) -> None:
        """For a child process. Closing would wait for threads that are the parent's, so it must never be closed."""
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._connection))

    def _add(self, file: DataFile, view: View) -> None:
        name = DuckDB.quote_name(file.table)
        self._connection.execute(
            f"CREATE VIEW {name} AS SELECT {view.columns} FROM {view.rows}; "
            f"CREATE VIEW {NUMBERED}.{name} AS SELECT {view.columns}, {view.number} AS {ROW} FROM {view.rows}"
        )
        self.views[file] = view

    def _attach(self, file: DataFile) -> None:
        if not file.path.is_file():
            raise InvalidInput("no such file", code="file-not-found", position=Position(file=str(file.path)))
        # Its views may name it as DuckDB does by default.
        stem = file.path.name.partition(".")[0]
        name = DuckDB.quote_name(f"{stem}_db" if stem.lower() in ("", "main", "memory", "system", "temp") else stem)
        try:
            self._connection.execute(f"ATTACH {DuckDB.quote_text(file.parts[0])} AS {name} (TYPE duckdb, READ_ONLY)")
        except duckdb.Error as error:
            raise SourceError(f"cannot open {file.path}: {reason_of(error)}") from None
        self._start += f"; USE {name}"
        tables = "SELECT table_name FROM duckdb_tables() WHERE database_name <> 'memory' AND schema_name = 'main'"
        for (table,) in self._connection.execute(tables).fetchall():
            quoted = DuckDB.quote_name(table)
            self._connection.execute(
                f"CREATE VIEW {NUMBERED}.{quoted} AS SELECT *, rowid AS {ROW} FROM {name}.main.{quoted}"
            )
