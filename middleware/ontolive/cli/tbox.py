"""`tbox`: changes to a running server. The secret comes from ONTOLIVE_TBOX_SECRET or the config."""

import codecs
import os
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import urlencode

import typer

from ontolive.cli.client import Client, Url
from ontolive.cli.comparisons import Finding, Layout, has_finding, print_comparison
from ontolive.cli.options import Report, ReportFormat, configured
from ontolive.cli.output import harmless, print_json, print_table, warn

if TYPE_CHECKING:
    from ontolive.changes.comparison import Comparison
    from ontolive.changes.receipts import Receipt
    from ontolive.settings import Settings

app = typer.Typer(
    help="Change the ontology of a running server, at --url, ONTOLIVE_URL or the configured address.",
    epilog="Example: ONTOLIVE_TBOX_SECRET=… ontolive tbox add ':Ferry rdfs:subClassOf :Vessel .'",
    no_args_is_help=True,
    rich_markup_mode=None,
)

Axioms = Annotated[
    str | None,
    typer.Argument(
        metavar="[FILE|TURTLE]", help="Else they are read from --file or standard input.", show_default=False
    ),
]
File = Annotated[Path | None, typer.Option("--file", "-f", metavar="FILE", help="A file with the axioms.")]
Message = Annotated[str, typer.Option("--message", "-m", help="A note for the history.", show_default=False)]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Say what would change, and change nothing.")]
Guard = Annotated[bool, typer.Option("--guard", help="Refuse the change if the data would contradict it.")]
IfVersion = Annotated[
    int | None, typer.Option("--if-version", "--if-match", metavar="N", help="Only if the ontology is at this version.")
]
MaxRemoved = Annotated[
    int | None, typer.Option("--max-removed", min=0, metavar="N", help="Refuse to remove more than N axioms.")
]


def _client(settings: "Settings", url: str | None) -> Client:
    host = "127.0.0.1" if settings.host in ("0.0.0.0", "::") else settings.host
    own = f"http://{f'[{host}]' if ':' in host else host}:{settings.port}"
    return Client(url or os.environ.get("ONTOLIVE_URL") or own, settings.tbox_secret or settings.query_token)


def _text(given: str | None, file: Path | None) -> str:
    from ontolive.files import decode, read_text

    if given is not None and file is not None:
        raise typer.BadParameter("give the axioms as the argument or with --file, not both")
    if given not in (None, "-") and not os.path.isfile(given or "") and len((given or "").split()) > 2:
        return given or ""
    if (path := file or given) is not None and str(path) != "-":
        return read_text(path)
    if given is None and sys.stdin.isatty():
        raise typer.BadParameter("no axioms: give a file or Turtle, or send them on standard input")
    return decode(sys.stdin.buffer.read(), "standard input")


@dataclass(frozen=True, slots=True)
class _Options:
    message: str
    dry_run: bool
    guard: bool
    if_version: int | None
    max_removed: int | None


def _send(
    settings: "Settings",
    url: str | None,
    route: str,
    body: Mapping[str, Any] | bytes,
    options: _Options,
    format: Report,
) -> None:
    given = {"dry_run": options.dry_run or None, "guard": options.guard or None, "message": options.message or None}
    limit = settings.max_removed if options.max_removed is None else options.max_removed
    parameters = urlencode(
        {name: value for name, value in {**given, "max_removed": limit}.items() if value is not None}
    )
    conditions = {} if options.if_version is None else {"If-Match": f'"{options.if_version}"'}
    method, path = route.split()
    receipt: Receipt = _client(settings, url).json(method, f"{path}?{parameters}", body, conditions)
    if format == Report.json:
        print_json(receipt)
        return
    warn(receipt["warnings"])
    counts = receipt["rewritings"]
    start = "Dry run on version" if receipt.get("dry_run") else "Version"
    print(
        f"{start} {receipt['version']}: {receipt['added']} added, {receipt['removed']} removed; "
        f"{counts['maintained']} cached queries maintained, {counts['kept']} kept"
    )
    for entry in receipt.get("queries", ()):
        print("\n  ".join(map(harmless, [" ".join(entry["query"].split())[-200:], *entry["changes"]])))


