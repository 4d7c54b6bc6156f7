"""The optimisations that can be switched off, and the limits of compiling."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from ontolive.errors import Unsupported

Item = TypeVar("Item")

#: In the order in which they first apply. None changes an answer.
OPTIMISATIONS = (
    "views",
    "constants",
    "filter-pushdown",
    "containment",
    "shapes",
    "contradictions",
    "self-joins",
    "foreign-keys",
    "null-checks",
    "factoring",
    "union-of-joins",
    "semi-joins",
    "same-row",
    "narrowing",
    "distinct",
    "variants",
    "merge-branches",
    "aggregate-pushdown",
    "limit-pushdown",
)


@dataclass(frozen=True, slots=True)
class Options:
    disabled: frozenset[str] = frozenset()
    cache_size: int = 4096
    cache_bytes: int = 256 * 2**20
    max_query_depth: int = 100
    max_rewriting_size: int = 2000
    max_sql_length: int = 64 * 2**20
    compile_timeout: float = 60.0

    def on(self, optimisation: str) -> bool:
        return optimisation not in self.disabled


class Deadline:
    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._end = time.monotonic() + seconds

    def checking(self, items: Iterable[Item]) -> Iterator[Item]:
        for item in items:
            self.check()
            yield item

    def check(self) -> None:
        if self._seconds and time.monotonic() > self._end:
            hint = "split the query, or raise compile_timeout"
            raise Unsupported(
                f"compiling the query takes more than {self._seconds:g} seconds", code="too-complex", hint=hint
            )
