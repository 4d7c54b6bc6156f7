"""The settings of an engine, a server or a command."""

from ontolive.settings.loading import load_settings
from ontolive.settings.model import ENTAILMENTS, PROFILES, Settings
from ontolive.settings.readers import is_dsn

__all__ = ["ENTAILMENTS", "PROFILES", "Settings", "is_dsn", "load_settings"]
