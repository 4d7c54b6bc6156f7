"""Moved to `ontolive.sql.regex`."""

from ontolive.sql.regex import translate

__all__ = ["translate"]
