"""The options that commands share."""

import contextlib
import enum
import functools
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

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


class _Flag(NamedTuple):
    kind: Any
    name: str
    metavar: str | None
    help: str

    def annotation(self, *other_names: str) -> Any:
        option = typer.Option(
            self.name, *other_names, metavar=self.metavar, help=self.help, show_default=False, hidden=not self.help
        )
        return Annotated[self.kind | None, option]


# By the name of the setting that each one overrides.
_FLAGS = {
    "config": _Flag(Path, "--config", "FILE", "A TOML file of settings."),
    "db": _Flag(str, "--db", "DSN", "The database: a libpq URL or keyword string, duckdb:PATH or trino://…"),
    "mappings": _Flag(list[Path], "--mapping", "FILE", "An R2RML or .obda mapping; repeatable."),
    "data": _Flag(list[Path], "--data", "FILE|FOLDER", "CSV, Parquet or JSON as tables, in place of --db; repeatable."),
    "csv_formats": _Flag(list[str], "--csv-format", "WAY", "day-first, month-first, decimal-point or decimal-comma."),
    "lenses": _Flag(list[Path], "--lenses", "FILE", "Ontop's lenses; repeatable."),
    "constraints": _Flag(list[Path], "--constraints", "FILE", "Ontop's file of keys and foreign keys; repeatable."),
    "facts": _Flag(list[Path], "--facts", "FILE", "RDF triples or quads that belong to the graph; repeatable."),
    "rules": _Flag(list[Path], "--rules", "FILE", "Ontop's SPARQL rules; repeatable."),
    "same_as": _Flag(bool, "--same-as", None, "Reason over mapped owl:sameAs."),
    "bad_terms": _Flag(BadTerms, "--bad-terms", None, "What to do with an invalid IRI in the data (default: repair)."),
    "invalid_maps": _Flag(InvalidMaps, "--invalid-maps", None, "What to do with a refused map (default: error)."),
    "predefined_config": _Flag(Path, "--predefined-config", "FILE", "Ontop's JSON file on predefined queries."),
    "predefined_queries": _Flag(Path, "--predefined-queries", "FILE", "Ontop's TOML file of predefined queries."),
    "contexts": _Flag(Path, "--contexts", "FILE", "JSON-LD contexts for predefined queries, by URL."),
    "portal": _Flag(Path, "--portal", "FILE", "Ontop's portal file: the workbench's title and examples."),
    "upstream": _Flag(str, "--upstream", "URL", "A SPARQL endpoint as the source, in place of --db and --mapping."),
    "base_iri": _Flag(str, "--base-iri", "IRI", "The base for relative IRIs that a mapping makes."),
    "ontologies": _Flag(list[Path], "--ontology", "FILE", "An ontology in any OWL or RDF syntax; repeatable."),
    "profile": _Flag(Profile, "--profile", None, "Which axioms are used (default: ql)."),
    "entailment": _Flag(Entailment, "--entailment", None, "What a query sees (default: certain)."),
    "state": _Flag(str, "--state", "DIR|DSN", "Where the log of ontology changes lives."),
    "properties": _Flag(Path, "--properties", "FILE", "Ontop's properties, in place of --db."),
    "facts_format": _Flag(str, "--facts-format", "SYNTAX", "The syntax of --facts, if not that of its extension."),
    "facts_base_iri": _Flag(str, "--facts-base-iri", "IRI", "The base for relative IRIs in --facts."),
    "xml_catalog": _Flag(Path, "--xml-catalog", "FILE", "An XML catalog that says where imported ontologies are."),
    "cors_origins": _Flag(str, "--cors-allowed-origins", "A,B", "Origins whose pages may call the server."),
    "host": _Flag(str, "--host", "ADDRESS", "The address to listen on (default: 127.0.0.1)."),
    "port": _Flag(int, "--port", "PORT", "The port to listen on; 0 picks a free one (default: 8080)."),
    "workers": _Flag(int, "--workers", "N", "Worker processes (default: one for each core, up to 8)."),
    "watch": _Flag(bool, "--watch", None, "Apply the ontology files again whenever they are saved."),
}
#: The commands that Ontop has too. They take its further flags, and its names for ours.
_ONTOP_COMMANDS = ("endpoint", "serve", "query", "materialize", "validate", "bootstrap")
_ONTOP_NAMES = {
    "mappings": ("-m",),
    "ontologies": ("-t",),
    "properties": ("-p",),
    "lenses": ("-l", "--ontop-views", "-v"),
    "constraints": ("--constraint", "-c"),
    "rules": ("--sparql-rules",),
    "facts": ("-a",),
    "xml_catalog": ("-x",),
    "base_iri": ("-b",),
    "jdbc_user": ("-u",),
    "db_metadata": ("-d",),
}
# Those without help have no effect: Ontolive needs no driver, reads the live catalog and always shows annotations.
_ONTOP_FLAGS = {
    "jdbc_url": _Flag(str, "--db-url", "URL", "A JDBC URL, in place of --db."),
    "jdbc_user": _Flag(str, "--db-user", "NAME", "The user for that URL, or for that of --properties."),
    "jdbc_password": _Flag(str, "--db-password", "TEXT", "That user's password."),
    "db_driver": _Flag(str, "--db-driver", None, ""),
    "db_metadata": _Flag(str, "--db-metadata", None, ""),
    "annotations": _Flag(bool, "--enable-annotations", None, ""),
}
_JDBC = ("url", "user", "password")
_GRAPH = ("mappings", "base_iri", "lenses", "constraints", "rules", "same_as", "bad_terms", "invalid_maps")
_PAGES = ("predefined_config", "predefined_queries", "contexts", "portal")
SOURCE = (
    "db",
    "properties",
    "data",
    "csv_formats",
    "upstream",
    *_GRAPH,
    "facts",
    "facts_format",
    "facts_base_iri",
    *_PAGES,
)
REASONING = ("ontologies", "xml_catalog", "profile", "entailment", "state")
SERVER = ("host", "port", "workers", "watch")

QueryText = Annotated[
    str | None,
    typer.Argument(
        metavar="[QUERY]", help="SPARQL; else it is read from --file or standard input.", show_default=False
    ),
]
At = Annotated[
    int | None,
    typer.Option("--at", min=0, metavar="N", help="Use this version of the ontology, from the log in --state."),
]
QueryFile = Annotated[Path | None, typer.Option("--file", "-f", metavar="FILE", help="A file with the query.")]


def configured(*names: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command --config and the flags of the named settings. Its first parameter receives the Settings."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        is_ontop_s = command.__name__ in _ONTOP_COMMANDS
        flags = {name: _FLAGS[name] for name in ("config", *names)} | (_ONTOP_FLAGS if is_ontop_s else {})

        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            from ontolive.settings import load_settings
            from ontolive.settings.ontop import Invocation

            given = {name: _plain(value) for name in flags if (value := arguments.pop(name)) not in (None, [])}
            connection = {f"jdbc.{key}": str(given[name]) for key in _JDBC if (name := f"jdbc_{key}") in given}
            invocation = Invocation(command.__name__ == "endpoint", connection, "properties" in given)
            chosen = {name: given[name] for name in names if name in given}
            command(load_settings(given.get("config"), chosen, os.environ, invocation), **arguments)

        _, *own = inspect.signature(command).parameters.values()
        shared = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=flag.annotation(*_ONTOP_NAMES.get(name, ()) if is_ontop_s else ()),
            )
            for name, flag in flags.items()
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


def _plain(value: object) -> Any:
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
