"""Choosing the source that the settings name."""

from ontolive.settings import Settings
from ontolive.sources.backends import Backend, Database
from ontolive.sources.upstream.backend import Upstream
from ontolive.unfolding.options import Options


def open_backend(settings: Settings, options: Options) -> Backend:
    return Database(settings, options) if settings.upstream is None else Upstream(settings, options)
