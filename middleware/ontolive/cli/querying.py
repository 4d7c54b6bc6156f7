"""`query`, `rewrite`, `explain` and `impact`."""

import enum
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ontolive.cli.client import Client, Url
from ontolive.cli.options import (
    REASONING,
    SOURCE,
    At,
    QueryFile,
    QueryText,
    Report,
    ReportFormat,
    configured,
    opened,
    read_query,
)
from ontolive.cli.output import harmless, note, print_json, print_table, tracked, warn, written

if TYPE_CHECKING:
    from ontolive.rewriting.impact import Impact
    from ontolive.rewriting.reasoner import Reasoner
    from ontolive.settings import Settings

Format = enum.StrEnum("Format", "table json xml csv tsv turtle ntriples nquads trig rdfxml jsonld")
Form = enum.StrEnum("Form", "datalog ucq sparql")
Chart = enum.StrEnum("Chart", "table json svg")


@configured(*SOURCE, *REASONING)
def query(
    settings: "Settings",
    text: QueryText = None,
    file: QueryFile = None,
    format: Annotated[
        Format | None, typer.Option(help="The default is a table, which is Turtle for CONSTRUCT and DESCRIBE.")
    ] = None,
    ontop_file: Annotated[
        Path | None, typer.Option("--query", "-q", metavar="FILE", help="As --file with --format csv, as in Ontop.")
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="In place of standard output.")
    ] = None,
    at: At = None,
) -> None:
    """Answer one query.

    Example: ontolive query --config shop.toml 'SELECT * { ?s ?p ?o } LIMIT 5'
    """
    from ontolive.ontology.axioms import Names
    from ontolive.terms import IRI, Literal

    if ontop_file and file:
        raise typer.BadParameter("give the query with --file or with --query, not both")
    if output and format == Format.table:
        raise typer.BadParameter("a table is for the screen: give --output another --format")
    sparql = read_query(text, file or ontop_file)
    with opened(settings) as engine, engine.query(sparql, version=at) as answer:
        warn(answer.warnings)
        if format in (None, Format.table):
            plain = {"SELECT": "csv" if not format and (ontop_file or output) else "table", "ASK": "tsv"}
            format = Format(plain.get(answer.form, "turtle"))
        if format != Format.table:
            with written(output) as stream:
                stream.writelines(answer.serialize(format))
            return
        snapshot = engine.upkeep.current()
        names = Names({**snapshot.ontology.prefixes, **snapshot.parse(sparql).prefixes})

        def cell(term: object) -> str:
            if isinstance(term, IRI):
                return names.iri(term.value) if sys.stdout.isatty() else term.value
            return (
                term.lexical + f"@{term.language}" * bool(term.language)
                if isinstance(term, Literal)
                else str(term or "")
            )

        count = print_table(answer.variables, ([*map(cell, row)] for row in answer.terms()))
        if sys.stdout.isatty():
            note(f"{count:,} row{'s' * (count != 1)}")


def _reasoner(settings: "Settings") -> "Reasoner":
    from ontolive.changes.opening import current_ontology
    from ontolive.rewriting.reasoner import Reasoner

    ontology = current_ontology(settings)
    warn(ontology.warnings)
    return Reasoner(ontology, settings=settings)


@configured(*SOURCE, *REASONING)
def rewrite(
    settings: "Settings",
    text: QueryText = None,
    file: QueryFile = None,
    form: Annotated[
        Form, typer.Option(help="Datalog, the core union of conjunctive queries, or plain SPARQL.")
    ] = Form.datalog,
    format: ReportFormat = Report.text,
) -> None:
    """Print the rewriting of a query. It needs no database.

    Example: ontolive rewrite --ontology shop.ttl --form ucq --file orders.rq
    """
    from ontolive.reports.rewriting import rewriting_of
    from ontolive.sparql.parser import parse_query

    parsed = parse_query(read_query(text, file), max_depth=settings.max_query_depth)
    reasoner = _reasoner(settings)
    started = time.perf_counter()
    size, lines = rewriting_of(parsed, form.value, settings.entailment, reasoner, settings.max_rewriting_size)
    milliseconds = round((time.perf_counter() - started) * 1000, 3)
    if format == Report.json:
        print_json(
            {
                "form": form.value,
                "size": size,
                "milliseconds": milliseconds,
                "rewriting": "\n".join(lines) if form == Form.sparql else list(lines),
            }
        )
    else:
        sys.stdout.writelines(f"{line}\n" for line in lines)


