"""The settings that bear on compiling."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Options:
    """Each is the setting of the same name, so a setting reaches the compiler by being listed here."""

    disabled_optimisations: tuple[str, ...] = ()
    bad_terms: str = "repair"
    aggregates_skip_unbound: bool = False
    describe_incoming: bool = False
    cache_size: int = 4096
    cache_bytes: int = 256 * 2**20
    max_query_depth: int = 100
    max_rewriting_size: int = 2000
    max_sql_length: int = 64 * 2**20
    compile_timeout: float = 60.0

    def on(self, optimisation: str) -> bool:
        return optimisation not in self.disabled_optimisations and "all" not in self.disabled_optimisations
