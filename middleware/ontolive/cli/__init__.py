"""The command line. A command imports what it needs when it runs, so that `--help` is quick."""

import io
import logging
import os
import sys
from typing import Annotated

import typer

from ontolive.cli import endpoint, materializing, querying, serving, sources, tbox, validating, why
from ontolive.errors import OntoliveError
from ontolive.runtime.logs import log_to_stderr

app = typer.Typer(
    name="ontolive",
    help="A SPARQL endpoint over PostgreSQL, with OWL 2 QL reasoning and an ontology that changes while it runs.",
    epilog="Example: ontolive demo",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


for _command in (
    *(serving.demo, serving.serve, endpoint.endpoint),
    *(querying.query, querying.rewrite, querying.explain, querying.impact, why.why),
    *(validating.validate, sources.check, materializing.materialize, sources.bootstrap, sources.load, sources.renumber),
):
    app.command()(_command)
for _name in ("extract-db-metadata", "mapping"):
    app.command(_name, hidden=True, context_settings={"allow_extra_args": True, "ignore_unknown_options": True})(
        endpoint.lacking
    )
app.add_typer(tbox.app, name="tbox")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"ontolive {version('ontolive')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_print_version)] = False,
) -> None:
    pass


def main() -> None:
    log_to_stderr(structured=False)
    logging.getLogger("psycopg").setLevel(logging.ERROR)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        try:
            app(prog_name="ontolive")
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader has seen enough. Python flushes once more on exit, and would complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OntoliveError as error:
        place = f"{error.position}: " if error.position else ""
        sys.exit(f"error: {place}{error.message}" + (f"\nhint: {error.hint}" if error.hint else ""))
    except OSError as error:
        sys.exit(f"error: {f'{error.filename}: ' if error.filename else ''}{error.strerror or error}")
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        sys.exit(
            f"error: Ontolive failed with {type(error).__name__}: {error}\n"
            "hint: this is a bug; PYTHONDEVMODE=1 prints the traceback for a report"
        )