@configured(*SOURCE, *REASONING)
def explain(
    settings: "Settings",
    text: QueryText = None,
    file: QueryFile = None,
    format: ReportFormat = Report.text,
    plan: Annotated[bool, typer.Option("--plan", help="Also show PostgreSQL's plan.")] = False,
    at: At = None,
) -> None:
    """Show the way from a query to SQL, with the axioms used and the time of each stage.

    Example: ontolive explain --config shop.toml --file orders.rq
    """
    sparql = read_query(text, file)
    with opened(settings) as engine:
        told = engine.explain(sparql, plan=plan, version=at)
    if format == Report.json:
        print_json(told)
        return
    warn(told["warnings"])
    clauses = [
        line
        for c in told["rewriting"]
        for line in (c["clause"], *(f"    by {'; '.join(axioms)}" for axioms in c["axioms"] if axioms))
    ]
    sections = {
        "Conjunctive queries": told["conjunctive_queries"],
        f"Rewriting ({told['size']} clauses)": clauses,
        "Rules used": told["rules"],
        "Axioms used": told["axioms"],
        "Inclusions dropped": [f"{entry['inclusion']}: {entry['reason']}" for entry in told["dropped"]],
        "Lenses, facts and canonical IRIs": [
            " through ".join([origin["name"], ", ".join(origin["through"])]).removesuffix(" through ")
            for origin in told["mappings"]
            if origin["through"] or origin["name"].startswith("the facts")
        ],
        "Readable SQL": told.get("readable_sql", "").splitlines(),
        "SQL": told.get("sql", "").splitlines(),
        "SPARQL": told.get("sparql", "").splitlines(),
        "Note": told.get("note", "").splitlines(),
        "Parameters": [f"${number} = {value}" for number, value in enumerate(told.get("parameters", ()), 1)],
        "Plan": told.get("plan", "").splitlines(),
        "Timings": [f"{stage}: {spent} ms" for stage, spent in told["milliseconds"].items()],
    }
    print("\n\n".join("\n  ".join([title, *map(harmless, lines)]) for title, lines in sections.items() if lines))


@configured(*SOURCE, *REASONING)
def impact(
    settings: "Settings",
    text: QueryText = None,
    files: Annotated[
        list[Path] | None, typer.Option("--file", "-f", metavar="FILE", help="A file with a query; repeatable.")
    ] = None,
    url: Url = None,
    format: Annotated[
        Chart, typer.Option(help="A table of the axioms that matter, JSON for all, or a chart.")
    ] = Chart.table,
) -> None:
    """Rank axioms by how much smaller the rewritings are without each.

    With --url, a running server is asked, about the given queries or else those that it has cached.

    Example: ontolive impact --ontology shop.ttl --file orders.rq --format svg > impact.svg
    """
    from ontolive.results.charts import impact_chart

    texts = [read_query(None, file) for file in files or ()]
    texts += [read_query(text, None)] if text is not None or not (texts or url) else []
    report: Impact
    if url:
        report = Client(url, settings.query_token or settings.tbox_secret).json("POST", "/impact", {"query": texts})
    else:
        from ontolive.rewriting.impact import impact as measure
        from ontolive.rewriting.programs import conjunctive_queries
        from ontolive.sparql.parser import parse_query

        queries = [own for sparql in texts for own in conjunctive_queries(parse_query(sparql), settings.entailment)]
        report = measure(queries, _reasoner(settings), settings.max_rewriting_size, tracked("axioms"))
    if format == Chart.json:
        print_json(report)
    elif format == Chart.svg:
        print(impact_chart(report), end="")
    else:
        ranked = [entry for entry in report["axioms"] if entry["reduction"]]
        print_table(
            ["size", "reduction", "axiom"],
            ([str(entry["size"]), str(entry["reduction"]), entry["axiom"]] for entry in ranked),
        )
        note(
            f"With every axiom the size is {report['size']:,} ({report['measure']}); "
            f"{len(report['axioms']) - len(ranked)} axioms make no difference."
        )
