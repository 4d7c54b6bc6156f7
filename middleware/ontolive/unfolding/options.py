"""The optimisations that can be switched off, and the limits of compiling."""

from dataclasses import dataclass

from ontolive.errors import InvalidInput
from ontolive.files import suggest
from ontolive.settings import Settings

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


def options_of(settings: Settings) -> Options:
    for name in set(settings.disabled_optimisations) - {*OPTIMISATIONS, "all"}:
        hint = suggest(name, OPTIMISATIONS) or f"there are {', '.join(OPTIMISATIONS)}"
        raise InvalidInput(f"there is no optimisation {name}", code="invalid-setting", hint=hint)
    return Options(
        frozenset(OPTIMISATIONS if "all" in settings.disabled_optimisations else settings.disabled_optimisations),
        settings.cache_size,
        settings.cache_bytes,
        settings.max_query_depth,
        settings.max_rewriting_size,
        settings.max_sql_length,
        settings.compile_timeout,
    )
