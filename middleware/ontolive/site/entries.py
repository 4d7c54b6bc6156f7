"""Taking typed values out of a JSON or TOML document, with errors that say where."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ontolive.errors import InvalidInput, Position
from ontolive.files import suggest

Value = TypeVar("Value")

_KINDS = {str: "a string", bool: "true or false", dict: "a table of keys", list: "a list"}


@dataclass(frozen=True, slots=True)
class Entry:
    """An object or table of a file. `place` is the way to it from the top, such as `queries.book`."""

    file: Path
    place: str
    members: Mapping[str, object]

    def error(self, message: str, hint: str | None = None) -> InvalidInput:
        message = f"{self.place}: {message}" if self.place else message
        return InvalidInput(message, hint=hint, position=Position(file=str(self.file)))

    def allow(self, keys: Collection[str]) -> None:
        for key in self.members:
            if key not in keys:
                raise self.error(f"unknown key {key}", suggest(key, keys) or f"there are {', '.join(keys)}")

    def get(self, key: str, kind: type[Value]) -> Value | None:
        value = self.members.get(key)
        if value is None or isinstance(value, kind):
            return value
        raise self.error(f"{key} must be {_KINDS[kind]}")

    def need(self, key: str, kind: type[Value], hint: str | None = None) -> Value:
        if (value := self.get(key, kind)) is None:
            raise self.error(f"{key} is missing", (suggest(key, self.members) and f"spell it {key}") or hint)
        return value

    def child(self, key: str, hint: str | None = None) -> "Entry":
        return Entry(self.file, self._below(key), self.need(key, dict, hint))

    def children(self, key: str) -> list["Entry"]:
        items = self.get(key, list) or []
        if not all(isinstance(item, dict) for item in items):
            raise self.error(f"{key} must be a list of tables")
        return [Entry(self.file, f"{self._below(key)}[{number}]", item) for number, item in enumerate(items, 1)]

    def _below(self, key: str) -> str:
        return f"{self.place}.{key}" if self.place else key
