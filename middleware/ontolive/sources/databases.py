"""Choosing the database engine that the settings name. A driver is imported only when it is chosen."""

from ontolive.errors import InvalidInput
from ontolive.settings import Settings
from ontolive.sources.protocol import Source


def open_source(settings: Settings) -> Source:
    if settings.db is None:
        raise InvalidInput("there is no source", code="invalid-setting", hint="give --db and --mapping, or --upstream")
    from ontolive.sources.postgres.source import PostgresSource

    return PostgresSource(settings)
