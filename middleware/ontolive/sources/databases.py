"""Choosing the database engine that the settings name. A driver is imported only when it is chosen."""

import importlib.util
import os
from urllib.parse import urlsplit

from ontolive.errors import InvalidInput
from ontolive.settings import Settings
from ontolive.sources.protocol import Source


def open_source(settings: Settings) -> Source:
    if settings.data or (settings.db or "").startswith("duckdb:"):
        if not importlib.util.find_spec("duckdb"):
            raise InvalidInput("DuckDB is not installed", code="invalid-setting", hint="install ontolive[duckdb]")
        from ontolive.sources.duckdb.source import DuckDBSource

        return DuckDBSource(settings)
    if settings.db is None:
        hint = "give --db and --mapping, --data, or --upstream"
        raise InvalidInput("there is no source", code="invalid-setting", hint=hint)
    if settings.db.startswith("trino://"):
        if not importlib.util.find_spec("trino"):
            hint = "install ontolive[trino]"
            raise InvalidInput("Trino's client is not installed", code="invalid-setting", hint=hint)
        from ontolive.sources.trino.source import TrinoSource

        return TrinoSource(settings)
    from ontolive.sources.postgres.source import PostgresSource

    return PostgresSource(settings)


def identity_of(settings: Settings) -> tuple[str | None, str]:
    """The name of the source, and its hosts with commas between. Neither holds a port, a user or a folder."""
    if settings.upstream:
        url = urlsplit(settings.upstream)
        return f"endpoint {url.path or '/'}", url.hostname or ""
    if settings.db is None:
        return "data files" if settings.data else None, ""
    if settings.db.startswith("duckdb:"):
        return f"DuckDB file {os.path.basename(settings.db.removeprefix('duckdb:'))}", ""
    if settings.db.startswith("trino://"):
        url = urlsplit(settings.db)
        return f"Trino schema {url.path or '/'}", url.hostname or ""
    from ontolive.sources.postgres.addresses import connection_parameters

    given = connection_parameters(settings.db, "db")
    database = given.get("dbname") or given.get("service") or os.environ.get("PGDATABASE") or given.get("user")
    return f"database {database or ''}".strip(), given.get("host") or os.environ.get("PGHOST", "")
