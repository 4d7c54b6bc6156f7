"""A cache that is bounded by count and by size, and safe to share between threads."""

import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

from ontolive.runtime.background import renew_after_fork

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Cache(Generic[Key, Value]):
    """What was used least recently goes first."""

    def __init__(self, count: int, size: int, entries: Iterable[tuple[Key, tuple[Value, int]]] = ()) -> None:
        self._most, self._largest = count, size
        self._entries = OrderedDict(entries)
        self.size = sum(own for _, own in self._entries.values())
        renew_after_fork(self)

    def renew(self) -> None:
        self._lock = threading.Lock()

    def get(self, key: Key) -> Value | None:
        with self._lock:
            if (entry := self._entries.get(key)) is None:
                return None
            self._entries.move_to_end(key)
            return entry[0]

    def put(self, key: Key, value: Value, size: int) -> None:
        with self._lock:
            self.size -= self._entries.pop(key, (None, 0))[1]
            if size <= self._largest:
                self._entries[key] = value, size
                self.size += size
            while len(self._entries) > self._most or self.size > self._largest:
                self.size -= self._entries.popitem(last=False)[1][1]

    def entries(self) -> list[tuple[Key, tuple[Value, int]]]:
        """Each with its size, the most recently used last."""
        with self._lock:
            return list(self._entries.items())

    def __len__(self) -> int:
        return len(self._entries)
