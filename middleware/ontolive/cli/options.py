"""The options that commands share."""

import contextlib
import enum
import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ontolive.cli.output import warn

if TYPE_CHECKING:
    from ontolive.engine import Engine
    from ontolive.settings import Settings


class Entailment(enum.StrEnum):
    none = "none"
    named = "named"
    certain = "certain"


class Profile(enum.StrEnum):
    ql = "ql"
    elhi = "elhi"
    horn = "horn"


class BadTerms(enum.StrEnum):
    repair = "repair"
    skip = "skip"
    error = "error"


class InvalidMaps(enum.StrEnum):
    error = "error"
    skip = "skip"


class Report(enum.StrEnum):
    text = "text"
    json = "json"


ReportFormat = Annotated[Report, typer.Option("--format", help="For people, or for programs.")]


def _flag(kind: Any, name: str, metavar: str | None, help: str) -> Any:
    return Annotated[kind | None, typer.Option(name, metavar=metavar, help=help, show_default=False)]


# By the name of the setting that each one overrides.
_FLAGS = {
    "config": _flag(Path, "--config", "FILE", "A TOML file of settings."),
    "db": _flag(str, "--db", "DSN", "The database: a libpq URL or keyword string, duckdb:PATH or trino://…"),
    "mappings": _flag(list[Path], "--mapping", "FILE", "An R2RML or .obda mapping; repeatable."),
    "data": _flag(list[Path], "--data", "FILE|FOLDER", "CSV, Parquet or JSON as tables, in place of --db; repeatable."),
    "lenses": _flag(list[Path], "--lenses", "FILE", "Ontop's lenses; repeatable."),
    "constraints": _flag(list[Path], "--constraints", "FILE", "Ontop's file of keys and foreign keys; repeatable."),
    "facts": _flag(list[Path], "--facts", "FILE", "RDF triples or quads that belong to the graph; repeatable."),
    "rules": _flag(list[Path], "--rules", "FILE", "Ontop's SPARQL rules; repeatable."),
    "same_as": _flag(bool, "--same-as", None, "Reason over mapped owl:sameAs."),
    "bad_terms": _flag(BadTerms, "--bad-terms", None, "What to do with an invalid IRI in the data (default: repair)."),
    "invalid_maps": _flag(InvalidMaps, "--invalid-maps", None, "What to do with a refused map (default: error)."),
    "predefined_config": _flag(Path, "--predefined-config", "FILE", "Ontop's JSON file on predefined queries."),
    "predefined_queries": _flag(Path, "--predefined-queries", "FILE", "Ontop's TOML file of predefined queries."),
    "contexts": _flag(Path, "--contexts", "FILE", "JSON-LD contexts for predefined queries, by URL."),
    "portal": _flag(Path, "--portal", "FILE", "Ontop's portal file: the workbench's title and examples."),
    "upstream": _flag(str, "--upstream", "URL", "A SPARQL endpoint as the source, in place of --db and --mapping."),
    "base_iri": _flag(str, "--base-iri", "IRI", "The base for relative IRIs that a mapping makes."),
    "ontologies": _flag(list[Path], "--ontology", "FILE", "An ontology in any OWL or RDF syntax; repeatable."),
    "profile": _flag(Profile, "--profile", None, "Which axioms are used (default: ql)."),
    "entailment": _flag(Entailment, "--entailment", None, "What a query sees (default: certain)."),
    "state": _flag(str, "--state", "DIR|DSN", "Where the log of ontology changes lives."),
    "host": _flag(str, "--host", "ADDRESS", "The address to listen on (default: 127.0.0.1)."),
    "port": _flag(int, "--port", "PORT", "The port to listen on; 0 picks a free one (default: 8080)."),
    "workers": _flag(int, "--workers", "N", "Worker processes (default: one for each core, up to 8)."),
    "watch": _flag(bool, "--watch", None, "Apply the ontology files again whenever they are saved."),
}
_GRAPH = ("mappings", "base_iri", "lenses", "constraints", "facts", "rules", "same_as", "bad_terms", "invalid_maps")
_PAGES = ("predefined_config", "predefined_queries", "contexts", "portal")
SOURCE = ("db", "data", "upstream", *_GRAPH, *_PAGES)
REASONING = ("ontologies", "profile", "entailment", "state")
SERVER = ("host", "port", "workers", "watch")

QueryText = Annotated[
    str | None,
    typer.Argument(
        metavar="[QUERY]", help="SPARQL; else it is read from --file or standard input.", show_default=False
    ),
]
QueryFile = Annotated[Path | None, typer.Option("--file", "-f", metavar="FILE", help="A file with the query.")]


def configured(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command --config and the flags of the named settings. Its first parameter receives the Settings."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            from ontolive.settings import load_settings

            config = arguments.pop("config")
            given = {name: arguments.pop(name) for name in names}
            flags = {name: _plain(value) for name, value in given.items() if value not in (None, [])}
            command(load_settings(config, flags, os.environ), **arguments)

        _, *own = inspect.signature(command).parameters.values()
        shared = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_FLAGS[name])
            for name in ("config", *names)
        ]
        # Typer reads a command's options from these two.
        vars(run)["__signature__"] = inspect.Signature([*own, *shared])
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *shared)}
        return run

    return decorate


def require_source(settings: "Settings") -> None:
    if settings.db is None and settings.upstream is None and not settings.data:
        raise typer.BadParameter("there is no source: give --db and --mapping, --data, --upstream, or --config")


@contextlib.contextmanager
def opened(settings: "Settings") -> Iterator["Engine"]:
    """An engine for the length of one command, which writes to no log."""
    from ontolive.engine import Engine

    require_source(settings)
    engine = Engine.from_settings(settings, read_only=True)
    with engine:
        warn(engine.warnings)
        yield engine


def _plain(value: object) -> object:
    return value.value if isinstance(value, enum.Enum) else value


def read_query(text: str | None, file: Path | None) -> str:
    """The query from the argument, the file or standard input."""
    from ontolive.files import decode, read_text

    if text is not None and file is not None:
        raise typer.BadParameter("give the query as the argument or with --file, not both")
    if file is not None and str(file) != "-":
        return read_text(file)
    if text is not None and text != "-":
        if os.path.isfile(text):
            raise typer.BadParameter(f"{text} is a file, not a query: use --file {text}")
        return text
    if text is None and file is None and sys.stdin.isatty():
        raise typer.BadParameter("no query: give it as the argument, with --file, or on standard input")
    return decode(sys.stdin.buffer.read(), "standard input")
