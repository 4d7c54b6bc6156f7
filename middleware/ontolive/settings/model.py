"""Every setting, with its default and its reader."""

# ruff: noqa: RUF009 (`_setting` returns a `field`)

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ontolive.settings import readers as read

ENTAILMENTS = ("none", "named", "certain")
CSV_FORMATS = ("day-first", "month-first", "decimal-point", "decimal-comma")
PROFILES = ("ql", "elhi", "horn")


def _setting(default: Any, reader: read.Reader, *, secret: bool = False) -> Any:
    initial: dict[str, Any] = {"default_factory": dict} if default == {} else {"default": default}
    return field(**initial, repr=not secret, metadata={"read": reader})


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """Times are in seconds, and a time limit of 0 is none. docs/settings.md says what each setting means."""

    db: str | None = _setting(None, read.database, secret=True)
    properties: Path | None = _setting(None, read.path)
    mappings: tuple[Path, ...] = _setting((), read.paths)
    ontologies: tuple[Path, ...] = _setting((), read.paths)
    data: tuple[Path, ...] = _setting((), read.paths)
    csv_formats: tuple[str, ...] = _setting((), read.several(read.one_of(*CSV_FORMATS)))
    lenses: tuple[Path, ...] = _setting((), read.paths)
    constraints: tuple[Path, ...] = _setting((), read.paths)
    rules: tuple[Path, ...] = _setting((), read.paths)
    facts: tuple[Path, ...] = _setting((), read.paths)
    facts_format: str | None = _setting(None, read.one_of("rdfxml", "turtle", "ntriples", "nquads", "trig", "jsonld"))
    facts_base_iri: str | None = _setting(None, read.text)
    same_as: bool = _setting(False, read.switch)
    canonical_iris_complete: bool = _setting(True, read.switch)
    bad_terms: str = _setting("repair", read.one_of("repair", "skip", "error"))
    invalid_maps: str = _setting("error", read.one_of("error", "skip"))
    aggregates_skip_unbound: bool = _setting(False, read.switch)
    describe_incoming: bool = _setting(False, read.switch)
    xml_catalog: Path | None = _setting(None, read.path)
    upstream: str | None = _setting(None, read.url, secret=True)
    upstream_user: str | None = _setting(None, read.text)
    upstream_password: str | None = _setting(None, read.text, secret=True)
    upstream_timeout: float = _setting(300.0, read.seconds)
    base_iri: str | None = _setting(None, read.text)
    entailment: str = _setting("certain", read.one_of(*ENTAILMENTS))
    profile: str = _setting("ql", read.one_of(*PROFILES))
    keys: Mapping[str, tuple[tuple[str, ...], ...]] = _setting({}, read.table(read.keys))
    semantic_index: bool = _setting(True, read.switch)
    allow_network_imports: bool = _setting(False, read.switch)

    state: str | Path | None = _setting(None, read.state, secret=True)
    deployment: str | None = _setting(None, read.token)
    history: int = _setting(10_000, read.whole(1))
    tbox_secret: str | None = _setting(None, read.token, secret=True)
    watch: bool = _setting(False, read.switch)
    guard_changes: bool = _setting(False, read.switch)
    git_repository: str | None = _setting(None, read.token, secret=True)
    git_branch: str = _setting("main", read.text)
    git_files: tuple[str, ...] = _setting((), read.several(read.text))
    max_removed: int | None = _setting(None, read.whole(0))

    host: str = _setting("127.0.0.1", read.text)
    port: int = _setting(8080, read.whole(0, 65535))
    workers: int = _setting(0, read.whole(0))
    max_concurrent_queries: int = _setting(8, read.whole(1))
    max_queued_queries: int = _setting(256, read.whole(0))
    access_log: bool = _setting(True, read.switch)
    cors_origins: tuple[str, ...] = _setting((), read.several(read.text))
    query_token: str | None = _setting(None, read.token, secret=True)
    show_sql: bool | None = _setting(None, read.switch)
    service_allow: tuple[str, ...] = _setting((), read.several(read.url))
    examples: Mapping[str, str] = _setting({}, read.examples)
    portal: Path | None = _setting(None, read.path)
    workbench: bool = _setting(True, read.switch)
    predefined_config: Path | None = _setting(None, read.path)
    predefined_queries: Path | None = _setting(None, read.path)
    contexts: Path | None = _setting(None, read.path)
    cache_control: str | None = _setting(None, read.token)
    dev: bool = _setting(False, read.switch)
    client_timeout: float = _setting(30.0, read.seconds)

    replicas: tuple[str, ...] = _setting((), read.several(read.dsn, ";"), secret=True)
    init_sql: str | None = _setting(None, read.text, secret=True)
    pool_size: int = _setting(8, read.whole(1))
    pool_wait: float = _setting(30.0, read.seconds)
    statement_timeout: float = _setting(600.0, read.seconds)
    prepared_statements: bool = _setting(True, read.switch)
    schema_check_interval: float = _setting(30.0, read.seconds)
    cache_size: int = _setting(4096, read.whole(0))
    cache_bytes: int = _setting(256 * 2**20, read.whole(0))
    warm_queries: int = _setting(500, read.whole(0))
    disabled_optimisations: tuple[str, ...] = _setting((), read.several(read.text))

    max_request_bytes: int = _setting(64 * 2**20, read.whole(1))
    max_query_length: int = _setting(8 * 2**20, read.whole(1))
    max_query_depth: int = _setting(100, read.whole(1))
    max_rewriting_size: int = _setting(2000, read.whole(1))
    max_saturation_size: int = _setting(500_000, read.whole(1))
    max_sql_length: int = _setting(64 * 2**20, read.whole(1))
    compile_timeout: float = _setting(60.0, read.seconds)
    max_service_rows: int = _setting(100_000, read.whole(1))
    max_change_axioms: int = _setting(1_000_000, read.whole(1))

    @property
    def mapping_files(self) -> tuple[Path, ...]:
        """Every file that defines the mapped graph."""
        return (*self.mappings, *self.lenses, *self.constraints, *self.facts, *self.rules)
