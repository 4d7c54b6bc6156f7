"""Choosing the source that the settings name."""

from ontolive.errors import InvalidInput
from ontolive.settings import Settings
from ontolive.sources.backends import Backend, Database
from ontolive.sources.upstream.backend import Upstream
from ontolive.unfolding.options import Options


def open_backend(settings: Settings, options: Options) -> Backend:
    if settings.upstream is not None:
        return Upstream(settings, options)
    if settings.db is None:
        raise InvalidInput("there is no source", code="invalid-setting", hint="give --db and --mapping, or --upstream")
    return Database(settings, options)
