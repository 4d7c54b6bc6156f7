"""Where the value of a setting comes from: a flag beats an `ONTOLIVE_*` variable, which beats the TOML file."""

import logging
import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from ontolive.errors import InvalidInput, Position
from ontolive.files import read_text, suggest
from ontolive.settings.model import Settings
from ontolive.settings.properties import read_properties
from ontolive.settings.readers import Reader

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

_log = logging.getLogger(__name__)

_READERS: dict[str, Reader] = {setting.name: setting.metadata["read"] for setting in fields(Settings)}


def load_settings(
    config: str | os.PathLike[str] | None, flags: Mapping[str, Any], environ: Mapping[str, str]
) -> Settings:
    """Merge the three layers. A flag that is None, or an empty list, was not given."""
    config = config or environ.get(_PREFIX + "CONFIG")
    given = {name: value for name, value in flags.items() if value is not None and value not in ((), [])}
    values: dict[str, Any] = {}
    for layer in (_file_layer(Path(config)) if config else {}, _environment_layer(environ), _layer(given, Path())):
        # A higher layer that names a source replaces the lower ones' source, of whichever kind.
        if "upstream" in layer:
            values = {
                name: value for name, value in values.items() if name not in ("db", "data", "mappings", "replicas")
            }
        elif "db" in layer or "data" in layer:
            values = {name: value for name, value in values.items() if name not in ("db", "data", "upstream")}
        values |= layer
    if "upstream" in values and ("db" in values or values.get("data") or values.get("mappings")):
        raise _invalid("upstream takes the place of db and mapping", hint="give one source or the other")
    if "db" in values and values.get("data"):
        raise _invalid("data takes the place of db", hint="give one source or the other")
    return Settings(**values)


def _invalid(message: str, *, hint: str | None = None, position: Position | None = None) -> InvalidInput:
    return InvalidInput(message, code="invalid-setting", hint=hint, position=position)


def _canonical(key: str) -> str:
    name = key.lower().replace("-", "_")
    return _ALIASES.get(name, name)


def _layer(
    given: Mapping[str, Any], folder: Path, *, prefix: str = "", place: Position | None = None
) -> dict[str, Any]:
    layer: dict[str, Any] = {}
    for key, value in given.items():
        name = _canonical(key)
        if name not in _READERS:
            raise _invalid(f"unknown setting {prefix}{key}", hint=_nearest(key, prefix), position=place)
        if name in layer:
            raise _invalid(f"{name} is set twice, under two spellings", position=place)
        try:
            layer[name] = _READERS[name](value, folder)
        except ValueError as expected:
            raise _invalid(f"{prefix}{key} must be {expected}", position=place) from None
    if "properties" in layer:
        found = read_properties(layer["properties"])
        layer = {"db": found.db} | ({"base_iri": found.base_iri} if found.base_iri else {}) | layer
    return layer


def _nearest(key: str, prefix: str) -> str | None:
    known = [*_READERS, *_ALIASES]
    if not prefix:
        return suggest(key.replace("-", "_"), known)
    # The prefix, which all share, would make any two names look alike.
    hint = suggest(key, [name.upper() for name in known])
    return hint and re.sub(r"[A-Z][A-Z_]+", lambda name: prefix + name[0], hint)


def _environment_layer(environ: Mapping[str, str]) -> dict[str, Any]:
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


def _file_layer(path: Path) -> dict[str, Any]:
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at (?:line (\d+), column (\d+)|end of document)\)", str(error))
        line, column = (int(place[1]), int(place[2])) if place and place[1] else (None, None)
        cause = str(error)[: place.start() if place else None]
        hint = "write a path with backslashes in single quotes" if re.search(r"'\\'|hex|Escaped", cause) else None
        raise _invalid(f"not valid TOML: {cause}", hint=hint, position=Position(line, column, str(path))) from None
    except RecursionError:
        raise _invalid("not valid TOML: nested too deeply", position=Position(file=str(path))) from None
    return _layer(document, path.parent, place=Position(file=str(path)))
