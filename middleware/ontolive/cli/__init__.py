"""The command line. A command imports what it needs when it runs, so that `--help` is quick."""

import os
import sys
from typing import Annotated

import typer

from ontolive.errors import OntoliveError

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
