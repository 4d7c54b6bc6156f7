"""`why`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlencode

import typer

from ontolive.cli.client import Client, Url
from ontolive.cli.options import REASONING, SOURCE, At, Report, ReportFormat, configured, opened
from ontolive.cli.output import harmless, print_json

if TYPE_CHECKING:
    from ontolive.reports.why.report import Why
    from ontolive.settings import Settings


@configured(*SOURCE, *REASONING)
def why(
    settings: "Settings",
    triple: Annotated[list[str], typer.Argument(metavar="TRIPLE", help="As in Turtle, with the ontology's prefixes.")],
    at: At = None,
    url: Url = None,
    format: ReportFormat = Report.text,
) -> None:
    """Show why a triple holds: the axioms, the triples maps and the rows. The exit status is 1 if it does not.

    Example: ontolive why --config shop.toml '<http://example.org/tom> a :Cat'
    """
    text = " ".join(triple)
    report: Why
    if url:
        asked = {"triple": text, "entailment": settings.entailment, "version": "" if at is None else at}
        report = Client(url, settings.tbox_secret or settings.query_token).json("GET", f"/why?{urlencode(asked)}")
    else:
        with opened(settings) as engine:
            report = engine.why(text, version=at)
    if format == Report.json:
        print_json(report)
    else:
        print("\n".join(map(harmless, _lines(report))))
    if not report["holds"]:
        raise typer.Exit(1)


def _lines(report: "Why") -> Iterator[str]:
    yield f"{report['triple']} {'holds' if report['holds'] else 'does not hold'} in version {report['version']}."
    sources = iter(report["sources"])
    for number, step in enumerate(report["steps"], 1):
        yield f"{number:>3}. {step['triple']}"
        premises = f"from {', '.join(str(index + 1) for index in step['from'])} " if step["from"] else ""
        if "triples_map" in step:
            source = next(sources)
            through = f", through {', '.join(source['through'])}" if "through" in source else ""
            yield f"       stated by {step['triples_map']}{through}"
            for row in source.get("rows", ()):
                key = ", ".join(f"{name} = {value}" for name, value in row["key"].items())
                yield f"       in {row['table']}" + (f", where {key}" if key else "")
        elif by := step.get("axiom") or step.get("rule"):
            yield f"       {premises}by {by}"
    if report["holds"] and "note" in report:
        yield f"Note: {report['note']}."
