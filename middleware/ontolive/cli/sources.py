"""The commands that look at a whole source, or fill one."""

import contextlib
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ontolive.cli.options import REASONING, SOURCE, Report, ReportFormat, configured, opened
from ontolive.cli.output import harmless, print_json, progress, tracked
from ontolive.errors import InvalidInput, Position, Unsupported

if TYPE_CHECKING:
    from ontolive.settings import Settings


@configured(*SOURCE, *REASONING)
def check(
    settings: "Settings",
    format: ReportFormat = Report.text,
    sample: Annotated[int, typer.Option(min=1, help="The most individuals to show for a violation.")] = 10,
) -> None:
    """Check the data against the ontology's constraints. Exits with 1 if any is violated.

    Example: ontolive check --config shop.toml
    """
    from ontolive.reports.consistency import Checker

    with opened(settings) as engine:
        report = Checker(engine.upkeep.current(), engine.backend).report(sample=sample, track=tracked("constraints"))
    if format == Report.json:
        print_json(report)
    else:
        for violation in report["violations"]:
            parts = {
                "through": violation["chain"],
                "by": map(" ".join, violation["examples"]),
                "from": violation["triples_maps"],
            }
            print(
                "\n".join(
                    map(
                        harmless,
                        [
                            f"violated: {violation['axiom']}",
                            *(f"  {word} {line}" for word, lines in parts.items() for line in lines),
                        ],
                    )
                )
            )
        sys.stdout.writelines(f"unsatisfiable: {harmless(name)}\n" for name in report["unsatisfiable"])
        print(
            f"{'consistent' if report['consistent'] else 'inconsistent'}: {len(report['violations'])} "
            f"of {report['constraints']} constraints are violated"
        )
    raise typer.Exit(not report["consistent"])


def _dsn(settings: "Settings") -> str:
    if settings.db is None:
        raise typer.BadParameter("give the database with --db")
    if settings.db.startswith(("duckdb:", "trino://")):
        raise Unsupported("the semantic index needs PostgreSQL")
    return settings.db


@configured("db", "properties", "data", "csv_formats", "base_iri")
def bootstrap(
    settings: "Settings",
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder for both files.")] = Path(),
    mapping: Annotated[
        Path | None, typer.Option("--mapping", "-m", metavar="FILE", help="In place of DIR/mapping.ttl.")
    ] = None,
    ontology: Annotated[
        Path | None, typer.Option("--ontology", "-t", metavar="FILE", help="In place of DIR/ontology.ttl.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")] = False,
) -> None:
    """Write a first mapping and ontology for the tables of a database.

    Example: ontolive bootstrap --db postgresql://localhost/shop --base-iri http://example.org/shop/
    """
    from ontolive.reports.bootstrap import bootstrap as texts_for
    from ontolive.sources.databases import open_source
    from ontolive.sources.direct import DEFAULT_BASE

    if not (settings.db or settings.data):
        raise typer.BadParameter("give the database with --db, or files with --data")
    paths = mapping or output / "mapping.ttl", ontology or output / "ontology.ttl"
    for path in (path for path in paths if path.exists() and not force):
        raise InvalidInput(
            "this file exists",
            hint="choose another folder with --output, or use --force",
            position=Position(file=str(path)),
        )
    with contextlib.closing(open_source(settings)) as source, source.catalog() as catalog:
        texts = texts_for(catalog, settings.base_iri or DEFAULT_BASE)
    for path, text in zip(paths, texts, strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        print(path)


@configured("db", "ontologies", "profile", "state")
def load(
    settings: "Settings",
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="RDF in any syntax, also compressed with gzip.")
    ],
    replace: Annotated[bool, typer.Option("--replace", help="Drop the triples that were loaded before.")] = False,
    write_mapping: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write the generated R2RML.")] = None,
) -> None:
    """Load RDF files into the semantic index, which is then served with that database.

    Example: ontolive load --db postgresql://localhost/shop --ontology shop.ttl data.nt.gz
    """
    from ontolive.changes.opening import current_ontology
    from ontolive.mapping.writing import write_r2rml
    from ontolive.sources.index import loading

    started = time.monotonic()
    with progress("triples read") as advance:
        index, read, added = loading.load(
            _dsn(settings), files, current_ontology(settings), replace=replace, advance=advance
        )
    if write_mapping:
        write_mapping.write_text(write_r2rml(index.triples_maps(), {}), encoding="utf-8")
    print(f"{read:,} triples read, {added:,} new, in {time.monotonic() - started:.1f} s")


@configured("db", "ontologies", "profile", "state")
def renumber(settings: "Settings") -> None:
    """Number the semantic index anew for the ontology as it is now, in one transaction.

    Example: ontolive renumber --db postgresql://localhost/shop --ontology shop.ttl
    """
    from ontolive.changes.opening import current_ontology
    from ontolive.sources.index import loading

    print(f"{loading.renumber(_dsn(settings), current_ontology(settings)):,} classes and properties have a new number")
