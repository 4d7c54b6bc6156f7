"""Where the value of a setting comes from: a flag beats an `ONTOLIVE_*` variable, which beats the TOML file."""

import logging
import os
import re
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from ontolive.errors import InvalidInput, Position, Unsupported
from ontolive.files import read_toml, suggest
from ontolive.settings import ontop
from ontolive.settings.jdbc import database_of
from ontolive.settings.model import Settings
from ontolive.settings.properties import read_properties
from ontolive.settings.readers import Reader, names_properties

_PREFIX = "ONTOLIVE_"
_ALIASES = {
    "mapping": "mappings",
    "ontology": "ontologies",
    "replica": "replicas",
    "cors_origin": "cors_origins",
    "disabled_optimizations": "disabled_optimisations",
}
# The tests' variables, the client's, and those that Kubernetes sets for a Service whose name begins with `ontolive`.
_OTHER_VARIABLES = re.compile(r"CORPUS|TEST_\w+|CONFIG|URL|(\w+_)?(SERVICE_(HOST|PORT\w*)|PORT_\d+_\w+)")

_SOURCES = ("db", "properties", "data", "upstream")

_Layer = dict[str, Any]

_log = logging.getLogger(__name__)

_READERS: dict[str, Reader] = {setting.name: setting.metadata["read"] for setting in fields(Settings)}


def load_settings(
    config: str | os.PathLike[str] | None,
    flags: Mapping[str, Any],
    environ: Mapping[str, str],
    invocation: ontop.Invocation | None = None,
) -> Settings:
    """Merge the layers. A flag that is None, or an empty list, was not given."""
    config = config or environ.get(_PREFIX + "CONFIG")
    given = {name: value for name, value in flags.items() if value is not None and value not in ((), [])}
    layers = [_file_layer(Path(config)) if config else {}, _environment_layer(environ), _layer(given, Path())]
    values = _merged(_with_ontop(layers, environ, invocation or ontop.Invocation()))
    if "upstream" in values and ("db" in values or values.get("data") or values.get("mappings")):
        raise _invalid("upstream takes the place of db and mapping", hint="give one source or the other")
    if "db" in values and values.get("data"):
        raise _invalid("data takes the place of db", hint="give one source or the other")
    for name in ("lenses", "constraints", "rules", "same_as") if "upstream" in values else ():
        if values.get(name):
            hint = "it needs a database and a mapping"
            raise Unsupported(f"the setting {name} cannot be used in front of a triple store", hint=hint)
    return Settings(**values)


def _merged(layers: list[_Layer]) -> _Layer:
    values: _Layer = {}
    for layer in layers:
        # A higher layer that names a source replaces the lower ones' source, of whichever kind.
        replaced = {*_SOURCES} if not layer.keys().isdisjoint(_SOURCES) else set()
        replaced |= {"mappings", "replicas"} if "upstream" in layer else set()
        values = {name: value for name, value in values.items() if name not in replaced} | layer
    return values


def _with_ontop(layers: list[_Layer], environ: Mapping[str, str], invocation: ontop.Invocation) -> list[_Layer]:
    """Below Ontolive's own layers come Ontop's variables, then its properties, then its defaults."""
    own = _merged(layers)
    by_variables = invocation.is_endpoint or ontop.names_deployment(environ)
    by_flags = invocation.is_endpoint or invocation.has_properties_flag or bool(invocation.connection)
    is_whole = "upstream" in own or "data" in own or ("mappings" in own and not own.keys().isdisjoint(_SOURCES))
    if by_variables and is_whole and not by_flags:
        _log.warning("the ONTOP_* variables are not read, since Ontolive's own settings name the source and mapping")
        by_variables = False
    defaults: _Layer = {"entailment": "named"} if by_variables or by_flags else {}
    connection = dict(invocation.connection)
    if by_variables:
        defaults["aggregates_skip_unbound"] = True
        layers = [_layer(ontop.variables_in(environ, invocation), Path()), *layers]
        connection = ontop.connection_in(environ) | connection
    holder = next((layer for layer in reversed(layers) if "properties" in layer), layers[0])
    path = holder.get("properties")
    entries, place = read_properties(path) if path else {}, Position(file=str(path)) if path else None
    defaults |= _layer(ontop.settings_of(entries, place), Path(), place=place) if place else {}
    if "base_iri" in defaults:
        holder.setdefault("base_iri", defaults["base_iri"])
    if (entries := entries | connection).get("jdbc.url", "").strip():
        holder = layers[-1] if "jdbc.url" in invocation.connection else holder
        holder.setdefault("db", _READERS["db"](database_of(entries, place), Path()))
    elif path and "db" not in own:
        raise _invalid("there is no jdbc.url", hint="add it, or give --db-url", position=place)
    elif invocation.connection:
        raise _invalid("--db-user and --db-password belong to a JDBC URL", hint="give --db-url or --properties too")
    return [defaults, *layers]


def _invalid(message: str, *, hint: str | None = None, position: Position | None = None) -> InvalidInput:
    return InvalidInput(message, code="invalid-setting", hint=hint, position=position)


def _canonical(key: str) -> str:
    name = key.lower().replace("-", "_")
    return _ALIASES.get(name, name)


def _layer(given: Mapping[str, Any], folder: Path, *, prefix: str = "", place: Position | None = None) -> _Layer:
    layer: _Layer = {}
    for key, value in given.items():
        name = _canonical(key)
        if name not in _READERS:
            raise _invalid(f"unknown setting {prefix}{key}", hint=_nearest(key, prefix), position=place)
        name = "properties" if name == "db" and names_properties(value) else name
        if name in layer:
            raise _invalid(f"{name} is set twice, under two spellings", position=place)
        try:
            layer[name] = _READERS[name](value, folder)
        except ValueError as expected:
            raise _invalid(f"{prefix}{key} must be {expected}", position=place) from None
    return layer


def _nearest(key: str, prefix: str) -> str | None:
    known = [*_READERS, *_ALIASES]
    if not prefix:
        return suggest(key.replace("-", "_"), known)
    # The prefix, which all share, would make any two names look alike.
    hint = suggest(key, [name.upper() for name in known])
    return hint and re.sub(r"[A-Z][A-Z_]+", lambda name: prefix + name[0], hint)


def _environment_layer(environ: Mapping[str, str]) -> _Layer:
    given = {}
    for variable, value in environ.items():
        key = variable.removeprefix(_PREFIX)
        if key == variable or not value or _OTHER_VARIABLES.fullmatch(key) or value.startswith("tcp://"):
            continue
        # The environment is shared with scripts around us, so only a near miss is taken for a mistake.
        if _canonical(key) in _READERS or _nearest(key, _PREFIX):
            given[key] = value
        else:
            _log.warning("%s is not a setting, and is ignored", variable)
    return _layer(given, Path(), prefix=_PREFIX)


def _file_layer(path: Path) -> _Layer:
    return _layer(read_toml(path, code="invalid-setting"), path.parent, place=Position(file=str(path)))
