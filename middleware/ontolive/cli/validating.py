"""The command `validate`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from ontolive.cli.options import REASONING, SOURCE, Report, ReportFormat, configured
from ontolive.cli.output import harmless, note, print_json

if TYPE_CHECKING:
    from ontolive.reports.findings import Group
    from ontolive.settings import Settings

_FEW = 3


@configured(*SOURCE, *REASONING)
def validate(
    settings: "Settings",
    format: ReportFormat = Report.text,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 on warnings too.")] = False,
    every: Annotated[bool, typer.Option("--all", help="List every finding, not a few of each kind.")] = False,
) -> None:
    """Check the ontology, the mapping and the schema against each other.

    Example: ontolive validate --config shop.toml
    """
    from ontolive.pipeline import options_of
    from ontolive.reports import validation

    if not (settings.ontologies or settings.mapping_files or settings.data):
        raise typer.BadParameter("there is nothing to validate: give --ontology, --mapping or --config")
    report = validation.validate(settings, options_of(settings)).report(every=every)
    if format == Report.json:
        print_json(report)
    else:
        for group in report["groups"]:
            print(*map(harmless, _lines(group)), sep="\n", flush=True)
        counts = {name.replace("_", " ").replace("iris", "IRIs"): n for name, n in report["inputs"].items() if n}
        if counts:
            note(", ".join(f"{name}: {count}" for name, count in counts.items()))
        note(f"errors: {len(report['errors'])}, warnings: {len(report['warnings'])}")
    raise typer.Exit(bool(report["errors"] or (strict and report["warnings"])))


def _lines(group: "Group") -> Iterator[str]:
    severity, count, examples = group["severity"], group["count"], group["examples"]
    if count > _FEW:
        yield f"{count:,} {group['title']}:"
    yield from (f"{'  ' * (count > _FEW)}{severity}: {example}" for example in examples)
    if count > len(examples):
        yield f"  and {count - len(examples):,} more, which --all lists"
