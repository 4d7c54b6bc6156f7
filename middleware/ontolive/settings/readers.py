"""Reading the value of one setting, as a flag, a variable or TOML gives it."""

import json
import math
import os
import re
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from ontolive.files import read_text

# A reader takes a value as a flag, a variable or TOML gives it, and the folder that paths are relative to. It raises
# ValueError with what it expected, and never quotes the value, which may be a secret.
Reader = Callable[[Any, Path], Any]


def text(value: Any, folder: Path) -> str:
    if not isinstance(value, str):
        raise ValueError("text in quotes")
    return value


def token(value: Any, folder: Path) -> str | None:
    # A secret that comes from a file often ends in a line break, which no header can carry.
    return text(value, folder).strip() or None


def path(value: Any, folder: Path) -> Path:
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in os.fspath(value):
        raise ValueError("a path")
    return folder / os.path.expanduser(value)


def switch(value: Any, folder: Path) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError("true or false")
    return word in ("true", "yes", "on", "1")


def whole(least: int, most: float = math.inf) -> Reader:
    def read(value: Any, folder: Path) -> int:
        digits = str(value).strip()
        if not re.fullmatch(r"[0-9]{1,18}", digits) or not least <= int(digits) <= most:
            raise ValueError(f"a whole number from {least}" + (f" to {most}" if most < math.inf else " up"))
        return int(digits)

    return read


def seconds(value: Any, folder: Path) -> float:
    units = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, None: 1}
    if not (match := re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]*)?) *(ms|s|min|h)?", str(value).strip())):
        raise ValueError('a number of seconds, or a time such as "500ms" or "5min"')
    return float(match[1]) * units[match[2]]


def one_of(*words: str) -> Reader:
    def read(value: Any, folder: Path) -> str:
        if (word := str(value).strip().lower()) not in words:
            raise ValueError(f"{', '.join(words[:-1])} or {words[-1]}")
        return word

    return read


def url(value: Any, folder: Path) -> str:
    if not re.fullmatch(r"https?://\S+", address := text(value, folder).strip(), re.IGNORECASE):
        raise ValueError("an http or https URL")
    return address


def is_dsn(written: str) -> bool:
    return re.match(r"\s*(postgres(ql)?://|[a-z_]+\s*=)", written) is not None


def dsn(value: Any, folder: Path) -> str:
    if not is_dsn(text(value, folder)):
        raise ValueError('a libpq URL such as "postgresql://user@host/database", or a string of key=value pairs')
    return str(value).strip()


def names_properties(value: Any) -> bool:
    """Whether a value of `db` is the path of Ontop's properties."""
    return isinstance(value, os.PathLike) or (str(value).lower().endswith(".properties") and not is_dsn(str(value)))


def database(value: Any, folder: Path) -> str:
    if (written := text(value, folder).strip()).startswith("duckdb:"):
        return f"duckdb:{path(written.removeprefix('duckdb:'), folder)}"
    if written.startswith("trino://"):
        return written
    return dsn(value, folder)


def state(value: Any, folder: Path) -> str | Path:
    return dsn(value, folder) if isinstance(value, str) and (is_dsn(value) or "://" in value) else path(value, folder)


def _json(written: str, expected: str) -> Any:
    try:
        return json.loads(written)
    except (ValueError, RecursionError):
        raise ValueError(expected) from None


def several(read_item: Reader, separators: str = ",") -> Reader:
    """A list. One text, as a variable gives it, is a JSON array or has separators, unless it names a file."""

    def read(value: Any, folder: Path) -> tuple[Any, ...]:
        if isinstance(value, str) and not (read_item is path and os.path.isfile(folder / value)):
            if value.lstrip().startswith("["):
                value = _json(value, "a list in JSON")
            else:
                value = [part.strip() for part in re.split(f"[{separators}\n]", value) if part.strip()]
        items = value if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
        return tuple(read_item(item, folder) for item in items)

    return read


def table(read_item: Reader) -> Reader:
    def read(value: Any, folder: Path) -> dict[str, object]:
        found = _json(value, "a table in JSON") if isinstance(value, str) else value
        if not isinstance(found, Mapping):
            raise ValueError("a table")
        return {str(name): read_item(item, folder) for name, item in found.items()}

    return read


def keys(value: Any, folder: Path) -> tuple[tuple[str, ...], ...]:
    """Keys, each a list of columns. A list of columns alone is one key, which claims the least."""
    listed = [value] if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value) else value
    if not isinstance(listed, list | tuple) or not all(key and isinstance(key, list | tuple) for key in listed):
        raise ValueError('lists of keys, each a list of columns, such as [["id"], ["site", "code"]]')
    return tuple(tuple(text(column, folder) for column in key) for key in listed)


def examples(value: Any, folder: Path) -> dict[str, str]:
    """Queries by name: a table of texts, or a list of files and of folders of `.rq` files."""
    if isinstance(value, Mapping) or str(value).lstrip().startswith("{"):
        return dict(table(text)(value, folder))
    files = (file for each in paths(value, folder) for file in (sorted(each.glob("*.rq")) if each.is_dir() else [each]))
    return {file.stem: read_text(file) for file in files}


paths = several(path, "," + os.pathsep)