def _editing(name: str, description: str) -> Callable[..., None]:
    def edit(
        settings: "Settings",
        axioms: Axioms = None,
        file: File = None,
        url: Url = None,
        message: Message = "",
        dry_run: DryRun = False,
        guard: Guard = False,
        if_version: IfVersion = None,
        max_removed: MaxRemoved = None,
        format: ReportFormat = Report.text,
    ) -> None:
        text, options = _text(axioms, file), _Options(message, dry_run, guard, if_version, max_removed)
        if name == "replace":
            # The mark says that this is UTF-8 now, whatever encoding an XML declaration names.
            _send(settings, url, "PUT /tbox", codecs.BOM_UTF8 + text.encode(), options, format)
        else:
            _send(settings, url, "POST /tbox/changes", {name: text}, options, format)

    edit.__doc__ = f"{description}\n\nExample: ontolive tbox {name} --dry-run axioms.ttl"
    return app.command(name)(configured()(edit))


_editing("add", "Add axioms.")
_editing("remove", "Remove axioms.")
_editing("replace", "Replace the whole ontology. Its difference from the current one is the change.")


@app.command()
@configured()
def log(
    settings: "Settings",
    url: Url = None,
    limit: Annotated[int, typer.Option(min=1, help="How many versions.")] = 20,
    format: ReportFormat = Report.text,
) -> None:
    """Show the history, the newest version first.

    Example: ontolive tbox log --limit 5
    """
    history = _client(settings, url).json("GET", f"/tbox/changes?limit={limit}")
    if format == Report.json:
        print_json(history)
    else:
        columns = ["version", "time", "kind", "added", "removed", "message"]
        columns += ["author"] if any("author" in entry for entry in history["changes"]) else []
        print_table(columns, ([str(entry.get(column, "")) for column in columns] for entry in history["changes"]))


@app.command()
@configured()
def rollback(
    settings: "Settings",
    version: Annotated[int, typer.Argument(min=0, help="The version to go back to.")],
    url: Url = None,
    message: Message = "",
    dry_run: DryRun = False,
    guard: Guard = False,
    if_version: IfVersion = None,
    max_removed: MaxRemoved = None,
    format: ReportFormat = Report.text,
) -> None:
    """Make a new version that equals an earlier one.

    Example: ontolive tbox rollback 3
    """
    options = _Options(message, dry_run, guard, if_version, max_removed)
    _send(settings, url, "POST /tbox/rollback", {"version": version}, options, format)


@app.command()
@configured()
def diff(
    settings: "Settings",
    old: Annotated[
        str, typer.Argument(metavar="VERSION|FILE", help="A version; or a file, to compare the newest with.")
    ],
    new: Annotated[
        str | None, typer.Argument(metavar="[VERSION|FILE]", help="By default the newest version.", show_default=False)
    ] = None,
    query: Annotated[
        list[str] | None,
        typer.Option("--query", "-q", metavar="SPARQL|FILE|FOLDER", help="Compare its answers too; repeatable."),
    ] = None,
    url: Url = None,
    format: Annotated[Layout, typer.Option("--format", help="Markdown is for a pull request.")] = Layout.table,
    fail_on: Annotated[Finding, typer.Option("--fail-on", help="What gives the exit status 1.")] = Finding.axioms,
) -> None:
    """Show the axioms, and the rows of some answers, that differ between two versions or from a file.

    Example: ontolive tbox diff ontology.ttl --query queries/ --format markdown --fail-on lost
    """
    from ontolive.files import read_text

    sides: dict[str, object] = {}
    for name, side in (("from", old), ("to", new)):
        if side is not None and re.fullmatch("[0-9]{1,18}", side):
            sides[name] = int(side)
        elif side is not None:
            if name == "from" and new is not None:
                raise typer.BadParameter("of two sides, the first must be a version")
            sides["ontology"] = read_text(side)
    queries = [named for given in query or () for named in _queries(given)]
    body = sides | {"queries": [text for _, text in queries]}
    comparison: Comparison = _client(settings, url).json("POST", "/tbox/diff", body)
    warn(comparison["warnings"])
    print_comparison(comparison, [name for name, _ in queries], new or old, format)
    if has_finding(comparison, fail_on):
        raise typer.Exit(1)


def _queries(given: str) -> list[tuple[str, str]]:
    """Each with a name for people."""
    from ontolive.files import read_text

    if os.path.isdir(given):
        files = sorted(path for path in Path(given).iterdir() if path.suffix in (".rq", ".sparql"))
        if not files:
            raise typer.BadParameter(f"{given} has no .rq or .sparql file")
        return [(str(path), read_text(path)) for path in files]
    is_text = len(given.split()) > 1 or "{" in given
    return [
        (" ".join(given.split())[-100:], given) if is_text and not os.path.isfile(given) else (given, read_text(given))
    ]
