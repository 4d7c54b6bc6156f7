"""Ontology-based data access over PostgreSQL, with an ontology that changes while it runs.

The names in `__all__` are the public ones; every other module is internal.
"""

import importlib
from typing import TYPE_CHECKING

from ontolive.errors import Conflict, InvalidInput, LimitExceeded, OntoliveError, SourceError, StaleVersion, Unsupported

if TYPE_CHECKING:
    from ontolive.engine import Engine
    from ontolive.web import blueprint, create_app

__all__ = [
    "Conflict",
    "Engine",
    "InvalidInput",
    "LimitExceeded",
    "OntoliveError",
    "SourceError",
    "StaleVersion",
    "Unsupported",
    "blueprint",
    "create_app",
]

# These bring in rdflib, psycopg and Flask, which `ontolive --help` should not wait for.
_HOMES = {"Engine": "ontolive.engine", "blueprint": "ontolive.web", "create_app": "ontolive.web"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
