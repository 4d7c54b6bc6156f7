"""Every setting, and where its value comes from: a flag beats an `ONTOLIVE_*` variable, which beats the TOML file."""

# ruff: noqa: RUF009 (`_setting` returns a `field`)

import json
import logging
import math
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from ontolive.errors import InvalidInput, Position
from ontolive.files import read_text, suggest
from ontolive.properties import read_properties

ENTAILMENTS = ("none", "named", "certain")
PROFILES = ("ql", "elhi")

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

# A reader takes a value as a flag, a variable or TOML gives it, and the folder that paths are relative to. It raises
# ValueError with what it expected, and never quotes the value, which may be a secret.
Reader = Callable[[Any, Path], Any]


def _text(value: Any, folder: Path) -> str:
    if not isinstance(value, str):
        raise ValueError("text in quotes")
    return value


def _token(value: Any, folder: Path) -> str | None:
    # A secret that comes from a file often ends in a line break, which no header can carry.
    return _text(value, folder).strip() or None


def _path(value: Any, folder: Path) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in os.fspath(value):
        raise ValueError("a path")
    return folder / os.path.expanduser(value)


def _switch(value: Any, folder: Path) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError("true or false")
    return word in ("true", "yes", "on", "1")


def _whole(least: int, most: float = math.inf) -> Reader:
    def read(value: Any, folder: Path) -> int:
        digits = str(value).strip()
        if not re.fullmatch(r"[0-9]{1,18}", digits) or not least <= int(digits) <= most:
            raise ValueError(f"a whole number from {least}" + (f" to {most}" if most < math.inf else " up"))
        return int(digits)

    return read


def _seconds(value: Any, folder: Path) -> float:
    units = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, None: 1}
    if not (match := re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]*)?) *(ms|s|min|h)?", str(value).strip())):
        raise ValueError('a number of seconds, or a time such as "500ms" or "5min"')
    return float(match[1]) * units[match[2]]


def _one_of(*words: str) -> Reader:
    def read(value: Any, folder: Path) -> str:
        if (word := str(value).strip().lower()) not in words:
            raise ValueError(f"{', '.join(words[:-1])} or {words[-1]}")
        return word

    return read


def _url(value: Any, folder: Path) -> str:
    if not re.fullmatch(r"https?://\S+", url := _text(value, folder).strip(), re.IGNORECASE):
        raise ValueError("an http or https URL")
    return url


def is_dsn(text: str) -> bool:
    return re.match(r"\s*(postgres(ql)?://|[a-z_]+\s*=)", text) is not None


def _dsn(value: Any, folder: Path) -> str:
    if not is_dsn(_text(value, folder)):
        raise ValueError('a libpq URL such as "postgresql://user@host/database", or a string of key=value pairs')
    return str(value).strip()


def _database(value: Any, folder: Path) -> str:
    if isinstance(value, os.PathLike) or (str(value).lower().endswith(".properties") and not is_dsn(str(value))):
        return read_properties(_path(value, folder)).db
    return _dsn(value, folder)


def _state(value: Any, folder: Path) -> str | Path:
    return _dsn(value, folder) if isinstance(value, str) and (is_dsn(value) or "://" in value) else _path(value, folder)


def _json(text: str, expected: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise ValueError(expected) from None


def _several(read_item: Reader, separators: str = ",") -> Reader:
    """A list. One text, as a variable gives it, is a JSON array or has separators, unless it names a file."""

    def read(value: Any, folder: Path) -> tuple[Any, ...]:
        if isinstance(value, str) and not (read_item is _path and os.path.isfile(folder / value)):
            if value.lstrip().startswith("["):
                value = _json(value, "a list in JSON")
            else:
                value = [part.strip() for part in re.split(f"[{separators}\n]", value) if part.strip()]
        items = value if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
        return tuple(read_item(item, folder) for item in items)

    return read


def _table(read_item: Reader) -> Reader:
    def read(value: Any, folder: Path) -> dict[str, Any]:
        table = _json(value, "a table in JSON") if isinstance(value, str) else value
        if not isinstance(table, Mapping):
            raise ValueError("a table")
        return {str(name): read_item(item, folder) for name, item in table.items()}

    return read


def _keys(value: Any, folder: Path) -> tuple[tuple[str, ...], ...]:
    """Keys, each a list of columns. A list of columns alone is one key, which claims the least."""
    keys = [value] if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value) else value
    if not isinstance(keys, list | tuple) or not all(key and isinstance(key, list | tuple) for key in keys):
        raise ValueError('lists of keys, each a list of columns, such as [["id"], ["site", "code"]]')
    return tuple(tuple(_text(column, folder) for column in key) for key in keys)


