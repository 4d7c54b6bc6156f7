"""The one account of cache memory: how `cache_bytes` is shared out, and how an entry is weighed.

Every cache that a client can fill takes its limit from here.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_OBJECT_BYTES = 64
_MISSING = object()


class Shares(NamedTuple):
    """In bytes: parsed query texts, plans, ontology look-ups, prepared statements, and memoized functions."""

    texts: int
    plans: int
    lookups: int
    statements: int
    memos: int


def shares_of(cache_bytes: int) -> Shares:
    return Shares(*(cache_bytes * sixteenths // 16 for sixteenths in (3, 8, 2, 1, 2)))


def weigh(value: object) -> int:
    """Roughly the bytes that a value keeps alive. What is compared by identity, as a table is, belongs to others."""
    total, pending = 0, [value]
    while pending:
        total += _OBJECT_BYTES
        if isinstance(item := pending.pop(), str):
            total += len(item) * (1 if item.isascii() else 4)
        elif isinstance(item, bytes):
            total += len(item)
        elif isinstance(item, tuple | list | frozenset):
            pending += item
        elif dataclasses.is_dataclass(item) and type(item).__eq__ is not object.__eq__:
            pending += [getattr(item, field.name) for field in dataclasses.fields(item)]
    return total


class _Memos:
    """The tables of all memoized functions of this process. When they are full together, all are emptied."""

    def __init__(self) -> None:
        self.limit, self.size = shares_of(256 * 2**20).memos, 0
        self.tables: list[dict[Any, Any]] = []

    def make_room(self, size: int) -> bool:
        if size > self.limit // 16:
            return False
        if self.size + size > self.limit:
            for table in self.tables:
                table.clear()
            self.size = 0
        self.size += size
        return True


memos = _Memos()


def memoized(function: Function) -> Function:
    """As `functools.cache`, but bounded in bytes. For a pure function of positional arguments."""
    table: dict[tuple[Any, ...], Any] = {}
    memos.tables.append(table)

    @functools.wraps(function)
    def remembering(*arguments: Any) -> Any:
        if (result := table.get(arguments, _MISSING)) is _MISSING:
            result = function(*arguments)
            if memos.make_room(weigh((arguments, result))):
                table[arguments] = result
        return result

    return cast(Function, remembering)