def _examples(value: Any, folder: Path) -> dict[str, str]:
    """Queries by name: a table of texts, or a list of files and of folders of `.rq` files."""
    if isinstance(value, Mapping) or str(value).lstrip().startswith("{"):
        return dict(_table(_text)(value, folder))
    files = (
        file for path in _paths(value, folder) for file in (sorted(path.glob("*.rq")) if path.is_dir() else [path])
    )
    return {file.stem: read_text(file) for file in files}


def _setting(default: Any, read: Reader, *, secret: bool = False) -> Any:
    initial: dict[str, Any] = {"default_factory": dict} if default == {} else {"default": default}
    return field(**initial, repr=not secret, metadata={"read": read})


_paths = _several(_path, "," + os.pathsep)


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """Times are in seconds, and a time limit of 0 is none. docs/settings.md says what each setting means."""

    db: str | None = _setting(None, _database, secret=True)
    properties: Path | None = _setting(None, _path)
    mappings: tuple[Path, ...] = _setting((), _paths)
    ontologies: tuple[Path, ...] = _setting((), _paths)
    upstream: str | None = _setting(None, _url, secret=True)
    upstream_user: str | None = _setting(None, _text)
    upstream_password: str | None = _setting(None, _text, secret=True)
    upstream_timeout: float = _setting(300.0, _seconds)
    base_iri: str | None = _setting(None, _text)
    entailment: str = _setting("certain", _one_of(*ENTAILMENTS))
    profile: str = _setting("ql", _one_of(*PROFILES))
    keys: Mapping[str, tuple[tuple[str, ...], ...]] = _setting({}, _table(_keys))
    semantic_index: bool = _setting(True, _switch)
    allow_network_imports: bool = _setting(False, _switch)

    state: str | Path | None = _setting(None, _state, secret=True)
    deployment: str | None = _setting(None, _token)
    history: int = _setting(10_000, _whole(1))
    tbox_secret: str | None = _setting(None, _token, secret=True)
    watch: bool = _setting(False, _switch)
    guard_changes: bool = _setting(False, _switch)

    host: str = _setting("127.0.0.1", _text)
    port: int = _setting(8080, _whole(0, 65535))
    workers: int = _setting(0, _whole(0))
    max_concurrent_queries: int = _setting(8, _whole(1))
    max_queued_queries: int = _setting(256, _whole(0))
    access_log: bool = _setting(True, _switch)
    cors_origins: tuple[str, ...] = _setting((), _several(_text))
    query_token: str | None = _setting(None, _token, secret=True)
    show_sql: bool | None = _setting(None, _switch)
    service_allow: tuple[str, ...] = _setting((), _several(_url))
    examples: Mapping[str, str] = _setting({}, _examples)

    replicas: tuple[str, ...] = _setting((), _several(_dsn, ";"), secret=True)
    pool_size: int = _setting(8, _whole(1))
    pool_wait: float = _setting(30.0, _seconds)
    statement_timeout: float = _setting(600.0, _seconds)
    prepared_statements: bool = _setting(True, _switch)
    schema_check_interval: float = _setting(30.0, _seconds)
    cache_size: int = _setting(4096, _whole(0))
    cache_bytes: int = _setting(256 * 2**20, _whole(0))
    warm_queries: int = _setting(500, _whole(0))
    disabled_optimisations: tuple[str, ...] = _setting((), _several(_text))

    max_request_bytes: int = _setting(64 * 2**20, _whole(1))
    max_query_length: int = _setting(8 * 2**20, _whole(1))
    max_query_depth: int = _setting(100, _whole(1))
    max_rewriting_size: int = _setting(2000, _whole(1))
    max_saturation_size: int = _setting(500_000, _whole(1))
    max_sql_length: int = _setting(64 * 2**20, _whole(1))
    compile_timeout: float = _setting(60.0, _seconds)
    max_service_rows: int = _setting(100_000, _whole(1))
    max_change_axioms: int = _setting(1_000_000, _whole(1))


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
            values = {name: value for name, value in values.items() if name not in ("db", "mappings", "replicas")}
        elif "db" in layer:
            values.pop("upstream", None)
        values |= layer
    if "upstream" in values and ("db" in values or values.get("mappings")):
        raise _invalid("upstream takes the place of db and mapping", hint="give one source or the other")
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
